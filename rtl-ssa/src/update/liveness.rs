//! Keeping the form's LR sets.
//!
//! They may hold more than is live, as finding that a use was the last would take a search. But
//! they always solve the equations, and where they hold a register, its phis are all in place.

use std::sync::Arc;

use rtlssa_rtl::RegNo;
use rtlssa_rtl::cfg::{BlockId, Cfg};

use crate::{BbInfo, DefInfo, Resource, Ssa};

impl<'a> BbInfo<'a> {
    /// The block's last definition of `resource`, unless that is a phi.
    pub(crate) fn last_write(self, resource: Resource) -> Option<DefInfo<'a>> {
        let end = self.end_insn();
        let last = self.ssa.split_defs(resource, |insn| insn <= end).0;
        last.filter(|def| def.bb() == self && def.as_phi().is_none())
    }
}

impl Ssa {
    fn lr_mut(&mut self, block: BlockId) -> (&mut rtlssa_rtl::RegSet, &mut rtlssa_rtl::RegSet) {
        Arc::make_mut(&mut self.lr).states_mut(block)
    }

    /// Makes `reg` live into `block` and back to its definitions. `visit` sees each block that
    /// gains it.
    pub(crate) fn extend_life(
        &mut self,
        cfg: &Cfg,
        reg: RegNo,
        block: BlockId,
        mut visit: impl FnMut(BlockId),
    ) {
        if self.lr.block_in(block).contains(reg) {
            return;
        }
        let mut todo = vec![block];
        while let Some(block) = todo.pop() {
            if !self.lr_mut(block).0.insert(reg) {
                continue;
            }
            visit(block);
            for pred in cfg.pred_blocks(block) {
                if self.lr_mut(pred).1.insert(reg) && self.bb(pred).last_write(reg.into()).is_none()
                {
                    todo.push(pred);
                }
            }
        }
    }

    /// Forgets the life of the value that leaves `block` in `reg`. Nothing may use it.
    pub(crate) fn end_life_after(&mut self, cfg: &Cfg, reg: RegNo, block: BlockId) {
        if self.lr.block_out(block).contains(reg) {
            self.lr_mut(block).1.remove(reg);
            self.end_life_in(cfg, reg, cfg.succ_blocks(block).collect());
        }
    }

    /// The same for the values that enter `blocks`.
    pub(crate) fn end_life_in(&mut self, cfg: &Cfg, reg: RegNo, mut blocks: Vec<BlockId>) {
        while let Some(block) = blocks.pop() {
            if self.lr_mut(block).0.remove(reg)
                && self.bb(block).last_write(reg.into()).is_none()
                && self.lr_mut(block).1.remove(reg)
            {
                blocks.extend(cfg.succ_blocks(block));
            }
        }
    }
}
