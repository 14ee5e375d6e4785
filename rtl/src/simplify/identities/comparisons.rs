//! Comparisons of integers.

use crate::Code::*;
use crate::simplify::condition::Flags;
use crate::simplify::fold::gives_truth;
use crate::simplify::integer;
use crate::simplify::term::Term;
use crate::{ExprId, ExprPool};

pub(super) fn test(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let (code, mode, a) = (term.code, term.mode, pool.term(term.left));
    let width = a.width().filter(|_| gives_truth(term))?;
    let Some(value) = pool.int_of(term.right) else {
        let holds = integer::compare(code, 0, 0).filter(|_| pool.are_same(a.id, term.right))?;
        return Some(pool.int(holds.into()));
    };
    if a.is_comparison() {
        let outcomes = (integer::compare(code, 1, value)?, integer::compare(code, 0, value)?);
        let code = match outcomes {
            (true, false) => a.code,
            (false, true) => pool.get(a.id).reversed_comparison()?,
            (holds, _) => return pool.is_pure(a.id).then(|| pool.int(holds.into())),
        };
        return Some(pool.binary(code, mode, a.left, a.right));
    }
    let is_impossible = || width.unsigned(value) & !pool.nonzero_bits(a.id, width) != 0;
    let (left, right) = match (code, a.code, value) {
        (Ltu | Geu, _, 0) => return pool.is_pure(a.id).then(|| pool.int((code == Geu).into())),
        (Gtu, _, 0) => return Some(pool.binary(Ne, mode, a.id, term.right)),
        (Leu, _, 0) => return Some(pool.binary(Eq, mode, a.id, term.right)),
        (Eq | Ne, ..) if is_impossible() => {
            return pool.is_pure(a.id).then(|| pool.int((code == Ne).into()));
        }
        (Eq | Ne, Minus | Xor, 0) => (a.left, a.right),
        (Eq | Ne, Neg, _) => (a.left, pool.int_in(width, value.wrapping_neg())),
        (Eq | Ne, Not, _) => (a.left, pool.int_in(width, !value)),
        (Eq | Ne, Plus, _) => {
            (a.left, pool.int_in(width, value.wrapping_sub(pool.int_of(a.right)?)))
        }
        _ => unextended(pool, a, value, matches!(code, Eq | Ne | Ltu | Leu | Gtu | Geu))?,
    };
    Some(pool.binary(code, mode, left, right))
}

pub(super) fn compare(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let (a, value) = (pool.term(term.left), pool.int_of(term.right)?);
    // AArch64 tests a narrow value in `CC_NZ` with a mask, which loses its sign.
    let flags = Flags::of(term.mode).filter(|_| a.is_extension() && term.mode.name() != "CC_NZ")?;
    if flags == Flags::Sign && value != 0 {
        return None;
    }
    let (left, right) = unextended(pool, a, value, flags == Flags::Equality)?;
    Some(pool.with_operands(term.id, &[left, right]))
}

/// Narrower operands that compare as `extension` and `value` do.
fn unextended(
    pool: &mut ExprPool,
    extension: Term,
    value: i128,
    ignores_signs: bool,
) -> Option<(ExprId, ExprId)> {
    let from = extension.width().and(pool.term(extension.left).width())?;
    let fits = match extension.code {
        SignExtend => from.signed(value) == value,
        ZeroExtend => ignores_signs && from.unsigned(value) as i128 == value,
        _ => false,
    };
    fits.then(|| (extension.left, pool.int_in(from, value)))
}
