//! Keeping the form's LR sets.
//!
//! They may hold more than is live, as finding that a use was the last would take a search. But
//! they always solve the equations, and where they hold a register, its phis are all in place.

use std::sync::Arc;

use rtlssa_rtl::cfg::{BlockId, Cfg};
use rtlssa_rtl::{RegNo, RegSet};

use crate::Ssa;

impl Ssa {
    fn lr_in_mut(&mut self, block: BlockId) -> &mut RegSet {
        let (live_in, _) = Arc::make_mut(&mut self.lr).states_mut(block);
        live_in
    }

    pub(super) fn lr_out_mut(&mut self, block: BlockId) -> &mut RegSet {
        let (_, live_out) = Arc::make_mut(&mut self.lr).states_mut(block);
        live_out
    }

    /// Makes `reg` live into `block` and back to its definitions. Returns the blocks into which it
    /// was not live before.
    pub(crate) fn extend_life(&mut self, cfg: &Cfg, reg: RegNo, block: BlockId) -> Vec<BlockId> {
        let mut gained = Vec::new();
        if self.lr.block_in(block).contains(reg) {
            return gained;
        }
        let mut todo = vec![block];
        while let Some(block) = todo.pop() {
            if !self.lr_in_mut(block).insert(reg) {
                continue;
            }
            gained.push(block);
            for pred in cfg.pred_blocks(block) {
                let is_new = self.lr_out_mut(pred).insert(reg);
                if is_new && self.bb(pred).last_write(reg.into()).is_none() {
                    todo.push(pred);
                }
            }
        }
        gained
    }

    /// Forgets the life of the value that leaves `block` in `reg`. Nothing may use it.
    pub(crate) fn end_life_after(&mut self, cfg: &Cfg, reg: RegNo, block: BlockId) {
        if self.lr.block_out(block).contains(reg) {
            self.lr_out_mut(block).remove(reg);
            self.end_life_in(cfg, reg, cfg.succ_blocks(block).collect());
        }
    }

    /// The same for the values that enter `blocks`.
    pub(crate) fn end_life_in(&mut self, cfg: &Cfg, reg: RegNo, mut blocks: Vec<BlockId>) {
        while let Some(block) = blocks.pop() {
            let was_live_in = self.lr_in_mut(block).remove(reg);
            // After a write, the register is live for another value.
            if !was_live_in || self.bb(block).last_write(reg.into()).is_some() {
                continue;
            }
            let was_live_out = self.lr_out_mut(block).remove(reg);
            if was_live_out {
                blocks.extend(cfg.succ_blocks(block));
            }
        }
    }
}
