//! Reshaping a function's control flow.
//!
//! Each edit keeps jumps, labels, tables, barriers, edge flags and the profile in step, in either
//! [`Layout`](crate::Layout). It checks first and changes after, so a refusal changes nothing.
//!
//! Inside, an edit works as if any edge could fall through, and then calls `fix_jumps` on the
//! blocks that it touched, which gives them the jumps and barriers that the layout needs.

mod blocks;
mod branches;
mod cleanup;
mod computed;
mod copies;
mod counts;
mod edges;
mod exits;
mod insertions;
mod invert;
mod layout;
mod purge;
mod verify;

use rtlssa_cfg::BlockNumber;

pub use self::copies::CopyMap;
pub use self::insertions::EdgeInsertions;
pub use self::verify::{FlowError, FlowFault};
use crate::InsnUid;

/// Why an edit is impossible. The function is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// The block, edge or insn has been removed, or was never placed.
    #[error("that is not in the function")]
    NotInFunction,
    /// The entry and the exit cannot take part.
    #[error("the entry and the exit cannot be edited in that way")]
    FixedBlock,
    /// The edge is an exception, a computed jump, a tail call or the like.
    #[error("an abnormal edge cannot be moved, and nothing can be put on it")]
    AbnormalEdge,
    /// The edge was guessed by the reader, so no insn is known to take it.
    #[error("the edge is only a guess; a dump with -blocks-details has the true ones")]
    GuessedEdge,
    /// The jump is a return, goes through a register, or has a form that we do not know.
    #[error("jump {0} names no label that could be changed")]
    FixedJump(InsnUid),
    /// Two edges of a table jump would become one, but its entries are not known.
    #[error("the dump does not print the table of jump {0}")]
    UnprintedTable(InsnUid),
    /// Only falling through or a return reaches the exit, and there is no return before the
    /// epilogue.
    #[error("no jump can go to the exit")]
    JumpToExit,
    /// The edge is a jump already.
    #[error("the edge does not fall through")]
    NotFallthru,
    /// No conditional jump or table chooses between the edge and another, or the jump does more.
    #[error("no plain branch decides whether the edge is taken")]
    NotABranch,
    /// The block can still be entered.
    #[error("block {0} has a predecessor")]
    HasPredecessor(BlockNumber),
    /// The blocks are not joined by an edge that is the only way out of one and into the other.
    #[error("block {0} is not the only way into block {1}, or has other ways out")]
    NotAChain(BlockNumber, BlockNumber),
    /// One block is in the hot section and the other in the cold.
    #[error("the blocks are in different sections")]
    CrossesSections,
    /// The insn must be the last of its block.
    #[error("insn {0} may leave its block, so nothing can follow it there")]
    EndsBlock(InsnUid),
    /// The insn is a table jump or returns twice, or the target forbids a copy.
    #[error("insn {0} cannot be copied")]
    CannotCopy(InsnUid),
    /// The edit needs a new pseudo, but registers are allocated.
    #[error("that needs a new register, but registers are allocated already")]
    NeedsPseudo,
    /// The function's delay slots are filled, and an edit would part them from their jumps.
    #[error("the delay slots are filled")]
    DelaySlots,
    /// The edit works only in the other layout.
    #[error("blocks can be reordered only in the free layout")]
    LinearLayout,
}

fn require(condition: bool, otherwise: EditError) -> Result<(), EditError> {
    if condition { Ok(()) } else { Err(otherwise) }
}
