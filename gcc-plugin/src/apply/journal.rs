//! The edits that turn GCC's graph into ours.
//!
//! A function never gives an id to a second block or edge. So the journal is read off the ids, and
//! has each edit that lasted, whichever method made it.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockFlags, BlockId, Count, EdgeFlags, EdgeId, Probability, Quality};
use rtlssa_rtl::Function;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::gcc::{self, RtxInsn};
use crate::obstacle::Obstacle;

/// The flags that say how control takes an edge. GCC works out the others when it needs them.
const EDGE_KIND: EdgeFlags = EdgeFlags::FALLTHRU
    .union(EdgeFlags::ABNORMAL)
    .union(EdgeFlags::ABNORMAL_CALL)
    .union(EdgeFlags::EH)
    .union(EdgeFlags::PRESERVE)
    .union(EdgeFlags::SIBCALL);

enum Edit {
    AddBlock { block: BlockId, previous: BlockId },
    MoveBlock { block: BlockId, previous: BlockId },
    SetSection { block: BlockId, section: BlockFlags },
    SetCount { block: BlockId, runs: u64, entries: u64 },
    AddEdge { edge: EdgeId, src: BlockId, dest: BlockId },
    MoveEdge { edge: EdgeId, src: BlockId, dest: BlockId },
    RemoveEdge { edge: EdgeId },
    SetFlags { edge: EdgeId, flags: EdgeFlags },
    SetProbability { edge: EdgeId, probability: Probability },
}

/// GCC's block for each of ours.
#[derive(Default)]
pub(super) struct Blocks {
    hosts: FxHashMap<BlockId, gcc::Block>,
    /// Those that are gone, with their notes. They stay until their insns have found other blocks.
    dead: Vec<(gcc::Block, RtxInsn)>,
    /// Those whose edges out differ in any way.
    changed_sources: FxHashSet<BlockId>,
}

impl Blocks {
    pub(super) fn host(&self, block: BlockId) -> gcc::Block {
        self.hosts[&block]
    }

    pub(super) fn has_other_edges(&self, block: BlockId) -> bool {
        self.changed_sources.contains(&block)
    }

    pub(super) fn delete_dead(self) {
        for (block, note) in self.dead {
            gcc::delete_block(block, note);
        }
    }
}

#[derive(Default)]
pub(super) struct Journal {
    edits: Vec<Edit>,
    blocks: Blocks,
    edges: FxHashMap<EdgeId, gcc::Edge>,
}

impl Journal {
    pub(super) fn new(before: &Function, after: &Function) -> Result<Self, Obstacle> {
        let mut journal = Self::default();
        journal.find_hosts(before)?;
        journal.record_blocks(before, after);
        journal.record_edges(before, after);
        Ok(journal)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.edits.is_empty() && self.blocks.dead.is_empty()
    }

    /// Whether more than the profile has changed.
    pub(super) fn is_reshaped(&self) -> bool {
        let is_profile =
            |edit| matches!(edit, &Edit::SetCount { .. } | &Edit::SetProbability { .. });
        !self.blocks.dead.is_empty() || !self.edits.iter().all(is_profile)
    }

    fn find_hosts(&mut self, before: &Function) -> Result<(), Obstacle> {
        let cfg = before.cfg();
        let misread = |block: BlockId| Obstacle::MisreadBlock(cfg[block].number());
        for block in before.blocks() {
            let host = gcc::block(cfg[block].number().0).ok_or_else(|| misread(block))?;
            self.blocks.hosts.insert(block, host);
        }
        for edge in cfg.edges() {
            let (src, dest) = (cfg[edge].src(), cfg[edge].dest());
            let host = gcc::find_edge(self.blocks.host(src), self.blocks.host(dest));
            self.edges.insert(edge, host.ok_or_else(|| misread(src))?);
        }
        Ok(())
    }

