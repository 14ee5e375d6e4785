//! The shapes that a pass may ask loops to have.

use rtlssa_cfg::{BlockFlags, BlockId, EdgeFlags, EdgeId};
use rtlssa_rtl::Flow;
use rustc_hash::FxHashSet;

use crate::{LoopEditor, LoopId, Order};

bitflags::bitflags! {
    /// What may be true of a function's loops: GCC's `LOOPS_HAVE_*`.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Shapes: u8 {
        /// Each loop is entered from one block, which leads nowhere else and can take more insns.
        const PREHEADERS = 1 << 0;
        /// Each loop has one latch. Several become nested loops, or meet in a new block.
        const SINGLE_LATCHES = 1 << 1;
        /// That latch is not the header, leads nowhere else and can take more insns.
        const SIMPLE_LATCHES = 1 << 2 | Self::SINGLE_LATCHES.bits();
        /// The blocks and edges of irreducible regions, and no others, have `IRREDUCIBLE_LOOP`.
        const MARKED_IRREDUCIBLE = 1 << 3;
        /// The exits of loops, and no other edges, have `LOOP_EXIT`.
        const RECORDED_EXITS = 1 << 4;
    }
}

/// The flags that differ from what a shape calls for.
#[derive(Default)]
struct WrongMarks {
    edges: Vec<(EdgeId, EdgeFlags)>,
    blocks: Vec<BlockId>,
}

