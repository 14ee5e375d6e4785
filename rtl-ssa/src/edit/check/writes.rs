//! Whether every insn outside the group goes on seeing the values that it sees now.

use rtlssa_rtl::{RegNo, Stage};

use super::{Checker, Obstacle, Pending, Verdict};
use crate::{DefInfo, InsnInfo, Refusal, Resource, UseInfo, UseKind};

impl<'a> Checker<'a> {
    /// Checks a register of which some definition is added, dropped or moved.
    pub(super) fn check_writes(self, reg: RegNo) -> Verdict {
        let resource = Resource::from(reg);
        let writers = self.group.writers_of(resource);
        let refuse = |why| Err(Obstacle::new(writers[0].1, why));
        if reg >= self.editor.checkpoint.reg_bound() {
            let is_allowed = self.func.stage() == Stage::Unallocated;
            return if is_allowed { Ok(()) } else { refuse(Refusal::NoPseudos) };
        } else if self.editor.is_reserved(resource) || self.is_unsaved(reg) {
            return refuse(Refusal::ReservedRegister(resource));
        }
        let pending = self.pending(resource);
        let mut old = writers.iter().filter_map(|it| self.member(it.1).old_def(self.ssa, resource));
        let has_heir =
            |def: DefInfo<'_>| pending.clone().any(|it| it.write.heir_of == Some(def.id()));
        if old.clone().any(|def| self.is_needed(def) && !has_heir(def)) {
            return refuse(Refusal::StillUsed(resource));
        }
        // A read with no value is in no list, so there is no telling whether it would get one.
        if self.editor.read_undefined.contains(reg)
            && (pending.clone().next().is_some() || old.any(|def| !def.is_set()))
        {
            return refuse(Refusal::ClobbersLive(resource));
        }
        // No edge shows that any later call may lead back to the reads after a `setjmp`.
        if self.editor.barriers.is_live_across_setjmp(reg) && pending.clone().next().is_some() {
            return refuse(Refusal::ClobbersLive(resource));
        }
        for write in pending {
            self.check_uses_follow(reg, write)?;
            if self.lone_def(reg).is_none() {
                self.check_no_use_is_cut_off(resource, write)?;
                self.check_what_leaves_the_block(reg, write)?;
            }
        }
        Ok(())
    }

    /// Whether the caller counts on `reg`, and the prologue does not save it.
    fn is_unsaved(self, reg: RegNo) -> bool {
        self.func.stage() == Stage::WithPrologue
            && self.func.machine().callee_saved.contains(reg)
            && self.ssa.defs(reg).all(|def| def.insn().is_artificial())
    }

    fn is_needed(self, def: DefInfo<'_>) -> bool {
        !self.group.unneeded.contains(&def.id())
    }