    fn record_blocks(&mut self, before: &Function, after: &Function) {
        let is_old = |block: &BlockId| block.index() < before.cfg().block_bound();
        let survives = |block: &BlockId| after.cfg().contains(*block);
        let is_reordered = !before.blocks().filter(survives).eq(after.blocks().filter(is_old));
        let entries = before.cfg()[BlockId::ENTRY].count.map_or(0, Count::value);

        for (previous, block) in after.blocks().zip(after.real_blocks()) {
            let old = if is_old(&block) { Some(&before.cfg()[block]) } else { None };
            let new = &after.cfg()[block];
            if old.is_none() {
                self.edits.push(Edit::AddBlock { block, previous });
            } else if is_reordered {
                self.edits.push(Edit::MoveBlock { block, previous });
            }
            let section = new.flags & BlockFlags::SECTIONS;
            if old.is_none_or(|old| old.flags & BlockFlags::SECTIONS != section) {
                self.edits.push(Edit::SetSection { block, section });
            }
            let runs = new.count.map(Count::value);
            let is_recounted = |old: Option<Count>| entries != 0 && old.map(Count::value) != runs;
            if old.is_none_or(|old| is_recounted(old.count)) {
                self.edits.push(Edit::SetCount { block, runs: runs.unwrap_or(entries), entries });
            }
        }
        for block in before.real_blocks().filter(|block| !survives(block)) {
            let host = self.blocks.host(block);
            self.blocks.dead.push((host, gcc::block_note(host)));
        }
    }

    fn record_edges(&mut self, before: &Function, after: &Function) {
        for edge in before.cfg().edges().filter(|&edge| !after.cfg().contains_edge(edge)) {
            self.edits.push(Edit::RemoveEdge { edge });
            self.blocks.changed_sources.insert(before.cfg()[edge].src());
        }
        for edge in after.cfg().edges() {
            let is_old = edge.index() < before.cfg().edge_bound();
            let old = if is_old { Some(&before.cfg()[edge]) } else { None };
            let new = &after.cfg()[edge];
            let (src, dest, flags) = (new.src(), new.dest(), new.flags & EDGE_KIND);
            let recorded = self.edits.len();
            match old {
                None => self.edits.push(Edit::AddEdge { edge, src, dest }),
                Some(old) if (old.src(), old.dest()) != (src, dest) => {
                    self.edits.push(Edit::MoveEdge { edge, src, dest });
                    self.blocks.changed_sources.insert(old.src());
                }
                Some(_) => {}
            }
            if old.is_none_or(|old| old.flags & EDGE_KIND != flags) {
                self.edits.push(Edit::SetFlags { edge, flags });
            }
            if let Some(probability) = new.probability
                && old.is_none_or(|old| old.probability != new.probability)
            {
                self.edits.push(Edit::SetProbability { edge, probability });
            }
            if self.edits.len() > recorded {
                self.blocks.changed_sources.insert(src);
            }
        }
    }

    /// Makes the edits in GCC's graph. No insn changes, but each new block gets its note.
    pub(super) fn replay(self) -> Blocks {
        let Self { edits, mut blocks, mut edges } = self;
        for edit in edits {
            match edit {
                Edit::AddBlock { block, previous } => {
                    blocks.hosts.insert(block, gcc::add_block(blocks.host(previous)));
                }
                Edit::MoveBlock { block, previous } => {
                    gcc::move_block(blocks.host(block), blocks.host(previous));
                }
                Edit::SetSection { block, section } => {
                    let is_hot = section.contains(BlockFlags::HOT_PARTITION);
                    let is_cold = section.contains(BlockFlags::COLD_PARTITION);
                    gcc::set_section(blocks.host(block), is_hot, is_cold);
                }
                Edit::SetCount { block, runs, entries } => {
                    gcc::set_count(blocks.host(block), runs, entries);
                }
                Edit::AddEdge { edge, src, dest } => {
                    edges.insert(edge, gcc::add_edge(blocks.host(src), blocks.host(dest)));
                }
                Edit::MoveEdge { edge, src, dest } => {
                    gcc::move_edge(edges[&edge], blocks.host(src), blocks.host(dest));
                }
                Edit::RemoveEdge { edge } => gcc::remove_edge(edges[&edge]),
                Edit::SetFlags { edge, flags } => gcc::set_edge_flags(edges[&edge], flags.bits()),
                Edit::SetProbability { edge, probability } => {
                    let is_guessed = probability.quality() <= Quality::Guessed;
                    let part = probability.value();
                    gcc::set_probability(edges[&edge], part, Probability::BASE, is_guessed);
                }
            }
        }
        blocks
    }
}
