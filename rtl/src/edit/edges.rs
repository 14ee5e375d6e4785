//! Redirecting and splitting edges, with their jumps.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin};

use super::{EditError, require};
use crate::insn::Extra;
use crate::{
    Destination, ExprId, ExprPool, Flow, Function, Insn, InsnId, InsnKind, InsnUid, JumpTarget,
    RegNoteKind, RtxFlags,
};

impl Function {
    /// Makes `edge` lead to `dest`, and its jump or table with it: GCC's
    /// `redirect_edge_and_branch_force`.
    ///
    /// Returns the edge that now leaves the source for `dest`. That is another if the two were
    /// joined already; a jump that has nothing left to decide is then removed. In the linear layout
    /// the edge may lead to a new block that jumps to `dest`.
    ///
    /// The edge's count leaves the old destination and what follows it, and joins the new one.
    /// That takes a pass over the function, unless one of the two leads straight to the other.
    pub fn redirect_edge(&mut self, edge: EdgeId, dest: BlockId) -> Result<EdgeId, EditError> {
        self.require_redirectable(edge, dest)?;
        let src = self.cfg[edge].src();
        let old_dest = self.cfg[edge].dest();
        let count = self.cfg.edge_count(edge);
        if dest == old_dest {
            return Ok(edge);
        }
        let edge = self.retarget(edge, dest);
        self.reroute_count(count, src, old_dest, dest);
        self.fix_jumps(src);
        Ok(edge)
    }

    /// Whether [`redirect_edge`](Self::redirect_edge) would succeed.
    pub fn can_redirect_edge(&self, edge: EdgeId, dest: BlockId) -> Result<(), EditError> {
        self.require_redirectable(edge, dest)
    }

    /// Puts a new, empty block on `edge`, which then leads to it. The edge out of the new block
    /// takes the old one's place among the destination's predecessors.
    pub fn split_edge(&mut self, edge: EdgeId) -> Result<BlockId, EditError> {
        self.require_movable(edge)?;
        let block = self.put_block_on(edge);
        self.fix_jumps_around(block, self.cfg[edge].src());
        Ok(block)
    }

    /// Fixes the jumps of a new block, the one that it was put after, and the one that leads to it.
    pub(super) fn fix_jumps_around(&mut self, block: BlockId, src: BlockId) {
        for block in [self.prev_block(block).unwrap_or(src), src, block] {
            self.fix_jumps(block);
        }
    }

    /// Whether `edge` can be made to lead to a new block.
    pub(super) fn require_movable(&self, edge: EdgeId) -> Result<(), EditError> {
        require(self.cfg.contains_edge(edge), EditError::NotInFunction)?;
        require(!self.has_delay_slots(), EditError::DelaySlots)?;
        let edge = &self.cfg[edge];
        require(
            !edge.flags.is_complex() && !edge.flags.contains(EdgeFlags::FAKE),
            EditError::AbnormalEdge,
        )?;
        require(edge.origin != EdgeOrigin::Guessed, EditError::GuessedEdge)?;
        let Some(jump) = self.last_insn(edge.src()) else { return Ok(()) };
        let is_fixed = match jump.flow() {
            Flow::Goto(Destination::Exit) | Flow::Branch { dest: Destination::Exit, .. } => {
                edge.dest() == BlockId::EXIT
            }
            Flow::Indirect(_) | Flow::Computed | Flow::Unknown => true,
            _ => false,
        };
        require(!is_fixed, EditError::FixedJump(jump.uid()))
    }

