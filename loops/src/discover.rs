//! Finding the loops.

use id_arena::Arena;
use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, Cfg, DomTree, IdMap};

use crate::tree::{Latches, has_abnormal_pred};
use crate::{Loop, LoopId, LoopTree, Order};

impl LoopTree {
    /// Finds the loops of `cfg`, given the tree that [`DomTree::dominators`] built from it.
    ///
    /// # Panics
    /// If `dominators` is any other tree.
    pub fn new(cfg: &Cfg, dominators: &DomTree) -> Self {
        assert!(dominators.is_current(cfg), "the graph changed after its dominators were found");
        assert!(dominators.root() == BlockId::ENTRY, "the tree holds post-dominators");
        let mut tree = Self {
            loops: Arena::new(),
            innermost: IdMap::default(),
            abnormal_headers: Vec::new(),
            revision: cfg.revision(),
        };
        tree.loops.alloc(Loop::new(BlockId::ENTRY, Latches::new()));
        tree.find_headers(cfg, dominators);
        if tree.loops.len() > 1 {
            tree.find_bodies(cfg, dominators);
            tree.renumber();
        }
        tree.loops[LoopId::ROOT].block_count = cfg.blocks().count() as u32;
        tree
    }

    /// Finds the loops again after any edits to the graph. A loop whose header still heads one
    /// keeps its id, the others are deleted, and new loops get ids that were never used.
    pub fn update(&mut self, cfg: &Cfg, dominators: &DomTree) {
        let fresh = Self::new(cfg, dominators);
        let mut ids = fresh.loop_map(None);
        ids[LoopId::ROOT] = Some(LoopId::ROOT);
        for id in self.iter(Order::OutermostFirst).collect::<Vec<_>>() {
            let header = self[id].header;
            if let Some(same) = fresh.headed_by(header) {
                ids[same] = Some(id);
            }
            self.loops[id] = Loop::deleted(header);
        }
        let mut new_id = || self.loops.alloc(Loop::deleted(BlockId::ENTRY));
        let ids: Vec<_> = ids.iter().map(|(_, id)| id.unwrap_or_else(&mut new_id)).collect();
        let rename = |id: LoopId| ids[id.index()];
        for (id, mut found) in fresh.loops {
            for link in [&mut found.parent, &mut found.first_child, &mut found.next_sibling] {
                *link = link.map(rename);
            }
            found.place.skip = rename(found.place.skip);
            self.loops[rename(id)] = found;
        }
        self.innermost =
            fresh.innermost.iter().map(|(_, &id)| rename(id)).collect::<Vec<_>>().into();
        self.abnormal_headers = fresh.abnormal_headers;
        self.revision = fresh.revision;
    }

    /// Adds a loop for each header, in reverse postorder and so each after its superloops.
    fn find_headers(&mut self, cfg: &Cfg, dominators: &DomTree) {
        for block in dominators.dfs().reverse_postorder() {
            // A header needs a way in and a way back.
            if cfg.preds(block).len() < 2 {
                continue;
            }
            let latches = || cfg.pred_blocks(block).filter(|&src| dominators.dominates(block, src));
            if latches().next().is_none() {
                continue;
            }
            if has_abnormal_pred(cfg, block) {
                self.abnormal_headers.push(block);
            } else {
                self.loops.alloc(Loop::new(block, latches().collect()));
            }
        }
    }

    /// Searches backwards from each loop's latches, inner loops first (Tarjan, 1974). A search
    /// steps over a finished loop to its header, so each edge is followed at most twice.
    fn find_bodies(&mut self, cfg: &Cfg, dominators: &DomTree) {
        self.innermost = cfg.block_map(LoopId::ROOT);
        let mut nests = Nests::new(self.loops.len());
        let mut todo = Vec::with_capacity(32);
        let inner_first = (1..self.loops.len()).rev().map(LoopId::from_index);
        for id in inner_first.clone() {
            let mut block_count = 1;
            self.innermost[self.loops[id].header] = id;
            todo.extend_from_slice(&self[id].latches);
            while let Some(mut block) = todo.pop() {
                if self.innermost[block] == LoopId::ROOT {
                    if !dominators.contains(block) {
                        continue;
                    }
                    self.innermost[block] = id;
                    block_count += 1;
                } else {
                    let subloop = nests.outermost(self.innermost[block]);
                    if subloop == id {
                        continue;
                    }
                    nests.outer[subloop] = id;
                    self.loops[subloop].parent = Some(id);
                    block_count += self[subloop].block_count;
                    block = self[subloop].header;
                }
                todo.extend(cfg.pred_blocks(block));
            }
            self.loops[id].block_count = block_count;
        }
        for id in inner_first {
            self.link(self[id].parent.unwrap_or(LoopId::ROOT), id);
        }
    }
}

/// A union-find forest over the loops found so far.
struct Nests {
    /// Some superloop, or the loop itself if none is known yet.
    outer: IdMap<LoopId, LoopId>,
}

impl Nests {
    fn new(len: usize) -> Self {
        Self { outer: (0..len).map(LoopId::from_index).collect::<Vec<_>>().into() }
    }

    /// The largest known loop that encloses `id`. Halves the path to it.
    fn outermost(&mut self, mut id: LoopId) -> LoopId {
        while self.outer[id] != id {
            self.outer[id] = self.outer[self.outer[id]];
            id = self.outer[id];
        }
        id
    }
}
