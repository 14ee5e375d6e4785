//! Choosing at run time between two copies of a loop.

use rtlssa_cfg::{BlockId, Probability};
use rtlssa_rtl::{Code, CopyMap, Expr, ExprId, InsnUid, Mode, Recog, RecogContext};
use rtlssa_ssa::{Refusal, Resource};

use crate::{LoopEditError, LoopEditor, LoopId};

/// A test to be made on an edge: some insns, and then a conditional jump.
#[derive(Clone, Debug)]
pub struct Guard {
    pub(crate) setup: Vec<ExprId>,
    pub(crate) condition: ExprId,
    pub(crate) probability: Probability,
}

impl Guard {
    /// Runs the patterns `setup`, and tests the comparison `condition`. They read registers as those
    /// are on the edge, and may write only registers that are dead there.
    pub fn new(setup: impl IntoIterator<Item = ExprId>, condition: ExprId) -> Self {
        Self { setup: setup.into_iter().collect(), condition, probability: Probability::EVEN }
    }

    /// Says how likely the condition is to hold, if not as likely as not.
    pub fn with_probability(self, probability: Probability) -> Self {
        Self { probability, ..self }
    }
}

/// What [`LoopEditor::version`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Versions {
    /// The block that makes the test.
    pub test: BlockId,
    /// The new loop, which runs if the condition is false.
    pub fallback: LoopId,
    /// Its blocks, edges and insns, by the original's.
    pub copies: CopyMap,
}

impl LoopEditor<'_> {
    /// Copies a loop, and runs the original only if `guard` holds. The SSA form is built again.
    #[doc(alias = "loop_version")]
    pub fn version(&mut self, id: LoopId, guard: &Guard) -> Result<Versions, LoopEditError> {
        let (body, entry) = (self.copyable_body(id)?, self.movable_entry(id)?);
        let (header, checkpoint) = (self.loops[id].header(), self.func.checkpoint());
        let checked = self.check_guard(guard, header);
        let (setup, branch) = checked.inspect_err(|_| self.func.discard_since(&checkpoint))?;

        let mut copies = self.func.copy_blocks(&body)?;
        let twin = copies.block(header).expect("the header is in the body");
        let test =
            self.func.insert_branch(entry, &setup, branch, [header, twin], guard.probability)?;
        self.func.recompute_counts();
        self.rebuild();
        copies.forget_removed(self.func);
        // Telling its latches apart may have left the old header to a subloop.
        let fallback =
            self.loops.outermost_without(self.loops.innermost(twin), self.loops.innermost(test));
        Ok(Versions { test, fallback: fallback.expect("the copy is a loop"), copies })
    }

    /// The guard's insns and its jump, as the target has them, to run on an edge into `before`.
    pub(crate) fn check_guard(
        &mut self,
        guard: &Guard,
        before: BlockId,
    ) -> Result<(Vec<ExprId>, ExprId), Refusal> {
        let is_jump = |part: Expr<'_>| matches!(part.code(), Code::Pc | Code::Call);
        let mut parts = guard.setup.iter().chain([&guard.condition]);
        if parts.any(|&it| self.func.expr(it).walk().any(is_jump)) {
            return Err(Refusal::SideEffects);
        }
        let pool = self.func.exprs_mut();
        let (pc, label) =
            (pool.nullary(Code::Pc, Mode::VOID), pool.label_ref(Mode::VOID, InsnUid(0)));
        let choice = pool.operation(Code::IfThenElse, Mode::VOID, &[guard.condition, label, pc]);
        let branch = pool.set(pc, choice);
        let setup = guard.setup.iter().map(|&pattern| self.check_pattern(pattern, before));
        Ok((setup.collect::<Result<_, _>>()?, self.check_pattern(branch, before)?))
    }

    /// `pattern` with the clobbers that it needs, if it is an instruction and harms nothing that is
    /// live into `before`.
    pub(crate) fn check_pattern(
        &mut self,
        pattern: ExprId,
        before: BlockId,
    ) -> Result<ExprId, Refusal> {
        let mut context = RecogContext::in_block(self.func, before);
        let mut verdict = self.target.recog(self.func.expr(pattern), &context);
        if !matches!(verdict, Recog::Yes(_)) {
            context.may_add_clobbers = true;
            verdict = self.target.recog(self.func.expr(pattern), &context);
        }
        let pattern = match verdict {
            Recog::Yes(found) => found.complete(self.func.exprs_mut(), pattern),
            Recog::No => return Err(Refusal::NoMatch),
            Recog::Unknown(lack) => return Err(Refusal::Unknown(lack)),
        };
        self.func.expr(pattern).effects().try_for_each(|it| self.check_effect(it, before))?;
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
        let live = regs.find(|&reg| self.ssa.bb(before).lr_in().contains(reg));
        live.map_or(Ok(()), |reg| Err(Refusal::ClobbersLive(Resource::from(reg))))
    }
}
