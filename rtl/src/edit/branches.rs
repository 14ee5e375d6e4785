//! Making paths meet, part and end.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, Probability};

use super::{EditError, require};
use crate::{ExprId, ExprPool, Flow, Function, InsnKind, JumpTarget, Position};

impl Function {
    /// Whether `edge` can be split, or be led to a new block in another way.
    pub fn can_move_edge(&self, edge: EdgeId) -> Result<(), EditError> {
        self.require_movable(edge)
    }

    /// Leads `edges`, which share their destination, to a new, empty block that goes on to it.
    #[doc(alias = "make_forwarder_block")]
    pub fn funnel_edges(&mut self, edges: &[EdgeId]) -> Result<BlockId, EditError> {
        edges.iter().try_for_each(|&edge| self.require_movable(edge))?;
        let falls = |edge: &&EdgeId| self.cfg[**edge].flags.contains(EdgeFlags::FALLTHRU);
        let &first = edges.iter().find(falls).or(edges.first()).ok_or(EditError::NotInFunction)?;
        let dest = self.cfg[first].dest();
        require(edges.iter().all(|&it| self.cfg[it].dest() == dest), EditError::NotInFunction)?;

        let block = self.put_block_on(first);
        for &edge in edges {
            if self.cfg[edge].dest() == dest {
                let count = self.cfg[block].count.zip(self.cfg.edge_count(edge));
                self.cfg[block].count = count.map(|(own, more)| own + more);
                self.retarget(edge, block);
            }
        }
        self.settle_around(block, self.cfg[first].src());
        edges.iter().for_each(|&edge| self.settle(self.cfg[edge].src()));
        Ok(block)
    }

    /// Whether [`remove_branch_edge`](Self::remove_branch_edge) would succeed.
    #[doc(alias = "can_remove_branch_p")]
    pub fn can_remove_branch_edge(&self, edge: EdgeId) -> Result<(), EditError> {
        self.heir_of(edge).map(drop)
    }

    /// The edge that control is to take in place of `edge`.
    fn heir_of(&self, edge: EdgeId) -> Result<EdgeId, EditError> {
        self.require_movable(edge)?;
        let src = self.cfg[edge].src();
        let others = self.cfg.succs(src).iter().copied().filter(|&other| other != edge);
        let likeliest = others.max_by_key(|&it| self.cfg[it].probability.map(Probability::value));
        let heir = likeliest.ok_or(EditError::NotABranch)?;
        self.require_movable(heir)?;
        let jump = self.last_insn(src).filter(|it| it.is_plain_jump());
        match (jump.map(|jump| jump.flow()), self.cfg.succs(src).len()) {
            (Some(Flow::Branch { .. }), 2) => Ok(heir),
            (Some(Flow::Table { .. }), _) => {
                self.require_redirectable(edge, self.cfg[heir].dest()).map(|()| heir)
            }
            _ => Err(EditError::NotABranch),
        }
    }

    /// Removes an edge that a branch or a table is known never to take, and the jump too if it has
    /// nothing left to decide. Blocks that become unreachable stay, and so do all counts until they
    /// are [worked out](Self::recompute_counts).
    #[doc(alias = "remove_branch")]
    pub fn remove_branch_edge(&mut self, edge: EdgeId) -> Result<(), EditError> {
        let (heir, src) = (self.heir_of(edge)?, self.cfg[edge].src());
        if self.cfg.succs(src).len() == 2 {
            self.cfg.remove_edge(edge);
            self.drop_needless_jump(src);
        } else {
            self.cfg[edge].probability = self.cfg[edge].probability.map(|_| Probability::NEVER);
            self.retarget(edge, self.cfg[heir].dest());
        }
        self.normalize_probabilities(src);
        self.settle(src);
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

        let (src, block) = (self.cfg[edge].src(), self.put_block_on(edge));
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
            let mode = pool.get(expr).mode();
            pool.get(expr).as_label().map(|_| pool.label_ref(mode, label))
        });
        let jump = self.create_insn(InsnKind::Jump, pattern);
        self.insn_mut(jump).set_jump_target(Some(JumpTarget::Label(label)));
        self.place_insn(jump, Position::End(block));
        self.note_probabilities(block);
        self.settle_around(block, src);
        Ok(block)
    }
}
