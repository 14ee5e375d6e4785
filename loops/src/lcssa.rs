//! Loop-closed SSA form: a register's value is used outside its loop only through a phi at an exit.

use rtlssa_cfg::{BlockId, DomTree};
use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::Function;
use rtlssa_ssa::{BuildOptions, DefInfo, Regions, Resource, Ssa, UseInfo, UseKind};

use crate::{LoopId, LoopTree, Order};

/// A use that keeps a form from being loop-closed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{insn} uses {resource} outside loop {id}, which defines it")]
#[non_exhaustive]
pub struct OpenUse {
    /// The [name](rtlssa_ssa::InsnInfo::name) of the insn.
    pub insn: String,
    /// The register.
    pub resource: Resource,
    /// The innermost loop of its definition.
    pub id: LoopId,
}

impl LoopTree {
    /// Builds the loop-closed SSA form of `func`. An [`Editor`](rtlssa_ssa::Editor) keeps it so.
    ///
    /// As in GCC, memory gets no further phis. Nor do debug insns and notes.
    ///
    /// # Panics
    /// If the tree is not [current](Self::is_current).
    #[doc(alias = "rewrite_into_loop_closed_ssa")]
    pub fn closed_ssa(&self, func: &Function, dom: &DomTree) -> Ssa {
        self.assert_current(func.cfg());
        let dataflow = Dataflow::with_search(func, dom.dfs());
        Ssa::from_analyses(func, dom, &dataflow, BuildOptions::default().close(self.regions(func)))
    }

    pub(crate) fn regions(&self, func: &Function) -> Regions {
        let mut regions = Regions::default();
        let mut ids = self.loop_map(None);
        for id in self.iter(Order::OutermostFirst) {
            ids[id] = Some(regions.add(self[id].parent().and_then(|parent| ids[parent])));
        }
        for block in func.real_blocks() {
            if let Some(region) = ids[self.innermost(block)] {
                regions.put(block, region);
            }
        }
        regions
    }

    /// Checks that `ssa` is loop-closed, however it was made.
    #[doc(alias = "verify_loop_closed_ssa")]
    pub fn verify_closed(&self, func: &Function, ssa: &Ssa) -> Result<(), OpenUse> {
        for insn in ssa.all_insns() {
            let block = insn.bb().id();
            for use_ in insn.uses() {
                self.verify_use(func, use_, block)?;
            }
            for phi in insn.defs().filter_map(DefInfo::as_phi).filter(|phi| !phi.is_degenerate()) {
                for (input, pred) in phi.inputs().zip(func.cfg().pred_blocks(block)) {
                    self.verify_use(func, input, pred)?;
                }
            }
        }
        Ok(())
    }

    /// `use_` reads its value in `block`, which must be in the loop of the definition.
    fn verify_use(
        &self,
        func: &Function,
        use_: UseInfo<'_>,
        block: BlockId,
    ) -> Result<(), OpenUse> {
        if use_.kind() == UseKind::Debug || use_.resource().is_memory() {
            return Ok(());
        }
        let Some(def) = use_.def() else { return Ok(()) };
        let id = self.innermost(def.look_through_degenerate_phi().bb().id());
        if self.contains(id, block) {
            return Ok(());
        }
        Err(OpenUse { insn: use_.insn().name(func).to_string(), resource: use_.resource(), id })
    }
}
