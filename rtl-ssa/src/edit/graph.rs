//! The edits that change the graph, and so may call for a new form.

use rtlssa_rtl::cfg::{BlockId, EdgeId};
use rtlssa_rtl::{EditError, InsnId};

use super::barriers::BarrierIndex;
use crate::{Editor, Ssa, UseId};

/// What commits have left for later.
#[derive(Default)]
pub(super) struct Pending {
    /// Each did nothing when it was queued, but may have been changed or deleted since.
    pub(super) idle_insns: Vec<InsnId>,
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
        let ends = cfg.contains_edge(edge).then(|| [cfg[edge].src(), cfg[edge].dest()]);
        let [src, dest] = ends.ok_or(EditError::NotInFunction)?;
        // Those whose jumps the edit may add or remove.
        let neighbours = [Some(src), self.func.prev_block(dest)];
        let bound = cfg.block_bound();
        let block = self.func.split_edge(edge)?;

        let keeps_insns = |block: BlockId| {
            let listed = self.ssa.bb(block).nondebug_insns().next_back().and_then(|it| it.rtl());
            listed == self.func.nondebug_insns(block).next_back().map(|insn| insn.id())
        };
        let is_plain = self.func.cfg().block_bound() == bound + 1
            && self.ssa.bb(src).is_reachable()
            && neighbours.into_iter().flatten().all(keeps_insns);
        self.has_changed = true;
        self.ssa.options.regions.put_between([src, block, dest]);
        if is_plain {
            self.ssa.add_block_between(self.func, [src, block, dest]);
            self.keep_regions_closed(|ssa| {
                let inputs = ssa.bb(dest).ebb().phis().flat_map(|phi| phi.inputs());
                inputs.chain(ssa.bb(block).end_insn().uses()).map(|use_| use_.id()).collect()
            });
            self.ssa.revision = self.func.revision();
        } else {
            self.rebuild();
        }
        Ok(block)
    }

    /// Adds the phis that some new or changed uses need, if the form has closed regions.
    pub(super) fn keep_regions_closed(&mut self, uses: impl FnOnce(&Ssa) -> Vec<UseId>) {
        if self.ssa.options.regions.is_empty() {
            return;
        }
        for use_ in self.ssa.close_regions(self.func.cfg(), &uses(self.ssa)) {
            let use_ = self.ssa.use_(use_);
            self.unsure_readers.entry(use_.resource()).or_default().push(use_.insn().id());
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
    /// it lapse, and the result is true.
    pub fn perform_pending_updates(&mut self) -> bool {
        let Pending { idle_insns, mut blocks } = std::mem::take(&mut self.pending);
        for id in idle_insns {
            let insn = self.func.insn(id);
            if let Some(block) = insn.block().filter(|_| insn.pattern().does_nothing()) {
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
