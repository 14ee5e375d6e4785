//! The edits that change the graph, and so may call for a new form.

use rtlssa_rtl::cfg::{BlockId, EdgeId};
use rtlssa_rtl::{EditError, Function, InsnId};

use super::barriers::BarrierIndex;
use super::flow::FlowQueue;
use crate::ids::UseKey;
use crate::{Editor, Ssa};

/// What commits have left for later.
#[derive(Default)]
pub(super) struct PendingUpdates {
    /// Each did nothing when it was queued, but may have been changed or deleted since.
    pub(super) noop_moves: Vec<InsnId>,
    /// Those that may have edges which can no longer be taken.
    pub(super) blocks: Vec<BlockId>,
    pub(super) flow: FlowQueue,
}

impl Editor<'_> {
    /// Puts an empty block on `edge`, as [`Function`](rtlssa_rtl::Function::split_edge) does.
    ///
    /// Ids stay valid, unless the edge cannot be reached, the linear layout needs a further jump, or
    /// changes to control flow are pending and must be made first. The form is then built again, as
    /// [`generation`](Self::generation) shows.
    pub fn split_edge(&mut self, edge: EdgeId) -> Result<BlockId, EditError> {
        self.func.can_move_edge(edge)?;
        if !self.pending.flow.is_empty() {
            self.perform_pending_updates();
        }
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

    /// Lets `edit` change the function in any way, after the pending updates. This reaches the edits
    /// of [`Function`] that an attempt does not have. Nothing is checked.
    ///
    /// If the function has changed, the form is built again and all ids into it are stale. That takes
    /// a pass over the function, so make many edits in one call.
    pub fn edit_function<T>(&mut self, edit: impl FnOnce(&mut Function) -> T) -> T {
        self.edit_with_form(|func, _| edit(func))
    }

    /// The same for an `edit` that may update the form itself, or replace it.
    #[doc(hidden)]
    pub fn edit_with_form<T>(&mut self, edit: impl FnOnce(&mut Function, &mut Ssa) -> T) -> T {
        self.perform_pending_updates();
        let (revision, stamp) = (self.func.revision(), self.ssa.stamp);
        let result = edit(self.func, self.ssa);
        self.has_changed |= self.func.revision() != revision;
        if self.ssa.revision == self.func.revision() {
            self.generation += u32::from(self.ssa.stamp != stamp);
            self.index_form();
        } else {
            self.rebuild();
        }
        result
    }

    pub(super) fn rebuild(&mut self) {
        *self.ssa = self.ssa.rebuilt(self.func);
        self.generation += 1;
        self.index_form();
    }

    /// Renews what the editor keeps beside the form.
    fn index_form(&mut self) {
        self.barriers = BarrierIndex::new(self.func, self.ssa);
        self.altered.clear();
        self.find_undefined_uses();
    }

    pub(super) fn has_pending_graph_changes(&self) -> bool {
        !self.pending.blocks.is_empty() || !self.pending.flow.is_empty()
    }

    /// Makes the graph follow the commits so far. It carries out their changes to control flow, and
    /// deletes the insns that have come to do nothing, the edges that can no longer be taken, and the
    /// blocks that only those led to.
    ///
    /// If that changes anything, the form is built again, all ids into it are stale, and the result
    /// is true. This takes a pass over the function, so call it after a round of changes, not after
    /// each.
    pub fn perform_pending_updates(&mut self) -> bool {
        let PendingUpdates { noop_moves, mut blocks, flow } = std::mem::take(&mut self.pending);
        let revision = self.func.revision();
        for id in noop_moves {
            let insn = self.func.insn(id);
            if let Some(block) = insn.block()
                && insn.pattern().does_nothing()
            {
                blocks.push(block);
                self.func.remove_insn(id);
            }
        }
        if blocks.is_empty() && flow.is_empty() {
            return false;
        }
        self.apply_flow_changes(flow, blocks);
        if self.func.revision() == revision {
            return false;
        }
        self.has_changed = true;
        self.rebuild();
        true
    }
}
