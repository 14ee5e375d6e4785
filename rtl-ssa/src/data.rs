//! The records behind the form.
//!
//! They refer to each other by id and sit in linked lists, so that one insn can be changed without
//! moving the records of any other.

use rtlssa_dataflow::{AccessFlags, InsnProperties, Resource};
use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::cfg::{BlockId, define_id};
use rtlssa_rtl::{CallAbi, InsnId};

define_id! {
    /// A real or artificial insn of an [`Ssa`](crate::Ssa). Ids say nothing about order.
    pub struct SsaInsnId = "ssa-insn"
}

define_id! {
    /// An extended basic block.
    pub struct EbbId = "ebb"
}

define_id! {
    /// A set, a clobber or a phi.
    pub struct DefId = "def"
}

define_id! {
    /// A use.
    pub struct UseId = "use"
}

define_id! {
    pub(crate) struct PhiId = "phi"
}

define_id! {
    pub(crate) struct GroupId = "clobbers"
}

/// What an insn stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InsnRole {
    /// The start of an EBB. It defines the phis.
    Phi,
    /// The start of a block. It defines what an exception or a nonlocal goto brings.
    Head,
    /// An instruction.
    Nondebug,
    /// A debug insn.
    Debug,
    /// The end of a block. It uses the registers that are always live, if the function writes them.
    /// The entry's defines the function's inputs, and the exit's uses its results.
    End,
}

/// What a definition is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DefKind {
    /// A write of a value that may be used.
    Set,
    /// A write that leaves nothing usable.
    Clobber,
    /// A set that stands for the values which enter an EBB.
    Phi,
}

/// Which of a set's three lists a use is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UseKind {
    /// An instruction, or the end of a block, needs the value.
    Real,
    /// Only a debug insn, or only a `REG_EQUAL` or `REG_EQUIV` note, mentions the value. Such a use
    /// keeps nothing alive, but must be repaired if the value goes away.
    Debug,
    /// The value is an input of a phi.
    Phi,
}

impl UseKind {
    pub(crate) const ALL: [Self; 3] = [Self::Real, Self::Debug, Self::Phi];

    /// What a read becomes, if the form records it.
    #[inline]
    pub(crate) fn of_read(flags: AccessFlags) -> Option<Self> {
        if flags.contains(AccessFlags::FOR_SSA) {
            return Some(Self::Real);
        }
        flags.intersects(AccessFlags::IN_DEBUG | AccessFlags::IN_NOTE).then_some(Self::Debug)
    }
}

/// Neighbouring entries of a pool.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Run {
    #[inline]
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[inline]
    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub(crate) fn ids<I: Id>(
        self,
    ) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone {
        self.range().map(I::from_index)
    }
}

/// The ends of a doubly linked list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct List<I> {
    pub(crate) first: Option<I>,
    pub(crate) last: Option<I>,
    pub(crate) len: u32,
}

impl<I> Default for List<I> {
    fn default() -> Self {
        Self { first: None, last: None, len: 0 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct InsnData {
    /// Rises along the list, with gaps to insert into. Only comparisons mean anything.
    pub(crate) order: u64,
    pub(crate) prev: Option<SsaInsnId>,
    pub(crate) next: Option<SsaInsnId>,
    pub(crate) rtl: Option<InsnId>,
    pub(crate) block: BlockId,
    /// Use ids, sorted by resource. A changed insn gets a new run.
    pub(crate) uses: Run,
    /// A run of `Ssa::insn_defs`, sorted by resource. Definitions outlast a change, uses do not.
    pub(crate) defs: Run,
    pub(crate) role: InsnRole,
    pub(crate) properties: InsnProperties,
}

impl InsnData {
    /// The order number of an insn that is in no list.
    pub(crate) const UNLISTED: u64 = 0;
}

/// The flags of an access that no insn of the function makes.
pub(crate) const ARTIFICIAL: AccessFlags =
    AccessFlags::FOR_LIVENESS.union(AccessFlags::FOR_SSA).union(AccessFlags::IMPLICIT);

#[derive(Clone, Debug)]
pub(crate) struct UseData {
    pub(crate) resource: Resource,
    pub(crate) insn: SsaInsnId,
    pub(crate) def: Option<DefId>,
    pub(crate) prev: Option<UseId>,
    pub(crate) next: Option<UseId>,
    pub(crate) flags: AccessFlags,
    pub(crate) kind: UseKind,
}

#[derive(Clone, Debug)]
pub(crate) struct DefData {
    pub(crate) resource: Resource,
    pub(crate) insn: SsaInsnId,
    pub(crate) prev: Option<DefId>,
    pub(crate) next: Option<DefId>,
    /// By [`UseKind`].
    pub(crate) uses: [List<UseId>; 3],
    pub(crate) detail: DefDetail,
    pub(crate) flags: AccessFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DefDetail {
    Set,
    Clobber(GroupId),
    Phi(PhiId),
}

/// Why a phi exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PhiKind {
    /// Different values meet.
    Merge,
    /// The builder was asked for it.
    Pinned,
    /// An EBB needs a definition of its own for a value from outside.
    Degenerate,
}

#[derive(Clone, Debug)]
pub(crate) struct PhiData {
    /// Use ids: one for each predecessor edge, or just one if the phi is degenerate.
    pub(crate) inputs: Run,
    pub(crate) kind: PhiKind,
}

/// A longest run of clobbers in a list of definitions.
#[derive(Clone, Debug)]
pub(crate) struct ClobberGroup {
    pub(crate) first: DefId,
    pub(crate) last: DefId,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BbData {
    pub(crate) ebb: EbbId,
    pub(crate) head: SsaInsnId,
    pub(crate) end: SsaInsnId,
    pub(crate) idom: Option<BlockId>,
    /// The blocks that this one dominates, but for the exit, follow it up to here.
    pub(crate) last_dominated: BlockId,
}

#[derive(Clone, Debug)]
pub(crate) struct EbbData {
    pub(crate) phi_insn: SsaInsnId,
    pub(crate) last_block: BlockId,
}

/// The calls that follow one convention, in order.
#[derive(Clone, Debug)]
pub(crate) struct CallList {
    pub(crate) abi: CallAbi,
    pub(crate) calls: Vec<SsaInsnId>,
}

const _: () = assert!(size_of::<InsnData>() == 48);
const _: () = assert!(size_of::<UseData>() == 24);
const _: () = assert!(size_of::<DefData>() == 64);
