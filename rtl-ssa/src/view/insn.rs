//! Insns.

use std::cmp::Ordering;

use rtlssa_dataflow::{InsnProperties, Resource};
use rtlssa_rtl::InsnId;
use rtlssa_rtl::cfg::id::Id;

use super::{BbInfo, DefInfo, EbbInfo, InsnInfo, UseInfo};
use crate::data::InsnData;
use crate::ids::UseKey;
use crate::{InsnRole, SsaInsnId};

impl<'a> InsnInfo<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> SsaInsnId {
        SsaInsnId { key: self.key, form: self.ssa.stamp }
    }
    /// What the insn stands for.
    #[inline]
    pub fn role(self) -> InsnRole {
        self.data.role
    }

    /// The function's own insn, unless this one is artificial.
    #[inline]
    pub fn rtl(self) -> Option<InsnId> {
        self.data.rtl
    }

    /// Whether this is a phi, head or end insn.
    #[inline]
    pub fn is_artificial(self) -> bool {
        self.data.rtl.is_none()
    }

    /// Whether a change has deleted it. It then has no accesses, neighbours or place in the order.
    #[inline]
    pub fn is_deleted(self) -> bool {
        self.data.order == InsnData::UNLISTED
    }

    /// Whether this is a debug insn.
    #[inline]
    pub fn is_debug(self) -> bool {
        self.role() == InsnRole::Debug
    }

    /// Whether it is a call or an asm, is volatile, and so on.
    #[inline]
    pub fn properties(self) -> InsnProperties {
        self.data.properties
    }

    /// Its block. A phi insn is in the first block of its EBB.
    #[inline]
    pub fn bb(self) -> BbInfo<'a> {
        self.ssa.bb(self.data.block)
    }

    /// Its EBB.
    #[inline]
    pub fn ebb(self) -> EbbInfo<'a> {
        self.bb().ebb()
    }

    /// The insn of any role before this one.
    #[inline]
    pub fn prev(self) -> Option<Self> {
        self.data.prev.map(|key| self.ssa.insn_at(key))
    }

    /// The insn of any role after this one.
    #[inline]
    pub fn next(self) -> Option<Self> {
        self.data.next.map(|key| self.ssa.insn_at(key))
    }

    /// The nearest earlier insn that is no debug insn, in time linear in those that it skips.
    pub fn prev_nondebug(self) -> Option<Self> {
        std::iter::successors(self.prev(), |insn| insn.prev()).find(|insn| !insn.is_debug())
    }

    /// The nearest later insn that is no debug insn, in time linear in those that it skips.
    pub fn next_nondebug(self) -> Option<Self> {
        std::iter::successors(self.next(), |insn| insn.next()).find(|insn| !insn.is_debug())
    }

    /// Whether every path to `other` runs this insn, or the two are the same.
    pub fn dominates(self, other: Self) -> bool {
        self <= other && self.bb().dominates(other.bb())
    }

    /// What it reads, in order of resource. The inputs of phis are not among a phi insn's uses.
    #[inline]
    pub fn uses(self) -> impl DoubleEndedIterator<Item = UseInfo<'a>> + ExactSizeIterator + Clone {
        self.data.uses.keys().map(move |key| self.ssa.use_at(key))
    }

    /// What it writes, in order of resource, but for what a call destroys by convention.
    #[inline]
    pub fn defs(self) -> impl DoubleEndedIterator<Item = DefInfo<'a>> + ExactSizeIterator + Clone {
        self.ssa.insn_defs[self.data.defs.range()].iter().map(move |&key| self.ssa.def_at(key))
    }

    /// Its use of `resource`, by binary search.
    pub fn find_use(self, resource: impl Into<Resource>) -> Option<UseInfo<'a>> {
        let resource = resource.into();
        let mut rest = self.data.uses.range();
        while !rest.is_empty() {
            let middle = rest.start.midpoint(rest.end);
            let candidate = self.ssa.use_at(UseKey::from_index(middle));
            match candidate.resource().cmp(&resource) {
                Ordering::Less => rest.start = middle + 1,
                Ordering::Equal => return Some(candidate),
                Ordering::Greater => rest.end = middle,
            }
        }
        None
    }

    /// Its definition of `resource`, by binary search.
    pub fn find_def(self, resource: impl Into<Resource>) -> Option<DefInfo<'a>> {
        let defs = &self.ssa.insn_defs[self.data.defs.range()];
        let at = defs.binary_search_by_key(&resource.into(), |&key| self.ssa.defs[key].resource);
        at.ok().map(|at| self.ssa.def_at(defs[at]))
    }
}

impl Ord for InsnInfo<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.data.order.cmp(&other.data.order)
    }
}

impl PartialOrd for InsnInfo<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
