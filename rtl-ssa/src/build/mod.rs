//! Building the form: order the blocks, place the phis, then link every use in one walk.

mod layout;
mod link;
mod phis;

use rtlssa_dataflow::{Dataflow, Resource};
use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, Cfg, DomTree};

pub(crate) use self::layout::{Placed, order_blocks};
use crate::{Regions, Ssa};

/// What a form must have beyond the usual. Loop-closed SSA is made with these.
#[derive(Clone, Debug, Default)]
pub struct BuildOptions {
    ebb_starts: Vec<BlockId>,
    pub(crate) pins: Vec<(BlockId, Resource)>,
    pub(crate) regions: Regions,
}

impl BuildOptions {
    /// Makes `block` the first of its EBB.
    pub fn start_ebb(&mut self, block: BlockId) -> &mut Self {
        self.ebb_starts.push(block);
        self
    }

    /// Makes `block` the first of its EBB and gives it a phi for `resource`, through which all
    /// later uses see the value.
    ///
    /// There is no phi if the resource is a register that is not live there, or if the block is
    /// the entry or cannot be reached.
    pub fn pin_phi(&mut self, block: BlockId, resource: impl Into<Resource>) -> &mut Self {
        self.pins.push((block, resource.into()));
        self.start_ebb(block)
    }

    /// Lets no register's value be used outside a region that defines it, but through a pinned phi
    /// where control leaves the region. An [`Editor`](crate::Editor) keeps it so.
    pub fn close(&mut self, regions: Regions) -> &mut Self {
        self.regions = regions;
        self
    }

    pub(crate) fn forget_removed(&mut self, cfg: &Cfg) {
        self.ebb_starts.retain(|&block| cfg.contains(block));
        self.pins.retain(|pin| cfg.contains(pin.0));
    }
}

/// What every step of the construction reads.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    func: &'a Function,
    dom: &'a DomTree,
    dataflow: &'a Dataflow,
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
        let starts = options.ebb_starts.iter().copied().chain(options.regions.exits(func.cfg()));
        let order = order_blocks(func, dom, &starts.collect::<Vec<_>>());
        let phis = phis::place(inputs, &options.pins);
        let mut ssa = Self { options: options.clone(), ..link::link(inputs, &order, phis) };
        if !options.regions.is_empty() {
            let uses: Vec<_> = ssa.uses.iter().map(|(id, _)| id).collect();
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