    pub(super) fn require_redirectable(
        &self,
        edge: EdgeId,
        dest: BlockId,
    ) -> Result<(), EditError> {
        self.require_movable(edge)?;
        require(self.cfg.contains(dest), EditError::NotInFunction)?;
        require(dest != BlockId::ENTRY, EditError::FixedBlock)?;
        let src = self.cfg[edge].src();
        let old_dest = self.cfg[edge].dest();
        if dest == old_dest {
            return Ok(());
        }
        let jump = self.last_jump(src);
        // A branch may name the very block that it falls through to.
        let is_jumped = !self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU)
            || jump.is_some_and(|jump| {
                jump.pattern().walk().any(|part| self.is_label_of(part.as_label(), old_dest))
            });
        require(dest != BlockId::EXIT || !is_jumped, EditError::JumpToExit)?;
        let Some(existing) = self.cfg.find_edge(src, dest) else { return Ok(()) };
        self.require_movable(existing)?;
        if let Some(jump) = jump
            && let Flow::Table { label, .. } = jump.flow()
        {
            require(self.jump_table(label).is_some(), EditError::UnprintedTable(jump.uid()))?;
        }
        Ok(())
    }

    /// Whether `label` is one of `block`.
    fn is_label_of(&self, label: Option<InsnUid>, block: BlockId) -> bool {
        let label = label.and_then(|label| self.label(label));
        label.is_some_and(|label| label.kind() == InsnKind::Label && label.block() == Some(block))
    }

    /// Changes the edge and the labels that stand for it, and returns the edge that remains.
    /// Counts stay as they are, and the caller must fix the jumps.
    pub(super) fn retarget(&mut self, edge: EdgeId, dest: BlockId) -> EdgeId {
        let src = self.cfg[edge].src();
        let old_dest = self.cfg[edge].dest();
        if let Some(jump) = self.last_jump(src) {
            self.retarget_jump(jump.id(), old_dest, dest);
        }
        self.touch();
        let Some(existing) = self.cfg.find_edge(src, dest) else {
            self.cfg.set_edge_dest(edge, dest);
            return edge;
        };
        let flags = self.cfg[edge].flags & EdgeFlags::FALLTHRU;
        let probability = self.cfg[edge].probability;
        self.cfg.remove_edge(edge);
        let merged = &mut self.cfg[existing];
        merged.flags |= flags;
        merged.probability = merged.probability.zip(probability).map(|(a, b)| a + b);
        self.note_probabilities(src);
        existing
    }

    fn retarget_jump(&mut self, jump: InsnId, old_dest: BlockId, dest: BlockId) {
        let old_labels = self.insns(old_dest).take_while(|insn| insn.kind() == InsnKind::Label);
        let old_labels: Vec<_> = old_labels.map(Insn::uid).collect();
        let mut table = None;
        if let Flow::Table { label, .. } = self.insn(jump).flow() {
            table = self.jump_table(label).map(Insn::id);
            if table.is_none() {
                self.move_unseen_uses(old_dest, dest);
            }
        }
        let is_old = |pool: &ExprPool, expr| {
            pool.get(expr).as_label().is_some_and(|label| old_labels.contains(&label))
        };
        for insn in std::iter::once(jump).chain(table) {
            let pattern = self.insn(insn).pattern();
            if !pattern.walk().any(|part| is_old(&self.exprs, part.id())) {
                continue;
            }
            let pattern = pattern.id();
            let label = self.ensure_label(dest);
            let mut swap = |pool: &mut ExprPool, expr: ExprId| {
                if is_old(pool, expr) {
                    Some(pool.label_ref(pool.get(expr).mode(), label))
                } else {
                    None
                }
            };
            // The machine's pattern for the jump stays the same, so the insn keeps its code.
            self.insns[insn].pattern = self.exprs.rewrite(pattern, &mut swap);
            let links = self.insns[insn].links;
            for link in &mut self.links[links.start as usize..][..links.notes as usize] {
                if link.kind == RegNoteKind::LabelTarget {
                    link.value = self.exprs.rewrite(link.value, &mut swap);
                }
            }
            if let Some(JumpTarget::Label(target)) = self.insn(insn).jump_target()
                && old_labels.contains(&target)
            {
                self.insn_mut(insn).set_jump_target(Some(JumpTarget::Label(label)));
            }
        }
    }

    /// Moves the uses that an unprinted table makes of one block's label to another's.
    fn move_unseen_uses(&mut self, from: BlockId, to: BlockId) {
        let Some(old) = self.block_label(from) else { return };
        // Being preserved counts as a use, which stays with the label.
        let own = i32::from(old.flags().contains(RtxFlags::IN_STRUCT));
        let unseen = old.as_label().map_or(0, |label| label.unseen_uses - own);
        let is_table = |pred| {
            self.last_insn(pred).is_some_and(|last| matches!(last.flow(), Flow::Table { .. }))
        };
        // Where several tables share the uses, each has at least one.
        let moved = if self.cfg.pred_blocks(from).filter(|&pred| is_table(pred)).count() > 1 {
            unseen.min(1)
        } else {
            unseen
        };
        self.ensure_label(to);
        for (block, change) in [(from, -moved), (to, moved)] {
            if let Some(label) = self.block_label(block).map(Insn::id)
                && let Extra::Label(label) = &mut self.details[label].extra
            {
                label.unseen_uses = label.unseen_uses.saturating_add(change);
            }
        }
    }
}
