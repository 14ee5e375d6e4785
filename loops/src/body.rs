//! Listing a loop's blocks. Each list starts with the header and includes the subloops, and its
//! cost depends on the loop, not on the size of the function.

use rtlssa_cfg::{BlockId, Cfg, DomTree};
use rustc_hash::FxHashSet;

use crate::{LoopId, LoopTree};

impl LoopTree {
    /// The loop's blocks, as a depth-first search from the header against the edges meets them.
    ///
    /// For the root, every block in order of id.
    pub fn body(&self, cfg: &Cfg, id: LoopId) -> Vec<BlockId> {
        self.assert_same_graph(cfg);
        if id == LoopId::ROOT {
            return cfg.blocks().collect();
        }
        let mut body = Vec::with_capacity(self[id].block_count());
        let mut seen = FxHashSet::default();
        let mut todo = vec![self[id].header()];
        while let Some(block) = todo.pop() {
            if self.contains(id, block) && seen.insert(block) {
                body.push(block);
                todo.extend(cfg.preds(block).iter().rev().map(|&edge| cfg[edge].src()));
            }
        }
        body
    }

    /// The loop's reachable blocks, each after its dominators, and after its predecessors too
    /// except along back edges.
    pub fn body_in_dominator_order(
        &self,
        dominators: &DomTree,
        id: LoopId,
    ) -> impl Iterator<Item = BlockId> {
        let mut rest = dominators.subtree(self[id].header());
        std::iter::from_fn(move || {
            // A block below the header that is outside the loop dominates nothing inside it.
            while !self.contains(id, *rest.first()?) {
                rest = &rest[dominators.subtree(rest[0]).len()..];
            }
            rest.split_off_first().copied()
        })
    }

    /// The loop's reachable blocks, in order of their distance from the header.
    pub fn body_in_breadth_first_order(&self, cfg: &Cfg, id: LoopId) -> Vec<BlockId> {
        self.assert_same_graph(cfg);
        let mut body = vec![self[id].header()];
        let mut seen = FxHashSet::from_iter([self[id].header()]);
        let mut done = 0;
        while let Some(&block) = body.get(done) {
            for succ in cfg.succ_blocks(block) {
                if self.contains(id, succ) && seen.insert(succ) {
                    body.push(succ);
                }
            }
            done += 1;
        }
        body
    }

    /// The sum of `block_weight` over the body: with each block's number of insns, the loop's.
    pub fn weight(&self, cfg: &Cfg, id: LoopId, block_weight: impl FnMut(BlockId) -> u64) -> u64 {
        self.body(cfg, id).into_iter().map(block_weight).fold(0, u64::saturating_add)
    }
}
