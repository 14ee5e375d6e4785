//! Uses.

use rtlssa_dataflow::{AccessFlags, Resource, Role, access_mode};
use rtlssa_rtl::{Function, Mode};

use super::{DefInfo, InsnInfo, PhiInfo, UseInfo};
use crate::{UseId, UseKind};

impl<'a> UseInfo<'a> {
    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> UseId {
        UseId { key: self.key, form: self.ssa.stamp }
    }
    /// What is read.
    #[inline]
    pub fn resource(self) -> Resource {
        self.data.resource
    }

    /// Who reads it.
    #[inline]
    pub fn kind(self) -> UseKind {
        self.data.kind
    }

    /// How the insn reads it.
    #[inline]
    pub fn flags(self) -> AccessFlags {
        self.data.flags
    }

    /// Whether only a `REG_EQUAL` or `REG_EQUIV` note reads it.
    #[inline]
    pub fn only_occurs_in_notes(self) -> bool {
        self.kind() == UseKind::Debug && self.flags().contains(AccessFlags::IN_NOTE)
    }

    /// Whether the insn reads it in an address, and perhaps elsewhere too.
    #[inline]
    pub fn is_in_address(self) -> bool {
        self.flags().contains(AccessFlags::IN_ADDRESS)
    }

    /// The widest mode that is read, unless no pattern says. This walks the insn.
    pub fn mode(self, func: &Function) -> Option<Mode> {
        self.ssa.assert_describes(func);
        access_mode(func.insn(self.insn().rtl()?), self.resource(), Role::Read)
    }

    /// The set whose value is read; `None` if the value is undefined.
    #[inline]
    pub fn def(self) -> Option<DefInfo<'a>> {
        self.data.def.map(|key| self.ssa.def_at(key))
    }

    /// The same, past any degenerate phi. Two uses read the same value if this is equal.
    #[inline]
    pub fn value(self) -> Option<DefInfo<'a>> {
        self.def().map(DefInfo::look_through_degenerate_phi)
    }

    /// The insn that reads. For the input of a phi, that is the phi insn.
    #[inline]
    pub fn insn(self) -> InsnInfo<'a> {
        self.ssa.insn_at(self.data.insn)
    }

    /// The phi whose input this is, by binary search among the phis of its EBB.
    pub fn phi(self) -> Option<PhiInfo<'a>> {
        self.insn().find_def(self.resource())?.as_phi()
    }

    /// The set's previous use of the same kind.
    #[inline]
    pub fn prev(self) -> Option<Self> {
        self.data.prev.map(|key| self.ssa.use_at(key))
    }

    /// The set's next use of the same kind.
    #[inline]
    pub fn next(self) -> Option<Self> {
        self.data.next.map(|key| self.ssa.use_at(key))
    }
}
