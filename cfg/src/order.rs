//! Depth-first orders.

use smallvec::SmallVec;

use crate::{BlockId, Cfg, Direction, EdgeId, GraphRevision, IdMap};

const UNREACHED: u32 = u32::MAX;

/// A block's positions in the two orders.
#[derive(Clone, Copy, Debug)]
struct Numbers {
    pre: u32,
    post: u32,
}

/// The blocks that a depth-first search reaches, in the orders in which it meets and leaves them.
#[derive(Clone, Debug)]
pub struct DfsOrder {
    direction: Direction,
    preorder: Vec<BlockId>,
    postorder: Vec<BlockId>,
    /// By preorder number, the preorder number of the parent in the search tree.
    parents: Vec<u32>,
    numbers: IdMap<BlockId, Numbers>,
    virtual_exits: Vec<BlockId>,
    revision: GraphRevision,
}

impl DfsOrder {
    /// Searches from the entry along the edges.
    pub fn forward(cfg: &Cfg) -> Self {
        let mut order = Self::new(cfg, Direction::Forward);
        order.search(cfg, BlockId::ENTRY);
        order.finish(BlockId::ENTRY);
        order
    }

    /// Searches from the exit against the edges, and reaches every block.
    ///
    /// A block with no successor, and one block of each endless loop, counts as having an edge to
    /// the exit: see [`virtual_exits`](Self::virtual_exits).
    pub fn backward(cfg: &Cfg) -> Self {
        let mut order = Self::new(cfg, Direction::Backward);
        order.search(cfg, BlockId::EXIT);
        order.search_virtual_exits(cfg, cfg.blocks().filter(|&block| cfg.succs(block).is_empty()));
        if cfg.blocks().any(|block| !order.contains(block)) {
            // Forward postorder offers the far end of an endless loop before the way into it.
            order.search_virtual_exits(
                cfg,
                Self::forward(cfg).postorder.into_iter().chain(cfg.blocks()),
            );
        }
        order.finish(BlockId::EXIT);
        order
    }

    fn new(cfg: &Cfg, direction: Direction) -> Self {
        let bound = cfg.block_bound();
        Self {
            direction,
            preorder: Vec::with_capacity(bound),
            postorder: Vec::with_capacity(bound),
            parents: Vec::with_capacity(bound),
            numbers: cfg.block_map(Numbers { pre: UNREACHED, post: UNREACHED }),
            virtual_exits: Vec::new(),
            revision: cfg.revision(),
        }
    }

    fn search_virtual_exits(&mut self, cfg: &Cfg, candidates: impl Iterator<Item = BlockId>) {
        for block in candidates {
            if !self.contains(block) {
                self.virtual_exits.push(block);
                self.search(cfg, block);
                self.finish(block);
            }
        }
    }

    /// Visits all that is new from `start`, which it leaves for the caller to finish.
    fn search(&mut self, cfg: &Cfg, start: BlockId) {
        let mut stack = SmallVec::<[_; 32]>::new();
        let mut block = start;
        let mut untried = cfg.neighbors(start, self.direction);
        self.discover(start, 0);
        loop {
            if let Some(next) = untried.find(|&next| !self.contains(next)) {
                self.discover(next, self.numbers[block].pre);
                stack.push((block, untried));
                block = next;
                untried = cfg.neighbors(next, self.direction);
            } else if let Some(parent) = stack.pop() {
                self.finish(block);
                (block, untried) = parent;
            } else {
                return;
            }
        }
    }

    fn discover(&mut self, block: BlockId, parent: u32) {
        self.numbers[block].pre = self.preorder.len() as u32;
        self.preorder.push(block);
        self.parents.push(parent);
    }

    fn finish(&mut self, block: BlockId) {
        self.numbers[block].post = self.postorder.len() as u32;
        self.postorder.push(block);
    }

    /// Whether `cfg` has the blocks and edges that were searched.
    pub fn is_current(&self, cfg: &Cfg) -> bool {
        self.revision == cfg.revision()
    }

    /// The way in which the search followed the edges.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// Whether the search reached `block`.
    #[inline]
    pub fn contains(&self, block: BlockId) -> bool {
        self.numbers[block].pre != UNREACHED
    }

    /// The blocks in the order in which the search met them.
    pub fn preorder(&self) -> &[BlockId] {
        &self.preorder
    }

    /// The blocks in the order in which the search left them.
    pub fn postorder(&self) -> &[BlockId] {
        &self.postorder
    }

    /// The blocks, each before its successors except along back edges.
    pub fn reverse_postorder(
        &self,
    ) -> impl DoubleEndedIterator<Item = BlockId> + ExactSizeIterator {
        self.postorder.iter().rev().copied()
    }

    /// The position of `block` in [`preorder`](Self::preorder).
    #[inline]
    pub fn preorder_number(&self, block: BlockId) -> Option<usize> {
        if self.contains(block) { Some(self.numbers[block].pre as usize) } else { None }
    }

    /// The position of `block` in [`postorder`](Self::postorder).
    #[inline]
    pub fn postorder_number(&self, block: BlockId) -> Option<usize> {
        if self.contains(block) { Some(self.numbers[block].post as usize) } else { None }
    }

    /// Whether `edge` led the search back to a block that it had not left. Every cycle has one.
    #[inline]
    pub fn is_back_edge(&self, cfg: &Cfg, edge: EdgeId) -> bool {
        let from = cfg[edge].head(self.direction.reverse());
        self.contains(from)
            && self.numbers[cfg[edge].head(self.direction)].post >= self.numbers[from].post
    }

    /// The blocks that a backward search treated as leading to the exit, though they do not.
    pub fn virtual_exits(&self) -> &[BlockId] {
        &self.virtual_exits
    }

    pub(crate) fn parents(&self) -> &[u32] {
        &self.parents
    }
}
