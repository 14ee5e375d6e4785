//! Blocks and edges, and their ids.

use std::fmt;
use std::num::NonZeroU32;

use smallvec::SmallVec;

use crate::{BlockFlags, Count, EdgeFlags, Probability, define_id};

define_id! {
    /// A basic block. Ids are dense and never reused; [`Block::number`] is what GCC calls it.
    pub struct BlockId = "block"
}

define_id! {
    /// An edge. Ids are dense and never reused.
    pub struct EdgeId = "edge"
}

impl BlockId {
    /// The empty block at which every run starts.
    pub const ENTRY: Self = Self(NonZeroU32::MIN);
    /// The empty block that every return leads to.
    pub const EXIT: Self = Self(NonZeroU32::MIN.saturating_add(1));

    /// Whether this is the entry or the exit.
    pub fn is_fixed(self) -> bool {
        self <= Self::EXIT
    }
}

/// A block's number in a dump: 0 is the entry and 1 the exit. Numbers may have gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockNumber(pub u32);

impl fmt::Display for BlockNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Which way a walk follows the edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From source to destination.
    Forward,
    /// From destination to source.
    Backward,
}

impl Direction {
    /// The other direction.
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

/// Whether a block is worth making fast, or only small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hotness {
    /// It may run often: optimise for speed.
    #[default]
    MaybeHot,
    /// It runs seldom: optimise for size.
    Cold,
    /// It probably never runs.
    NeverExecuted,
}

/// How an edge came to be known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum EdgeOrigin {
    /// The dump listed it, or the program that built the graph added it.
    #[default]
    Printed,
    /// It follows from the insns.
    Derived,
    /// The insns allow it but do not prove it. It is kept so that liveness errs on the safe side.
    Guessed,
}

pub(crate) type EdgeList = SmallVec<[EdgeId; 4]>;

/// What the graph knows of a block.
#[derive(Clone, Debug)]
pub struct Block {
    /// GCC's marks.
    pub flags: BlockFlags,
    /// How often the block runs, if known.
    pub count: Option<Count>,
    /// What the block is optimised for.
    pub hotness: Hotness,
    pub(crate) number: BlockNumber,
    pub(crate) preds: EdgeList,
    pub(crate) succs: EdgeList,
    pub(crate) removed: bool,
}

impl Block {
    /// The number that dumps and JSON use for this block.
    pub fn number(&self) -> BlockNumber {
        self.number
    }
}

/// A possible transfer of control from one block to another.
#[derive(Clone, Debug)]
pub struct Edge {
    /// The kind of transfer.
    pub flags: EdgeFlags,
    /// The chance that control leaves the source by this edge, if known.
    pub probability: Option<Probability>,
    /// How the edge came to be known.
    pub origin: EdgeOrigin,
    pub(crate) src: BlockId,
    pub(crate) dest: BlockId,
    pub(crate) dest_index: u32,
}

impl Edge {
    /// The block that control leaves.
    #[inline]
    pub fn src(&self) -> BlockId {
        self.src
    }

    /// The block that control enters.
    #[inline]
    pub fn dest(&self) -> BlockId {
        self.dest
    }

    /// The edge's position among its destination's predecessors, and so among a phi's inputs.
    #[inline]
    pub fn dest_index(&self) -> usize {
        self.dest_index as usize
    }

    /// The end that a walk in `direction` arrives at.
    #[inline]
    pub fn head(&self, direction: Direction) -> BlockId {
        match direction {
            Direction::Forward => self.dest,
            Direction::Backward => self.src,
        }
    }
}
