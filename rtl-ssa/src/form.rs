//! The form: its tables, and the state of the function that they describe.

use std::sync::Arc;

use rtlssa_dataflow::{Resource, ResourceMap, Solution};
use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, InsnId, RegNo, RegSet, Revision};
use rustc_hash::FxHashMap;

use crate::data::{
    BbData, CallList, ClobberGroup, DefData, EbbData, InsnData, List, PhiData, UseData,
};
use crate::ids::{DefKey, EbbKey, GroupKey, InsnKey, PhiKey, Stamp, UseKey};
use crate::options::BuildOptions;

/// The SSA form of one function: GCC's `rtl_ssa::function_info`.
///
/// It is a plain value, true of the function as it was when the form was built. An
/// [`Editor`](crate::Editor) changes the two together. The methods that take the function again
/// panic if it has been edited in any other way. Those that take an id panic if the id is from
/// another form.
#[derive(Clone)]
pub struct Ssa {
    pub(crate) revision: Revision,
    /// What the ids into this form carry.
    pub(crate) stamp: Stamp,
    pub(crate) insns: IdMap<InsnKey, InsnData>,
    pub(crate) insn_list: List<InsnKey>,
    pub(crate) rtl_insns: IdMap<InsnId, Option<InsnKey>>,
    pub(crate) blocks: IdMap<BlockId, Option<BbData>>,
    pub(crate) ebbs: IdMap<EbbKey, EbbData>,
    pub(crate) uses: IdMap<UseKey, UseData>,
    pub(crate) defs: IdMap<DefKey, DefData>,
    pub(crate) insn_defs: Vec<DefKey>,
    pub(crate) phis: IdMap<PhiKey, PhiData>,
    pub(crate) groups: IdMap<GroupKey, ClobberGroup>,
    pub(crate) def_lists: ResourceMap<List<DefKey>>,
    /// For each long list of definitions, about every sixteenth member. A lookup searches this
    /// index by halves, and then walks the list. It takes the place of GCC's splay tree.
    pub(crate) def_indexes: FxHashMap<Resource, Vec<DefKey>>,
    /// The same for each long list of real uses.
    pub(crate) use_indexes: FxHashMap<DefKey, Vec<UseKey>>,
    /// By `CallAbiId`.
    pub(crate) calls: Vec<CallList>,
    /// The registers that some call or exception of this function may change.
    pub(crate) call_clobbered_regs: RegSet,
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

    /// The register that `resource` is, if a call or an exception may change it. That makes no
    /// definition, so the register's list does not show all its writes.
    #[inline]
    pub(crate) fn as_call_clobbered(&self, resource: Resource) -> Option<RegNo> {
        let reg = resource.as_reg()?;
        if self.call_clobbered_regs.contains(reg) { Some(reg) } else { None }
    }
}
