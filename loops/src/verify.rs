//! Checking a loop tree against a graph, by other means than those that built it.

use rtlssa_cfg::{BlockId, BlockNumber, BlockSet, Cfg, DomTree, EdgeFlags};

use crate::{LoopId, LoopTree, Order};

/// A way in which a [`LoopTree`] fails to describe a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// The loop's parent, depth or numbering does not fit its place in the tree.
    #[error("loop {0} is wrongly linked or numbered")]
    Misplaced(LoopId),
    /// The loop holds a block that is unreachable or not in the graph.
    #[error("loop {0} holds a block that is removed or unreachable")]
    DeadBlock(LoopId),
    /// The block is the header of a natural loop that the tree lacks.
    #[error("block {0} heads a loop that is not in the tree")]
    MissingLoop(BlockNumber),
    /// The loop's header has no back edge, has an abnormal predecessor or is in another loop.
    #[error("the header of loop {0} heads no loop")]
    FalseHeader(LoopId),
    /// The loop's latches are not the sources of the back edges to its header.
    #[error("loop {0} has the wrong latches")]
    WrongLatches(LoopId),
    /// The block is outside the loop, yet is a latch or has an edge into the middle of it.
    #[error("loop {0} lacks block {1}")]
    MissingBlock(LoopId, BlockNumber),
    /// The block is in the loop, yet has no path inside it to a latch.
    #[error("loop {0} holds block {1}, which leads to none of its latches")]
    ExtraBlock(LoopId, BlockNumber),
    /// The loop's count of blocks is wrong.
    #[error("loop {0} miscounts its blocks")]
    WrongBlockCount(LoopId),
}

type Verdict = Result<(), VerifyError>;

fn require(holds: bool, error: VerifyError) -> Verdict {
    if holds { Ok(()) } else { Err(error) }
}

impl LoopTree {
    /// Checks that the tree holds exactly the natural loops of `cfg`, in near-linear time.
    ///
    /// `cfg` may be any graph, such as one that was edited after the tree was built.
    pub fn verify(&self, cfg: &Cfg) -> Result<(), VerifyError> {
        let dominators = DomTree::dominators(cfg);
        self.verify_places()?;
        for (block, &id) in self.innermost.iter().filter(|&(_, &id)| id != LoopId::ROOT) {
            require(cfg.contains(block) && dominators.contains(block), VerifyError::DeadBlock(id))?;
        }
        self.verify_headers(cfg, &dominators)?;
        self.verify_no_block_is_missing(cfg, &dominators)?;
        self.verify_no_block_is_extra(cfg)?;
        self.verify_block_counts(cfg)
    }

    fn verify_places(&self) -> Verdict {
        let in_use = || self.loops.iter().filter(|(_, data)| data.block_count != 0);
        for (id, outer) in in_use() {
            let mut number = outer.place.start + 1;
            for child in self.children(id) {
                let place = self[child].place;
                let fits = self[child].parent == Some(id)
                    && place.depth == outer.place.depth + 1
                    && place.start == number
                    && place.start < place.end
                    && self.encloses(place.skip, id);
                require(fits, VerifyError::Misplaced(child))?;
                number = place.end;
            }
            require(number == outer.place.end, VerifyError::Misplaced(id))?;
        }
        let all_linked = self[LoopId::ROOT].place.end as usize == in_use().count();
        require(all_linked, VerifyError::Misplaced(LoopId::ROOT))
    }

    fn verify_headers(&self, cfg: &Cfg, dominators: &DomTree) -> Verdict {
        for id in self.iter(Order::OutermostFirst) {
            require(self.headed_by(self[id].header) == Some(id), VerifyError::FalseHeader(id))?;
        }
        for &block in dominators.preorder() {
            let mut latches: Vec<_> =
                cfg.pred_blocks(block).filter(|&src| dominators.dominates(block, src)).collect();
            let is_header = !latches.is_empty() && !cfg.has_pred_with(block, EdgeFlags::ABNORMAL);
            let Some(id) = self.headed_by(block) else {
                require(!is_header, VerifyError::MissingLoop(cfg[block].number()))?;
                continue;
            };
            require(is_header, VerifyError::FalseHeader(id))?;
            let mut recorded = self[id].latches.clone();
            recorded.sort_unstable();
            latches.sort_unstable();
            require(recorded[..] == latches, VerifyError::WrongLatches(id))?;
        }
        Ok(())
    }

