//! The edges that leave each loop.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{Cfg, EdgeFlags, EdgeId, IdMap};

use crate::{LoopId, LoopTree, Order};

/// The exit edges of every loop. An edge that leaves several loops at once is stored only once.
#[derive(Clone, Debug)]
pub struct Exits {
    /// Sorted by the preorder number of the source's loop, so that each nest has one run.
    edges: Vec<Exit>,
    loops: IdMap<LoopId, Summary>,
}

#[derive(Clone, Copy, Debug)]
struct Exit {
    edge: EdgeId,
    source_number: u32,
    /// The depth of the outermost loop that the edge leaves.
    depth: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Summary {
    depth: u32,
    /// The edges that leave the loop or a subloop are `edges[start..end]`.
    start: u32,
    end: u32,
    count: u32,
    /// The exclusive or of the exits' indices, which names the exit if there is only one.
    xor_of_edges: u32,
}

impl Exits {
    /// Finds the exits of all loops, in one pass over the edges.
    pub fn new(cfg: &Cfg, tree: &LoopTree) -> Self {
        tree.assert_current(cfg);
        let mut edges = Vec::new();
        let mut loops = tree.loop_map(Summary::default());
        for (block, &inner) in tree.innermost.iter().filter(|&(_, &id)| id != LoopId::ROOT) {
            for &edge in cfg.succs(block) {
                let target = tree.innermost(cfg[edge].dest());
                let Some(outer) = tree.outermost_without(inner, target) else { continue };
                let source_number = tree[inner].place.start;
                let depth = tree[outer].place.depth;
                edges.push(Exit { edge, source_number, depth });

                // Counted here and discounted above `outer`, the edge shows in the sums over just
                // the nests that it leaves.
                let around = tree[outer].parent().unwrap_or(LoopId::ROOT);
                loops[inner].add(1, edge.index() as u32);
                loops[around].add(1u32.wrapping_neg(), edge.index() as u32);
            }
        }
        edges.sort_by_key(|exit| exit.source_number);

        let position = |number| edges.partition_point(|exit| exit.source_number < number) as u32;
        for id in tree.iter(Order::InnermostFirst) {
            let place = tree[id].place;
            let Summary { count, xor_of_edges, .. } = loops[id];
            let start = position(place.start);
            let end = position(place.end);
            loops[id] = Summary { depth: place.depth, start, end, count, xor_of_edges };
            loops[tree[id].parent().unwrap_or(LoopId::ROOT)].add(count, xor_of_edges);
        }
        Self { edges, loops }
    }

    /// The edges that leave the loop, in time linear in the exits of it and its subloops.
    pub fn of(&self, id: LoopId) -> impl Iterator<Item = EdgeId> {
        let Summary { depth, start, end, .. } = self.loops[id];
        let nest = &self.edges[start as usize..end as usize];
        nest.iter().filter(move |exit| exit.depth <= depth).map(|exit| exit.edge)
    }

    /// How many edges leave the loop, in constant time.
    pub fn count(&self, id: LoopId) -> usize {
        self.loops[id].count as usize
    }

    /// The loop's exit if it has exactly one, in constant time.
    pub fn single(&self, id: LoopId) -> Option<EdgeId> {
        if self.count(id) != 1 {
            return None;
        }
        Some(EdgeId::from_index(self.loops[id].xor_of_edges as usize))
    }

    /// Each edge that leaves some loop, once.
    pub fn all(&self) -> impl ExactSizeIterator<Item = EdgeId> {
        self.edges.iter().map(|exit| exit.edge)
    }

    /// Sets [`EdgeFlags::LOOP_EXIT`] on these edges, and clears it on the others.
    pub fn mark(&self, cfg: &mut Cfg) {
        mark_only(cfg, EdgeFlags::LOOP_EXIT, self.all());
    }
}

impl Summary {
    fn add(&mut self, count: u32, xor_of_edges: u32) {
        self.count = self.count.wrapping_add(count);
        self.xor_of_edges ^= xor_of_edges;
    }
}

/// Leaves `flag` on exactly the given edges.
pub(crate) fn mark_only(cfg: &mut Cfg, flag: EdgeFlags, edges: impl Iterator<Item = EdgeId>) {
    for edge in (0..cfg.edge_bound()).map(EdgeId::from_index) {
        cfg[edge].flags.remove(flag);
    }
    for edge in edges {
        cfg[edge].flags.insert(flag);
    }
}
