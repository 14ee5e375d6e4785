//! Creating, deleting, splitting, merging and duplicating blocks.

use rtlssa_cfg::{BlockFlags, BlockId, Count, EdgeId, EdgeOrigin, Probability};

use super::layout::ids;
use super::{CopyMap, EditError, require};
use crate::{Flow, Function, Insn, InsnId, InsnKind, NoteKind, Position, RegNoteKind, RtxFlags};

impl Function {
    /// Adds an empty block after all others. It goes on to `dest`, or nowhere; nothing leads to it.
    pub fn create_block(&mut self, dest: Option<BlockId>) -> Result<BlockId, EditError> {
        require(dest.is_none_or(|dest| self.cfg.contains(dest)), EditError::NotInFunction)?;
        require(dest != Some(BlockId::ENTRY), EditError::FixedBlock)?;
        let last = self.prev_block(BlockId::EXIT).unwrap_or(BlockId::ENTRY);
        let block = self.new_block(BlockId::EXIT, last);
        if self.cfg[BlockId::ENTRY].count.is_some() {
            self.cfg[block].count = Some(Count::ZERO);
        }
        if let Some(dest) = dest {
            self.add_sure_fallthru(block, dest);
        }
        self.fix_jumps_around(block, last);
        Ok(block)
    }

    /// Deletes a block that no other leads to.
    pub fn delete_block(&mut self, block: BlockId) -> Result<(), EditError> {
        self.require_real_block(block)?;
        let is_entered = self.cfg.pred_blocks(block).any(|pred| pred != block);
        require(!is_entered, EditError::HasPredecessor(self.cfg[block].number()))?;
        self.delete_blocks(&[block]);
        Ok(())
    }

    /// Deletes blocks that only each other lead to.
    pub(super) fn delete_blocks(&mut self, blocks: &[BlockId]) {
        let had_runs = blocks
            .iter()
            .any(|&block| self.cfg[block].count.is_some_and(|count| count.value() != 0));
        let before: Vec<_> = blocks.iter().map(|&block| self.erase_block(block)).collect();
        if had_runs {
            self.recompute_counts();
        }
        for block in before {
            if self.cfg.contains(block) {
                self.fix_jumps(block);
            }
        }
    }

    /// Takes out `block` with its edges, and returns the block before it, whose jump and barrier
    /// the caller must fix.
    pub(super) fn erase_block(&mut self, block: BlockId) -> BlockId {
        let prev = self.prev_block(block).unwrap_or(BlockId::ENTRY);
        if let Some(jump) = self.last_jump(block) {
            self.remove_jump(jump.id());
        }
        self.delete_labels(block);
        let is_label_note = |insn: &Insn<'_>| insn.is_note(NoteKind::DeletedLabel);
        let after = self.trailer(block).filter(|insn| insn.kind() != InsnKind::Barrier);
        self.move_insns(
            ids(self.insns(block).filter(is_label_note).chain(after)),
            Position::Trailer(prev),
        );
        for insn in ids(self.insns(block).chain(self.trailer(block))) {
            self.remove_insn(insn);
        }
        self.remove_empty_block(block);
        prev
    }

    /// Removes the labels of a block that nothing will jump to, but for those that have other uses.
    fn delete_labels(&mut self, block: BlockId) {
        for label in ids(self.insns(block).take_while(|insn| insn.kind() == InsnKind::Label)) {
            let insn = self.insn(label);
            if insn.flags().contains(RtxFlags::IN_STRUCT)
                || insn.as_label().is_some_and(|label| label.name.is_some())
            {
                self.turn_into_note(label);
            } else {
                self.remove_insn(label);
            }
        }
    }

