//! The form, and the ways into it.

use std::sync::Arc;

use rtlssa_dataflow::{Resource, ResourceMap, Solution};
use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, InsnId, RegSet, Revision};
use rustc_hash::FxHashMap;

use crate::data::{
    BbData, CallList, ClobberGroup, DefData, EbbData, GroupId, InsnData, List, PhiData, PhiId,
    UseData,
};
use crate::lists::walk;
use crate::{
    BbInfo, BuildOptions, DefId, DefInfo, EbbId, EbbInfo, InsnInfo, InsnRole, SsaInsnId, UseId,
    UseInfo,
};

/// The SSA form of one function: GCC's `rtl_ssa::function_info`.
///
/// It is a plain value, true of the function as it was when the form was built. An
/// [`Editor`](crate::Editor) changes the two together. The methods that take the function again
/// panic if it has been edited in any other way.
#[derive(Clone)]
pub struct Ssa {
    pub(crate) revision: Revision,
    pub(crate) insns: IdMap<SsaInsnId, InsnData>,
    pub(crate) insn_list: List<SsaInsnId>,
    pub(crate) rtl_insns: IdMap<InsnId, Option<SsaInsnId>>,
    pub(crate) blocks: IdMap<BlockId, Option<BbData>>,
    pub(crate) ebbs: IdMap<EbbId, EbbData>,
    pub(crate) uses: IdMap<UseId, UseData>,
    pub(crate) defs: IdMap<DefId, DefData>,
    pub(crate) insn_defs: Vec<DefId>,
    pub(crate) phis: IdMap<PhiId, PhiData>,
    pub(crate) groups: IdMap<GroupId, ClobberGroup>,
    pub(crate) def_lists: ResourceMap<List<DefId>>,
    /// For each long list of definitions, some of its members to start a search from.
    pub(crate) def_signposts: FxHashMap<Resource, Vec<DefId>>,
    /// The same for each long list of real uses.
    pub(crate) use_signposts: FxHashMap<DefId, Vec<UseId>>,
    /// By `CallAbiId`.
    pub(crate) calls: Vec<CallList>,
    /// The registers that some call or exception of this function may change.
    pub(crate) fragile_regs: RegSet,
    /// Takes the place of GCC's live-out uses.
    pub(crate) lr: Arc<Solution<RegSet>>,
    pub(crate) options: BuildOptions,
}

impl Ssa {
    /// The state of the function that the form describes.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    #[track_caller]
    pub(crate) fn assert_describes(&self, func: &Function) {
        assert!(self.revision == func.revision(), "the function changed after its SSA was built");
    }

    /// The insn `id`.
    #[inline]
    pub fn insn(&self, id: SsaInsnId) -> InsnInfo<'_> {
        InsnInfo::new(self, id)
    }

    /// What stands for an instruction or a debug insn of the function.
    #[inline]
    pub fn rtl_insn(&self, insn: InsnId) -> Option<InsnInfo<'_>> {
        self.rtl_insns.get(insn)?.map(|id| self.insn(id))
    }

    /// What stands for `block`.
    ///
    /// # Panics
    /// If the function has no such block.
    #[inline]
    pub fn bb(&self, block: BlockId) -> BbInfo<'_> {
        BbInfo::new(self, block)
    }

    /// The EBB `id`.
    #[inline]
    pub fn ebb(&self, id: EbbId) -> EbbInfo<'_> {
        EbbInfo::new(self, id)
    }

    /// The definition `id`.
    #[inline]
    pub fn def(&self, id: DefId) -> DefInfo<'_> {
        DefInfo::new(self, id)
    }

    /// The use `id`.
    #[inline]
    pub fn use_(&self, id: UseId) -> UseInfo<'_> {
        UseInfo::new(self, id)
    }

    /// The EBBs in order: the entry's first, then those that can be reached, then those that
    /// cannot, and the exit's last.
    pub fn ebbs(&self) -> impl DoubleEndedIterator<Item = EbbInfo<'_>> + Clone {
        let [first, last] = [BlockId::ENTRY, BlockId::EXIT].map(|end| Some(self.bb(end).ebb()));
        walk(first, last, EbbInfo::next, EbbInfo::prev)
    }

    /// The blocks in order.
    pub fn bbs(&self) -> impl DoubleEndedIterator<Item = BbInfo<'_>> + Clone {
        let [first, last] = [BlockId::ENTRY, BlockId::EXIT].map(|end| Some(self.bb(end)));
        walk(first, last, BbInfo::next, BbInfo::prev)
    }

    /// All insns in order, debug and artificial ones included.
    pub fn all_insns(&self) -> impl DoubleEndedIterator<Item = InsnInfo<'_>> + Clone {
        let List { first, last, .. } = self.insn_list;
        let view = |id| self.insn(id);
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
        let view = |id| self.def(id);
        walk(first.map(view), last.map(view), DefInfo::next_def, DefInfo::prev_def)
    }

    /// The only definition of `resource`, if that is a set and no phi. It dominates every use that
    /// has a value; but a call may still destroy a hard register in between.
    #[inline]
    pub fn single_dominating_def(&self, resource: impl Into<Resource>) -> Option<DefInfo<'_>> {
        let list = self.def_lists[resource.into()];
        let only = self.def(list.first.filter(|_| list.len == 1)?);
        (only.is_set() && only.as_phi().is_none()).then_some(only)
    }
}
