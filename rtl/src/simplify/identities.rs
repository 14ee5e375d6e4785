//! The identities that the rule language cannot state.

use super::Simplifier;
use super::condition::Flags;
use super::fold::gives_truth;
use super::integer;
use super::term::Term;
use crate::Code::*;
use crate::{ExprId, ExprPool, RtxFlags};

/// The identities that are written in Rust, as they concern more than the values of integers:
/// condition codes, tests of floats, undefined bits and GCC's marks on subregs. All others are
/// rules, in the crate `rtlssa-rules`, whose matcher falls back on these.
///
/// They expect canonical operands, so use them through [`ExprPool::simplify`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Identities;

impl Simplifier for Identities {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        let term = pool.term(expr);
        let a = pool.term(term.left);
        match term.code {
            Xor if a.is_comparison() && pool.int_of(term.right) == Some(1) => {
                term.width()?;
                Some(pool.binary(pool.get(a.id).reversed_comparison()?, term.mode, a.left, a.right))
            }
            And if a.code == Subreg => masked_subreg(pool, term, a),
            ZeroExtend | SignExtend => extension(pool, term, a),
            Compare => compare_of_extension(pool, term, a),
            // The arms may be floats or labels.
            IfThenElse => {
                let otherwise = pool.get(expr).operand(2).id();
                (pool.are_same(term.right, otherwise) && pool.is_pure(a.id)).then_some(otherwise)
            }
            _ if term.is_comparison() && a.is_comparison() => test_of_flag(pool, term, a),
            _ => None,
        }
    }
}

/// A mask that drops the undefined bits of a paradoxical subreg.
fn masked_subreg(pool: &mut ExprPool, term: Term, subreg: Term) -> Option<ExprId> {
    let (width, inner) = (term.width()?, pool.term(subreg.left));
    let defined = inner.width().filter(|&it| it < width)?.mask();
    // A register's undefined bits cost nothing to mask, and an extension does.
    (width.unsigned(pool.int_of(term.right)?) & !defined == 0 && inner.code != Reg).then(|| {
        let extended = pool.unary(ZeroExtend, term.mode, inner.id);
        pool.with_operands(term.id, &[extended, term.right])
    })
}

fn extension(pool: &mut ExprPool, term: Term, a: Term) -> Option<ExprId> {
    let (mode, width, from) = (term.mode, term.width()?, a.width()?);
    let promoted = if term.code == ZeroExtend { RtxFlags::VOLATILE } else { RtxFlags::UNCHANGING };
    match a.code {
        _ if a.is_comparison() => Some(pool.binary(a.code, mode, a.left, a.right)),
        // GCC has marked the register as holding this extension of its low part.
        Subreg if pool.get(a.id).flags().contains(RtxFlags::IN_STRUCT | promoted) => {
            let whole = pool.term(a.left);
            let room =
                whole.width().filter(|&room| room > from && pool.subreg_byte(a.id) == Some(0))?;
            if width > room {
                Some(pool.unary(term.code, mode, whole.id))
            } else {
                pool.lowpart(mode, whole.id, whole.mode)
            }
        }
        // Few machines have arithmetic on less than 32 bits, and the mask does the extending.
        And if from.bits() < 32 && matches!(pool.get(a.left).code(), Reg | Subreg) => {
            let mask = pool.int_of(a.right).filter(|&it| it >= 0 || term.code == ZeroExtend)?;
            let wide = pool.lowpart(mode, a.left, a.mode)?;
            Some(pool.with_int(And, mode, wide, from.unsigned(mask) as i128))
        }
        _ => None,
    }
}

/// A test of the flag that `inner` stores, which may be from condition codes or floats.
fn test_of_flag(pool: &mut ExprPool, term: Term, inner: Term) -> Option<ExprId> {
    let value = pool.int_of(term.right).filter(|_| gives_truth(term) && inner.width().is_some())?;
    let code =
        match (integer::compare(term.code, 1, value)?, integer::compare(term.code, 0, value)?) {
            (true, false) => inner.code,
            (false, true) => pool.get(inner.id).reversed_comparison()?,
            (holds, _) => return pool.is_pure(inner.id).then(|| pool.int(holds.into())),
        };
    Some(pool.binary(code, term.mode, inner.left, inner.right))
}

/// A `compare` of narrower operands that sets the same condition codes.
fn compare_of_extension(pool: &mut ExprPool, term: Term, a: Term) -> Option<ExprId> {
    // AArch64 tests a narrow value in `CC_NZ` with a mask, which loses its sign.
    let flags = Flags::of(term.mode).filter(|_| a.is_extension() && term.mode.name() != "CC_NZ")?;
    let (value, from) = (pool.int_of(term.right)?, a.width().and(pool.term(a.left).width())?);
    let fits = match a.code {
        SignExtend => from.signed(value) == value && (flags != Flags::Sign || value == 0),
        _ => flags == Flags::Equality && from.unsigned(value) as i128 == value,
    };
    let narrow = fits.then(|| pool.int_in(from, value))?;
    Some(pool.with_operands(term.id, &[a.left, narrow]))
}
