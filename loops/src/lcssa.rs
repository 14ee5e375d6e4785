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
        let (mut regions, mut ids) = (Regions::default(), self.loop_map(None));
        for id in self.iter(Order::OutermostFirst) {
            ids[id] = Some(regions.add(self[id].parent().and_then(|parent| ids[parent])));
        }
        for block in func.real_blocks() {
            ids[self.innermost(block)].inspect(|&region| regions.put(block, region));
        }
        regions
    }

    /// Checks that `ssa` is loop-closed, however it was made.
    #[doc(alias = "verify_loop_closed_ssa")]
    pub fn verify_closed(&self, func: &Function, ssa: &Ssa) -> Result<(), OpenUse> {
        let check = |use_: UseInfo<'_>, block: BlockId| {
            let def = use_
                .def()
                .filter(|_| use_.kind() != UseKind::Debug && !use_.resource().is_memory());
            let home = def.map(|def| self.innermost(def.look_through_degenerate_phi().bb().id()));
            home.filter(|&id| !self.contains(id, block)).map_or(Ok(()), |id| {
                Err(OpenUse {
                    insn: use_.insn().name(func).to_string(),
                    resource: use_.resource(),
                    id,
                })
            })
        };
        for insn in ssa.all_insns() {
            insn.uses().try_for_each(|use_| check(use_, insn.bb().id()))?;
            for phi in insn.defs().filter_map(DefInfo::as_phi).filter(|phi| !phi.is_degenerate()) {
                let preds = func.cfg().pred_blocks(insn.bb().id());
                phi.inputs().zip(preds).try_for_each(|(input, pred)| check(input, pred))?;
            }
        }
        Ok(())
    }
}
