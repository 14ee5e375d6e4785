//! The graph itself: the lists that join blocks and edges.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use id_arena::Arena;
use rustc_hash::FxBuildHasher;

use crate::parts::EdgeList;
use crate::{
    Block, BlockFlags, BlockId, BlockNumber, Count, Direction, Edge, EdgeFlags, EdgeId, EdgeOrigin,
    Hotness, IdMap,
};

/// A control-flow graph. Index it with a [`BlockId`] or an [`EdgeId`].
///
/// As in GCC, two blocks are joined by at most one edge in each direction, no edge enters the
/// entry and none leaves the exit.
#[derive(Clone, Debug)]
pub struct Cfg {
    blocks: Arena<Block, BlockId>,
    edges: Arena<Edge, EdgeId>,
    next_number: u32,
    /// A hash of all the edits so far, but for the blocks that were added.
    history: u64,
}

/// A state of one graph's blocks and edges. Flags, counts and probabilities are no part of it.
///
/// It holds a hash of the edits, so two graphs that were built differently differ here too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GraphRevision {
    blocks: usize,
    history: u64,
}

#[derive(Hash)]
enum Edit {
    Link(BlockId, BlockId),
    Unlink(EdgeId),
    MoveSuccs(BlockId, BlockId),
    Remove(BlockId),
}

impl Cfg {
    /// A graph with only the entry and the exit.
    pub fn new() -> Self {
        Self::with_capacity(2, 0)
    }

    /// The same, with room for so many blocks and edges.
    pub fn with_capacity(blocks: usize, edges: usize) -> Self {
        let (blocks, edges) = (Arena::with_capacity(blocks), Arena::with_capacity(edges));
        let mut cfg = Self { blocks, edges, next_number: 0, history: 0 };
        cfg.add_block();
        cfg.add_block();
        cfg
    }

    /// A value that changes whenever a block or an edge comes, goes or moves.
    #[inline]
    pub fn revision(&self) -> GraphRevision {
        GraphRevision { blocks: self.blocks.len(), history: self.history }
    }

    #[inline]
    fn record(&mut self, edit: Edit) {
        self.history = FxBuildHasher.hash_one((self.history, edit));
    }

    /// Adds a block with the next free number.
    pub fn add_block(&mut self) -> BlockId {
        self.add_numbered_block(BlockNumber(self.next_number))
    }

    /// Adds a block with a given number. The caller keeps numbers distinct.
    pub fn add_numbered_block(&mut self, number: BlockNumber) -> BlockId {
        self.next_number = self.next_number.max(number.0.saturating_add(1));
        self.blocks.alloc(Block {
            flags: BlockFlags::empty(),
            count: None,
            hotness: Hotness::default(),
            number,
            preds: EdgeList::new(),
            succs: EdgeList::new(),
            removed: false,
        })
    }

    /// Removes a block with all its edges.
    ///
    /// # Panics
    /// If `block` is the entry or the exit.
    pub fn remove_block(&mut self, block: BlockId) {
        assert!(!block.is_fixed(), "the entry and the exit cannot be removed");
        while let Some(&edge) = self.succs(block).last().or(self.preds(block).last()) {
            self.remove_edge(edge);
        }
        self[block].removed = true;
        self.record(Edit::Remove(block));
    }

    /// Adds an edge. If the blocks are joined already, adds `flags` to that edge and returns it.
    ///
    /// # Panics
    /// If the edge would enter the entry or leave the exit.
    pub fn add_edge(&mut self, src: BlockId, dest: BlockId, flags: EdgeFlags) -> EdgeId {
        if let Some(edge) = self.find_edge(src, dest) {
            self[edge].flags |= flags;
            return edge;
        }
        self.add_new_edge(src, dest, flags)
    }

    /// The same in constant time, for a caller who knows that the blocks are not joined yet.
    pub fn add_new_edge(&mut self, src: BlockId, dest: BlockId, flags: EdgeFlags) -> EdgeId {
        assert!(
            src != BlockId::EXIT && dest != BlockId::ENTRY,
            "edge into the entry or out of the exit"
        );
        let dest_index = self.preds(dest).len() as u32;
        let origin = EdgeOrigin::default();
        let edge =
            self.edges.alloc(Edge { flags, probability: None, origin, src, dest, dest_index });
        self[src].succs.push(edge);
        self[dest].preds.push(edge);
        self.record(Edit::Link(src, dest));
        edge
    }

