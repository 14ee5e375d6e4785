//! petgraph's visit traits, so that its algorithms run on a [`Cfg`].

use fixedbitset::FixedBitSet;
use petgraph::visit;

use crate::id::Id;
use crate::{Block, BlockId, Cfg, Edge, EdgeId, Neighbors};

/// A dense set of one graph's blocks.
#[derive(Clone, Debug, Default)]
pub struct BlockSet(FixedBitSet);

impl BlockSet {
    /// An empty set with room for the blocks that `cfg` has now.
    pub fn new(cfg: &Cfg) -> Self {
        Self(FixedBitSet::with_capacity(cfg.block_bound()))
    }

    /// Adds `block`, and tells whether it was new.
    #[inline]
    pub fn insert(&mut self, block: BlockId) -> bool {
        let was_there = self.contains(block);
        self.0.grow_and_insert(block.index());
        !was_there
    }

    /// Removes `block`, and tells whether it was there.
    #[inline]
    pub fn remove(&mut self, block: BlockId) -> bool {
        let was_there = self.contains(block);
        if was_there {
            self.0.remove(block.index());
        }
        was_there
    }

    /// Whether `block` is in the set.
    #[inline]
    pub fn contains(&self, block: BlockId) -> bool {
        self.0.contains(block.index())
    }

    /// The blocks in order of id.
    pub fn iter(&self) -> impl Iterator<Item = BlockId> {
        self.0.ones().map(BlockId::from_index)
    }
}

impl visit::VisitMap<BlockId> for BlockSet {
    fn visit(&mut self, block: BlockId) -> bool {
        self.insert(block)
    }

    fn is_visited(&self, block: &BlockId) -> bool {
        self.contains(*block)
    }

    fn unvisit(&mut self, block: BlockId) -> bool {
        self.remove(block)
    }
}

/// An edge as petgraph's algorithms see it.
#[derive(Clone, Copy, Debug)]
pub struct EdgeRef<'a> {
    id: EdgeId,
    edge: &'a Edge,
}

impl visit::EdgeRef for EdgeRef<'_> {
    type NodeId = BlockId;
    type EdgeId = EdgeId;
    type Weight = Edge;

    fn source(&self) -> BlockId {
        self.edge.src()
    }

    fn target(&self) -> BlockId {
        self.edge.dest()
    }

    fn weight(&self) -> &Edge {
        self.edge
    }

    fn id(&self) -> EdgeId {
        self.id
    }
}

impl visit::GraphBase for Cfg {
    type NodeId = BlockId;
    type EdgeId = EdgeId;
}

impl visit::GraphProp for Cfg {
    type EdgeType = petgraph::Directed;
}

impl visit::Data for Cfg {
    type NodeWeight = Block;
    type EdgeWeight = Edge;
}

impl visit::Visitable for Cfg {
    type Map = BlockSet;

    fn visit_map(&self) -> BlockSet {
        BlockSet::new(self)
    }

    fn reset_map(&self, map: &mut BlockSet) {
        map.0.clear();
    }
}

impl visit::NodeCount for Cfg {
    fn node_count(&self) -> usize {
        self.blocks().count()
    }
}

impl visit::NodeIndexable for Cfg {
    fn node_bound(&self) -> usize {
        self.block_bound()
    }

    fn to_index(&self, block: BlockId) -> usize {
        block.index()
    }

    fn from_index(&self, index: usize) -> BlockId {
        BlockId::from_index(index)
    }
}

impl<'a> visit::IntoNeighbors for &'a Cfg {
    type Neighbors = Neighbors<'a>;

    fn neighbors(self, block: BlockId) -> Neighbors<'a> {
        self.succ_blocks(block)
    }
}

impl<'a> visit::IntoNeighborsDirected for &'a Cfg {
    type NeighborsDirected = Neighbors<'a>;

    fn neighbors_directed(self, block: BlockId, direction: petgraph::Direction) -> Neighbors<'a> {
        match direction {
            petgraph::Outgoing => self.succ_blocks(block),
            petgraph::Incoming => self.pred_blocks(block),
        }
    }
}

type Boxed<'a, T> = Box<dyn Iterator<Item = T> + 'a>;

impl<'a> visit::IntoNodeIdentifiers for &'a Cfg {
    type NodeIdentifiers = Boxed<'a, BlockId>;

    fn node_identifiers(self) -> Self::NodeIdentifiers {
        Box::new(self.blocks())
    }
}

impl<'a> visit::IntoNodeReferences for &'a Cfg {
    type NodeRef = (BlockId, &'a Block);
    type NodeReferences = Boxed<'a, Self::NodeRef>;

    fn node_references(self) -> Self::NodeReferences {
        Box::new(self.blocks().map(|block| (block, &self[block])))
    }
}

impl<'a> visit::IntoEdgeReferences for &'a Cfg {
    type EdgeRef = EdgeRef<'a>;
    type EdgeReferences = Boxed<'a, EdgeRef<'a>>;

    fn edge_references(self) -> Self::EdgeReferences {
        Box::new(Cfg::edges(self).map(|id| EdgeRef { id, edge: &self[id] }))
    }
}

impl<'a> visit::IntoEdges for &'a Cfg {
    type Edges = Boxed<'a, EdgeRef<'a>>;

    fn edges(self, block: BlockId) -> Self::Edges {
        Box::new(self.succs(block).iter().map(|&id| EdgeRef { id, edge: &self[id] }))
    }
}