    /// A set that has the latches, and the predecessors of all but the header, has the whole body.
    fn verify_no_block_is_missing(&self, cfg: &Cfg, dominators: &DomTree) -> Verdict {
        for &src in dominators.preorder() {
            for dest in cfg.succ_blocks(src) {
                let is_back_edge = dominators.dominates(dest, src);
                let id = if is_back_edge { self.innermost(dest) } else { self.level(dest) };
                require(self.contains(id, src), VerifyError::MissingBlock(id, cfg[src].number()))?;
            }
        }
        Ok(())
    }

    /// Searches each loop backwards from its latches, with a subloop's header standing for it.
    fn verify_no_block_is_extra(&self, cfg: &Cfg) -> Verdict {
        let mut leads_to_latch = BlockSet::new(cfg);
        let mut todo = Vec::new();
        for id in self.iter(Order::OutermostFirst) {
            todo.extend_from_slice(self[id].latches());
            while let Some(block) = todo.pop() {
                let subloop = self.superloop_at_depth(self.innermost(block), self[id].depth() + 1);
                let block = subloop.map_or(block, |subloop| self[subloop].header);
                if self.level(block) == id && leads_to_latch.insert(block) {
                    todo.extend(cfg.pred_blocks(block));
                }
            }
        }
        for block in cfg.blocks() {
            let id = self.level(block);
            let belongs = id == LoopId::ROOT || leads_to_latch.contains(block);
            require(belongs, VerifyError::ExtraBlock(id, cfg[block].number()))?;
        }
        Ok(())
    }

    fn verify_block_counts(&self, cfg: &Cfg) -> Verdict {
        let mut own_counts = self.loop_map(0);
        for block in cfg.blocks() {
            own_counts[self.innermost(block)] += 1;
        }
        for id in self.nest(LoopId::ROOT, Order::InnermostFirst) {
            let nested: usize = self.children(id).map(|child| self[child].block_count()).sum();
            let count = own_counts[id] + nested;
            require(self[id].block_count() == count, VerifyError::WrongBlockCount(id))?;
        }
        Ok(())
    }

    /// The smallest loop that holds `block` as something other than its header.
    fn level(&self, block: BlockId) -> LoopId {
        self.headed_by(block).and_then(|id| self[id].parent).unwrap_or(self.innermost(block))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No edit to a graph can cause these faults, so the tests of the public interface miss them.
    #[test]
    fn damage_to_the_tree_itself_is_found() {
        let mut cfg = Cfg::new();
        let [head, spin] = [(); 2].map(|()| cfg.add_block());
        for (src, dest) in [(BlockId::ENTRY, head), (head, spin), (spin, spin), (spin, head)] {
            cfg.add_edge(src, dest, EdgeFlags::empty());
        }
        let sound = LoopTree::new(&cfg, &DomTree::dominators(&cfg));
        let outer = sound.innermost(head);
        let inner = sound.innermost(spin);
        let after = |damage: &dyn Fn(&mut LoopTree)| {
            let mut tree = sound.clone();
            damage(&mut tree);
            tree.verify(&cfg).err()
        };
        let misplaced = |id| Some(VerifyError::Misplaced(id));
        assert_eq!(after(&|tree| tree.loops[inner].parent = None), misplaced(inner));
        assert_eq!(after(&|tree| tree.loops[inner].place.depth = 1), misplaced(inner));
        assert_eq!(after(&|tree| tree.loops[inner].place.skip = inner), misplaced(inner));
        assert_eq!(after(&|tree| tree.loops[outer].first_child = None), misplaced(outer));
        assert_eq!(
            after(&|tree| tree.innermost[spin] = outer),
            Some(VerifyError::FalseHeader(inner))
        );
    }
}
