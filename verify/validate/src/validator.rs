//! Judging one step.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rtlssa_diff::Both;
use rtlssa_interp::{self as interp, Coverage, Equivalence, Unit};
use rtlssa_rtl::Function;
use rtlssa_smt::Solver;

use crate::changed::{has_new_notes, is_changed};
use crate::prove::prove;
use crate::step::{Step, Transition};
use crate::verdict::{Outcome, Reason, Verdict, VerdictKind};

/// How many runs look at the notes of a pass that has changed nothing else.
const RUNS_FOR_NOTES: u32 = 16;

/// A solver is given up when it has failed so often, and in more than one of so many steps. One that
/// hangs would otherwise cost seconds in each.
const SOLVER_FAILURES: usize = 3;
const STEPS_PER_SOLVER_FAILURE: usize = 200;

/// Decides whether a revised function means what the original does.
///
/// Every step is tested, and a difference outweighs a proof.
#[derive(Clone, Debug)]
pub struct Validator<'a> {
    test: Equivalence<'a>,
    unit: Option<&'a Unit>,
    proofs: Option<Proofs<'a>>,
}

#[derive(Clone, Debug)]
struct Proofs<'a> {
    solver: Option<&'a Solver>,
    /// Clones of the validator share it.
    record: Arc<SolverRecord>,
}

#[derive(Debug, Default)]
struct SolverRecord {
    steps: AtomicUsize,
    failures: AtomicUsize,
    is_given_up: AtomicBool,
}

impl Default for Validator<'_> {
    fn default() -> Self {
        Equivalence::new().into()
    }
}

impl<'a> From<Equivalence<'a>> for Validator<'a> {
    /// A validator that makes this test, and proves nothing.
    fn from(test: Equivalence<'a>) -> Self {
        Self {
            test: test.with_false_notes_listed().with_forced_branches(),
            unit: None,
            proofs: None,
        }
    }
}

impl<'a> Validator<'a> {
    /// A validator that tests with the usual effort, and proves nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Relies on what is known of the translation unit, as GCC's passes do.
    #[must_use]
    pub fn with_unit(self, unit: &'a Unit) -> Self {
        Self { test: self.test.with_unit(unit), unit: Some(unit), ..self }
    }

    /// Tries to prove each step. Many need no `solver`. One that keeps failing is no longer asked.
    #[must_use]
    pub fn with_proofs(self, solver: Option<&'a Solver>) -> Self {
        Self { proofs: Some(Proofs { solver, record: Arc::default() }), ..self }
    }

    /// Whether it tries to prove steps.
    pub fn proves(&self) -> bool {
        self.proofs.is_some()
    }

    /// Whether it has stopped asking its solver, which has failed too often.
    pub fn has_given_up_solver(&self) -> bool {
        self.proofs.as_ref().is_some_and(Proofs::has_given_up)
    }

    /// The verdict on the step from `original` to `revised`.
    pub fn validate(&self, original: &Function, revised: &Function) -> Outcome {
        self.judge(self.test.clone(), Both { old: original, new: revised })
    }

    /// Judges a transition. There is no step if its pass has [changed](is_changed) nothing, and has
    /// added no false note.
    ///
    /// A panic ends only this step, which is then `unknown`.
    pub fn step(&self, transition: Transition) -> Option<Step> {
        let judge = AssertUnwindSafe(|| self.judge_transition(&transition));
        let failure = |_| Some(Outcome::new(Verdict::Unknown(Reason::Panic)));
        let outcome = panic::catch_unwind(judge).unwrap_or_else(failure)?;
        Some(Step::new(transition, outcome))
    }

    fn judge_transition(&self, transition: &Transition) -> Option<Outcome> {
        let versions = transition.versions.as_ref().map(|func| &**func);
        let test = self.test.clone().with_effort(transition.effort);
        if !is_changed(versions.old, versions.new) {
            if !has_new_notes(versions.old, versions.new) {
                return None;
            }
            let runs = RUNS_FOR_NOTES.saturating_mul(transition.effort);
            let glance = run_test(&self.test.clone().with_max_runs(runs), versions);
            if glance.false_notes.is_empty() {
                return None;
            }
            let outcome = self.judge(test, versions);
            return Some(Outcome { false_notes: glance.false_notes, ..outcome });
        }
        let mut outcome = self.judge(test, versions);
        // What holds for several passes together need not hold for the last of them.
        let is_good = matches!(outcome.verdict.kind(), VerdictKind::Proved | VerdictKind::Tested);
        if is_good && !transition.suspects.is_empty() {
            outcome.verdict = Verdict::Unknown(Reason::FollowsGap);
        }
        Some(outcome)
    }

    fn judge(&self, test: Equivalence<'_>, versions: Both<&Function>) -> Outcome {
        let mut outcome = run_test(&test, versions);
        let Some(proofs) = &self.proofs else { return outcome };
        if outcome.verdict.kind() == VerdictKind::Differs {
            return outcome;
        }
        let unknown_unit = Unit::new();
        let unit = self.unit.unwrap_or(&unknown_unit);
        let solver = if proofs.has_given_up() { None } else { proofs.solver };
        proofs.record.steps.fetch_add(1, Ordering::Relaxed);
        let unproved = match prove(versions.old, versions.new, test.outputs(), unit, solver) {
            Ok(proof) => {
                let coverage = outcome.verdict.coverage().cloned().unwrap_or_default();
                return Outcome { verdict: Verdict::Proved(proof, coverage), ..outcome };
            }
            Err(unproved) => unproved,
        };
        if unproved.solver_error.is_some() {
            proofs.note_failure();
        }
        // A solver's model counts only if the interpreter finds a difference on it.
        if !unproved.suggestions.is_empty() {
            let replay = run_test(&test.with_suggestions(unproved.suggestions), versions);
            if matches!(replay.verdict.kind(), VerdictKind::Differs) {
                return replay;
            }
        }
        let hint = if unproved.needs_solver { "; a solver might prove it" } else { "" };
        outcome.unproved = Some(unproved.reason + hint);
        outcome.needs_solver = unproved.needs_solver;
        outcome.solver_error = unproved.solver_error;
        outcome
    }
}

impl Proofs<'_> {
    fn has_given_up(&self) -> bool {
        self.record.is_given_up.load(Ordering::Relaxed)
    }

    fn note_failure(&self) {
        let SolverRecord { steps, failures, is_given_up } = &*self.record;
        let allowed = SOLVER_FAILURES + steps.load(Ordering::Relaxed) / STEPS_PER_SOLVER_FAILURE;
        if failures.fetch_add(1, Ordering::Relaxed) + 1 >= allowed {
            is_given_up.store(true, Ordering::Relaxed);
        }
    }
}

fn run_test(test: &Equivalence<'_>, versions: Both<&Function>) -> Outcome {
    let verdict = test.test(versions.old, versions.new);
    let is_tested = verdict.is_tested();
    let no_difference = |coverage: Coverage| {
        if is_tested {
            Verdict::Tested(coverage)
        } else {
            Verdict::Unknown(Reason::NotReached(coverage))
        }
    };
    let (false_notes, verdict) = match verdict {
        interp::Verdict::Differs(mut difference) => {
            (std::mem::take(&mut difference.false_notes), Verdict::Differs(difference))
        }
        interp::Verdict::NoDifference(mut coverage) => {
            (std::mem::take(&mut coverage.false_notes), no_difference(coverage))
        }
        interp::Verdict::CouldNotRun(error) => {
            (Vec::new(), Verdict::Unknown(Reason::NotRun(error)))
        }
    };
    Outcome { false_notes, ..Outcome::new(verdict) }
}
