//! Whether a definition may leave its block for a dominator, although its register has others.

use std::iter::successors;

use rtlssa_rtl::RegNo;
use rustc_hash::FxHashSet;

use super::{Checker, NewWrite, Obstacle, Verdict};
use crate::available::is_clobbered_on_edge;
use crate::edit::flow::Selection;
use crate::{DefInfo, InsnInfo, InsnProperties, Refusal, Resource, UseKind};

/// How many blocks a definition may pass, so that the cost does not grow with the function.
const MAX_BLOCKS: usize = 64;

impl<'a> Checker<'a> {
    /// Nothing may overwrite the register on any path from `new` to the old place of `def`. That no
    /// other value is needed there is checked as for any write.
    ///
    /// ```text
    ///     if r91 == 0 goto L1
    ///     r90 = 2
    ///     [r92] = r90
    /// L1: r90 = 1                       ; must not move above the jump
    /// ```
    pub(super) fn check_hoisted_def(
        self,
        reg: RegNo,
        new: NewWrite<'a>,
        def: DefInfo<'a>,
    ) -> Verdict {
        let obstacle = || Obstacle::new(new.member, Refusal::StillUsed(reg.into()));
        let top = new.position.bb();
        let is_in_the_way =
            |other: NewWrite<'a>| other.member > new.member || other.position.bb() != top;
        if self.new_writes(reg.into()).any(is_in_the_way) {
            return Err(obstacle());
        }
        if let Some(writer) = self.overwriter(reg, new.position, top.end_insn()) {
            return Err(obstacle().try_after(writer));
        }

        let cfg = self.func.cfg();
        let mut seen = FxHashSet::from_iter([top.id()]);
        let mut todo = vec![def.insn()];
        while let Some(last) = todo.pop() {
            let head = last.bb().head_insn();
            let is_overwritten =
                head.find_def(reg).is_some() || self.overwriter(reg, head, last).is_some();
            // A phi on the way round a loop is another definition, even if it merges just this
            // value. The loop's header would then need a phi too.
            let phi = last.ebb().find_phi(reg);
            let has_phi = phi.is_some_and(|phi| phi.bb() == last.bb() && !phi.is_degenerate());
            if is_overwritten || has_phi || seen.len() > MAX_BLOCKS {
                return Err(obstacle());
            }
            for &edge in cfg.preds(last.bb().id()) {
                if is_clobbered_on_edge(self.func, edge, reg) {
                    return Err(obstacle());
                }
                let pred = self.ssa.bb(cfg[edge].src());
                if pred.is_reachable() && seen.insert(pred.id()) {
                    todo.push(pred.end_insn());
                }
            }
        }
        Ok(())
    }

    /// An outside insn or a call that changes `reg` after `start`, up to `last` in the same block.
    fn overwriter(
        self,
        reg: RegNo,
        start: InsnInfo<'a>,
        last: InsnInfo<'a>,
    ) -> Option<InsnInfo<'a>> {
        let write = self.outside_def_after(reg.into(), start).map(DefInfo::insn);
        let call = self.ssa.first_call(start, last, |abi| abi.may_clobber(reg));
        write.into_iter().chain(call).filter(|&insn| insn <= last).min()
    }

    /// Only the phi at the join may see a selection in place of the values that it stands for.
    ///
    /// ```text
    ///     r90 = flags == 0 ? r90 : r91  ; must not be put here
    ///     if flags == 0 goto L1
    ///     [r92] = r90                   ; stays, and needs the old value
    ///     r90 = r91                     ; deleted
    /// L1:
    /// ```
    pub(super) fn check_selection(self, reg: RegNo, selection: &Selection) -> Verdict {
        let resource = Resource::from(reg);
        let refuse = |why| Err(Obstacle::new(selection.member, why));
        let if_block = &selection.if_block;
        let test = self.ssa.bb(if_block.branch.block);
        if self.new_writes(resource).any(|new| new.position.bb() != test) {
            return refuse(Refusal::ClobbersLive(resource));
        }
        for index in self.group.writers_of(resource) {
            let Some(def) = self.member(index).old_def(self.ssa, resource) else { continue };
            if def.uses(UseKind::Real).any(|use_| !self.group.contains(use_.insn())) {
                return refuse(Refusal::StillUsed(resource));
            }
        }

        let first = self.new_writes(resource).next().expect("a selection is a write").position;
        let rest_of_test = successors(first.next(), |insn| insn.next());
        let rest_of_test = rest_of_test.take_while(|&insn| insn <= test.end_insn());
        let arms = if_block.arms().flat_map(|arm| self.ssa.bb(arm).all_insns());
        for insn in rest_of_test.chain(arms) {
            let is_read = insn.find_use(reg).is_some_and(|use_| use_.kind() == UseKind::Real);
            let is_touched = is_read || insn.find_def(reg).is_some();
            if is_touched && !self.group.contains(insn)
                || insn.properties().contains(InsnProperties::CALL)
            {
                return refuse(Refusal::ClobbersLive(resource));
            }
        }
        for member in self.group.remaining() {
            let is_in_arm = if_block.has_in_arm(self.ssa.insn(member.position).bb().id());
            if is_in_arm && member.reads.iter().any(|read| read.resource == resource) {
                return refuse(Refusal::ClobbersLive(resource));
            }
        }
        if self.loses_upper_bits(reg, selection) {
            return refuse(Refusal::UpperBitsRead(resource));
        }
        Ok(())
    }

    /// A selection writes a hard register on both ways, and one of them may have had a wider value.
    ///
    /// ```text
    ///     if flags == 0 goto L1
    ///     ax:SI = dx                    ; must not become a conditional move in SImode
    /// L1: [di] = ax:DI
    /// ```
    fn loses_upper_bits(self, reg: RegNo, selection: &Selection) -> bool {
        let machine = self.func.machine();
        let Some(pattern) = self.member(selection.member).pattern else { return false };
        let sets = self.func.expr(pattern).body().effects().filter_map(|effect| effect.as_set());
        let mut dests = sets.map(|(dest, _)| dest);
        let dest = dests.find(|dest| dest.as_reg() == Some(reg));
        let Some(bits) = dest.and_then(|dest| dest.mode().int_bits()) else { return false };
        machine.is_hard(reg)
            && bits < 8 * machine.word_size()
            && self.editor.may_be_read_wider(self.ssa.def(selection.phi), bits)
    }
}
