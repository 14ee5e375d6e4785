//! Choosing at run time between two copies of a loop.

use rtlssa_cfg::{BlockId, EdgeId, Probability};
use rtlssa_rtl::{
    Code, CopyMap, EditError, Expr, ExprId, InsnKind, InsnUid, Mode, Position, Recog, RecogContext,
};
use rtlssa_ssa::{Refusal, Resource};

use super::holders::Holders;
use super::lower::Lowering;
use crate::{Chrec, LoopEditError, LoopEditor, LoopId, Scev};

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
    /// Runs the patterns `setup`, and tests the comparison `condition`. They read registers as those
    /// are on the edge, and may write only registers that are dead there.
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
        let header = self.loops[id].header();
        let guard = self.tentatively(|this| Ok(this.check_guard(guard, header)?))?;

        self.place_copies(&guard);
        let mut copies = self.func.copy_blocks(&body)?;
        let twin = copies.block(header).expect("the header is in the body");
        let test = self.insert_guard(entry, &guard, [header, twin])?;
        self.end_duplication([&mut copies]);
        // Telling its latches apart may have left the old header to a subloop.
        let fallback =
            self.loops.outermost_without(self.loops.innermost(twin), self.loops.innermost(test));
        Ok(Versions { test, fallback: fallback.expect("the copy is a loop"), copies })
    }

    /// The same with a guard made from a condition of the analysis, such as the `assumptions` of a
    /// count. `condition` gives a bit that does not change in the loop, and the chance that it is set.
    pub fn version_on(
        &mut self,
        id: LoopId,
        condition: impl FnOnce(&mut Scev<'_>) -> Option<(Chrec, Probability)>,
    ) -> Result<Versions, LoopEditError> {
        self.can_duplicate(id)?;
        let (entry, mut scev) = (self.movable_entry(id)?, self.scev());
        let (test, probability) = condition(&mut scev).ok_or(LoopEditError::NotComputable)?;
        let holders = Holders::new(&scev, id, entry, &[test]);
        self.tentatively(|this| {
            let guard = Lowering::new(this, id, holders)?.guard(test)?;
            this.version(id, &guard.with_probability(probability))
        })
    }

    /// Forgets the expressions and pseudos that `work` makes, if it fails.
    pub(super) fn tentatively<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, LoopEditError>,
    ) -> Result<T, LoopEditError> {
        let checkpoint = self.func.checkpoint();
        work(self).inspect_err(|_| self.func.discard_since(&checkpoint))
    }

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
        if parts.any(|&it| self.func.expr(it).walk().any(is_jump)) {
            return Err(Refusal::SideEffects);
        }
        let pool = self.func.exprs_mut();
        let (pc, label) =
            (pool.nullary(Code::Pc, Mode::VOID), pool.label_ref(Mode::VOID, InsnUid(0)));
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
