//! Whether every insn outside the group goes on seeing the values that it sees now.

use std::iter::successors;

use rtlssa_rtl::{RegNo, Stage};

use super::{Checker, NewWrite, Obstacle, Verdict};
use crate::{DefInfo, InsnInfo, Refusal, Resource, UseInfo, UseKind};

impl<'a> Checker<'a> {
    /// Checks a register of which some definition is added, dropped or moved.
    pub(super) fn check_writes(self, reg: RegNo) -> Verdict {
        let resource = Resource::from(reg);
        let writers = self.group.writers_of(resource);
        let first_writer = writers.clone().next().expect("a member changes the definitions");
        let refuse = |why| Err(Obstacle::new(first_writer, why));
        if self.is_new_pseudo(reg) {
            let is_allowed = self.func.stage() == Stage::Unallocated;
            return if is_allowed { Ok(()) } else { refuse(Refusal::NoPseudos) };
        }
        // sp = sp - 16                   ; must not move: any insn may need the space, or a signal
        if self.editor.is_reserved(resource) || self.is_unsaved(reg) {
            return refuse(Refusal::ReservedRegister(resource));
        }

        let old_defs = writers.filter_map(|index| self.member(index).old_def(self.ssa, resource));
        let new_writes = self.new_writes(resource);
        let selection = self.editor.flow.selections.iter().find(|it| it.resource == resource);
        // r90 = 1                        ; must not be deleted
        // r91 = r90                      ; outside the group
        for def in old_defs.clone() {
            let is_taken_over =
                new_writes.clone().any(|new| new.write.takes_over == Some(def.id()));
            if self.is_needed(def) && !is_taken_over && selection.is_none() {
                return refuse(Refusal::StillUsed(resource));
            }
        }

        let has_new_write = new_writes.clone().next().is_some();
        // r90 = 1
        // clobber r90                    ; must not go, and no set of r90 may be put after it
        // r91 = r90                      ; has no value, so it is in no list and cannot be found
        if self.editor.read_undefined.contains(reg)
            && (has_new_write || old_defs.clone().any(|def| !def.is_set()))
        {
            return refuse(Refusal::ClobbersLive(resource));
        }
        // call setjmp
        // r91 = r90
        // r90 = 0                        ; must not be put here, although r90 seems to be dead
        // call f                         ; may lead back to the read, and no edge shows that
        if has_new_write && self.editor.barriers.is_live_across_setjmp(reg) {
            return refuse(Refusal::ClobbersLive(resource));
        }

        if let Some(selection) = selection {
            return self.check_selection(reg, selection);
        }
        for new in new_writes {
            self.check_reaches_its_uses(reg, new)?;
            if self.single_def(reg).is_none() {
                self.check_hides_no_value_in_ebb(resource, new)?;
                self.check_hides_no_live_out_value(reg, new)?;
            }
        }
        Ok(())
    }

    /// Whether the caller counts on `reg`, and the prologue does not save it.
    ///
    /// ```text
    /// bx = 0                            ; must not be added to a function that does not push bx
    /// ```
    fn is_unsaved(self, reg: RegNo) -> bool {
        self.func.stage() == Stage::WithPrologue
            && self.func.machine().callee_saved.contains(reg)
            && self.ssa.defs(reg).all(|def| def.insn().is_artificial())
    }

    /// Whether anything but the members' old patterns needs `def`, which is a member's.
    fn is_needed(self, def: DefInfo<'_>) -> bool {
        !self.group.unneeded.contains(&def.id())
    }