    /// Removes an edge. The destination's last predecessor takes its place, in constant time.
    ///
    /// # Panics
    /// If the edge was removed before.
    pub fn remove_edge(&mut self, edge: EdgeId) {
        let src = self[edge].src;
        let position = self.succs(src).iter().rposition(|&other| other == edge);
        self[src].succs.remove(position.expect("the edge is in the graph"));
        self.unlink_from_dest(edge);
    }

    /// Makes `edge` lead to `dest`, which no other edge from its source may lead to. The edge keeps
    /// its place among the source's successors, and becomes the last predecessor of `dest`.
    pub fn set_edge_dest(&mut self, edge: EdgeId, dest: BlockId) {
        debug_assert!(self.find_edge(self[edge].src, dest).is_none_or(|other| other == edge));
        self.unlink_from_dest(edge);
        self[edge].dest = dest;
        self[edge].dest_index = self.preds(dest).len() as u32;
        self[dest].preds.push(edge);
        self.record(Edit::Link(self[edge].src, dest));
    }

    /// Makes all the edges that leave `from` leave `to` instead, which must have none of its own.
    pub fn move_succs(&mut self, from: BlockId, to: BlockId) {
        debug_assert!(self.succs(to).is_empty());
        let succs = std::mem::take(&mut self[from].succs);
        for &edge in &succs {
            self[edge].src = to;
        }
        self[to].succs = succs;
        self.record(Edit::MoveSuccs(from, to));
    }

    /// Whether `edge` has not been removed.
    pub fn contains_edge(&self, edge: EdgeId) -> bool {
        let Some(data) = self.edges.get(edge) else { return false };
        self.preds(data.dest).get(data.dest_index()) == Some(&edge)
    }

    fn unlink_from_dest(&mut self, edge: EdgeId) {
        let dest = self[edge].dest;
        let index = self[edge].dest_index();
        self[dest].preds.swap_remove(index);
        self.record(Edit::Unlink(edge));
        if let Some(&moved) = self.preds(dest).get(index) {
            self[moved].dest_index = index as u32;
        }
    }

    /// Makes `edge` the predecessor at `index` of its destination, by swapping two of them.
    pub fn set_dest_index(&mut self, edge: EdgeId, index: usize) {
        let dest = self[edge].dest;
        let old_index = self[edge].dest_index;
        let other = self.preds(dest)[index];
        self[dest].preds.swap(index, old_index as usize);
        self[other].dest_index = old_index;
        self[edge].dest_index = index as u32;
    }

    /// The edge from `src` to `dest`. Searches the shorter of the two lists.
    pub fn find_edge(&self, src: BlockId, dest: BlockId) -> Option<EdgeId> {
        let (succs, preds) = (self.succs(src), self.preds(dest));
        let shorter = if succs.len() <= preds.len() { succs } else { preds };
        shorter.iter().copied().find(|&edge| self[edge].src == src && self[edge].dest == dest)
    }

    /// The block with a given number, by linear search.
    pub fn find_block(&self, number: BlockNumber) -> Option<BlockId> {
        self.blocks().find(|&block| self[block].number == number)
    }

