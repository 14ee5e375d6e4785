//! What can follow what within one iteration.

use rtlssa_cfg::{BlockId, Cfg};
use rustc_hash::{FxHashMap, FxHashSet};

use super::system::spend;
use crate::{LoopId, LoopTree};

pub(super) struct Paths<'a> {
    cfg: &'a Cfg,
    loops: &'a LoopTree,
    before_exits: FxHashMap<LoopId, FxHashSet<BlockId>>,
    before_blocks: FxHashMap<(LoopId, BlockId), FxHashSet<BlockId>>,
}

impl<'a> Paths<'a> {
    pub(super) fn new(cfg: &'a Cfg, loops: &'a LoopTree) -> Self {
        Self { cfg, loops, before_exits: Default::default(), before_blocks: Default::default() }
    }

    /// The blocks of the loop `id` that lead to one of `ends` in the same iteration, and the ends.
    fn before(&self, id: LoopId, ends: impl IntoIterator<Item = BlockId>) -> FxHashSet<BlockId> {
        let mut found = FxHashSet::default();
        let mut todo = Vec::from_iter(ends);
        while let Some(block) = todo.pop() {
            let is_new = self.loops.contains(id, block) && found.insert(block);
            if is_new && block != self.loops[id].header() {
                todo.extend(self.cfg.pred_blocks(block));
            }
        }
        found
    }

    /// Whether an iteration of the loop `id` can be the last once it has come to `block`.
    pub(super) fn reaches_exit(&mut self, id: LoopId, block: BlockId) -> bool {
        if !self.before_exits.contains_key(&id) {
            let is_outside = |block| !self.loops.contains(id, block);
            let body = self.loops.body(self.cfg, id).into_iter();
            let found =
                self.before(id, body.filter(|&block| self.cfg.succ_blocks(block).any(is_outside)));
            self.before_exits.insert(id, found);
        }
        self.before_exits[&id].contains(&block)
    }

    /// Whether `to` may follow `from` in one iteration of the loop `id`. With no steps left, it
    /// may.
    pub(super) fn leads(
        &mut self,
        id: LoopId,
        from: BlockId,
        to: BlockId,
        steps: &mut u64,
    ) -> bool {
        if !self.before_blocks.contains_key(&(id, to)) {
            if spend(steps, self.loops[id].block_count() as u64 / 8).is_err() {
                return true;
            }
            self.before_blocks.insert((id, to), self.before(id, [to]));
        }
        self.before_blocks[&(id, to)].contains(&from)
    }

    /// Whether every cycle in `body` goes through a latch, so that iteration numbers tell the time.
    pub(super) fn is_reducible(&self, body: &[BlockId]) -> bool {
        let is_forward =
            |src, dest| !self.loops.headed_by(dest).is_some_and(|id| self.loops.contains(id, src));
        let forward = |src| self.cfg.succ_blocks(src).filter(move |&dest| is_forward(src, dest));
        let mut waiting: FxHashMap<_, usize> = body.iter().map(|&block| (block, 0)).collect();
        for dest in body.iter().flat_map(|&block| forward(block)) {
            waiting.entry(dest).and_modify(|count| *count += 1);
        }
        let mut ready: Vec<_> = body.iter().copied().filter(|block| waiting[block] == 0).collect();
        while let Some(block) = ready.pop() {
            for dest in forward(block) {
                if let Some(count) = waiting.get_mut(&dest) {
                    *count -= 1;
                    if *count == 0 {
                        ready.push(dest);
                    }
                }
            }
        }
        waiting.values().all(|&count| count == 0)
    }
}
