//! Making a branch jump where it fell through, and fall through where it jumped.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId};

use super::{EditError, require};
use crate::{Code, ExprId, ExprPool, Flow, Function, JumpTarget, RegNoteKind};

impl Function {
    /// Whether [`swap_branch_edges`](Self::swap_branch_edges) would succeed.
    pub fn can_swap_branch_edges(&self, block: BlockId) -> Result<(), EditError> {
        self.edges_to_swap(block).map(drop)
    }

    /// The edge by which the branch of `block` jumps, and the one by which it falls through.
    fn edges_to_swap(&self, block: BlockId) -> Result<[EdgeId; 2], EditError> {
        self.require_real_block(block)?;
        let &[first, second] = self.cfg.succs(block) else { return Err(EditError::NotABranch) };
        let is_branch = self
            .last_insn(block)
            .is_some_and(|jump| jump.is_plain_jump() && matches!(jump.flow(), Flow::Branch { .. }));
        require(is_branch, EditError::NotABranch)?;
        for edge in [first, second] {
            self.require_movable(edge)?;
            let dest = self.cfg[edge].dest();
            require(dest != BlockId::EXIT, EditError::JumpToExit)?;
            require(!self.crosses_sections(block, dest), EditError::CrossesSections)?;
        }
        let falls = self.cfg.fallthru_edge(block).ok_or(EditError::NotABranch)?;
        Ok(if falls == first { [second, first] } else { [first, second] })
    }

    /// Makes the branch that ends `block` jump along the edge that fell through, and fall through
    /// along the other. Its condition stays, so the label and `pc` change places in its pattern:
    /// `c ? pc : L1` becomes `c ? L2 : pc`. The caller must know that the target has that pattern.
    pub fn swap_branch_edges(&mut self, block: BlockId) -> Result<(), EditError> {
        let [jumped, fell] = self.edges_to_swap(block)?;
        let jump = self.last_insn(block).ok_or(EditError::NotABranch)?;
        let (jump, old) = (jump.id(), jump.pattern().id());
        let label = self.ensure_label(self.cfg[fell].dest());
        let pattern = self.exprs.rewrite(old, &mut |pool: &mut ExprPool, part: ExprId| {
            let choice = pool.get(part);
            if choice.code() != Code::IfThenElse {
                return None;
            }
            let (test, then, otherwise) = (choice.operand(0), choice.operand(1), choice.operand(2));
            let jumps_if = otherwise.code() == Code::Pc;
            let (pc, target) = if jumps_if { (otherwise, then) } else { (then, otherwise) };
            if pc.code() != Code::Pc {
                return None;
            }
            let (test, pc, mode) = (test.id(), pc.id(), target.mode());
            let target = pool.label_ref(mode, label);
            let operands = if jumps_if { [test, pc, target] } else { [test, target, pc] };
            Some(pool.with_operands(part, &operands))
        });
        self.insn_mut(jump)
            .set_pattern(pattern)
            .set_jump_target(Some(JumpTarget::Label(label)))
            .retain_notes(|note| note.kind != RegNoteKind::LabelTarget);
        self.cfg[jumped].flags |= EdgeFlags::FALLTHRU;
        self.cfg[fell].flags -= EdgeFlags::FALLTHRU;
        self.note_probabilities(block);
        self.fix_jumps(block);
        Ok(())
    }
}
