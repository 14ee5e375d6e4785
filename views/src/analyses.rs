//! What the views draw on.

use rtlssa_cfg::DomTree;
use rtlssa_dataflow::Dataflow;
use rtlssa_loops::LoopTree;
use rtlssa_rtl::Function;
use rtlssa_ssa::{BuildOptions, Ssa};

/// A function and its analyses. Fill in the fields yourself to show analyses that you already have;
/// they must be of the function as it is now.
#[derive(Debug)]
pub struct Analyses<'a> {
    /// The function.
    pub func: &'a Function,
    /// Its dominators.
    pub dom: DomTree,
    /// Its loops.
    pub loops: LoopTree,
    /// Its liveness.
    pub dataflow: Dataflow,
    /// Its SSA form.
    pub ssa: Ssa,
}

impl<'a> Analyses<'a> {
    /// Analyses `func`.
    pub fn new(func: &'a Function) -> Self {
        let dom = DomTree::dominators(func.cfg());
        let loops = LoopTree::new(func.cfg(), &dom);
        let dataflow = Dataflow::with_search(func, dom.dfs());
        let ssa = Ssa::from_analyses(func, &dom, &dataflow, &BuildOptions::default());
        Self { func, dom, loops, dataflow, ssa }
    }
}
