//! What a form can be asked to have beyond the usual.

use rtlssa_dataflow::Resource;
use rtlssa_rtl::cfg::{BlockId, Cfg};

use crate::regions::Regions;

/// What a form must have beyond the usual. Loop-closed SSA is made with these.
#[derive(Clone, Debug, Default)]
pub struct BuildOptions {
    pub(crate) ebb_starts: Vec<BlockId>,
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
        self.pins.retain(|&(block, _)| cfg.contains(block));
    }
}
