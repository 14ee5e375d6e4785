//! The heuristics, and which edge each favours.

use rtlssa_cfg::{BlockId, BlockSet, Cfg, DomTree, EdgeFlags, EdgeId};
use rtlssa_loops::LoopTree;
use rtlssa_rtl::{Code, Expr, Flow, Function, Insn, InsnKind, RegNo};
use rtlssa_ssa::rtx_match;

use super::condition::Comparison;

/// How far along a path the heuristics look. The bounds keep prediction linear.
const LOOKAHEAD_BLOCKS: usize = 3;
const LOOKAHEAD_INSNS: usize = 64;

/// A reason to expect an edge to be taken. All but the first are Ball and Larus's, with the hit
/// rates by which Wu and Larus combine them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Heuristic {
    /// Another edge is an exception's, or is sure to end in a trap or a call that never returns.
    NoFailure,
    /// The edge goes round a loop again.
    LoopBranch,
    /// The other edge leaves a loop from its middle.
    LoopExit,
    /// The edge enters a loop that the other avoids.
    LoopHeader,
    /// Pointers differ, and are not null.
    Pointer,
    /// Integers are positive, and floats are unequal.
    Opcode,
    /// The edge leads to a use of the register that was tested.
    Guard,
    /// The edge avoids a call.
    Call,
    /// The edge avoids a store.
    Store,
    /// The edge avoids a return.
    Return,
}

impl Heuristic {
    /// How often the heuristic is taken to be right.
    pub fn hit_rate(self) -> f64 {
        match self {
            Self::NoFailure => 0.9995,
            Self::LoopBranch => 0.88,
            Self::LoopExit => 0.80,
            Self::LoopHeader => 0.75,
            Self::Pointer => 0.60,
            Self::Opcode => 0.84,
            Self::Guard => 0.62,
            Self::Call => 0.78,
            Self::Store => 0.55,
            Self::Return => 0.72,
        }
    }
}

/// A conditional jump with its two edges.
pub(super) struct Branch<'a> {
    pub(super) jump: Insn<'a>,
    pub(super) taken: EdgeId,
    fallthru: EdgeId,
    condition: Expr<'a>,
    jumps_if: bool,
}

impl<'a> Branch<'a> {
    pub(super) fn ending(func: &'a Function, block: BlockId) -> Option<Self> {
        let &[first, second] = func.cfg().succs(block) else { return None };
        let jump = func.last_insn(block)?;
        let Flow::Branch { condition, jumps_if, .. } = jump.flow() else { return None };
        let fallthru = func.cfg().fallthru_edge(block)?;
        let taken = if fallthru == first { second } else { first };
        Some(Self { jump, taken, fallthru, condition, jumps_if })
    }

    fn edge_if(&self, outcome: bool) -> EdgeId {
        if outcome == self.jumps_if { self.taken } else { self.fallthru }
    }

    /// The edge for which `test` gives `wanted`, if it tells the two apart.
    fn edge_where(&self, wanted: bool, test: impl Fn(EdgeId) -> bool) -> Option<EdgeId> {
        let of_taken = test(self.taken);
        if of_taken == test(self.fallthru) {
            return None;
        }
        Some(if of_taken == wanted { self.taken } else { self.fallthru })
    }
}

/// What the heuristics need to know of a function.
pub(super) struct Facts<'a> {
    func: &'a Function,
    cfg: &'a Cfg,
    loops: LoopTree,
    post_dominators: DomTree,
    doomed: BlockSet,
}

impl<'a> Facts<'a> {
    pub(super) fn new(func: &'a Function) -> Self {
        let cfg = func.cfg();
        let loops = LoopTree::new(cfg, &DomTree::dominators(cfg));
        let post_dominators = DomTree::post_dominators(cfg);
        Self { func, cfg, loops, post_dominators, doomed: doomed_blocks(cfg) }
    }

    /// Each heuristic that applies to the edges out of `block`, with an edge that it favours.
    pub(super) fn votes(&self, block: BlockId) -> Vec<(Heuristic, EdgeId)> {
        let succs = self.cfg.succs(block);
        let fails = |&edge: &EdgeId| {
            is_exceptional(self.cfg, edge) || self.doomed.contains(self.cfg[edge].dest())
        };
        if succs.iter().any(fails) && !succs.iter().all(fails) {
            let others = succs.iter().filter(|edge| !fails(edge));
            return others.map(|&edge| (Heuristic::NoFailure, edge)).collect();
        }
        match Branch::ending(self.func, block) {
            Some(branch) => self.branch_votes(block, &branch),
            None => Vec::new(),
        }
    }