    fn needed_by_heir(self, pending: Pending<'a>) -> Option<DefInfo<'a>> {
        pending.write.heir_of.map(|def| self.ssa.def(def)).filter(|&def| self.is_needed(def))
    }

    fn outside_uses(self, def: DefInfo<'a>) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> {
        def.uses(UseKind::Real).map(UseInfo::insn).filter(move |&user| !self.group.contains(user))
    }

    /// A definition that moves must still reach all its uses.
    fn check_uses_follow(self, reg: RegNo, pending: Pending<'a>) -> Verdict {
        let (Some(def), anchor) = (self.needed_by_heir(pending), pending.anchor) else {
            return Ok(());
        };
        let obstacle = || Obstacle::new(pending.index, Refusal::StillUsed(reg.into()));
        // What a block dominates is one stretch of the order, so the two ends speak for all.
        let ends = [self.outside_uses(def).next(), self.outside_uses(def).next_back()];
        if !ends.into_iter().flatten().all(|user| user != anchor && anchor.dominates(user)) {
            return Err(obstacle().precede(ends[0]));
        } else if self.lone_def(reg).is_some() {
            return Ok(());
        }
        let can_change_block = || {
            anchor.ebb() == def.ebb()
                && def.use_count(UseKind::Phi) == 0
                && self.group.writers_of(reg.into()).iter().all(|it| it.1 == pending.index)
        };
        if self.changes_block(pending) && !can_change_block() {
            return Err(obstacle());
        }
        let write = self.fixed_def_after(reg.into(), anchor).map(DefInfo::insn);
        let call = self.ssa.first_call(anchor, def.insn(), |abi| abi.may_clobber(reg));
        match write.filter(|&write| write < def.insn()).into_iter().chain(call).min() {
            Some(overwriter) => Err(obstacle().follow(overwriter)),
            None => Ok(()),
        }
    }

    /// A write must not come between another definition and a use of that in the same EBB.
    fn check_no_use_is_cut_off(self, resource: Resource, pending: Pending<'a>) -> Verdict {
        let anchor = pending.anchor;
        let fixed = self.fixed_def_up_to(resource, anchor);
        let member = self.pending(resource).rfind(|other| other.index < pending.index);
        let (def, place) = match member.filter(|it| fixed.is_none_or(|def| def.insn() <= it.anchor))
        {
            Some(member) => (member.write.heir_of.map(|def| self.ssa.def(def)), None),
            None => (fixed, fixed.map(DefInfo::insn)),
        };
        let Some(def) = def else { return Ok(()) };
        let end = anchor.ebb().last_bb().end_insn();
        let later = std::iter::successors(def.use_after(anchor), |use_| use_.next());
        let mut users = later.map(UseInfo::insn).take_while(|&user| user <= end);
        if users.all(|user| self.group.contains(user)) {
            return Ok(());
        }
        let obstacle = Obstacle::new(pending.index, Refusal::ClobbersLive(resource));
        Err(obstacle.precede(place).follow(def.use_before(end).map(UseInfo::insn)))
    }

    /// If the register is live out of the block, its last write must be the one that it was.
    fn check_what_leaves_the_block(self, reg: RegNo, pending: Pending<'a>) -> Verdict {
        let (resource, anchor) = (Resource::from(reg), pending.anchor);
        let bb = anchor.bb();
        let is_overwritten = || {
            self.fixed_def_after(resource, anchor).is_some_and(|def| def.bb() == bb)
                || self.pending(resource).any(|it| it.index > pending.index && it.anchor.bb() == bb)
        };
        let is_replaced = |last: DefInfo<'_>| {
            pending.write.heir_of == Some(last.id())
                || self.group.contains(last.insn()) && !self.is_needed(last)
        };
        // Between a definition and its uses, the register is live for that value alone.
        let is_sunk =
            self.needed_by_heir(pending).is_some_and(|def| def.bb() != bb && def.insn() < anchor);
        if !bb.lr_out().contains(reg)
            || is_sunk
            || is_overwritten()
            || bb.last_write(resource).is_some_and(is_replaced)
        {
            return Ok(());
        }
        let before = self.fixed_def_up_to(resource, anchor).map(DefInfo::insn);
        Err(Obstacle::new(pending.index, Refusal::ClobbersLive(resource)).precede(before))
    }

    /// A call ends the lives of the registers that it destroys. Without it, one that is read later
    /// would be live from further up, where it has no phis.
    pub(super) fn check_removed_call(self, index: usize) -> Verdict {
        let (member, call) = (self.member(index), self.anchor(index));
        let rtl = call.rtl().filter(|_| member.pattern.is_none()).map(|rtl| self.func.insn(rtl));
        let Some(abi) = rtl.and_then(|rtl| rtl.call_abi()) else { return Ok(()) };
        let (bb, end) = (call.bb(), call.bb().end_insn());
        let is_read_later = |&reg: &RegNo| {
            let next_use = call.def_before(reg).and_then(|def| def.use_after(call));
            let is_rewritten = bb.last_write(reg.into()).is_some_and(|def| def.insn() >= call);
            next_use.is_some_and(|use_| use_.insn() <= end)
                || bb.lr_out().contains(reg) && !is_rewritten
                || self.editor.read_undefined.contains(reg)
        };
        match self.func.call_abi(abi).clobbered.iter().find(is_read_later) {
            Some(reg) => Err(Obstacle::new(index, Refusal::StillUsed(reg.into()))),
            None => Ok(()),
        }
    }
}
