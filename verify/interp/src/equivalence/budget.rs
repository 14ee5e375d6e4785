//! How much work one test may do.
//!
//! The number of runs grows with the function, and so may the length of each. The budget keeps the
//! whole test linear.

use std::cell::Cell;
use std::rc::Rc;

use rtlssa_rtl::Function;

use super::Equivalence;
use super::changes::instructions;
use super::tester::MIN_RUN_LIMIT;

/// The steps that the original may take in all runs together, and for each insn if that is more.
const MIN_STEPS: u64 = 3_000_000;
const STEPS_PER_INSN: u64 = 100;
/// A call takes about as much time and memory as so many other steps.
const STEPS_PER_CALL: u64 = 12;
/// To prepare a run takes about as long as one step for so many insns.
const INSNS_PER_IDLE_STEP: u64 = 64;
/// How many terms the solvers may compute for each of those steps.
const TERMS_PER_STEP: u64 = 8;

/// A count of work, which its clones share.
#[derive(Clone)]
pub(super) struct Fuel(Rc<Cell<u64>>);

impl Fuel {
    pub(super) fn spend(&self, work: u64) {
        self.0.set(self.0.get().saturating_sub(work));
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

/// The solvers have fuel of their own, so that goals without a solution do not starve the runs.
pub(super) struct Budget {
    pub(super) steps: Fuel,
    pub(super) terms: Fuel,
    idle_steps: u64,
}

impl Budget {
    /// A caller that has set the number of runs gets them all.
    pub(super) fn new(original: &Function, options: &Equivalence<'_>) -> Self {
        let insns = instructions(original).count() as u64;
        let usual = MIN_STEPS.max(STEPS_PER_INSN * insns);
        let steps = match options.max_runs {
            Some(_) => u64::MAX,
            None => usual.max(options.step_limit.saturating_mul(MIN_RUN_LIMIT.into())),
        };
        let steps = steps.saturating_mul(options.effort.into());
        let fuel = |amount| Fuel(Rc::new(Cell::new(amount)));
        Self {
            steps: fuel(steps),
            terms: fuel(steps.saturating_mul(TERMS_PER_STEP)),
            idle_steps: insns / INSNS_PER_IDLE_STEP,
        }
    }

    pub(super) fn pay_for_run(&self, steps: u64, calls: u64) {
        self.steps.spend(steps.saturating_add(STEPS_PER_CALL * calls + self.idle_steps));
    }

    pub(super) fn is_spent(&self) -> bool {
        self.steps.is_spent() || self.terms.is_spent()
    }
}
