//! Copying several blocks at once, with the edges among them.

use rtlssa_cfg::{BlockFlags, BlockId, Count, EdgeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EditError, require};
use crate::{Function, InsnId};

/// What stands for each block, edge and insn in one copy of some blocks.
///
/// The linear layout may have removed a copied jump, or put a block with a jump on a copied edge.
#[derive(Clone, Debug, Default)]
pub struct CopyMap {
    blocks: FxHashMap<BlockId, BlockId>,
    pub(super) edges: FxHashMap<EdgeId, EdgeId>,
    pub(super) insns: FxHashMap<InsnId, InsnId>,
}

impl CopyMap {
    /// The copy of `block`.
    pub fn block(&self, block: BlockId) -> Option<BlockId> {
        self.blocks.get(&block).copied()
    }

    /// The copy of an edge out of a copied block.
    pub fn edge(&self, edge: EdgeId) -> Option<EdgeId> {
        self.edges.get(&edge).copied()
    }

    /// The copy of an instruction or a debug insn.
    pub fn insn(&self, insn: InsnId) -> Option<InsnId> {
        self.insns.get(&insn).copied()
    }

    /// Forgets the copies that are no longer in `func`. Call it after further edits, such as
    /// [`Function::remove_unreachable_blocks`], so that the map names no block, edge or insn that
    /// they removed.
    pub fn forget_removed(&mut self, func: &Function) {
        self.blocks.retain(|_, copy| func.cfg.contains(*copy));
        self.edges.retain(|_, copy| func.cfg.contains_edge(*copy));
        self.insns.retain(|_, copy| func.insn(*copy).block().is_some());
    }
}

impl Function {
    /// Whether `blocks` can be copied together. An abnormal edge may leave them, but not join two.
    #[doc(alias = "can_copy_bbs_p")]
    pub fn can_copy_blocks(&self, blocks: &[BlockId]) -> Result<(), EditError> {
        require(!blocks.is_empty(), EditError::NotInFunction)?;
        let members: FxHashSet<_> = blocks.iter().copied().collect();
        for &block in blocks {
            self.can_duplicate_block(block)?;
            require(!self.crosses_sections(blocks[0], block), EditError::CrossesSections)?;
            for &edge in self.cfg.succs(block) {
                if members.contains(&self.cfg[edge].dest()) {
                    self.require_movable(edge)?;
                }
            }
        }
        Ok(())
    }

    /// Makes a copy of `blocks` that nothing leads to, and so has counts of zero.
    #[doc(alias = "copy_bbs")]
    pub fn copy_blocks(&mut self, blocks: &[BlockId]) -> Result<CopyMap, EditError> {
        self.can_copy_blocks(blocks)?;
        let blocks = self.in_layout_order(blocks);
        let last = blocks[blocks.len() - 1];
        let mut tail = last;
        let mut copy = self.copy_in_order(&blocks, |func, _| {
            tail = func.new_block_after(tail);
            tail
        });
        self.wire_copy(&blocks, &copy, |dest| copy.block(dest));
        self.fix_jumps(last);
        self.fix_jumps_of_copy(&blocks, &mut copy);
        Ok(copy)
    }

    /// Makes `edge` lead through `times` copies of `blocks`, among which is its destination. Where
    /// a copy would go back to that block, it goes on to the next copy, and the last to the
    /// original.
    ///
    /// The copies' counts are zero until they are [worked out](Self::recompute_counts).
    pub fn repeat_blocks(
        &mut self,
        edge: EdgeId,
        blocks: &[BlockId],
        times: usize,
    ) -> Result<Vec<CopyMap>, EditError> {
        self.require_movable(edge)?;
        self.can_copy_blocks(blocks)?;
        let src = self.cfg[edge].src();
        let head = self.cfg[edge].dest();
        require(blocks.contains(&head), EditError::NotInFunction)?;
        let blocks = self.in_layout_order(blocks);
        let (first, last) = (blocks[0], blocks[blocks.len() - 1]);
        // The copies stand after the originals if the edge comes from one of those, and else
        // before.
        let comes_after = blocks.contains(&src);
        let neighbour = if comes_after { last } else { self.prev_block(first).unwrap_or(last) };

        let mut tail = last;
        let mut new_block = |func: &mut Self, like| {
            tail =
                if comes_after { func.new_block_after(tail) } else { func.new_block(first, like) };
            tail
        };
        let mut copies: Vec<_> =
            (0..times).map(|_| self.copy_in_order(&blocks, &mut new_block)).collect();
        let mut next_head = head;
        for copy in copies.iter().rev() {
            let target = |dest| if dest == head { Some(next_head) } else { copy.block(dest) };
            self.wire_copy(&blocks, copy, target);
            next_head = copy.blocks[&head];
        }
        if next_head != head {
            self.retarget(edge, next_head);
            self.fix_jumps(neighbour);
            self.fix_jumps(src);
        }
        for copy in &mut copies {
            self.fix_jumps_of_copy(&blocks, copy);
        }
        Ok(copies)
    }

    fn in_layout_order(&self, blocks: &[BlockId]) -> Vec<BlockId> {
        let members: FxHashSet<_> = blocks.iter().copied().collect();
        self.real_blocks().filter(|block| members.contains(block)).take(members.len()).collect()
    }

    /// The copies' edges still lead to the originals.
    fn copy_in_order(
        &mut self,
        blocks: &[BlockId],
        mut new_block: impl FnMut(&mut Self, BlockId) -> BlockId,
    ) -> CopyMap {
        let mut map = CopyMap::default();
        for &block in blocks {
            let copy = new_block(self, block);
            self.copy_contents(block, copy, &mut map);
            self.cfg[copy].flags |= BlockFlags::DUPLICATED;
            self.cfg[copy].hotness = self.cfg[block].hotness;
            if self.cfg[block].count.is_some() {
                self.cfg[copy].count = Some(Count::ZERO);
            }
            map.blocks.insert(block, copy);
        }
        map
    }

    fn wire_copy(
        &mut self,
        blocks: &[BlockId],
        copy: &CopyMap,
        target: impl Fn(BlockId) -> Option<BlockId>,
    ) {
        for block in blocks {
            for edge in self.cfg.succs(copy.blocks[block]).to_vec() {
                let dest = self.cfg[edge].dest();
                if let Some(target) = target(dest)
                    && target != dest
                {
                    self.retarget(edge, target);
                }
            }
        }
    }

    fn fix_jumps_of_copy(&mut self, blocks: &[BlockId], copy: &mut CopyMap) {
        for block in blocks {
            self.fix_jumps(copy.blocks[block]);
        }
        copy.forget_removed(self);
    }
}
