//! Proving rules, or finding where they go wrong.
//!
//! An `instance` is run along each way through its conditions, which gives formulas over its inputs.
//! `cases` gathers those of a form, and a `session` looks for values that satisfy them.

mod cases;
mod instance;
mod session;
mod verdict;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rtlssa_smt::{Answer, Arena, Solver, SolverError};

use self::cases::Cases;
use self::session::Session;
pub use self::verdict::{Counterexample, Number, Proof, Verdict};
use crate::shape::{Expander, Orders};
use crate::types::Classes;
use crate::{Form, Rules, Semantics};

/// The queries of one form may take this many times the limit for one.
const QUERIES_PER_FORM: u32 = 10;
/// After so many failures with no answer between them, the solver is not asked again.
const MAX_FAILURES: u32 = 3;
/// Without a solver, how many operations the exhaustive searches of one form may evaluate.
const SEARCH_BUDGET: u64 = 1 << 28;
const QUICK_SEARCH_BUDGET: u64 = 1 << 22;
const QUICK_TIME_LIMIT: Duration = Duration::from_millis(200);

/// A prover of integer rules, signed and unsigned, at 8, 16, 32 and 64 bits. Threads may share it.
#[derive(Debug)]
pub struct Prover {
    semantics: Semantics,
    solver: Option<Solver>,
    time_limit: Duration,
    samples: u64,
    search_budget: u64,
    failures: AtomicU32,
    breakdown: OnceLock<SolverError>,
}

/// When some work must end, unless that is further off than the clock can tell.
#[derive(Clone, Copy)]
struct Deadline(Option<Instant>);

impl Deadline {
    fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() > end)
    }
}

impl Prover {
    /// The time for one query, unless it is set.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(2);

    /// A prover without a solver. It can refute a rule, but proves none.
    pub fn new(semantics: Semantics) -> Self {
        Self {
            semantics,
            solver: None,
            time_limit: Self::DEFAULT_TIME_LIMIT,
            samples: 200,
            search_budget: SEARCH_BUDGET,
            failures: AtomicU32::new(0),
            breakdown: OnceLock::new(),
        }
    }

    /// A prover that gives each rule a short search, before the rule is applied to RTL.
    pub(crate) fn quick() -> Self {
        Self { search_budget: QUICK_SEARCH_BUDGET, ..Self::new(Semantics::Rtl) }
            .with_time_limit(QUICK_TIME_LIMIT)
    }

    /// Gives it a solver.
    #[must_use]
    pub fn with_solver(self, solver: Solver) -> Self {
        Self { solver: Some(solver), ..self }
    }

    /// Sets the time for one query. All those of one rule get ten times as much.
    #[must_use]
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Has it try so many values on each case before it asks the solver, in place of 200. Without a
    /// solver, it then searches no further.
    #[must_use]
    pub fn with_samples(self, samples: u64) -> Self {
        Self { samples, search_budget: 0, ..self }
    }

    /// Why the solver was given up, if it failed again and again. Rules are only searched since.
    pub fn breakdown(&self) -> Option<&SolverError> {
        self.breakdown.get()
    }

    /// Judges `form`, with the `match` predicates of `rules`.
    pub fn prove(&self, rules: &Rules, form: &Form) -> Verdict {
        if form.predicate.is_some() {
            return Verdict::Unsupported("a `match` states nothing".into());
        }
        let expansion = Expander::new(rules, Orders::Distinct).expand(&Arc::new(form.clone()));
        let classes: Vec<_> = expansion.shapes.iter().map(Classes::new).collect();
        let shapes: Vec<_> = expansion.shapes.into_iter().zip(classes).collect();
        let arena = Arena::default();
        let cases = Cases::new(&arena, &shapes, self.semantics, self.deadline());
        let session = Session { prover: self, arena: &arena, deadline: self.deadline() };
        let left_out = expansion.foreign.map(|name| name.to_string());
        let gap = if expansion.is_cut {
            Some("it expands too far, or has a `match` that is defined by itself".into())
        } else {
            expansion.gap
        };
        let widths = match session.judge(&cases, gap) {
            Ok(widths) => widths,
            Err(verdict) => return verdict,
        };
        if !widths.is_empty() {
            return Verdict::Proved(Proof { widths, left_out });
        }
        Verdict::Unsupported(match left_out {
            Some(name) if shapes.is_empty() => format!("`{name}` does not work on integers"),
            _ => "its conditions hold for no integers of 8 to 64 bits".into(),
        })
    }

    fn deadline(&self) -> Deadline {
        Deadline(Instant::now().checked_add(self.time_limit.saturating_mul(QUERIES_PER_FORM)))
    }

    fn solver(&self) -> Option<&Solver> {
        if self.breakdown().is_some() {
            return None;
        }
        self.solver.as_ref()
    }

    /// Gives up the solver if `answer` is one failure too many in a row.
    fn count_failures(&self, answer: &Result<Answer, SolverError>) {
        let Err(error) = answer else {
            self.failures.store(0, Ordering::Relaxed);
            return;
        };
        let failures = self.failures.fetch_add(1, Ordering::Relaxed) + 1;
        if failures >= MAX_FAILURES {
            _ = self.breakdown.set(error.clone());
        }
    }
}