    /// The old definition that `new` takes over, if that is needed.
    fn needed_def_of(self, new: NewWrite<'a>) -> Option<DefInfo<'a>> {
        let def = self.taken_over_by(new)?;
        if self.is_needed(def) { Some(def) } else { None }
    }

    fn outside_users(self, def: DefInfo<'a>) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> {
        def.uses(UseKind::Real).map(UseInfo::insn).filter(move |&user| !self.group.contains(user))
    }

    /// A definition that moves must still reach all its uses.
    ///
    /// ```text
    /// r90 = 0
    /// r90 = 1                           ; must not move past either of the other two
    /// r91 = r90
    /// ```
    fn check_reaches_its_uses(self, reg: RegNo, new: NewWrite<'a>) -> Verdict {
        let Some(def) = self.needed_def_of(new) else { return Ok(()) };
        let position = new.position;
        let obstacle = || Obstacle::new(new.member, Refusal::StillUsed(reg.into()));

        // What a block dominates is one stretch of the order, so the two ends speak for all.
        let first_user = self.outside_users(def).next();
        let last_user = self.outside_users(def).next_back();
        for user in [first_user, last_user].into_iter().flatten() {
            if user == position || !position.dominates(user) {
                return Err(obstacle().try_before(first_user));
            }
        }
        if self.single_def(reg).is_some() {
            return Ok(());
        }

        if self.changes_block(new) {
            if position.bb().dominates(def.bb()) {
                return self.check_hoisted_def(reg, new, def);
            }
            // It must not call for other phis. It cannot within an EBB, if the value feeds none.
            let is_only_writer = self.group.writers_of(reg.into()).all(|index| index == new.member);
            if position.ebb() != def.ebb() || def.use_count(UseKind::Phi) != 0 || !is_only_writer {
                return Err(obstacle());
            }
        }

        // If it moves up, nothing may overwrite the register before its old place.
        let next_write = self.outside_def_after(reg.into(), position).map(DefInfo::insn);
        let passed_write = next_write.filter(|&write| write < def.insn());
        let passed_call = self.ssa.first_call(position, def.insn(), |abi| abi.may_clobber(reg));
        match passed_write.into_iter().chain(passed_call).min() {
            Some(overwriter) => Err(obstacle().try_after(overwriter)),
            None => Ok(()),
        }
    }

    /// A write must not come between another definition and a use of that in the same EBB.
    ///
    /// ```text
    /// flags = compare(r90, 0)
    /// r91 = r92 ^ 1, clobber flags      ; must not be put here
    /// if flags == 0 goto L1
    /// ```
    fn check_hides_no_value_in_ebb(self, resource: Resource, new: NewWrite<'a>) -> Verdict {
        let position = new.position;
        let mut outside = self.outside_def_up_to(resource, position);
        let mut hidden = outside;
        if let Some(earlier) = self.new_writes(resource).rfind(|other| other.member < new.member)
            && outside.is_none_or(|def| def.insn() <= earlier.position)
        {
            // The nearest write is another member's. That is no place to move before.
            hidden = self.taken_over_by(earlier);
            outside = None;
        }
        let Some(hidden) = hidden else { return Ok(()) };

        let end = position.ebb().last_bb().end_insn();
        let mut later_users = successors(hidden.use_after(position), |use_| use_.next())
            .map(UseInfo::insn)
            .take_while(|&user| user <= end);
        // `check_read` answers for the members.
        if later_users.all(|user| self.group.contains(user)) {
            return Ok(());
        }
        Err(Obstacle::new(new.member, Refusal::ClobbersLive(resource))
            .try_before(outside.map(DefInfo::insn))
            .try_after(hidden.use_before(end).map(UseInfo::insn)))
    }

    /// If the register is live out of the block, its last write there must be the one that it was.
    ///
    /// ```text
    ///     r90 = 0
    ///     if r91 == 0 goto L1
    ///     r90 = 1                       ; must not move above the jump
    /// L1: r92 = r90
    /// ```
    fn check_hides_no_live_out_value(self, reg: RegNo, new: NewWrite<'a>) -> Verdict {
        let resource = Resource::from(reg);
        let position = new.position;
        let bb = position.bb();
        if !bb.lr_out().contains(reg) {
            return Ok(());
        }
        // It is live only into arms whose insns all move up, and `check_read` answers for those.
        let mut flattened = self.editor.flow.flattened.iter();
        if let Some(if_block) = flattened.find(|if_block| if_block.branch.block == bb.id())
            && !self.ssa.bb(if_block.join).lr_in().contains(reg)
        {
            return Ok(());
        }
        // A definition sinks towards its uses. On the way, the register is live for it alone.
        if self.needed_def_of(new).is_some_and(|def| def.bb() != bb && def.insn() < position) {
            return Ok(());
        }
        // Another write comes later in the block.
        let is_later_here =
            |other: NewWrite<'_>| other.member > new.member && other.position.bb() == bb;
        if self.outside_def_after(resource, position).is_some_and(|def| def.bb() == bb)
            || self.new_writes(resource).any(is_later_here)
        {
            return Ok(());
        }
        // It takes over the block's last write, or that goes and nothing needed it.
        if let Some(last) = bb.last_write(resource)
            && (new.write.takes_over == Some(last.id())
                || self.group.contains(last.insn()) && !self.is_needed(last))
        {
            return Ok(());
        }
        let previous = self.outside_def_up_to(resource, position).map(DefInfo::insn);
        Err(Obstacle::new(new.member, Refusal::ClobbersLive(resource)).try_before(previous))
    }

    /// A call ends the lives of the registers that it clobbers. Without it, one that is read later
    /// would be live from further up, where it has no phis.
    ///
    /// ```text
    /// call f                            ; const and unused, but must not be deleted
    /// r90 = cx
    /// ```
    pub(super) fn check_deleted_call(self, index: usize) -> Verdict {
        if !self.member(index).is_deletion() {
            return Ok(());
        }
        let call = self.position(index);
        let Some(abi) = self.editor.rtl_of(call).and_then(|rtl| rtl.call_abi()) else {
            return Ok(());
        };
        let bb = call.bb();
        for reg in self.func.call_abi(abi).clobbered.iter() {
            let next_use = call.def_before(reg).and_then(|def| def.use_after(call));
            let is_read_in_block = next_use.is_some_and(|use_| use_.insn() <= bb.end_insn());
            let is_set_again = bb.last_write(reg.into()).is_some_and(|def| def.insn() >= call);
            let is_read_after_block = bb.lr_out().contains(reg) && !is_set_again;
            if is_read_in_block || is_read_after_block || self.editor.read_undefined.contains(reg) {
                return Err(Obstacle::new(index, Refusal::StillUsed(reg.into())));
            }
        }
        Ok(())
    }
}
