//! What one version did in one run, insn by insn.

use rtlssa_rtl::InsnId;
use rtlssa_rtl::cfg::BlockId;

/// One of the two versions of the function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Original,
    Revised,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Original, Self::Revised];
}

#[derive(Default)]
pub(super) struct History {
    pub(super) steps: Vec<Step>,
    pub(super) timings: Vec<Timing>,
    /// The insns that did something which the run cannot judge, each with what is not modelled.
    pub(super) unmodelled: Vec<(InsnId, &'static str)>,
    /// Whether a value was made up for an operation that has a meaning.
    pub(super) has_guessed: bool,
    /// Whether a branch or an address depended on undefined bits.
    pub(super) has_used_undefined: bool,
    /// Whether a branch was forced to go against its condition.
    pub(super) is_forced: bool,
    /// Whether an operation on floats met a NaN or an infinity.
    pub(super) has_non_finite: bool,
    /// Whether the steps include [results](Step::Result).
    pub(super) is_detailed: bool,
}

impl History {
    /// The steps that came before the last of the first so many events.
    pub(super) fn steps_before(&self, events: usize) -> &[Step] {
        let is_among = |step: &Step| matches!(step, Step::Event(index) if *index < events);
        &self.steps[..self.steps.iter().rposition(is_among).unwrap_or(0)]
    }

    /// How many insns are among those.
    pub(super) fn insns_before(&self, events: usize) -> u32 {
        self.steps_before(events).iter().filter(|step| matches!(step, Step::Insn(_))).count() as u32
    }
}

/// One thing that happened. What an insn does follows its own step.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Block(BlockId),
    Insn(InsnId),
    /// Each access has its address and its size.
    Load(u64, u32),
    Store(u64, u32),
    /// A callee writes this part of the stack.
    Overwrite(u64, u32),
    /// A hash of the defined bits of the insn's result.
    Result(u64),
    /// The insn's result has no defined bit.
    Undefined,
    /// The event with this index in the trace.
    Event(usize),
}

/// When an operation ran whose result may depend on state that a run does not have, such as the
/// rounding mode.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) insn: InsnId,
    /// A hash by which the operation is known in both versions.
    pub(super) key: u64,
    /// How many insns that may change that state had run.
    pub(super) period: u32,
    /// How many events there had been.
    pub(super) events: usize,
}
