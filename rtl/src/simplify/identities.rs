//! The identities that the rule language cannot state.

use super::Simplifier;
use super::fold::truth;
use super::term::Term;
use crate::Code::*;
use crate::integer;
use crate::{Code, ExprId, ExprPool, RtxFlags};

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
            Xor | Not if a.is_comparison() && term.width().is_some() => {
                let flipped = if term.code == Not { -1 } else { pool.int_of(term.right)? };
                if flipped != pool.true_value()?.into() {
                    return None;
                }
                let reversed = pool.get(a.id).reversed_comparison()?;
                Some(pool.binary(reversed, term.mode, a.left, a.right))
            }
            And if a.code == Subreg => masked_subreg(pool, term, a),
            ZeroExtend | SignExtend => extension(pool, term, a),
            Compare => compare_of_extension(pool, term, a),
            // The arms may be floats or labels.
            IfThenElse => {
                let otherwise = pool.get(expr).operand(2).id();
                if pool.are_same(term.right, otherwise) && pool.is_pure(a.id) {
                    Some(otherwise)
                } else {
                    None
                }
            }
            _ if term.is_comparison() && a.is_comparison() => test_of_flag(pool, term, a),
            _ => None,
        }
    }
}

/// A mask that drops the undefined bits of a paradoxical subreg.
fn masked_subreg(pool: &mut ExprPool, term: Term, subreg: Term) -> Option<ExprId> {
    let width = term.width()?;
    let inner = pool.term(subreg.left);
    let inner_width = inner.width()?;
    let mask = width.unsigned(pool.int_of(term.right)?);
    if inner_width >= width || mask & !inner_width.mask() != 0 {
        return None;
    }
    // A register's undefined bits cost nothing to mask, and an extension does.
    if inner.code == Reg {
        return None;
    }
    let extended = pool.unary(ZeroExtend, term.mode, inner.id);
    Some(pool.with_operands(term.id, &[extended, term.right]))
}

fn extension(pool: &mut ExprPool, term: Term, a: Term) -> Option<ExprId> {
    let mode = term.mode;
    let width = term.width()?;
    let from = a.width()?;
    let promoted = if term.code == ZeroExtend { RtxFlags::VOLATILE } else { RtxFlags::UNCHANGING };
    let usual_bits = 32.min(8 * pool.machine_or_plain().word_size());
    match a.code {
        _ if a.is_comparison() => {
            let keeps_value = pool.true_value()? == 1 || term.code == SignExtend;
            if keeps_value { Some(pool.binary(a.code, mode, a.left, a.right)) } else { None }
        }
        // GCC has marked the register as holding this extension of its low part.
        Subreg if pool.get(a.id).flags().contains(RtxFlags::IN_STRUCT | promoted) => {
            let whole = pool.term(a.left);
            let whole_width = whole.width()?;
            if whole_width <= from || pool.get(a.id).subreg_lsb() != Some(0) {
                return None;
            }
            if width > whole_width {
                Some(pool.unary(term.code, mode, whole.id))
            } else {
                pool.lowpart(mode, whole.id, whole.mode)
            }
        }
        // Few machines have arithmetic on such narrow values, and the mask does the extending.
        And if from.bits() < usual_bits && matches!(pool.get(a.left).code(), Reg | Subreg) => {
            let mask = pool.int_of(a.right)?;
            if mask < 0 && term.code == SignExtend {
                return None;
            }
            let wide = pool.lowpart(mode, a.left, a.mode)?;
            Some(pool.with_int(And, mode, wide, from.unsigned(mask) as i128))
        }
        _ => None,
    }
}

/// A test of the flag that `inner` stores, which may be from condition codes or floats.
fn test_of_flag(pool: &mut ExprPool, term: Term, inner: Term) -> Option<ExprId> {
    inner.width()?;
    // The result must be a truth value too.
    truth(pool, term, true)?;
    let value = pool.int_of(term.right)?;
    let holds_if_set = integer::compare(term.code, pool.true_value()?.into(), value)?;
    let holds_if_clear = integer::compare(term.code, 0, value)?;
    let code = match (holds_if_set, holds_if_clear) {
        (true, false) => inner.code,
        (false, true) => pool.get(inner.id).reversed_comparison()?,
        _ if pool.is_pure(inner.id) => {
            return Some(pool.wide_int(truth(pool, term, holds_if_set)?));
        }
        _ => return None,
    };
    Some(pool.binary(code, term.mode, inner.left, inner.right))
}

/// A `compare` of narrower operands that sets the same condition codes.
fn compare_of_extension(pool: &mut ExprPool, term: Term, a: Term) -> Option<ExprId> {
    if !a.is_extension() || a.width().is_none() {
        return None;
    }
    let value = pool.int_of(term.right)?;
    let from = pool.term(a.left).width()?;
    let machine = pool.machine_or_plain();
    let serves = |test: Code| machine.compares_integers(term.mode, test, value == 0);
    // A mode that has only the sign of a result is set by logical operations. Those test a narrow
    // value with a mask, which loses its sign.
    if !serves(Eq) || serves(Lt) && !serves(Gt) {
        return None;
    }
    let fits = match a.code {
        SignExtend => from.signed(value) == value,
        _ => !serves(Lt) && from.unsigned(value) as i128 == value,
    };
    if !fits {
        return None;
    }
    let narrow = pool.int_in(from, value);
    Some(pool.with_operands(term.id, &[a.left, narrow]))
}
