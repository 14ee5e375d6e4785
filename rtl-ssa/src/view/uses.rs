//! Uses.

use rtlssa_dataflow::{AccessFlags, Resource, Role, access_mode};
use rtlssa_rtl::{Function, Mode};

use crate::data::UseData;
use crate::{DefInfo, InsnInfo, PhiInfo, Ssa, UseId, UseKind};

define_view! {
    /// A read of one resource by an insn or a phi: GCC's `use_info`.
    UseInfo(UseId): UseData = |ssa, id| &ssa.uses[id]
}

impl<'a> UseInfo<'a> {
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
        self.data.def.map(|id| self.ssa.def(id))
    }

    /// The insn that reads. For the input of a phi, that is the phi insn.
    #[inline]
    pub fn insn(self) -> InsnInfo<'a> {
        self.ssa.insn(self.data.insn)
    }

    /// The phi whose input this is, by binary search among the phis of its EBB.
    pub fn phi(self) -> Option<PhiInfo<'a>> {
        self.insn().find_def(self.resource())?.as_phi()
    }

    /// The set's previous use of the same kind.
    #[inline]
    pub fn prev(self) -> Option<Self> {
        self.data.prev.map(|id| self.ssa.use_(id))
    }

    /// The set's next use of the same kind.
    #[inline]
    pub fn next(self) -> Option<Self> {
        self.data.next.map(|id| self.ssa.use_(id))
    }
}
