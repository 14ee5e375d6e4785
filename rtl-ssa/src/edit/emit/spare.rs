//! The hard registers that can hold temporary values after allocation.

use rtlssa_rtl::{Expr, RegNo, Stage};

use crate::edit::bound::mentions;
use crate::{Editor, InsnInfo, MoveRange};

impl Editor<'_> {
    /// The registers for integer arguments that are dead at the end of `range`, and that neither
    /// `input` nor the group mentions. The checks decide whether a write of one is harmless.
    pub(super) fn spare_regs(&self, input: Expr<'_>, range: MoveRange) -> Vec<RegNo> {
        if self.func.stage() == Stage::Unallocated {
            return Vec::new();
        }
        let Some(position) = self.position_up_to(self.insn(range.last)) else { return Vec::new() };
        let patterns = self.group.proposals.iter().filter_map(|proposal| proposal.pattern.as_ref());
        let mut taken: Vec<_> = patterns.map(|pattern| self.func.expr(pattern.expr)).collect();
        taken.push(input);
        // A write before a branch could be taken to stand for the writes in its arms.
        let join = self.if_block(position.bb().id()).map(|if_block| self.bb(if_block.join));

        let mut regs = self.func.machine().int_args.clone();
        regs.retain(|&reg| {
            self.is_dead_after(reg, position)
                && self.may_be_written(reg)
                && !taken.iter().any(|&expr| mentions(self.func, expr, reg.into()))
                && !join.is_some_and(|join| join.lr_in().contains(reg))
        });
        regs
    }

    fn is_dead_after(&self, reg: RegNo, position: InsnInfo<'_>) -> bool {
        let bb = position.bb();
        let next_use =
            self.last_def_up_to(reg.into(), position).and_then(|def| def.use_after(position));
        let is_set_again = position.def_after(reg).is_some_and(|def| def.bb() == bb);
        next_use.is_none_or(|use_| use_.insn() > bb.end_insn())
            && (is_set_again || !bb.lr_out().contains(reg))
    }

    /// The prologue of an interrupt handler saves just the registers that the function writes.
    fn may_be_written(&self, reg: RegNo) -> bool {
        !self.func.machine().fixed_regs.contains(reg)
            && (self.func.stage() != Stage::WithPrologue
                || self.defs(reg).any(|def| !def.insn().is_artificial()))
    }
}
