//! Asking the target for one pattern, with whichever clobbers its instruction has.

use rtlssa_rtl::{
    AddedClobber, Code, Expr, ExprId, ExprPool, Recog, RecogContext, Recognized, RegNo, Stage,
    Target,
};
use smallvec::SmallVec;

use crate::Refusal;

/// `pattern` as an instruction of `target`: with the clobbers added that the instruction needs, and
/// without those of registers that it does not have. A move of a register to itself passes.
///
/// This does not check that the clobbered registers are dead.
/// [`Attempt::recog`](crate::Attempt::recog) does both.
///
/// ```
/// use rtlssa_rtl::{
///     AddedClobber, Expr, ExprPool, Mode, Recog, RecogContext, Recognized, RegNo, Target,
/// };
///
/// /// Each of its instructions clobbers the flags.
/// struct Clobbering;
///
/// impl Target for Clobbering {
///     fn recog(&self, _: Expr<'_>, context: &RecogContext) -> Recog {
///         if !context.may_add_clobbers {
///             return Recog::No;
///         }
///         Recog::Yes(Recognized::new("any".into(), vec![AddedClobber::Reg(Mode::CC, RegNo(17))]))
///     }
/// }
///
/// let mut pool = ExprPool::new();
/// let (dest, zero) = (pool.reg(Mode::SI, RegNo(90)), pool.int(0));
/// let set = pool.set(dest, zero);
/// let context = RecogContext::default();
/// let whole = rtlssa_ssa::recog_with_clobbers(&Clobbering, &mut pool, set, &context)?;
/// let clobber = pool.get(whole).effects().nth(1).unwrap();
/// assert_eq!(clobber.operand(0).as_reg(), Some(RegNo(17)));
/// # Ok::<(), rtlssa_ssa::Refusal>(())
/// ```
#[doc(alias = "recog_for_combine", alias = "add_clobbers")]
pub fn recog_with_clobbers(
    target: &dyn Target,
    pool: &mut ExprPool,
    mut pattern: ExprId,
    context: &RecogContext,
) -> Result<ExprId, Refusal> {
    if pool.get(pattern).does_nothing() {
        return Ok(without_register_clobbers(pool, pattern).unwrap_or(pattern));
    }
    let found = match ask(target, pool.get(pattern), context) {
        Err(Refusal::NoMatch) => {
            pattern = without_register_clobbers(pool, pattern).ok_or(Refusal::NoMatch)?;
            ask(target, pool.get(pattern), context)?
        }
        answer => answer?,
    };
    for &clobber in &found.clobbers {
        let is_possible = match clobber {
            AddedClobber::Reg(_, reg) => !sets_reg(pool.get(pattern), reg),
            // Only the allocator can give a scratch its register.
            AddedClobber::Scratch(_) => context.stage == Stage::Unallocated,
        };
        if !is_possible {
            return Err(Refusal::NoMatch);
        }
    }
    Ok(found.complete(pool, pattern))
}

/// The instruction that `pattern` is, or else one that it is with more clobbers.
fn ask(
    target: &dyn Target,
    pattern: Expr<'_>,
    context: &RecogContext,
) -> Result<Recognized, Refusal> {
    // Most patterns match nothing, and in this order that takes one question.
    let mut context = *context;
    context.may_add_clobbers = true;
    let found = match target.recog(pattern, &context) {
        Recog::Yes(found) => found,
        Recog::No => return Err(Refusal::NoMatch),
        Recog::Unknown(lack) => return Err(Refusal::Unknown(lack)),
    };
    // A later instruction of the machine may do without the clobbers.
    context.may_add_clobbers = false;
    if !found.clobbers.is_empty()
        && let Recog::Yes(plain) = target.recog(pattern, &context)
    {
        return Ok(plain);
    }
    Ok(found)
}

/// `pattern` without its clobbers of registers, if it has some that may go, and something else.
fn without_register_clobbers(pool: &mut ExprPool, pattern: ExprId) -> Option<ExprId> {
    let whole = pool.get(pattern);
    let is_register_clobber = |effect: &Expr<'_>| {
        effect.code() == Code::Clobber
            && matches!(effect.operand(0).code(), Code::Reg | Code::Scratch)
    };
    let kept: SmallVec<[_; 4]> =
        whole.effects().filter(|effect| !is_register_clobber(effect)).map(Expr::id).collect();
    if kept.is_empty() || kept.len() == whole.effects().count() {
        return None;
    }
    // The clobbers of a call or an asm say what other code does.
    if whole
        .walk()
        .any(|part| matches!(part.code(), Code::Call | Code::AsmInput | Code::AsmOperands))
    {
        return None;
    }
    Some(if let [only] = kept[..] { only } else { pool.parallel(&kept) })
}

/// Whether `pattern` sets all or a part of the hard register `reg`.
fn sets_reg(pattern: Expr<'_>, reg: RegNo) -> bool {
    let machine = pattern.pool().machine();
    pattern.walk().filter_map(Expr::as_set).any(|(mut dest, _)| {
        while matches!(dest.code(), Code::Subreg | Code::StrictLowPart | Code::ZeroExtract) {
            dest = dest.operand(0);
        }
        let Some(first) = dest.as_reg() else { return false };
        let count = machine.map_or(1, |machine| machine.reg_count(first, dest.mode()));
        first.range(count).any(|part| part == reg)
    })
}
