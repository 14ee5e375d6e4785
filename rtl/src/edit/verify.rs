//! Checking that a function's edges, insns and layout agree.

use rtlssa_cfg::{BlockId, BlockNumber, EdgeFlags, EdgeOrigin};

use super::exits::Exits;
use crate::{Flow, Function, Insn, InsnKind, InsnUid, Layout};

/// What is wrong with a function's control flow, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("block {block}: {fault}")]
#[non_exhaustive]
pub struct FlowError {
    /// The block that is at fault, or whose edge is.
    pub block: BlockNumber,
    /// What is wrong with it.
    pub fault: FlowFault,
}

/// A way in which a block can be wrong. A block number in one is that of an edge's destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FlowFault {
    /// The entry or the exit has insns, or the entry has not just one successor.
    #[error("the entry and the exit must be empty, and the entry must have one successor")]
    BadEnds,
    /// A label is not first in the block, or a barrier or a table is in it.
    #[error("insn {0} cannot stand there")]
    Misplaced(InsnUid),
    /// An instruction follows one that may leave the block.
    #[error("insn {0} may leave the block, but is not its last")]
    InnerJump(InsnUid),
    /// The last insn names a label that starts no block.
    #[error("it jumps to label {0}, which starts no block")]
    MissingLabel(InsnUid),
    /// The last insn can go where no edge does.
    #[error("it jumps to block {0}, but has no edge to it")]
    MissingEdge(BlockNumber),
    /// The last insn cannot take an edge.
    #[error("its last insn cannot take the edge to block {0}, which has the flags {1:?}")]
    StrayEdge(BlockNumber, EdgeFlags),
    /// An edge's flags contradict each other.
    #[error("the edge to block {0} has the flags {1:?}, which do not go together")]
    BadFlags(BlockNumber, EdgeFlags),
    /// A conditional jump has nowhere to go when it is not taken.
    #[error("it ends in a branch, but does not fall through")]
    MissingFallthru,
    /// The block falls through to two places.
    #[error("it has two edges that fall through")]
    TwoFallthrus,
    /// In the linear layout, the block falls to one that does not come straight after it.
    #[error("it falls to block {0}, which does not come straight after it")]
    FallsElsewhere(BlockNumber),
    /// In the linear layout, nothing stops control from running on into the next block.
    #[error("it does not fall through, but no barrier follows it")]
    MissingBarrier,
    /// A barrier follows a block that falls through.
    #[error("barrier {0} should not follow it")]
    StrayBarrier(InsnUid),
    /// A branch's `REG_BR_PROB` note and its edge differ.
    #[error("the note of its branch disagrees with the probability of the edge to block {0}")]
    StaleProbability(BlockNumber),
}

fn ensure(condition: bool, otherwise: FlowFault) -> Result<(), FlowFault> {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl Function {
    /// Checks that the edges, the insns and the layout agree: GCC's `verify_flow_info`.
    ///
    /// Edges that the reader guessed are taken on trust. Counts are not checked, as GCC's own often
    /// do not add up.
    pub fn verify_flow(&self) -> Result<(), FlowError> {
        for block in self.blocks() {
            let locate = |fault| FlowError { block: self.cfg[block].number(), fault };
            self.verify_insns(block).map_err(locate)?;
            self.verify_edges(block).map_err(locate)?;
        }
        Ok(())
    }

    fn verify_insns(&self, block: BlockId) -> Result<(), FlowFault> {
        ensure(!block.is_fixed() || self.insns(block).next().is_none(), FlowFault::BadEnds)?;
        ensure(block != BlockId::ENTRY || self.cfg.succs(block).len() == 1, FlowFault::BadEnds)?;
        let mut control_insn = None;
        for insn in self.insns(block).skip_while(|insn| insn.kind() == InsnKind::Label) {
            if insn.kind() == InsnKind::Note || insn.follows_its_jump() {
                continue;
            }
            ensure(insn.kind().is_real(), FlowFault::Misplaced(insn.uid()))?;
            if let Some(jump) = control_insn {
                return Err(FlowFault::InnerJump(jump));
            }
            if insn.ends_block() {
                control_insn = Some(insn.uid());
            }
        }
        Ok(())
    }

    fn verify_edges(&self, block: BlockId) -> Result<(), FlowFault> {
        let cfg = &self.cfg;
        let exits = Exits::of(self, block);
        let edges = cfg.succs(block).iter().map(|&edge| &cfg[edge]);
        let sure = edges.clone().filter(|edge| edge.origin != EdgeOrigin::Guessed);
        for edge in sure.clone() {
            let dest = cfg[edge.dest()].number();
            let flags = edge.flags;
            let needs_abnormal =
                flags.intersects(EdgeFlags::EH | EdgeFlags::ABNORMAL_CALL | EdgeFlags::SIBCALL);
            let is_abnormal = flags.contains(EdgeFlags::ABNORMAL);
            ensure(is_abnormal || !needs_abnormal, FlowFault::BadFlags(dest, flags))?;
            ensure(exits.allows(edge), FlowFault::StrayEdge(dest, flags))?;
        }
        let mut falling = sure.clone().filter(|edge| edge.flags.contains(EdgeFlags::FALLTHRU));
        let falls_to = falling.next().map(|edge| edge.dest());
        ensure(falling.next().is_none(), FlowFault::TwoFallthrus)?;
        // With a guessed edge, the rest cannot be judged.
        if sure.count() < edges.len() {
            return Ok(());
        }

        if let Some(label) = exits.missing_label {
            return Err(FlowFault::MissingLabel(label));
        }
        let mut dests: Vec<_> = cfg.succ_blocks(block).collect();
        dests.sort_unstable();
        if let Some(&target) =
            exits.targets.iter().find(|target| dests.binary_search(target).is_err())
        {
            return Err(FlowFault::MissingEdge(cfg[target].number()));
        }
        if let Flow::Branch { .. } = exits.flow {
            ensure(falls_to.is_some(), FlowFault::MissingFallthru)?;
            let noted = self.last_insn(block).and_then(Insn::branch_probability);
            for edge in
                edges.filter(|edge| Some(edge.dest()) != falls_to && exits.jumps_to(edge.dest()))
            {
                let agrees =
                    noted.zip(edge.probability).is_none_or(|(a, b)| a.value() == b.value());
                ensure(agrees, FlowFault::StaleProbability(cfg[edge.dest()].number()))?;
            }
        }
        self.verify_layout(block, falls_to)
    }

    fn verify_layout(&self, block: BlockId, falls_to: Option<BlockId>) -> Result<(), FlowFault> {
        let barrier = self.trailer(block).find(|insn| insn.kind() == InsnKind::Barrier);
        let is_last = self.next_block(block).is_none_or(|next| next == BlockId::EXIT);
        match (self.layout(), falls_to, barrier) {
            (Layout::Free, _, None) | (_, None, Some(_)) => Ok(()),
            (Layout::Linear, None, None) => ensure(is_last, FlowFault::MissingBarrier),
            // Until there is an epilogue, any block may fall to the exit, even over a barrier.
            (Layout::Linear, Some(BlockId::EXIT), _) => Ok(()),
            (_, _, Some(barrier)) => Err(FlowFault::StrayBarrier(barrier.uid())),
            (Layout::Linear, Some(dest), None) => ensure(
                self.comes_straight_after(block, dest),
                FlowFault::FallsElsewhere(self.cfg[dest].number()),
            ),
        }
    }
}
