//! Building the form: order the blocks, place the phis, then link every use in one walk.

mod layout;
mod link;
mod phis;

use rtlssa_dataflow::{Artificial, Dataflow, Resource};
use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, DomTree};

pub(crate) use self::layout::{OrderedBlock, order_blocks};
use crate::{BuildOptions, Ssa};

/// What every step of the construction reads.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    func: &'a Function,
    dom: &'a DomTree,
    dataflow: &'a Dataflow,
}

/// What is defined as control enters `block`, in order. The entry defines only what is live.
fn incoming_defs(
    dataflow: &Dataflow,
    block: BlockId,
    artificial: &Artificial<'_>,
) -> impl Iterator<Item = Resource> {
    let is_needed = move |&reg: &_| block != BlockId::ENTRY || dataflow.lr_out(block).contains(reg);
    let memory = if artificial.sets_memory() { Some(Resource::MEMORY) } else { None };
    artificial.defs().iter().filter(is_needed).map(Resource::from).chain(memory)
}

impl Ssa {
    /// Builds the form of `func`, with the dominators and the liveness that it needs.
    pub fn build(func: &Function) -> Self {
        let dom = DomTree::dominators(func.cfg());
        let dataflow = Dataflow::with_search(func, dom.dfs());
        Self::from_analyses(func, &dom, &dataflow, &BuildOptions::default())
    }

    /// Builds the form from the function's [dominators](DomTree::dominators) and dataflow.
    ///
    /// # Panics
    /// If either describes another state of the function, or `dom` holds post-dominators.
    pub fn from_analyses(
        func: &Function,
        dom: &DomTree,
        dataflow: &Dataflow,
        options: &BuildOptions,
    ) -> Self {
        assert!(dataflow.revision() == func.revision(), "the function changed after its dataflow");
        assert!(dom.is_current(func.cfg()), "the graph changed after its dominators were found");
        assert!(dom.root() == BlockId::ENTRY, "the tree holds post-dominators");
        let _span = tracing::debug_span!("ssa", function = func.name().assembler).entered();
        let inputs = Inputs { func, dom, dataflow };
        let mut starts = options.regions.exits(func.cfg());
        starts.extend(&options.ebb_starts);
        let order = order_blocks(func, dom, &starts);
        let phis = phis::place(inputs, &options.pins);
        let mut ssa = Self { options: options.clone(), ..link::link(inputs, &order, phis) };
        if !options.regions.is_empty() {
            let uses: Vec<_> = ssa.uses.iter().map(|(key, _)| key).collect();
            ssa.close_regions(func.cfg(), &uses);
        }
        ssa
    }

    /// A new form of `func`, with the options that this one was built with.
    pub(crate) fn rebuilt(&self, func: &Function) -> Self {
        let mut options = self.options.clone();
        options.forget_removed(func.cfg());
        let dom = DomTree::dominators(func.cfg());
        Self::from_analyses(func, &dom, &Dataflow::with_search(func, dom.dfs()), &options)
    }
}
