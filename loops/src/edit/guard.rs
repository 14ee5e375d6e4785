//! Tests that are made on an edge before a loop, and checking their insns.

use rtlssa_cfg::{BlockId, EdgeId, Probability};
use rtlssa_rtl::{Code, EditError, Expr, ExprId, InsnKind, InsnUid, Mode, Position, RecogContext};
use rtlssa_ssa::{Refusal, recog_with_clobbers};

use crate::LoopEditor;

/// A test to be made on an edge: some insns, and then a conditional jump.
#[derive(Clone, Debug)]
pub struct Guard {
    pub(crate) setup: Vec<ExprId>,
    pub(crate) condition: ExprId,
    pub(crate) probability: Probability,
    /// Insns that save values for it, at earlier places.
    pub(super) copies: Vec<(Position, ExprId)>,
}

/// A guard as the target has it.
pub(super) struct CheckedGuard {
    setup: Vec<ExprId>,
    branch: ExprId,
    probability: Probability,
    copies: Vec<(Position, ExprId)>,
}

impl Guard {
    /// Runs the patterns `setup`, and tests the comparison `condition`. They read registers as
    /// those are on the edge, and may write only registers that are dead there.
    pub fn new(setup: impl IntoIterator<Item = ExprId>, condition: ExprId) -> Self {
        Self {
            setup: setup.into_iter().collect(),
            condition,
            probability: Probability::EVEN,
            copies: Vec::new(),
        }
    }

    /// Says how likely the condition is to hold, if not as likely as not.
    #[must_use]
    pub fn with_probability(self, probability: Probability) -> Self {
        Self { probability, ..self }
    }
}

impl LoopEditor<'_> {
    /// This must come before any edit that could move their places.
    pub(super) fn place_copies(&mut self, guard: &CheckedGuard) {
        for &(position, pattern) in &guard.copies {
            let insn = self.func.create_insn(InsnKind::Plain, pattern);
            self.func.place_insn(insn, position);
        }
    }

    /// Leads `edge` to a new block that goes to the first of `ways` if the guard holds.
    pub(super) fn insert_guard(
        &mut self,
        edge: EdgeId,
        guard: &CheckedGuard,
        ways: [BlockId; 2],
    ) -> Result<BlockId, EditError> {
        self.func.insert_branch(edge, &guard.setup, guard.branch, ways, guard.probability)
    }

    /// Checks a guard that is to run on an edge into `before`.
    pub(super) fn check_guard(
        &mut self,
        guard: &Guard,
        before: BlockId,
    ) -> Result<CheckedGuard, Refusal> {
        let is_jump = |part: Expr<'_>| matches!(part.code(), Code::Pc | Code::Call);
        let mut parts = guard.setup.iter().chain([&guard.condition]);
        if parts.any(|&part| self.func.expr(part).walk().any(is_jump)) {
            return Err(Refusal::SideEffects);
        }
        let pool = self.func.exprs_mut();
        let pc = pool.nullary(Code::Pc, Mode::VOID);
        let label = pool.label_ref(Mode::VOID, InsnUid(0));
        let choice = pool.operation(Code::IfThenElse, Mode::VOID, &[guard.condition, label, pc]);
        let branch = pool.set(pc, choice);
        let setup = guard.setup.iter().map(|&pattern| self.check_pattern(pattern, before));
        Ok(CheckedGuard {
            setup: setup.collect::<Result<_, _>>()?,
            branch: self.check_pattern(branch, before)?,
            probability: guard.probability,
            copies: guard.copies.clone(),
        })
    }

    /// `pattern` with the clobbers that it needs, if it is an instruction and harms nothing that is
    /// live into `before`.
    pub(crate) fn check_pattern(
        &mut self,
        pattern: ExprId,
        before: BlockId,
    ) -> Result<ExprId, Refusal> {
        let context = RecogContext::in_block(self.func, before);
        let pattern = recog_with_clobbers(self.target, self.func.exprs_mut(), pattern, &context)?;
        for effect in self.func.expr(pattern).effects() {
            self.check_effect(effect, before)?;
        }
        Ok(pattern)
    }

    fn check_effect(&self, effect: Expr<'_>, before: BlockId) -> Result<(), Refusal> {
        let mut dest = match effect.code() {
            Code::Use => return Ok(()),
            Code::Clobber => effect.operand(0),
            Code::Set if !effect.operand(1).has_side_effects() => effect.operand(0),
            _ => return Err(Refusal::SideEffects),
        };
        while matches!(dest.code(), Code::Subreg | Code::StrictLowPart | Code::ZeroExtract) {
            dest = dest.operand(0);
        }
        let Some(first) = dest.as_reg() else {
            let is_harmless = matches!(dest.code(), Code::Pc | Code::Scratch);
            return if is_harmless { Ok(()) } else { Err(Refusal::SideEffects) };
        };
        let mut regs = first.range(self.func.machine().reg_count(first, dest.mode()));
        match regs.find(|&reg| self.ssa.bb(before).lr_in().contains(reg)) {
            Some(live) => Err(Refusal::ClobbersLive(live.into())),
            None => Ok(()),
        }
    }
}
