//! Making paths meet, part and end.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, Probability};

use super::{EditError, require};
use crate::{Code, ExprId, ExprPool, Flow, Function, InsnKind, JumpTarget, Position};

impl Function {
    /// Whether `edge` can be split, or be led to a new block in another way.
    pub fn can_move_edge(&self, edge: EdgeId) -> Result<(), EditError> {
        self.require_movable(edge)
    }

    /// Leads `edges`, which share their destination, to a new, empty block that goes on to it.
    #[doc(alias = "make_forwarder_block")]
    pub fn funnel_edges(&mut self, edges: &[EdgeId]) -> Result<BlockId, EditError> {
        for &edge in edges {
            self.require_movable(edge)?;
        }
        let falls = |edge: &&EdgeId| self.cfg[**edge].flags.contains(EdgeFlags::FALLTHRU);
        let &first = edges.iter().find(falls).or(edges.first()).ok_or(EditError::NotInFunction)?;
        let dest = self.cfg[first].dest();
        require(edges.iter().all(|&edge| self.cfg[edge].dest() == dest), EditError::NotInFunction)?;

        let block = self.put_block_on(first);
        for &edge in edges {
            if self.cfg[edge].dest() == dest {
                let count = self.cfg[block].count.zip(self.cfg.edge_count(edge));
                self.cfg[block].count = count.map(|(own, more)| own + more);
                self.retarget(edge, block);
            }
        }
        self.fix_jumps_around(block, self.cfg[first].src());
        for &edge in edges {
            self.fix_jumps(self.cfg[edge].src());
        }
        Ok(block)
    }

    /// Whether [`remove_branch_edge`](Self::remove_branch_edge) would succeed.
    #[doc(alias = "can_remove_branch_p")]
    pub fn can_remove_branch_edge(&self, edge: EdgeId) -> Result<(), EditError> {
        self.replacement_edge(edge).map(drop)
    }

    /// The edge that control is to take in place of `edge`.
    fn replacement_edge(&self, edge: EdgeId) -> Result<EdgeId, EditError> {
        self.require_movable(edge)?;
        let src = self.cfg[edge].src();
        let others = self.cfg.succs(src).iter().copied().filter(|&other| other != edge);
        let likeliest =
            others.max_by_key(|&edge| self.cfg[edge].probability.map(Probability::value));
        let replacement = likeliest.ok_or(EditError::NotABranch)?;
        self.require_movable(replacement)?;
        let jump = self.last_insn(src).ok_or(EditError::NotABranch)?;
        require(jump.is_plain_jump(), EditError::NotABranch)?;
        match jump.flow() {
            Flow::Branch { .. } if self.cfg.succs(src).len() == 2 => Ok(replacement),
            Flow::Table { .. } => {
                self.require_redirectable(edge, self.cfg[replacement].dest())?;
                Ok(replacement)
            }
            _ => Err(EditError::NotABranch),
        }
    }

    /// Removes an edge that a branch or a table is known never to take, and the jump too if it has
    /// nothing left to decide. Blocks that become unreachable stay, and so do all counts until they
    /// are [worked out](Self::recompute_counts).
    #[doc(alias = "remove_branch")]
    pub fn remove_branch_edge(&mut self, edge: EdgeId) -> Result<(), EditError> {
        let replacement = self.replacement_edge(edge)?;
        let src = self.cfg[edge].src();
        if self.cfg.succs(src).len() == 2 {
            self.cfg.remove_edge(edge);
            self.drop_needless_jump(src);
        } else {
            if let Some(probability) = &mut self.cfg[edge].probability {
                *probability = Probability::NEVER;
            }
            self.retarget(edge, self.cfg[replacement].dest());
        }
        self.normalize_probabilities(src);
        self.fix_jumps(src);
        Ok(())
    }

    /// Leads `edge` to a new block, which runs the patterns `setup` and then the conditional jump
    /// `branch`. That goes to `taken`, whatever label it names, or falls to `otherwise`.
    ///
    /// Other blocks' counts stay until they are [worked out](Self::recompute_counts).
    pub fn insert_branch(
        &mut self,
        edge: EdgeId,
        setup: &[ExprId],
        branch: ExprId,
        [taken, otherwise]: [BlockId; 2],
        probability: Probability,
    ) -> Result<BlockId, EditError> {
        self.require_movable(edge)?;
        self.require_real_block(taken)?;
        self.require_real_block(otherwise)?;
        let has_label = self.expr(branch).walk().any(|part| part.as_label().is_some());
        require(has_label && taken != otherwise, EditError::NotABranch)?;

        let src = self.cfg[edge].src();
        let block = self.put_block_on(edge);
        let fall = self.cfg.succs(block)[0];
        self.cfg.set_edge_dest(fall, otherwise);
        self.cfg[fall].probability = Some(probability.invert());
        let jumped = self.cfg.add_new_edge(block, taken, EdgeFlags::empty());
        self.cfg[jumped].probability = Some(probability);
        for &pattern in setup {
            let insn = self.create_insn(InsnKind::Plain, pattern);
            self.place_insn(insn, Position::End(block));
        }
        let label = self.ensure_label(taken);
        let pattern = self.exprs.rewrite(branch, &mut |pool: &mut ExprPool, expr: ExprId| {
            if pool.get(expr).code() != Code::LabelRef {
                return None;
            }
            Some(pool.label_ref(pool.get(expr).mode(), label))
        });
        let jump = self.create_insn(InsnKind::Jump, pattern);
        self.insn_mut(jump).set_jump_target(Some(JumpTarget::Label(label)));
        self.place_insn(jump, Position::End(block));
        self.note_probabilities(block);
        self.fix_jumps_around(block, src);
        Ok(block)
    }
}
