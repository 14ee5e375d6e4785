//! Removing the edges that a changed insn can no longer take.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin};

use super::exits::Exits;
use crate::{Destination, Flow, Function, JumpTarget};

impl Function {
    /// Removes the edges out of `blocks` that their last insns can no longer take, as after a
    /// branch is folded or deleted, or an insn can no longer throw. Tells whether there were any.
    ///
    /// The other edges take over their probability. If any had a count, all counts are worked out
    /// afresh, so purge many blocks in one call. Blocks that become unreachable stay: see
    /// [`remove_unreachable_blocks`](Self::remove_unreachable_blocks).
    pub fn purge_dead_edges(&mut self, blocks: impl IntoIterator<Item = BlockId>) -> bool {
        let mut removed_any = false;
        let mut lost_runs = false;
        for block in blocks {
            if self.require_real_block(block).is_err() {
                continue;
            }
            self.reclassify_edges(block);
            let exits = Exits::of(self, block);
            let is_dead = |&edge: &EdgeId| {
                self.cfg[edge].origin != EdgeOrigin::Guessed && !exits.allows(&self.cfg[edge])
            };
            let dead: Vec<_> = self.cfg.succs(block).iter().copied().filter(is_dead).collect();
            drop(exits);
            for &edge in dead.iter().rev() {
                lost_runs |= self.cfg.edge_count(edge).is_some_and(|count| count.value() != 0);
                self.cfg.remove_edge(edge);
            }
            if !dead.is_empty() {
                removed_any = true;
                self.normalize_probabilities(block);
            }
            self.fix_jumps(block);
        }
        if lost_runs {
            self.recompute_counts();
        }
        self.touch();
        removed_any
    }

    /// Changes the kind of an edge that control still takes, but in another way.
    fn reclassify_edges(&mut self, block: BlockId) {
        let last = self.last_insn(block);
        let jump = self.last_jump(block).map(|jump| jump.id());
        match last.map_or(Flow::Next, |last| last.flow()) {
            Flow::Goto(Destination::Label(label)) => {
                let dest = self.label(label).and_then(|label| label.block());
                if let Some(edge) = dest.and_then(|dest| self.cfg.find_edge(block, dest)) {
                    self.cfg[edge].flags -= EdgeFlags::FALLTHRU | EdgeFlags::ABNORMAL;
                }
                if let Some(jump) = jump {
                    self.insn_mut(jump)
                        .set_jump_target(Some(JumpTarget::Label(label)))
                        .set_branch_probability(None);
                }
            }
            // Whoever deleted the only jump of a block meant it to fall through.
            Flow::Next if self.cfg.fallthru_edge(block).is_none() => {
                let mut plain = self
                    .cfg
                    .succs(block)
                    .iter()
                    .filter(|&&edge| !self.cfg[edge].flags.is_complex());
                if let (Some(&only), None) = (plain.next(), plain.next()) {
                    self.cfg[only].flags |= EdgeFlags::FALLTHRU;
                }
            }
            _ => {}
        }
    }
}
