//! Proving rules, or finding where they go wrong.
//!
//! An `instance` is run along each way through its conditions, which gives formulas over its inputs.
//! `cases` gathers those of a form. They go to a `search` first and then to the `solver`, as
//! bit-`vectors` or as `integers`.

mod cases;
mod formula;
mod instance;
mod integers;
mod search;
mod solver;
#[cfg(test)]
mod tests;
mod vectors;
mod verdict;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use self::cases::Cases;
use self::formula::Formula;
use self::instance::{Assignment, Instance};
use self::solver::Answer;
pub use self::solver::{Solver, SolverError};
pub use self::verdict::{Counterexample, Number, Proof, Verdict};
use crate::shape::{Expander, Orders};
use crate::term::{Arena, Term, mask};
use crate::types::Classes;
use crate::{Form, Rules, Semantics};

/// The queries of one form may take this many times the limit for one.
const QUERIES_PER_FORM: u32 = 10;
/// After so many failures with no answer between them, the solver is not asked again.
const MAX_FAILURES: u32 = 3;
/// With a solver, only a formula with this few bits of input is searched exhaustively.
const FEW_BITS: u32 = 12;
/// Without one: how many operations the exhaustive searches of a form may evaluate, and the others.
const SEARCH_BUDGET: u64 = 1 << 28;
const QUICK_SEARCH_BUDGET: u64 = 1 << 22;
const QUICK_TIME_LIMIT: Duration = Duration::from_millis(200);
const OUT_OF_TIME: &str = "the time for the rule ran out";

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

/// What is known of a formula.
enum Finding {
    Satisfied(Assignment),
    Unsatisfiable,
    Open(String),
}

impl Prover {
    /// The time for one query, unless it is set.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(2);

    /// A prover without a solver. It can refute a rule, but proves none.
    pub fn new(semantics: Semantics) -> Self {
        let (failures, breakdown) = Default::default();
        Self {
            semantics,
            solver: None,
            time_limit: Self::DEFAULT_TIME_LIMIT,
            samples: 200,
            search_budget: SEARCH_BUDGET,
            failures,
            breakdown,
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
        let cut = expansion
            .is_cut
            .then(|| "it expands too far, or has a `match` that is defined by itself".into());
        match session.judge(&cases, cut.or(expansion.gap)) {
            Err(verdict) => verdict,
            Ok(widths) if !widths.is_empty() => Verdict::Proved(Proof { widths, left_out }),
            Ok(_) => Verdict::Unsupported(match left_out.filter(|_| shapes.is_empty()) {
                Some(name) => format!("`{name}` does not work on integers"),
                None => "its conditions hold for no integers of 8 to 64 bits".into(),
            }),
        }
    }

    fn deadline(&self) -> Deadline {
        Deadline(Instant::now().checked_add(self.time_limit.saturating_mul(QUERIES_PER_FORM)))
    }

    fn solver(&self) -> Option<&Solver> {
        self.solver.as_ref().filter(|_| self.breakdown().is_none())
    }
}

/// The work on one form.
struct Session<'s> {
    prover: &'s Prover,
    arena: &'s Arena,
    deadline: Deadline,
}