impl LoopEditor<'_> {
    /// Gives the loops `shapes`, and has every later edit keep them. The SSA form is updated in
    /// place, once for all loops.
    ///
    /// Returns the shapes that now hold. A loop goes without one if that would take moving an edge
    /// which [cannot be moved](rtlssa_rtl::Function::can_move_edge).
    #[doc(alias = "create_preheaders", alias = "force_single_succ_latches")]
    #[doc(alias = "mark_irreducible_loops", alias = "record_loop_exits")]
    pub fn require(&mut self, shapes: Shapes) -> Shapes {
        self.wanted |= shapes;
        self.restore_shapes();
        if !self.has_marks(self.wanted) {
            self.follow_graph();
        }
        self.shapes()
    }

    /// The shapes that hold of all loops, whether they were asked for or not.
    #[doc(alias = "loops_state_satisfies_p")]
    pub fn shapes(&self) -> Shapes {
        let mut shapes = Shapes::PREHEADERS | Shapes::SIMPLE_LATCHES;
        for id in self.loops.iter(Order::OutermostFirst) {
            shapes &= self.shapes_of(id);
        }
        for marks in [Shapes::MARKED_IRREDUCIBLE, Shapes::RECORDED_EXITS] {
            shapes.set(marks, self.has_marks(marks));
        }
        shapes
    }

    /// Which of the shapes that concern preheaders and latches one loop has.
    pub fn shapes_of(&self, id: LoopId) -> Shapes {
        let Ok(this) = self.real_loop(id) else { return Shapes::empty() };
        let latch = match this.latch() {
            Some(latch) if latch != this.header() && self.only_goes_on(latch) => {
                Shapes::SIMPLE_LATCHES
            }
            Some(_) => Shapes::SINGLE_LATCHES,
            None => Shapes::empty(),
        };
        if self.preheader(id).is_some() { latch | Shapes::PREHEADERS } else { latch }
    }

    /// The loop's preheader, if it has one.
    pub fn preheader(&self, id: LoopId) -> Option<BlockId> {
        let cfg = self.func.cfg();
        self.real_loop(id).ok()?;
        let block = cfg[self.loops.preheader_edge(cfg, id)?].src();
        if self.only_goes_on(block) { Some(block) } else { None }
    }

    fn only_goes_on(&self, block: BlockId) -> bool {
        let last = self.func.last_insn(block);
        self.func.cfg().succs(block).len() == 1
            && last.is_none_or(|last| !last.ends_block() || matches!(last.flow(), Flow::Goto(_)))
    }

    pub(super) fn latch_edges(&self, id: LoopId) -> Vec<EdgeId> {
        let cfg = self.func.cfg();
        let preds = cfg.preds(self.loops[id].header()).iter().copied();
        preds.filter(|&edge| self.loops.contains(id, cfg[edge].src())).collect()
    }

    pub(super) fn can_move_all(&self, edges: &[EdgeId]) -> bool {
        edges.iter().all(|&edge| self.func.can_move_edge(edge).is_ok())
    }

    /// The edges that must meet in a new block to give a loop a shape that it lacks and can have.
    pub(super) fn missing_funnels(&self, id: LoopId) -> Vec<Vec<EdgeId>> {
        let lacking = self.wanted - self.shapes_of(id);
        let mut funnels = Vec::<Vec<EdgeId>>::new();
        if lacking.contains(Shapes::PREHEADERS) {
            funnels.push(self.loops.entry_edges(self.func.cfg(), id).collect());
        }
        if lacking.intersects(Shapes::SIMPLE_LATCHES) {
            funnels.push(self.latch_edges(id));
        }
        funnels.retain(|edges| self.can_move_all(edges));
        funnels
    }

    pub(super) fn restore_shapes(&mut self) {
        if self.wanted.contains(Shapes::SINGLE_LATCHES) {
            while self.split_off_subloops() {}
        }
        // The tree is stale after the first edit, so all are planned first.
        let mut funnels = Vec::new();
        for id in self.loops.iter(Order::OutermostFirst) {
            for edges in self.missing_funnels(id) {
                funnels.push((id, edges));
            }
        }
        if funnels.is_empty() {
            return;
        }
        for (id, edges) in funnels {
            self.funnel(id, edges);
        }
        self.follow_graph();
    }

    /// Has `edges`, which lead to the loop's header and can be moved, meet in a new block.
    pub(super) fn funnel(&mut self, id: LoopId, mut edges: Vec<EdgeId>) -> BlockId {
        let cfg = self.func.cfg();
        let header = self.loops[id].header();
        for edge in &mut edges {
            // An earlier edit of the same batch may have put a block with a jump on it.
            while cfg[*edge].dest() != header {
                *edge = cfg.succs(cfg[*edge].dest())[0];
            }
        }
        self.func.funnel_edges(&edges).expect("the edges can be moved")
    }

    fn wrong_marks(&self, shapes: Shapes) -> WrongMarks {
        let cfg = self.func.cfg();
        let mut wrong = WrongMarks::default();
        let mut compare = |flag, is_due: &dyn Fn(EdgeId) -> bool| {
            let edges = cfg.edges().filter(|&edge| cfg[edge].flags.contains(flag) != is_due(edge));
            wrong.edges.extend(edges.map(|edge| (edge, flag)));
        };
        if shapes.contains(Shapes::RECORDED_EXITS) {
            let exits: FxHashSet<_> = self.exits().all().collect();
            compare(EdgeFlags::LOOP_EXIT, &|edge| exits.contains(&edge));
        }
        if shapes.contains(Shapes::MARKED_IRREDUCIBLE) {
            let regions = self.irreducible();
            compare(EdgeFlags::IRREDUCIBLE_LOOP, &|edge| regions.contains_edge(edge));
            wrong.blocks.extend(cfg.blocks().filter(|&block| {
                cfg[block].flags.contains(BlockFlags::IRREDUCIBLE_LOOP)
                    != regions.contains_block(block)
            }));
        }
        wrong
    }

    pub(super) fn has_marks(&self, shapes: Shapes) -> bool {
        let wrong = self.wrong_marks(shapes);
        wrong.edges.is_empty() && wrong.blocks.is_empty()
    }

    pub(super) fn renew_marks(&mut self) {
        let wrong = self.wrong_marks(self.wanted);
        for (edge, flag) in wrong.edges {
            self.func.edge_mut(edge).flags.toggle(flag);
        }
        for block in wrong.blocks {
            self.func.block_mut(block).flags.toggle(BlockFlags::IRREDUCIBLE_LOOP);
        }
    }
}