    fn branch_votes(&self, block: BlockId, branch: &Branch<'_>) -> Vec<(Heuristic, EdgeId)> {
        let own_loop = self.loops.innermost(block);
        let exits = |edge| self.loops.is_exit(self.cfg, own_loop, edge);
        let stays = branch.edge_where(false, exits);
        let repeats =
            |edge| self.path(edge).any(|next| self.loops.headed_by(next) == Some(own_loop));
        if let Some(edge) = stays
            && repeats(edge)
        {
            return vec![(Heuristic::LoopBranch, edge)];
        }

        let comparison = Comparison::of(branch.jump, branch.condition);
        let pointer = comparison.as_ref().and_then(Comparison::guess_for_pointers);
        let number = match (&comparison, pointer) {
            (Some(comparison), None) => comparison.guess_for_numbers(),
            _ => None,
        };
        // What happens on both paths in the end says nothing about either.
        let optional = |wanted, test: &dyn Fn(EdgeId) -> bool| {
            branch.edge_where(wanted, |edge| {
                !self.post_dominators.dominates(self.cfg[edge].dest(), block) && test(edge)
            })
        };
        let enters_loop = |edge| {
            let mut loops = self.path(edge).filter_map(|next| self.loops.headed_by(next));
            loops.any(|entered| !self.loops.contains(entered, block))
        };
        let uses_tested = |edge| {
            comparison.iter().flat_map(Comparison::regs).any(|reg| self.reads_first(edge, reg))
        };
        let calls = |edge| self.first_insns(edge).any(|insn| insn.kind() == InsnKind::Call);
        let stores = |edge| self.first_insns(edge).any(is_store);
        let returns = |edge| self.path(edge).any(|next| next == BlockId::EXIT);
        [
            (Heuristic::LoopExit, stays),
            (Heuristic::LoopHeader, optional(true, &enters_loop)),
            (Heuristic::Pointer, pointer.map(|outcome| branch.edge_if(outcome))),
            (Heuristic::Opcode, number.map(|outcome| branch.edge_if(outcome))),
            (Heuristic::Guard, optional(true, &uses_tested)),
            (Heuristic::Call, optional(false, &calls)),
            (Heuristic::Store, optional(false, &stores)),
            (Heuristic::Return, branch.edge_where(false, returns)),
        ]
        .into_iter()
        .filter_map(|(heuristic, edge)| Some((heuristic, edge?)))
        .collect()
    }

    /// The first few blocks that are sure to run after `edge`. GCC gives preheaders, latches and
    /// the return blocks of their own, so one step is not enough.
    fn path(&self, edge: EdgeId) -> impl Iterator<Item = BlockId> {
        let next = |&block: &BlockId| match *self.cfg.succs(block) {
            [only] => Some(self.cfg[only].dest()),
            _ => None,
        };
        std::iter::successors(Some(self.cfg[edge].dest()), next).take(LOOKAHEAD_BLOCKS)
    }

    fn first_insns(&self, edge: EdgeId) -> impl Iterator<Item = Insn<'a>> {
        self.func.nondebug_insns(self.cfg[edge].dest()).take(LOOKAHEAD_INSNS)
    }

    /// Whether the destination of `edge` reads `reg` before it sets it.
    fn reads_first(&self, edge: EdgeId, reg: RegNo) -> bool {
        let is_reg = |expr: Expr<'_>| expr.as_reg() == Some(reg);
        for effect in self.first_insns(edge).flat_map(|insn| insn.pattern().effects()) {
            match effect.as_set() {
                Some((dest, src)) if is_reg(dest) => return src.walk().any(is_reg),
                _ if effect.code() != Code::Clobber && effect.walk().any(is_reg) => return true,
                _ => {}
            }
        }
        false
    }
}

fn is_store(insn: Insn<'_>) -> bool {
    insn.pattern().effects().any(|effect| rtx_match!(effect, (set (mem _) _)))
}

fn is_exceptional(cfg: &Cfg, edge: EdgeId) -> bool {
    // A tail call is marked as an abnormal edge, but is the usual way on.
    !cfg[edge].flags.contains(EdgeFlags::SIBCALL)
        && cfg[edge].flags.intersects(EdgeFlags::EH | EdgeFlags::ABNORMAL_CALL | EdgeFlags::FAKE)
}

/// The blocks from which every path stops dead, or goes on only by an exception.
fn doomed_blocks(cfg: &Cfg) -> BlockSet {
    let mut ways_on = cfg.block_map(0);
    for edge in cfg.edges().filter(|&edge| !is_exceptional(cfg, edge)) {
        ways_on[cfg[edge].src()] += 1;
    }
    let mut todo: Vec<_> =
        cfg.blocks().filter(|&block| block != BlockId::EXIT && ways_on[block] == 0).collect();
    let mut doomed = BlockSet::new(cfg);
    while let Some(block) = todo.pop() {
        doomed.insert(block);
        for &edge in cfg.preds(block).iter().filter(|&&edge| !is_exceptional(cfg, edge)) {
            let src = cfg[edge].src();
            ways_on[src] -= 1;
            if ways_on[src] == 0 {
                todo.push(src);
            }
        }
    }
    doomed
}
