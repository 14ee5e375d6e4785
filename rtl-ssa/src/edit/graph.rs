//! The edits that change the graph, and so may call for a new form.

use rtlssa_rtl::cfg::{BlockId, EdgeId};
use rtlssa_rtl::{EditError, InsnId};

use super::barriers::BarrierIndex;
use crate::Editor;
use crate::ids::UseKey;

/// What commits have left for later.
#[derive(Default)]
pub(super) struct PendingUpdates {
    /// Each did nothing when it was queued, but may have been changed or deleted since.
    pub(super) noop_moves: Vec<InsnId>,
    /// Those that may have edges which can no longer be taken.
    pub(super) blocks: Vec<BlockId>,
}

impl Editor<'_> {
    /// Puts an empty block on `edge`, as [`Function`](rtlssa_rtl::Function::split_edge) does.
    ///
    /// Ids stay valid, unless the edge cannot be reached or the linear layout needs a further jump.
    /// The form is then built again, as [`generation`](Self::generation) shows.
    pub fn split_edge(&mut self, edge: EdgeId) -> Result<BlockId, EditError> {
        let cfg = self.func.cfg();
        if !cfg.contains_edge(edge) {
            return Err(EditError::NotInFunction);
        }
        let src = cfg[edge].src();
        let dest = cfg[edge].dest();
        let before_dest = self.func.prev_block(dest);
        let old_bound = cfg.block_bound();
        let block = self.func.split_edge(edge)?;

        // The edit may add or remove a jump at the end of the source, or of the block before
        // `dest`.
        let keeps_last_insn = |block: BlockId| {
            let old = self.ssa.bb(block).nondebug_insns().next_back().and_then(|insn| insn.rtl());
            old == self.func.nondebug_insns(block).next_back().map(|insn| insn.id())
        };
        let can_update = self.func.cfg().block_bound() == old_bound + 1
            && self.ssa.bb(src).is_reachable()
            && keeps_last_insn(src)
            && before_dest.is_none_or(keeps_last_insn);
        self.has_changed = true;
        self.ssa.options.regions.put_between(src, block, dest);
        if can_update {
            self.ssa.add_block_between(self.func, src, block, dest);
            if self.has_closed_regions() {
                let inputs = self.bb(dest).ebb().phis().flat_map(|phi| phi.inputs());
                let uses = inputs.chain(self.bb(block).end_insn().uses());
                let uses: Vec<_> = uses.map(|use_| use_.key).collect();
                self.keep_regions_closed(&uses);
            }
            self.ssa.revision = self.func.revision();
        } else {
            self.rebuild();
        }
        Ok(block)
    }

    /// Whether the form was built with regions that no value may leave without a phi.
    pub(super) fn has_closed_regions(&self) -> bool {
        !self.ssa.options.regions.is_empty()
    }

    /// Adds the phis that some new or changed uses need for that.
    pub(super) fn keep_regions_closed(&mut self, uses: &[UseKey]) {
        for use_ in self.ssa.close_regions(self.func.cfg(), uses) {
            let use_ = self.ssa.use_at(use_);
            self.undefined_debug_uses.entry(use_.resource()).or_default().push(use_.insn().id());
        }
    }

    fn rebuild(&mut self) {
        *self.ssa = self.ssa.rebuilt(self.func);
        self.generation += 1;
        self.barriers = BarrierIndex::new(self.func, self.ssa);
        self.altered.clear();
        self.find_undefined_uses();
    }

    /// Deletes the insns that have come to do nothing, the edges that can no longer be taken, and
    /// the blocks that only those led to. If there were any, the form is built again, all ids into
    /// it are stale, and the result is true.
    pub fn perform_pending_updates(&mut self) -> bool {
        let PendingUpdates { noop_moves, mut blocks } = std::mem::take(&mut self.pending);
        for id in noop_moves {
            let insn = self.func.insn(id);
            if let Some(block) = insn.block()
                && insn.pattern().does_nothing()
            {
                blocks.push(block);
                self.func.remove_insn(id);
            }
        }
        if blocks.is_empty() {
            return false;
        }
        if self.func.purge_dead_edges(blocks) {
            self.func.remove_unreachable_blocks();
        }
        self.rebuild();
        true
    }
}