    /// Whether `block` has not been removed.
    #[inline]
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.get(block).is_some_and(|block| !block.removed)
    }

    /// All blocks in order of id, the entry and the exit first.
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.blocks.iter().filter(|(_, block)| !block.removed).map(|(id, _)| id)
    }

    /// All edges, grouped by source.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> {
        self.blocks.iter().flat_map(|(_, block)| block.succs.iter().copied())
    }

    /// One more than the highest block index, removed blocks included.
    #[inline]
    pub fn block_bound(&self) -> usize {
        self.blocks.len()
    }

    /// One more than the highest edge index, removed edges included.
    pub fn edge_bound(&self) -> usize {
        self.edges.len()
    }

    /// A side table with `value` for every block.
    pub fn block_map<V: Clone>(&self, value: V) -> IdMap<BlockId, V> {
        IdMap::filled(self.block_bound(), value)
    }

    /// The edges into `block`.
    #[inline]
    pub fn preds(&self, block: BlockId) -> &[EdgeId] {
        &self[block].preds
    }

    /// The edges out of `block`.
    #[inline]
    pub fn succs(&self, block: BlockId) -> &[EdgeId] {
        &self[block].succs
    }

    /// The edges by which a walk in `direction` leaves `block`.
    #[inline]
    pub fn edges_from(&self, block: BlockId, direction: Direction) -> &[EdgeId] {
        match direction {
            Direction::Forward => self.succs(block),
            Direction::Backward => self.preds(block),
        }
    }

    /// The blocks that one step in `direction` leads to from `block`.
    #[inline]
    pub fn neighbors(&self, block: BlockId, direction: Direction) -> Neighbors<'_> {
        Neighbors { cfg: self, edges: self.edges_from(block, direction).iter(), direction }
    }

    /// The blocks that control can enter `block` from.
    #[inline]
    pub fn pred_blocks(&self, block: BlockId) -> Neighbors<'_> {
        self.neighbors(block, Direction::Backward)
    }

    /// The blocks that control can go to from `block`.
    #[inline]
    pub fn succ_blocks(&self, block: BlockId) -> Neighbors<'_> {
        self.neighbors(block, Direction::Forward)
    }

    /// The edge by which `block` falls through.
    pub fn fallthru_edge(&self, block: BlockId) -> Option<EdgeId> {
        self.succs(block)
            .iter()
            .copied()
            .find(|&edge| self[edge].flags.contains(EdgeFlags::FALLTHRU))
    }

    /// The block that `block` leads to, if it leads to just one.
    pub fn single_succ(&self, block: BlockId) -> Option<BlockId> {
        if let [edge] = *self.succs(block) { Some(self[edge].dest) } else { None }
    }

    /// The blocks that a path from the entry reaches without entering the cold section. GCC makes all
    /// the others cold.
    pub fn blocks_on_hot_paths(&self) -> IdMap<BlockId, bool> {
        let mut is_reached = self.block_map(false);
        let mut todo = vec![BlockId::ENTRY];
        while let Some(block) = todo.pop() {
            let is_cold = self[block].flags.contains(BlockFlags::COLD_PARTITION);
            if !is_cold && !std::mem::replace(&mut is_reached[block], true) {
                todo.extend(self.succ_blocks(block));
            }
        }
        is_reached
    }

    /// Whether some edge into `block` has one of `flags`.
    #[inline]
    pub fn has_pred_with(&self, block: BlockId, flags: EdgeFlags) -> bool {
        self.preds(block).iter().any(|&edge| self[edge].flags.intersects(flags))
    }

    /// How often `edge` is taken: its source's count times its probability.
    pub fn edge_count(&self, edge: EdgeId) -> Option<Count> {
        let edge = &self[edge];
        Some(self[edge.src].count?.apply(edge.probability?))
    }
}

/// A block's predecessors or successors.
#[derive(Clone, Debug)]
pub struct Neighbors<'a> {
    cfg: &'a Cfg,
    edges: std::slice::Iter<'a, EdgeId>,
    direction: Direction,
}

impl Iterator for Neighbors<'_> {
    type Item = BlockId;

    #[inline]
    fn next(&mut self) -> Option<BlockId> {
        self.edges.next().map(|&edge| self.cfg[edge].head(self.direction))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.edges.size_hint()
    }
}

impl ExactSizeIterator for Neighbors<'_> {}

impl Default for Cfg {
    fn default() -> Self {
        Self::new()
    }
}

impl Index<BlockId> for Cfg {
    type Output = Block;

    #[inline]
    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block]
    }
}

impl IndexMut<BlockId> for Cfg {
    #[inline]
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block]
    }
}

impl Index<EdgeId> for Cfg {
    type Output = Edge;

    #[inline]
    fn index(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge]
    }
}

impl IndexMut<EdgeId> for Cfg {
    #[inline]
    fn index_mut(&mut self, edge: EdgeId) -> &mut Edge {
        &mut self.edges[edge]
    }
}
