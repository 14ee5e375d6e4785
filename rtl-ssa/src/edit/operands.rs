//! The rules of RTL for the operands of one insn. A machine's patterns take them for granted, so
//! `recog` does not check them.

use rtlssa_rtl::{Code, CodeClass, Expr, InsnKind, Mode, ModeClass, RegNo};
use smallvec::SmallVec;

use super::group::Member;
use crate::{Editor, Refusal};

type Exprs<'a> = SmallVec<[Expr<'a>; 4]>;

impl Editor<'_> {
    /// Checks the new pattern of `member`, with all its clobbers.
    pub(super) fn check_operands(&self, member: &Member, new: Expr<'_>) -> Result<(), Refusal> {
        self.check_auto_increments(member, new)?;
        if new.body().code() == Code::Parallel {
            let old = self.old_pattern(member).map(Expr::body);
            self.check_destinations(old, new.body())?;
            self.check_clobbers(old, new.body())?;
        }
        self.check_hard_reg_modes(member, new)
    }

    /// Whether `expr` mentions any of the registers of the `reg` expression `reg`.
    fn mentions(&self, expr: Expr<'_>, reg: Expr<'_>) -> bool {
        expr.walk().any(|part| self.share_a_reg(part, reg))
    }

    fn share_a_reg(&self, one: Expr<'_>, other: Expr<'_>) -> bool {
        let (Some(a), Some(b)) = (one.as_reg(), other.as_reg()) else { return false };
        let count = |reg, expr: Expr<'_>| self.func.machine().reg_count(reg, expr.mode());
        if a <= b { b.0 - a.0 < count(a, one) } else { a.0 - b.0 < count(b, other) }
    }

    /// Nothing says whether another mention of the register comes before or after the increment.
    ///
    /// ```text
    /// [++x0] = x0
    /// ```
    fn check_auto_increments(&self, member: &Member, new: Expr<'_>) -> Result<(), Refusal> {
        for increment in new.walk().filter(|part| part.code().class() == CodeClass::AutoInc) {
            let base = increment.operand(0);
            let Some(reg) = base.as_reg() else { return Err(Refusal::NoMatch) };
            let count =
                |expr: Expr<'_>| expr.walk().filter(|&part| self.share_a_reg(part, base)).count();
            // The allocator cannot store a spilled register after a jump.
            let rtl = member.insn.and_then(|insn| self.rtl_of(self.insn(insn)));
            let is_jump = rtl.is_some_and(|rtl| rtl.kind() == InsnKind::Jump);
            if count(new) > count(increment) || is_jump {
                return Err(Refusal::OperandsOverlap(reg.into()));
            }
        }
        Ok(())
    }

    /// The sets of a `parallel` have no order, so no two may write the same place.
    ///
    /// ```text
    /// r90 = [r91 + 8], r90 = [r91]
    /// ```
    fn check_destinations(&self, old: Option<Expr<'_>>, new: Expr<'_>) -> Result<(), Refusal> {
        let dests = destinations(new, Code::Set);
        let stores =
            |dests: &Exprs<'_>| dests.iter().filter(|dest| dest.code() == Code::Mem).count();
        // Stores that were in one insn are known to be apart, whatever their addresses become.
        let has_more_stores =
            stores(&dests) > old.map_or(0, |old| stores(&destinations(old, Code::Set)));
        for (index, &dest) in dests.iter().enumerate() {
            for &earlier in &dests[..index] {
                if let Some(reg) = dest.as_reg()
                    && self.share_a_reg(dest, earlier)
                {
                    return Err(Refusal::OperandsOverlap(reg.into()));
                }
                let are_stores = dest.code() == Code::Mem && earlier.code() == Code::Mem;
                if has_more_stores && are_stores && self.aliasing.may_alias(dest, earlier, |_| true)
                {
                    return Err(Refusal::MayAlias);
                }
            }
        }
        Ok(())
    }

    /// An instruction may destroy what it clobbers before it has read its inputs, or after it has
    /// written its outputs. A pattern that both reads and clobbers the flags is written for that.
    ///
    /// ```text
    /// ax = dx / cx, clobber dx
    /// ```
    fn check_clobbers(&self, old: Option<Expr<'_>>, new: Expr<'_>) -> Result<(), Refusal> {
        let is_clobbered_operand = |pattern: Expr<'_>, reg: Expr<'_>| {
            let mut others = pattern.effects().filter(|effect| effect.code() != Code::Clobber);
            others.any(|effect| self.mentions(effect, reg))
                && destinations(pattern, Code::Clobber)
                    .iter()
                    .any(|&dest| self.share_a_reg(dest, reg))
        };
        for clobbered in destinations(new, Code::Clobber) {
            let Some(reg) = clobbered.as_reg() else { continue };
            if Some(reg) != self.func.machine().flags_reg
                && is_clobbered_operand(new, clobbered)
                && !old.is_some_and(|old| is_clobbered_operand(old, clobbered))
            {
                return Err(Refusal::OperandsOverlap(reg.into()));
            }
        }
        Ok(())
    }

    /// Asks about each hard register that is in a mode in which the old insns do not have it.
    ///
    /// ```text
    /// xmm1:V16SF = xmm16:V16SF
    /// xmm0:V4SF = xmm1:V4SF             ; xmm16:V4SF needs AVX512VL
    /// ```
    fn check_hard_reg_modes(&self, member: &Member, new: Expr<'_>) -> Result<(), Refusal> {
        let mut regs = self.hard_regs(new).peekable();
        if regs.peek().is_none() {
            return Ok(());
        }
        let origins = self.group.proposal(member).origins().iter().chain(&member.insn);
        let patterns = origins.filter_map(|&insn| Some(self.rtl_of(self.insn(insn))?.pattern()));
        let known: SmallVec<[_; 8]> = patterns.flat_map(|old| self.hard_regs(old)).collect();
        for (reg, mode) in regs.filter(|pair| !known.contains(pair)) {
            let is_read = member.reads.iter().any(|read| read.resource == reg.into());
            let mut old_modes = known.iter().filter(|&&(old, _)| old == reg).map(|&(_, mode)| mode);
            if !self.target.can_hold(reg, mode)
                || is_read && !old_modes.all(|old| self.target.can_change_mode(reg, old, mode))
            {
                return Err(Refusal::WrongMode(reg.into(), mode));
            }
        }
        Ok(())
    }

    /// The modes of condition codes are left out: `allows_test` answers for those.
    fn hard_regs<'a>(&'a self, pattern: Expr<'a>) -> impl Iterator<Item = (RegNo, Mode)> {
        let regs = pattern.walk().filter_map(|part| Some((part.as_reg()?, part.mode())));
        regs.filter(|&(reg, mode)| {
            self.func.machine().is_hard(reg) && mode.class() != ModeClass::Cc
        })
    }
}

/// The registers and memory that the `set`s or the `clobber`s of `pattern` write, whole or in part.
fn destinations(pattern: Expr<'_>, code: Code) -> Exprs<'_> {
    let effects = pattern.effects().filter(|effect| effect.code() == code);
    let places = effects.filter_map(|effect| {
        effect.operand(0).walk().find(|part| matches!(part.code(), Code::Reg | Code::Mem))
    });
    places.collect()
}
