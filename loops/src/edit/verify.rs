//! Checking all that a loop editor keeps.

use rtlssa_cfg::{BlockNumber, DomTree};
use rtlssa_rtl::FlowError;

use crate::{LoopEditor, LoopId, OpenUse, Order, VerifyError};

/// Something that a [`LoopEditor`] should have kept right.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoopFault {
    /// The edges, the insns and the layout disagree.
    #[error(transparent)]
    Flow(#[from] FlowError),
    /// The tree does not hold the function's loops.
    #[error(transparent)]
    Tree(#[from] VerifyError),
    /// The block has another immediate dominator than is kept.
    #[error("the dominator of block {0} is stale")]
    Dominator(BlockNumber),
    /// The SSA form does not describe the function.
    #[error(transparent)]
    Ssa(#[from] rtlssa_ssa::VerifyError),
    /// The SSA form is not loop-closed.
    #[error(transparent)]
    Open(#[from] OpenUse),
    /// The loop lacks a preheader or a latch that was asked for and that it could have.
    #[error("loop {0} lacks a shape that was asked for")]
    Shape(LoopId),
    /// The flags of exits or irreducible regions were asked for, and are wrong.
    #[error("the marks of exits or irreducible regions are stale")]
    Marks,
}

impl LoopEditor<'_> {
    /// Checks the flow, the loops, the dominators, the closed SSA form and the shapes.
    #[doc(alias = "verify_loop_structure")]
    pub fn verify(&self) -> Result<(), LoopFault> {
        let cfg = self.func.cfg();
        self.func.verify_flow()?;
        self.loops.verify(cfg)?;
        let dom = DomTree::dominators(cfg);
        if let Some(block) = cfg.blocks().find(|&block| self.dom.parent(block) != dom.parent(block))
        {
            return Err(LoopFault::Dominator(cfg[block].number()));
        }
        self.ssa.verify(self.func)?;
        self.loops.verify_closed(self.func, &self.ssa)?;
        let mut loops = self.loops.iter(Order::OutermostFirst);
        if let Some(id) = loops.find(|&id| !self.missing_funnels(id).is_empty()) {
            return Err(LoopFault::Shape(id));
        }
        if self.has_marks(self.wanted) { Ok(()) } else { Err(LoopFault::Marks) }
    }
}
