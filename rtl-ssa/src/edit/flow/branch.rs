//! Conditional jumps, and the triangles and diamonds that they make.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags, EdgeId};
use rtlssa_rtl::{Flow, InsnKind, NoteKind};

use crate::{Editor, InsnInfo, SsaInsnId};

/// How many blocks an arm may have.
const MAX_ARM_BLOCKS: usize = 4;

/// A conditional jump, and the two edges that it chooses between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Branch {
    /// The block that it ends.
    pub block: BlockId,
    /// The jump.
    pub jump: SsaInsnId,
    /// The edge that is taken if the condition holds.
    pub if_true: EdgeId,
    /// The edge that is taken if it does not.
    pub if_false: EdgeId,
}

/// A triangle or a diamond: a branch whose two ways meet again, with no other way in or out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IfBlock {
    /// The branch.
    pub branch: Branch,
    /// The blocks that run if the condition holds, in order. A triangle may have none.
    pub then_arm: Vec<BlockId>,
    /// Those that run if it does not.
    pub else_arm: Vec<BlockId>,
    /// Where the two ways meet. Other edges may lead there too.
    pub join: BlockId,
}

impl IfBlock {
    /// The blocks of both arms.
    pub fn arms(&self) -> impl Iterator<Item = BlockId> + Clone {
        self.then_arm.iter().chain(&self.else_arm).copied()
    }

    pub(in crate::edit) fn has_in_arm(&self, block: BlockId) -> bool {
        self.arms().any(|arm| arm == block)
    }
}

impl Editor<'_> {
    /// The conditional jump that ends `block`, if it chooses between two edges and has no other.
    pub fn branch(&self, block: BlockId) -> Option<Branch> {
        let cfg = self.func.cfg();
        if !cfg.contains(block) {
            return None;
        }
        let &[first, second] = cfg.succs(block) else { return None };
        let jump = self.func.last_insn(block)?;
        let Flow::Branch { jumps_if, .. } = jump.flow() else { return None };
        let falls = cfg.fallthru_edge(block)?;
        let jumps = if falls == first { second } else { first };
        let (if_true, if_false) = if jumps_if { (jumps, falls) } else { (falls, jumps) };
        Some(Branch { block, jump: self.rtl_insn(jump.id())?.id(), if_true, if_false })
    }

    /// The triangle or the diamond that starts at the end of `block`, if its branch could be deleted.
    #[doc(alias = "ce_if_block", alias = "hammock")]
    pub fn if_block(&self, block: BlockId) -> Option<IfBlock> {
        let branch = self.branch(block)?;
        self.func.can_remove_branch_edge(branch.if_true).ok()?;
        let (then_arm, join) = self.follow_arm(branch.if_true)?;
        let (else_arm, other_join) = self.follow_arm(branch.if_false)?;
        if join != other_join || join == block || !self.bb(block).is_reachable() {
            return None;
        }
        Some(IfBlock { branch, then_arm, else_arm, join })
    }

    /// The instructions of `arm` in order, without the jumps that only lead on.
    pub fn arm_insns(&self, arm: &[BlockId]) -> Vec<SsaInsnId> {
        let is_jump = |insn| self.rtl_of(insn).is_some_and(|rtl| rtl.kind() == InsnKind::Jump);
        let insns = arm.iter().flat_map(|&block| self.bb(block).nondebug_insns());
        insns.filter(|&insn| !is_jump(insn)).map(InsnInfo::id).collect()
    }

    /// The blocks that only `edge` leads through, and the join that they lead to.
    fn follow_arm(&self, mut edge: EdgeId) -> Option<(Vec<BlockId>, BlockId)> {
        let cfg = self.func.cfg();
        let mut arm = Vec::new();
        for _ in 0..=MAX_ARM_BLOCKS {
            self.func.can_move_edge(edge).ok()?;
            if cfg[edge].flags.contains(EdgeFlags::CROSSING) {
                return None;
            }
            let block = cfg[edge].dest();
            if cfg.preds(block).len() > 1 {
                return Some((arm, block));
            }
            let &[next] = cfg.succs(block) else { return None };
            if !self.can_be_arm(block) {
                return None;
            }
            arm.push(block);
            edge = next;
        }
        None
    }

    /// Whether nothing would be lost with `block` once its instructions have gone.
    fn can_be_arm(&self, block: BlockId) -> bool {
        let bb = self.bb(block);
        let has_phi = bb.ebb().phis().any(|phi| phi.bb() == bb && !phi.is_degenerate());
        let has_mark = self
            .func
            .insns(block)
            .any(|insn| insn.is_note(NoteKind::PrologueEnd) || insn.is_note(NoteKind::EpilogueBeg));
        let only_goes_on = self.func.last_insn(block).is_none_or(|last| {
            let is_goto = matches!(last.flow(), Flow::Goto(_)) && last.pattern().as_set().is_some();
            is_goto || !last.ends_block()
        });
        only_goes_on && !has_phi && !has_mark && bb.head_insn().defs().len() == 0
    }
}
