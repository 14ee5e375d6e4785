//! Duplicating a loop's body, to peel or to unroll it.

use std::collections::BTreeSet;

use rtlssa_cfg::{BlockId, EdgeId, Probability, Quality};
use rtlssa_rtl::{CopyMap, EditError};

use crate::tree::only;
use crate::{LoopEditError, LoopEditor, LoopId};

/// An exit that stands for several is made no likelier than this, so that the loop still loops.
const MAX_EXIT_CHANCE: f64 = 0.9;

/// Which edge into the header the copies go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// The entry edge, to peel: copies 1 to n run, and then the loop.
    Entry,
    /// The latch edge, to unroll: each trip runs the original and then copies 1 to n.
    Latch,
}

/// What [`LoopEditor::duplicate_body`] is to do.
#[derive(Clone, Debug)]
pub struct Duplication {
    placement: Placement,
    times: usize,
    untaken: Option<(EdgeId, BTreeSet<usize>)>,
}

impl Duplication {
    /// Makes `times` copies.
    pub fn new(placement: Placement, times: usize) -> Self {
        Self { placement, times, untaken: None }
    }

    /// Vouches that `exit` is never taken in the given copies, and has it removed there. The copies
    /// count from 1, and 0 is the original.
    #[must_use]
    pub fn without_exit(self, exit: EdgeId, copies: impl IntoIterator<Item = usize>) -> Self {
        Self { untaken: Some((exit, copies.into_iter().collect())), ..self }
    }
}

impl LoopEditor<'_> {
    /// Whether the loop's body can be copied. It cannot if it has a table jump, a call that returns
    /// twice, an insn that the target forbids to copy, or an abnormal edge that stays inside it.
    #[doc(alias = "can_duplicate_loop_p")]
    pub fn can_duplicate(&self, id: LoopId) -> Result<(), LoopEditError> {
        self.copyable_body(id).map(drop)
    }

    pub(crate) fn copyable_body(&self, id: LoopId) -> Result<Vec<BlockId>, LoopEditError> {
        self.real_loop(id)?;
        let body = self.loops.body(self.func.cfg(), id);
        self.func.can_copy_blocks(&body)?;
        let mut insns = body.iter().flat_map(|&block| self.func.nondebug_insns(block));
        if let Some(insn) = insns.find(|&insn| !self.target.can_copy(insn)) {
            return Err(EditError::CannotCopy(insn.uid()).into());
        }
        Ok(body)
    }

    /// The only edge into the loop, if it can be moved.
    pub(crate) fn movable_entry(&self, id: LoopId) -> Result<EdgeId, LoopEditError> {
        let entry = only(self.loops.entry_edges(self.func.cfg(), id));
        let entry = entry.ok_or(LoopEditError::NoPreheader(id))?;
        self.func.can_move_edge(entry)?;
        Ok(entry)
    }

    /// Peels or unrolls a loop, and returns the maps to copies 1 to n. The copies of subloops are
    /// new loops. The SSA form is built again.
    #[doc(alias = "duplicate_loop_body_to_header_edge")]
    pub fn duplicate_body(
        &mut self,
        id: LoopId,
        plan: &Duplication,
    ) -> Result<Vec<CopyMap>, LoopEditError> {
        let (body, edge) = self.check_duplication(id, plan)?;
        let mut copies = self.repeat_body(edge, &body, plan)?;
        self.end_duplication(&mut copies);
        Ok(copies)
    }

    /// The body, and the edge that its copies go on.
    pub(super) fn check_duplication(
        &self,
        id: LoopId,
        plan: &Duplication,
    ) -> Result<(Vec<BlockId>, EdgeId), LoopEditError> {
        let body = self.copyable_body(id)?;
        let cfg = self.func.cfg();
        let edge = match plan.placement {
            Placement::Entry => self.movable_entry(id)?,
            Placement::Latch => {
                self.loops.latch_edge(cfg, id).ok_or(LoopEditError::SeveralLatches(id))?
            }
        };
        if let Some((exit, numbers)) = &plan.untaken {
            if !cfg.contains_edge(*exit) {
                return Err(EditError::NotInFunction.into());
            }
            if !self.loops.is_exit(cfg, id, *exit) {
                return Err(LoopEditError::NotAnExit);
            }
            if let Some(&number) = numbers.last()
                && number > plan.times
            {
                return Err(LoopEditError::NoSuchCopy(number));
            }
            self.func.can_remove_branch_edge(*exit)?;
        }

        Ok((body, edge))
    }

    /// Changes only the function. [`Self::end_duplication`] must follow.
    pub(super) fn repeat_body(
        &mut self,
        edge: EdgeId,
        body: &[BlockId],
        plan: &Duplication,
    ) -> Result<Vec<CopyMap>, EditError> {
        let copies = self.func.repeat_blocks(edge, body, plan.times)?;
        if let Some((exit, numbers)) = &plan.untaken
            && !numbers.is_empty()
        {
            let exits = copies.iter().filter_map(|copy| copy.edge(*exit));
            let kept = (plan.times + 1 - numbers.len()) as f64;
            for (number, exit) in [*exit].into_iter().chain(exits).enumerate() {
                if numbers.contains(&number) {
                    self.func.remove_branch_edge(exit).expect("it is like the original");
                } else if plan.placement == Placement::Latch {
                    self.make_likelier(exit, (plan.times + 1) as f64 / kept);
                }
            }
        }
        Ok(copies)
    }

    pub(super) fn end_duplication<'c>(
        &mut self,
        copies: impl IntoIterator<Item = &'c mut CopyMap>,
    ) {
        self.func.remove_unreachable_blocks();
        self.func.recompute_counts();
        self.rebuild();
        for copy in copies {
            copy.forget_removed(self.func);
        }
    }

    /// Lets an exit take over the share of those that were removed, so that the body still runs
    /// about as often.
    fn make_likelier(&mut self, exit: EdgeId, factor: f64) {
        let cfg = self.func.cfg();
        let src = cfg[exit].src();
        let Some(old) = cfg[exit].probability else { return };
        if old.to_f64() >= MAX_EXIT_CHANCE {
            return;
        }
        let chance = (old.to_f64() * factor).min(MAX_EXIT_CHANCE);
        let rest = (1.0 - chance) / (1.0 - old.to_f64());
        let quality = old.quality().min(Quality::Adjusted);
        for edge in cfg.succs(src).to_vec() {
            if let Some(own) = &mut self.func.edge_mut(edge).probability {
                let new = if edge == exit { chance } else { own.to_f64() * rest };
                *own = Probability::from_f64(new, quality);
            }
        }
        self.func.note_probabilities(src);
    }
}