#[expect(clippy::result_large_err, reason = "there is one verdict for a whole form")]
impl Session<'_> {
    /// The widths at which the rule applies, if it is right.
    fn judge(&self, cases: &Cases<'_, '_>, gap: Option<String>) -> Result<Vec<u32>, Verdict> {
        for (fault, instance) in cases.faults.iter().take_while(|_| !self.deadline.has_passed()) {
            let example = self
                .formula(*fault)
                .sample(self.prover.samples)
                .and_then(|values| instance.replay(&values));
            example.map_or(Ok(()), |example| Err(Verdict::Refuted(example)))?;
        }
        let gap = gap.or_else(|| {
            let (_, lack) = cases
                .gaps
                .iter()
                .find(|it| !matches!(self.satisfy(it.0), Finding::Unsatisfiable))?;
            let is_name = !lack.as_str().contains(' ');
            Some(if is_name {
                format!("there is no model of `{lack}`")
            } else {
                format!("the model ends at {lack}")
            })
        });
        let doubt = self.rule_out_faults(cases)?;
        gap.map_or(Ok(()), |gap| Err(Verdict::Unsupported(gap)))?;
        let partial = cases
            .is_partial
            .then(|| "it has too many combinations of types and conditions".to_owned());
        let doubt = partial.or(doubt).filter(|_| cases.is_partial || !cases.uses.is_empty());
        doubt.map_or(Ok(()), |doubt| Err(Verdict::Unknown(doubt)))?;
        self.widths(cases)
    }

    /// Why some fault is not ruled out, if one is not.
    fn rule_out_faults(&self, cases: &Cases<'_, '_>) -> Result<Option<String>, Verdict> {
        if self.prover.solver().is_none() {
            return self.search(cases).map(Some);
        }
        // The widest come first, so that a rule which is too hard is given up soon.
        let mut doubt = None;
        for (index, (fault, instance)) in cases.faults.iter().enumerate().rev() {
            let why = match self.decide(&self.formula(*fault)) {
                Finding::Unsatisfiable => continue,
                Finding::Satisfied(values) => instance
                    .replay(&values)
                    .ok_or_else(|| "the solver's counterexample does not replay".into()),
                Finding::Open(why) => Err(why),
            };
            doubt =
                Some((index, why.map_err(|why| format!("at {} bits, {why}", instance.width()))));
            break;
        }
        let Some((index, outcome)) = doubt else { return Ok(None) };
        match self.easy_counterexample(&cases.faults[..index]).map_or(outcome, Ok) {
            Ok(example) => Err(Verdict::Refuted(example)),
            Err(why) => Ok(Some(why)),
        }
    }

    /// The narrowest that short queries find, in the time for one.
    fn easy_counterexample(&self, faults: &[(Term<'_>, Instance<'_>)]) -> Option<Counterexample> {
        let (start, limit) = (Instant::now(), self.prover.time_limit);
        let session = Session { deadline: Deadline(None), ..*self };
        faults.iter().take_while(|_| start.elapsed() < limit).find_map(|(fault, instance)| {
            let formula = self.formula(*fault);
            match session.ask(&formula, &vectors::script(&formula), limit / 5)? {
                Finding::Satisfied(values) => instance.replay(&values),
                _ => None,
            }
        })
    }

    /// Does without a solver, and says how much was tried.
    fn search(&self, cases: &Cases<'_, '_>) -> Result<String, Verdict> {
        let (mut budget, mut exhausted) = (self.prover.search_budget, 0);
        let share = budget / 16 / cases.faults.len().max(1) as u64;
        for (fault, instance) in &cases.faults {
            if self.deadline.has_passed() {
                return Ok(OUT_OF_TIME.into());
            }
            let formula = self.formula(*fault);
            let size = formula.nodes.len() as u64;
            let cost =
                1_u64.checked_shl(formula.input_bits()).and_then(|tries| tries.checked_mul(size));
            let found = match cost.and_then(|cost| budget.checked_sub(cost)) {
                Some(rest) => {
                    (budget, exhausted) = (rest, exhausted + 1);
                    formula.exhaust()
                }
                None => formula.sample((share / size).min(100_000)),
            };
            found
                .and_then(|values| instance.replay(&values))
                .map_or(Ok(()), |example| Err(Verdict::Refuted(example)))?;
        }
        let rest = cases.faults.len() - exhausted;
        Ok(format!(
            "without a solver, no counterexample was found in {exhausted} cases searched exhaustively and {rest} at random"
        ))
    }

    fn widths(&self, cases: &Cases<'_, '_>) -> Result<Vec<u32>, Verdict> {
        let (mut widths, mut doubt) = (Vec::new(), None);
        for (&width, uses) in &cases.uses {
            // Each width gets one try, however late.
            let mut timely =
                uses.iter().enumerate().take_while(|it| it.0 == 0 || !self.deadline.has_passed());
            let is_easy =
                timely.any(|(_, &it)| self.formula(it).sample(self.prover.samples).is_some());
            let mut findings = uses.iter().map(|&it| self.decide(&self.formula(it)));
            let is_found = |finding| match finding {
                Finding::Open(why) => doubt.replace(why).is_some_and(|_| false),
                other => matches!(other, Finding::Satisfied(_)),
            };
            widths.extend((is_easy || findings.any(is_found)).then_some(width));
        }
        // A boolean counts only where there is nothing else.
        if widths.len() > 1 {
            widths.retain(|&width| width > 1);
        }
        match doubt.filter(|_| widths.is_empty()) {
            Some(why) => Err(Verdict::Unknown(format!("it is not known ever to apply: {why}"))),
            None => Ok(widths),
        }
    }

    fn formula(&self, term: Term<'_>) -> Formula {
        Formula::new(self.arena, term)
    }

    fn satisfy(&self, term: Term<'_>) -> Finding {
        let formula = self.formula(term);
        formula
            .sample(self.prover.samples)
            .map_or_else(|| self.decide(&formula), Finding::Satisfied)
    }

    fn decide(&self, formula: &Formula) -> Finding {
        let in_cases = || {
            // A second count is split within each query, or there would be thousands.
            let cases = formula.split(self.arena)?.into_iter().map(|case| {
                let parts = self.formula(case).split(self.arena);
                parts.map_or(case, |parts| {
                    parts.into_iter().fold(Term::FALSE, |any, part| any | part)
                })
            });
            let mut findings = cases.map(|it| self.decide_or(&self.formula(it), || None));
            Some(
                findings
                    .find(|it| !matches!(it, Finding::Unsatisfiable))
                    .unwrap_or(Finding::Unsatisfiable),
            )
        };
        self.decide_or(formula, in_cases)
    }

    /// Most answers come at once in one way or another, so each way gets a short time first.
    fn decide_or(&self, formula: &Formula, in_cases: impl FnOnce() -> Option<Finding>) -> Finding {
        if self.deadline.has_passed() {
            return Finding::Open(OUT_OF_TIME.into());
        } else if formula.input_bits() <= FEW_BITS {
            return formula.exhaust().map_or(Finding::Unsatisfiable, Finding::Satisfied);
        }
        let (limit, script) = (self.prover.time_limit, vectors::script(formula));
        // Z3 overlooks its time limit in some of these, so a failure is not the end.
        let as_integers = || {
            let finding = integers::is_worthwhile(formula)
                .then(|| self.ask(formula, &integers::script(formula), limit / 2))?;
            finding.filter(|it| !matches!(it, Finding::Open(_)))
        };
        let finding = self.ask(formula, &script, limit / 10).or_else(in_cases).or_else(as_integers);
        let finding = finding.or_else(|| self.ask(formula, &script, limit));
        finding.unwrap_or_else(|| {
            Finding::Open(format!("the solver gives no answer in {} s", limit.as_secs_f64()))
        })
    }

    /// `None` if another query may do better.
    fn ask(&self, formula: &Formula, script: &str, limit: Duration) -> Option<Finding> {
        let Some(solver) = self.prover.solver() else {
            return Some(Finding::Open(
                self.prover.breakdown().map_or("there is no solver".into(), ToString::to_string),
            ));
        };
        if self.deadline.has_passed() {
            return Some(Finding::Open(OUT_OF_TIME.into()));
        }
        let names: Vec<_> = formula.variables().map(|it| format!("t{}", it.0)).collect();
        let answer = solver.ask(script, &names, limit);
        match &answer {
            Ok(_) => self.prover.failures.store(0, Ordering::Relaxed),
            Err(error)
                if self.prover.failures.fetch_add(1, Ordering::Relaxed) + 1 >= MAX_FAILURES =>
            {
                _ = self.prover.breakdown.set(error.clone())
            }
            Err(_) => {}
        }
        match answer {
            Ok(Answer::Unsatisfiable) => Some(Finding::Unsatisfiable),
            Ok(Answer::Satisfiable(values)) => {
                let named = formula
                    .variables()
                    .zip(values)
                    .map(|((_, name, bits), value)| (name.to_owned(), value & mask(bits)));
                Some(named.collect())
                    .filter(|values| formula.is_satisfied_by(values))
                    .map(Finding::Satisfied)
            }
            Ok(Answer::Undecided) => None,
            // On a busy machine Z3 overruns a short try. Longer ones follow.
            Err(SolverError::Hung) if limit < self.prover.time_limit => None,
            Err(error) => Some(Finding::Open(error.to_string())),
        }
    }
}
