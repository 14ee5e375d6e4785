//! Cycles that are not natural loops.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockFlags, BlockId, Cfg, DomTree, EdgeFlags, EdgeId};

use crate::exits::mark_only;
use crate::{LoopId, LoopTree};

/// The reachable cycles that remain when latch edges are dropped and each loop, seen from the loop
/// around it, shrinks to a point.
///
/// A natural loop may lie on such a cycle. The edges by which the cycle enters and leaves it are
/// then irreducible, but its own blocks and edges are not.
#[derive(Clone, Debug, Default)]
pub struct Irreducible {
    blocks: Vec<BlockId>,
    edges: Vec<EdgeId>,
}

impl Irreducible {
    /// Finds the irreducible regions. A graph with none costs one pass and no memory.
    pub fn new(cfg: &Cfg, dominators: &DomTree, tree: &LoopTree) -> Self {
        tree.assert_current(cfg);
        assert!(dominators.is_current(cfg), "the graph changed after its dominators were found");
        let mut found = Self::default();
        // Every cycle has a back edge, and only a join can be the end of one.
        let joins = cfg.blocks().map(|block| cfg.preds(block)).filter(|preds| preds.len() > 1);
        let mut back_edges =
            joins.flatten().filter(|&&edge| dominators.dfs().is_back_edge(cfg, edge));
        if back_edges.all(|&edge| is_latch_edge(cfg, tree, edge)) {
            return found;
        }

        let graph = collapse_loops(cfg, dominators, tree);
        let mut component_of = vec![0; graph.node_count()];
        for (number, component) in kosaraju_scc(&graph).into_iter().enumerate() {
            for node in component {
                component_of[node.index()] = number;
            }
        }
        for arc in graph.edge_references() {
            if component_of[arc.source().index()] == component_of[arc.target().index()] {
                let edge = *arc.weight();
                let src = cfg[edge].src();
                found.edges.push(edge);
                if !tree.is_exit(cfg, tree.innermost(src), edge) {
                    found.blocks.push(src);
                }
            }
        }
        found.edges.sort_unstable();
        // `Cfg::edges` groups the edges by source, so the blocks are in order already.
        found.blocks.dedup();
        found
    }

    /// Whether every reachable cycle is a natural loop.
    pub fn is_empty(&self) -> bool {
        self.edges.is_empty()
    }

    /// The blocks in irreducible regions, in order of id.
    pub fn blocks(&self) -> &[BlockId] {
        &self.blocks
    }

    /// The edges in irreducible regions, in order of id.
    pub fn edges(&self) -> &[EdgeId] {
        &self.edges
    }

    /// Whether `block` is in an irreducible region.
    pub fn contains_block(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }

    /// Whether `edge` is in an irreducible region.
    pub fn contains_edge(&self, edge: EdgeId) -> bool {
        self.edges.binary_search(&edge).is_ok()
    }

    /// Sets the `IRREDUCIBLE_LOOP` flags on these blocks and edges, and clears them on the others.
    pub fn mark(&self, cfg: &mut Cfg) {
        mark_only(cfg, EdgeFlags::IRREDUCIBLE_LOOP, self.edges.iter().copied());
        for block in (0..cfg.block_bound()).map(BlockId::from_index) {
            cfg[block].flags.set(BlockFlags::IRREDUCIBLE_LOOP, self.contains_block(block));
        }
    }
}

impl LoopTree {
    /// Whether every trip from the loop's header back to it runs `block` exactly once.
    ///
    /// The root makes no such trip, and the answer for it is false.
    pub fn runs_once_each_iteration(
        &self,
        dominators: &DomTree,
        irreducible: &Irreducible,
        id: LoopId,
        block: BlockId,
    ) -> bool {
        id != LoopId::ROOT
            && self.innermost(block) == id
            && self[id].latches().iter().all(|&latch| dominators.dominates(block, latch))
            && !irreducible.contains_block(block)
    }
}

fn is_latch_edge(cfg: &Cfg, tree: &LoopTree, edge: EdgeId) -> bool {
    tree.headed_by(cfg[edge].dest()).is_some_and(|id| tree.contains(id, cfg[edge].src()))
}

/// A graph with a node for each block, in which a header stands for its whole loop.
fn collapse_loops(cfg: &Cfg, dominators: &DomTree, tree: &LoopTree) -> DiGraph<(), EdgeId> {
    let mut graph = DiGraph::with_capacity(cfg.block_bound(), cfg.edge_bound());
    for _ in 0..cfg.block_bound() {
        graph.add_node(());
    }
    for edge in cfg.edges() {
        let src = cfg[edge].src();
        let dest = cfg[edge].dest();
        if !dominators.contains(src) || is_latch_edge(cfg, tree, edge) {
            continue;
        }
        let from = match tree.outermost_without(tree.innermost(src), tree.innermost(dest)) {
            Some(left) => tree[left].header(),
            // Within its own loop, a header is on no cycle once the latch edges are gone.
            None if tree.headed_by(src).is_some() => continue,
            None => src,
        };
        graph.add_edge(NodeIndex::new(from.index()), NodeIndex::new(dest.index()), edge);
    }
    graph
}
