//! Views of the form's records, and the ways to get them. A view is a borrow of the form and a key.

mod block;
mod def;
mod insn;
mod uses;

use rtlssa_dataflow::Resource;
use rtlssa_rtl::InsnId;
use rtlssa_rtl::cfg::BlockId;

use crate::data::{BbData, DefData, EbbData, InsnData, InsnRole, List, PhiData, UseData};
use crate::form::Ssa;
use crate::ids::{DefId, DefKey, EbbId, EbbKey, InsnKey, SsaInsnId, UseId, UseKey};
use crate::walk::walk;

/// Two views are equal if their keys are.
macro_rules! define_view {
    ($(#[$meta:meta])* $view:ident { key: $key:ty, data: $data:ty }) => {
        $(#[$meta])*
        #[derive(Clone, Copy)]
        pub struct $view<'a> {
            pub(crate) ssa: &'a Ssa,
            pub(crate) data: &'a $data,
            pub(crate) key: $key,
        }

        impl PartialEq for $view<'_> {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.key == other.key
            }
        }

        impl Eq for $view<'_> {}
    };
}

define_view! {
    /// An extended basic block: blocks in a row, each entered only from the one before it.
    EbbInfo { key: EbbKey, data: EbbData }
}

define_view! {
    /// A basic block.
    BbInfo { key: BlockId, data: BbData }
}

define_view! {
    /// A real or artificial insn. `<` tells in constant time which of two comes first.
    InsnInfo { key: InsnKey, data: InsnData }
}

define_view! {
    /// A set, a clobber or a phi: GCC's `def_info`. A clobber never has uses.
    DefInfo { key: DefKey, data: DefData }
}

define_view! {
    /// A read of one resource by an insn or a phi: GCC's `use_info`.
    UseInfo { key: UseKey, data: UseData }
}

/// A phi. It dereferences to the definition that it is.
#[derive(Clone, Copy)]
pub struct PhiInfo<'a> {
    def: DefInfo<'a>,
    data: &'a PhiData,
}

impl Ssa {
    /// The insn `id`.
    #[inline]
    #[track_caller]
    pub fn insn(&self, id: SsaInsnId) -> InsnInfo<'_> {
        self.insn_at(id.key_in(self.stamp))
    }

    /// What stands for an instruction or a debug insn of the function.
    #[inline]
    pub fn rtl_insn(&self, insn: InsnId) -> Option<InsnInfo<'_>> {
        self.rtl_insns.get(insn)?.map(|key| self.insn_at(key))
    }

    /// What stands for `block`.
    ///
    /// # Panics
    /// If the function has no such block.
    #[inline]
    pub fn bb(&self, block: BlockId) -> BbInfo<'_> {
        let data = self.blocks[block].as_ref().expect("the block exists");
        BbInfo { ssa: self, data, key: block }
    }

    /// The EBB `id`.
    #[inline]
    #[track_caller]
    pub fn ebb(&self, id: EbbId) -> EbbInfo<'_> {
        self.ebb_at(id.key_in(self.stamp))
    }

    /// The definition `id`.
    #[inline]
    #[track_caller]
    pub fn def(&self, id: DefId) -> DefInfo<'_> {
        self.def_at(id.key_in(self.stamp))
    }

    /// The use `id`.
    #[inline]
    #[track_caller]
    pub fn use_(&self, id: UseId) -> UseInfo<'_> {
        self.use_at(id.key_in(self.stamp))
    }

    #[inline]
    pub(crate) fn insn_at(&self, key: InsnKey) -> InsnInfo<'_> {
        InsnInfo { ssa: self, data: &self.insns[key], key }
    }

    #[inline]
    pub(crate) fn ebb_at(&self, key: EbbKey) -> EbbInfo<'_> {
        EbbInfo { ssa: self, data: &self.ebbs[key], key }
    }

    #[inline]
    pub(crate) fn def_at(&self, key: DefKey) -> DefInfo<'_> {
        DefInfo { ssa: self, data: &self.defs[key], key }
    }

    #[inline]
    pub(crate) fn use_at(&self, key: UseKey) -> UseInfo<'_> {
        UseInfo { ssa: self, data: &self.uses[key], key }
    }

    /// The EBBs in order: the entry's first, then those that can be reached, then those that
    /// cannot, and the exit's last.
    pub fn ebbs(&self) -> impl DoubleEndedIterator<Item = EbbInfo<'_>> + Clone {
        let first = self.bb(BlockId::ENTRY).ebb();
        let last = self.bb(BlockId::EXIT).ebb();
        walk(Some(first), Some(last), EbbInfo::next, EbbInfo::prev)
    }

    /// The blocks in order.
    pub fn bbs(&self) -> impl DoubleEndedIterator<Item = BbInfo<'_>> + Clone {
        let first = self.bb(BlockId::ENTRY);
        let last = self.bb(BlockId::EXIT);
        walk(Some(first), Some(last), BbInfo::next, BbInfo::prev)
    }

    /// All insns in order, debug and artificial ones included.
    pub fn all_insns(&self) -> impl DoubleEndedIterator<Item = InsnInfo<'_>> + Clone {
        let List { first, last, .. } = self.insn_list;
        let view = |key| self.insn_at(key);
        walk(first.map(view), last.map(view), InsnInfo::next, InsnInfo::prev)
    }

    /// The instructions in order: neither debug insns nor artificial ones.
    pub fn nondebug_insns(&self) -> impl DoubleEndedIterator<Item = InsnInfo<'_>> + Clone {
        self.all_insns().filter(|insn| insn.role() == InsnRole::Nondebug)
    }

    /// The resources that have a definition, in order.
    pub fn resources(&self) -> impl Iterator<Item = Resource> {
        self.def_lists.iter().filter(|(_, list)| list.len != 0).map(|(resource, _)| resource)
    }

    /// The definitions of `resource`, in order.
    pub fn defs<R: Into<Resource>>(
        &self,
        resource: R,
    ) -> impl DoubleEndedIterator<Item = DefInfo<'_>> + Clone {
        let List { first, last, .. } = self.def_lists[resource.into()];
        let view = |key| self.def_at(key);
        walk(first.map(view), last.map(view), DefInfo::next_def, DefInfo::prev_def)
    }

    /// The only definition of `resource`, if that is a set and no phi. It dominates every use that
    /// has a value; but a call may still destroy a hard register in between.
    #[inline]
    pub fn single_dominating_def(&self, resource: impl Into<Resource>) -> Option<DefInfo<'_>> {
        let list = self.def_lists[resource.into()];
        if list.len != 1 {
            return None;
        }
        let only = self.def_at(list.first?);
        if only.is_set() && only.as_phi().is_none() { Some(only) } else { None }
    }
}
