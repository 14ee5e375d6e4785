//! Dominance frontiers.

use smallvec::SmallVec;

use crate::{BlockId, Cfg, DomTree, IdMap};

/// For each block, where its dominance ends.
///
/// Built from post-dominators, a block's frontier is the branches that decide whether it runs.
#[derive(Clone, Debug)]
pub struct Frontiers {
    frontiers: IdMap<BlockId, SmallVec<[BlockId; 4]>>,
}

impl Frontiers {
    /// Finds the frontiers of `tree`, in time linear in their total size.
    ///
    /// # Panics
    /// If the tree is not [current](DomTree::is_current).
    pub fn new(cfg: &Cfg, tree: &DomTree) -> Self {
        assert!(tree.is_current(cfg), "the graph changed after its dominators were found");
        let mut frontiers = cfg.block_map(SmallVec::new());
        for &join in tree.preorder() {
            for pred in cfg.neighbors(join, tree.dfs().direction().reverse()) {
                if !tree.contains(pred) {
                    continue;
                }
                // Climbs to the dominator of `join`, or to where an earlier climb has been.
                let mut runner = Some(pred);
                while let Some(block) = runner
                    && runner != tree.parent(join)
                    && frontiers[block].last() != Some(&join)
                {
                    frontiers[block].push(join);
                    runner = tree.parent(block);
                }
            }
        }
        Self { frontiers }
    }

    /// The blocks that `block` does not strictly dominate, though it dominates a predecessor.
    #[inline]
    pub fn of(&self, block: BlockId) -> &[BlockId] {
        &self.frontiers[block]
    }
}
