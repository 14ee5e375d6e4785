//! Whether a computation gives the same at its new place, and may be made there.
//!
//! A pattern records its *origins*: the insns that its parts were taken from. Substituting one insn
//! into another moves a computation just as moving the insn does.

use rtlssa_rtl::{Code, Expr, Insn, InsnKind, RegNoteKind, RtxFlags, Stage};

use super::{Checker, Obstacle, Verdict};
use crate::edit::barriers::{Barriers, Path};
use crate::edit::change::Promises;
use crate::{InsnInfo, Refusal};

impl<'a> Checker<'a> {
    pub(super) fn check_motion(self, index: usize) -> Verdict {
        let member = self.member(index);
        let Some(pattern) = member.pattern else { return Ok(()) };
        let pattern = self.func.expr(pattern);
        if !member.stays()
            && let Some(old) = member.insn
        {
            let old = self.ssa.insn(old);
            // What only the new pattern has comes from an origin, and is checked on its way from
            // there.
            let barriers = &self.editor.barriers;
            let old_kinds = self.editor.old_pattern(member).map(|old| barriers.that_stop(old));
            let kinds = old_kinds.unwrap_or_default() & barriers.that_stop(pattern);
            self.check_barriers(index, old, kinds)?;
            if pattern.may_trap_if_moved() {
                self.check_speculation(index, old)?;
            }
        }
        for &origin in self.group.proposal(member).origins() {
            if Some(origin) != member.insn {
                self.check_origin(index, pattern, self.ssa.insn(origin))?;
            }
        }
        Ok(())
    }

    /// `pattern` has a part of the insn `origin`.
    fn check_origin(self, index: usize, pattern: Expr<'_>, origin: InsnInfo<'a>) -> Verdict {
        let Some(rtl) = self.editor.rtl_of(origin) else { return Ok(()) };
        let notes = rtl.notes().filter(|note| note.kind == RegNoteKind::Equal);
        let sources = notes.map(|note| note.value).chain([rtl.pattern()]);
        let barriers = &self.editor.barriers;
        let kinds: Barriers = sources.clone().map(|source| barriers.that_stop(source)).collect();
        if !kinds.is_empty() {
            self.check_barriers(index, origin, kinds & barriers.that_stop(pattern))?;
        }
        self.check_exception(index, pattern, rtl)?;
        if !origin.dominates(self.position(index))
            && pattern.may_trap_if_moved()
            && sources.into_iter().any(Expr::may_trap_if_moved)
        {
            self.check_speculation(index, origin)?;
        }
        self.check_copy(index, pattern, origin, rtl)
    }

    /// A computation must not pass a barrier of one of `kinds` on its way from the insn `from`.
    ///
    /// ```text
    /// r90 = r91 * r92                   ; rounds upwards
    /// call fesetround
    /// r93 = r90                         ; must not become r91 * r92
    /// ```
    fn check_barriers(self, index: usize, from: InsnInfo<'a>, kinds: Barriers) -> Verdict {
        let old_point = from.prev().unwrap_or(from);
        let new_point = self.insn_before(index);
        let obstacle = Obstacle::new(index, Refusal::PassesBarrier);
        match self.editor.barriers.between(self.func, old_point, new_point, kinds) {
            Path::Clear => Ok(()),
            Path::Blocked(barrier) if barrier <= new_point => Err(obstacle.try_before(barrier)),
            Path::Blocked(barrier) => Err(obstacle.try_after(barrier)),
            Path::TooLong => Err(obstacle),
        }
    }

    /// What may trap must not come to run on more paths, or before an insn that may not return.
    ///
    /// ```text
    /// if r90 == 0 goto L1
    /// r91 = [r90]                       ; must stay after the test
    /// ```
    fn check_speculation(self, index: usize, from: InsnInfo<'a>) -> Verdict {
        let position = self.position(index);
        if from.dominates(position) || self.has_promise(index, Promises::CANNOT_TRAP) {
            return Ok(());
        }
        let old_point = from.prev().unwrap_or(from);
        let new_point = self.insn_before(index);
        let is_sure_to_follow = from.bb() == position.bb()
            && self.ssa.first_call(new_point, old_point, |_| true).is_none()
            && self.editor.barriers.between(self.func, new_point, old_point, Barriers::VOLATILE)
                == Path::Clear;
        if is_sure_to_follow { Ok(()) } else { Err(Obstacle::new(index, Refusal::MayTrap)) }
    }

    /// Where traps throw, another insn would throw at another time, and perhaps to another handler.
    ///
    /// ```text
    /// [r90] = 1
    /// r91 = r92 / r93                   ; must not be worked out before the store
    /// ```
    fn check_exception(self, index: usize, pattern: Expr<'_>, origin: Insn<'_>) -> Verdict {
        let throws_by_trap = origin.kind() != InsnKind::Call && origin.may_throw();
        if throws_by_trap && pattern.may_trap() && !self.has_promise(index, Promises::CANNOT_TRAP) {
            return Err(Obstacle::new(index, Refusal::SideEffects));
        }
        Ok(())
    }

    /// Some computations may move but must not be made twice.
    ///
    /// ```text
    /// r90 = [argp + 8]                  ; REG_EQUIV [argp + 8]: a spilled r90 lives there
    /// r91 = r90                         ; must not become [argp + 8]
    /// r90 = r90 + 1
    /// ```
    fn check_copy(
        self,
        index: usize,
        pattern: Expr<'_>,
        origin: InsnInfo<'a>,
        rtl: Insn<'_>,
    ) -> Verdict {
        let origin_index = self.group.index_of(origin);
        let is_deleted = origin_index.is_some_and(|index| self.member(index).is_deletion());
        let has_memory = || pattern.walk().any(|part| part.code() == Code::Mem);
        if !is_deleted && has_spill_slot(rtl) && has_memory() {
            return Err(Obstacle::new(index, Refusal::SpillSlot));
        }
        let has_other_copy = || {
            let mut earlier = self.group.members[..index].iter();
            earlier.any(|other| self.group.proposal(other).origins().contains(&origin.id()))
        };
        if !self.editor.target.can_copy(rtl) && (!is_deleted || has_other_copy()) {
            return Err(Obstacle::new(index, Refusal::CannotCopy));
        }
        Ok(())
    }
}

/// Whether `insn` tells the allocator of memory in which to keep its destination.
fn has_spill_slot(insn: Insn<'_>) -> bool {
    let Some(slot) = insn.find_note(RegNoteKind::Equiv) else { return false };
    insn.function().stage() == Stage::Unallocated
        && slot.code() == Code::Mem
        && !slot.flags().contains(RtxFlags::UNCHANGING)
}