    /// The last of the label and the note that `block` starts with, which stay at its start.
    pub(super) fn block_opening(&self, block: BlockId) -> Option<Insn<'_>> {
        let is_opening =
            |insn: &Insn<'_>| insn.kind() == InsnKind::Label || insn.is_note(NoteKind::BasicBlock);
        self.insns(block).take_while(is_opening).last()
    }

    /// Where an insn goes if it is to run first in `block`.
    pub fn after_opening(&self, block: BlockId) -> Position {
        self.block_opening(block).map_or(Position::Start(block), |insn| Position::After(insn.id()))
    }

    /// Moves what follows `after` in its block to a new block, and returns the edge that falls to
    /// that. The edges out of the old block leave the new one, with the same ids.
    pub fn split_block(&mut self, after: InsnId) -> Result<EdgeId, EditError> {
        require(!self.has_delay_slots(), EditError::DelaySlots)?;
        let mut after = self.insn(after);
        let block = after.block().ok_or(EditError::NotInFunction)?;
        if after.kind() == InsnKind::Label {
            after = self.block_opening(block).unwrap_or(after);
        }
        let rest = || std::iter::successors(after.next(), |insn| insn.next());
        if let Some(last) = self.last_insn(block)
            && !rest().any(|insn| insn.kind().is_nondebug())
        {
            // A call can have abnormal edges with nothing in the insn to show it.
            let is_abnormal =
                self.cfg.succs(block).iter().any(|&edge| self.cfg[edge].flags.is_complex());
            require(!last.ends_block() && !is_abnormal, EditError::EndsBlock(last.uid()))?;
        }
        let moved = ids(rest());
        let second = self.new_block_after(block);
        self.move_insns(moved, Position::End(second));
        self.cfg.move_succs(block, second);
        self.cfg[second].count = self.cfg[block].count;
        Ok(self.add_sure_fallthru(block, second))
    }

    /// Whether [`merge_blocks`](Self::merge_blocks) would succeed.
    pub fn can_merge_blocks(&self, first: BlockId, second: BlockId) -> Result<(), EditError> {
        self.require_real_block(first)?;
        self.require_real_block(second)?;
        let not_a_chain = EditError::NotAChain(self.cfg[first].number(), self.cfg[second].number());
        let &[edge] = self.cfg.succs(first) else { return Err(not_a_chain) };
        require(first != second && self.cfg.preds(second) == [edge], not_a_chain)?;
        require(!self.cfg[edge].flags.is_complex(), EditError::AbnormalEdge)?;
        require(self.cfg[edge].origin != EdgeOrigin::Guessed, EditError::GuessedEdge)?;
        require(!self.crosses_sections(first, second), EditError::CrossesSections)?;
        match self.last_insn(first) {
            Some(last) if last.ends_block() && !last.is_plain_jump() => {
                Err(EditError::EndsBlock(last.uid()))
            }
            _ => Ok(()),
        }
    }

    /// Moves the insns of `second` to the end of `first`, its only predecessor, and deletes it. The
    /// edges out of `second` leave `first`, with the same ids.
    pub fn merge_blocks(&mut self, first: BlockId, second: BlockId) -> Result<(), EditError> {
        self.can_merge_blocks(first, second)?;
        self.drop_needless_jump(first);
        self.delete_labels(second);
        self.move_insns(
            ids(self.insns(second).filter(|insn| !insn.is_note(NoteKind::BasicBlock))),
            Position::End(first),
        );
        let is_table =
            |insn: &Insn<'_>| matches!(insn.kind(), InsnKind::Label | InsnKind::JumpTable);
        self.move_insns(ids(self.trailer(second).filter(is_table)), Position::Trailer(first));
        self.cfg.remove_edge(self.cfg.succs(first)[0]);
        self.cfg.move_succs(second, first);
        let before = self.erase_block(second);
        self.fix_jumps(first);
        self.fix_jumps(before);
        Ok(())
    }

    /// Whether [`duplicate_block`](Self::duplicate_block) can copy the insns of `block`.
    pub fn can_duplicate_block(&self, block: BlockId) -> Result<(), EditError> {
        self.require_real_block(block)?;
        let is_unique = |insn: &Insn<'_>| {
            matches!(insn.flow(), Flow::Table { .. })
                || insn.find_note(RegNoteKind::SetJmp).is_some()
        };
        let is_guessed =
            self.cfg.succs(block).iter().any(|&edge| self.cfg[edge].origin == EdgeOrigin::Guessed);
        require(!is_guessed, EditError::GuessedEdge)?;
        match self.nondebug_insns(block).find(is_unique) {
            Some(insn) => Err(EditError::CannotCopy(insn.uid())),
            None => Ok(()),
        }
    }

    /// Makes `edge` lead to a copy of its destination, which takes that edge's share of the count.
    /// The copy has the same successors as the original.
    pub fn duplicate_block(&mut self, edge: EdgeId) -> Result<BlockId, EditError> {
        self.require_movable(edge)?;
        let src = self.cfg[edge].src();
        let original = self.cfg[edge].dest();
        self.can_duplicate_block(original)?;

        let copy = self.new_block_for(edge);
        self.copy_contents(original, copy, &mut CopyMap::default());
        self.cfg[copy].flags |= BlockFlags::DUPLICATED;
        if src == original {
            // A loop of one block, which repeats with probability p, now alternates between the
            // two. The copy gets p / (1 + p) of the runs.
            let again = self.cfg[edge].probability.unwrap_or(Probability::NEVER);
            let part = u64::from(again.value());
            let base = u64::from(Probability::BASE);
            let share = Probability::from_ratio(part, base + part, again.quality());
            self.cfg[copy].count =
                self.cfg[original].count.zip(share).map(|(count, share)| count.apply(share));
        }
        if let Some(taken) = self.cfg[copy].count {
            self.change_count(original, |count| count - taken);
        }
        self.retarget(edge, copy);
        self.fix_jumps_around(copy, src);
        Ok(copy)
    }

    /// Gives the empty block `copy` the insns and the successors of `original`.
    pub(super) fn copy_contents(&mut self, original: BlockId, copy: BlockId, map: &mut CopyMap) {
        let is_copied = |insn: &Insn<'_>| {
            insn.kind().is_real()
                || insn.is_note(NoteKind::PrologueEnd)
                || insn.is_note(NoteKind::EpilogueBeg)
        };
        for insn in ids(self.insns(original).filter(is_copied)) {
            let new_insn = self.copy_insn(insn);
            self.place_insn(new_insn, Position::End(copy));
            map.insns.insert(insn, new_insn);
        }
        for edge in self.cfg.succs(original).to_vec() {
            let model = self.cfg[edge].clone();
            let new_edge = self.cfg.add_new_edge(copy, model.dest(), model.flags);
            self.cfg[new_edge].probability = model.probability;
            self.cfg[new_edge].origin = model.origin;
            map.edges.insert(edge, new_edge);
        }
    }
}
