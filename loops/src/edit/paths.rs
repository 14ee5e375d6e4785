//! Removing a path, and splitting an exit.

use rtlssa_cfg::{BlockId, EdgeId};
use rtlssa_rtl::EditError;

use crate::{LoopEditError, LoopEditor};

impl LoopEditor<'_> {
    /// Removes an edge that a branch or a table is known never to take, and all blocks that cannot
    /// be reached then. Loops shrink, move outwards or are deleted as that calls for.
    pub fn remove_path(&mut self, edge: EdgeId) -> Result<(), LoopEditError> {
        self.func.remove_branch_edge(edge)?;
        self.func.remove_unreachable_blocks();
        self.func.recompute_counts();
        self.follow_graph();
        self.restore_shapes();
        Ok(())
    }

    /// Puts an empty block on an exit. It gets the phis for the values that leave that way.
    #[doc(alias = "split_loop_exit_edge")]
    pub fn split_exit(&mut self, exit: EdgeId) -> Result<BlockId, LoopEditError> {
        let cfg = self.func.cfg();
        if !cfg.contains_edge(exit) {
            return Err(EditError::NotInFunction.into());
        }
        if !self.loops.is_exit(cfg, self.loops.innermost(cfg[exit].src()), exit) {
            return Err(LoopEditError::NotAnExit);
        }
        let block = self.func.split_edge(exit)?;
        self.follow_graph();
        self.restore_shapes();
        Ok(block)
    }
}
