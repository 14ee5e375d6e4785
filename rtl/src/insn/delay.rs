//! Filled delay slots.
//!
//! GCC wraps an insn and its slots in a `sequence`. Here each of them is an insn of its own, and
//! they stand in the block in the order in which they take effect.

use std::iter::successors;

use crate::{Function, Insn, InsnUid};

/// When an insn in a delay slot runs.
///
/// To run a block, run its insns in order. A jump reads its operands and decides where to go, but
/// control leaves the block only after the slots that follow it.
///
/// ```
/// use rtlssa_rtl::DelaySlot;
///
/// let text = "(insn 9 (sequence [
///     (jump_insn/u 7 (set (pc) (if_then_else (ne (reg:DI a0) (const_int 0)) (label_ref 3) (pc))))
///     (insn/s 8 (set (reg:DI a0) (const_int 1)))]))";
/// let func = rtlssa_rtl::read_str(text)?.remove(0);
/// let jump = func.last_insn(func.real_blocks().next().unwrap()).unwrap();
/// let slots: Vec<_> = jump.delay_slots().map(|slot| (slot.uid().0, slot.delay_slot())).collect();
/// assert_eq!((jump.uid().0, slots), (7, vec![(8, Some(DelaySlot::IfTaken))]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DelaySlot {
    /// It is in the slot of a call, or of another insn that is no jump. It runs before the callee
    /// does, so it stands before the call and needs no special care.
    BeforeCall,
    /// It stands after a jump, and runs whichever way that goes.
    AfterJump,
    /// It stands after an annulling jump, and runs only if that is taken.
    IfTaken,
    /// It stands after an annulling jump, and runs only if that is not taken.
    IfNotTaken,
}

impl DelaySlot {
    /// Whether the insn stands after the jump whose slot it fills.
    #[inline]
    pub fn follows_jump(self) -> bool {
        self != Self::BeforeCall
    }

    /// Whether the insn is skipped on one of the jump's two ways.
    #[inline]
    pub fn is_annulled(self) -> bool {
        matches!(self, Self::IfTaken | Self::IfNotTaken)
    }
}

impl<'a> Insn<'a> {
    /// When the insn runs, if it is in a delay slot.
    #[inline]
    pub fn delay_slot(self) -> Option<DelaySlot> {
        self.data.slot
    }

    /// The insns in this insn's delay slots, in order.
    pub fn delay_slots(self) -> impl Iterator<Item = Insn<'a>> + Clone {
        let is_before = |insn: &Self| insn.delay_slot() == Some(DelaySlot::BeforeCall);
        let mut first = None;
        if self.sequence_uid().is_some() {
            let before = successors(self.prev(), |insn| insn.prev()).take_while(is_before);
            first = before.last().or(self.next().filter(|next| next.follows_its_jump()));
        }
        let kind = first.and_then(Self::delay_slot).map(DelaySlot::follows_jump);
        successors(first, |insn| insn.next())
            .take_while(move |insn| insn.delay_slot().map(DelaySlot::follows_jump) == kind)
    }

    /// The jump or the call in whose delay slot this insn is.
    pub fn delay_owner(self) -> Option<Self> {
        let step = if self.delay_slot()?.follows_jump() { Self::prev } else { Self::next };
        let owner = successors(Some(self), |&insn| step(insn)).find(|it| it.delay_slot().is_none());
        owner.filter(|owner| owner.sequence_uid().is_some())
    }

    /// The uid of GCC's insn that holds this one and its filled slots.
    pub fn sequence_uid(self) -> Option<InsnUid> {
        self.detail().sequence
    }

    #[inline]
    pub(crate) fn follows_its_jump(self) -> bool {
        self.delay_slot().is_some_and(DelaySlot::follows_jump)
    }
}

impl Function {
    /// Whether the function was read with filled [delay slots](DelaySlot). It can then be analysed
    /// and run, but not changed.
    #[inline]
    pub fn has_delay_slots(&self) -> bool {
        self.has_delay_slots
    }
}
