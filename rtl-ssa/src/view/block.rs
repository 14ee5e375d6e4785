//! Blocks and extended basic blocks.

use rtlssa_dataflow::Resource;
use rtlssa_rtl::RegSet;
use rtlssa_rtl::cfg::BlockId;

use super::{BbInfo, DefInfo, EbbInfo, InsnInfo, PhiInfo};
use crate::walk::walk;
use crate::{EbbId, InsnRole};

impl<'a> BbInfo<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> BlockId {
        self.key
    }
    /// The EBB that it is in.
    #[inline]
    pub fn ebb(self) -> EbbInfo<'a> {
        self.ssa.ebb_at(self.data.ebb)
    }

    /// The artificial insn before its real ones.
    #[inline]
    pub fn head_insn(self) -> InsnInfo<'a> {
        self.ssa.insn_at(self.data.head)
    }

    /// The artificial insn after its real ones.
    #[inline]
    pub fn end_insn(self) -> InsnInfo<'a> {
        self.ssa.insn_at(self.data.end)
    }

    /// Its insns, from the head insn to the end insn.
    pub fn all_insns(self) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> + Clone {
        walk(Some(self.head_insn()), Some(self.end_insn()), InsnInfo::next, InsnInfo::prev)
    }

    /// Its instructions and debug insns.
    pub fn real_insns(self) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> + Clone {
        self.all_insns().filter(|insn| !insn.is_artificial())
    }

    /// Its instructions.
    pub fn nondebug_insns(self) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> + Clone {
        self.all_insns().filter(|insn| insn.role() == InsnRole::Nondebug)
    }

    /// The block before it in the order.
    pub fn prev(self) -> Option<Self> {
        let ebb = self.ebb();
        let first_insn = if ebb.first_bb() == self { ebb.phi_insn() } else { self.head_insn() };
        first_insn.prev().map(InsnInfo::bb)
    }

    /// The block after it in the order.
    pub fn next(self) -> Option<Self> {
        self.end_insn().next().map(InsnInfo::bb)
    }

    /// Its immediate dominator, unless it is the entry or cannot be reached.
    #[inline]
    pub fn idom(self) -> Option<Self> {
        self.data.idom.map(|block| self.ssa.bb(block))
    }

    /// Whether some path from the entry leads here.
    #[inline]
    pub fn is_reachable(self) -> bool {
        self.data.idom.is_some() || self.key == BlockId::ENTRY
    }

    /// Whether this is `other` or lies on every path to it. A block that cannot be reached is
    /// dominated only by itself.
    pub fn dominates(self, other: Self) -> bool {
        // The exit stands last, apart from its dominators.
        let stand_in = if other.key == BlockId::EXIT { other.idom() } else { Some(other) };
        let subtree = self.head_insn()..=self.ssa.bb(self.data.last_dominated).head_insn();
        self == other || stand_in.is_some_and(|other| subtree.contains(&other.head_insn()))
    }

    /// The registers that may be read, before any write, from its start on.
    #[inline]
    pub fn lr_in(self) -> &'a RegSet {
        self.ssa.lr.block_in(self.key)
    }

    /// The same from its end on.
    #[inline]
    pub fn lr_out(self) -> &'a RegSet {
        self.ssa.lr.block_out(self.key)
    }
}

impl<'a> EbbInfo<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> EbbId {
        EbbId { key: self.key, form: self.ssa.stamp }
    }
    /// The artificial insn that starts the EBB and defines its phis.
    #[inline]
    pub fn phi_insn(self) -> InsnInfo<'a> {
        self.ssa.insn_at(self.data.phi_insn)
    }

    /// Its first block, whose number is the EBB's in dumps.
    #[inline]
    pub fn first_bb(self) -> BbInfo<'a> {
        self.phi_insn().bb()
    }

    /// Its last block.
    #[inline]
    pub fn last_bb(self) -> BbInfo<'a> {
        self.ssa.bb(self.data.last_block)
    }

    /// Its blocks.
    pub fn bbs(self) -> impl DoubleEndedIterator<Item = BbInfo<'a>> + Clone {
        walk(Some(self.first_bb()), Some(self.last_bb()), BbInfo::next, BbInfo::prev)
    }

    /// Its insns, from the phi insn to the last block's end insn.
    pub fn all_insns(self) -> impl DoubleEndedIterator<Item = InsnInfo<'a>> + Clone {
        walk(Some(self.phi_insn()), Some(self.last_bb().end_insn()), InsnInfo::next, InsnInfo::prev)
    }

    /// Its phis, degenerate ones included, in order of resource.
    pub fn phis(self) -> impl DoubleEndedIterator<Item = PhiInfo<'a>> + Clone {
        self.phi_insn().defs().filter_map(DefInfo::as_phi)
    }

    /// Its phi for `resource`, by binary search.
    pub fn find_phi(self, resource: impl Into<Resource>) -> Option<PhiInfo<'a>> {
        self.phi_insn().find_def(resource)?.as_phi()
    }

    /// The EBB before it in the order.
    pub fn prev(self) -> Option<Self> {
        self.phi_insn().prev().map(InsnInfo::ebb)
    }

    /// The EBB after it in the order.
    pub fn next(self) -> Option<Self> {
        self.last_bb().end_insn().next().map(InsnInfo::ebb)
    }
}
