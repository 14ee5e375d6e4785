//! Operations on constants.

use super::term::Term;
use crate::integer::{self, Width};
use crate::{Code, CodeClass, ExprId, ExprPool, Mode, ModeClass};

pub(super) fn rewrite(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    match term.code {
        Code::Subreg => pool.simplify_subreg_term(term),
        Code::IfThenElse => {
            let then = term.right;
            let otherwise = pool.get(term.id).operand(2).id();
            let holds = pool.int_of(term.left)? != 0;
            let (taken, dropped) = if holds { (then, otherwise) } else { (otherwise, then) };
            if pool.is_pure(dropped) { Some(taken) } else { None }
        }
        Code::LoSum => {
            let high = pool.term(term.left);
            if high.code == Code::High && pool.are_same(high.left, term.right) {
                Some(term.right)
            } else {
                None
            }
        }
        Code::Plus => sum(pool, term.mode, term.left, term.right),
        Code::Minus if is_symbolic(pool.term(term.left)) => {
            let offset = pool.int_of(term.right)?.wrapping_neg();
            Some(displaced(pool, term.mode, term.width()?, term.left, offset))
        }
        Code::Neg | Code::Not | Code::Abs | Code::Bswap | Code::Bitreverse => {
            unary(pool, term, term.mode, term.left)
        }
        Code::FloatExtend => {
            let value = pool.get(term.left).as_float()?;
            if value.is_nan() || term.mode.class() != ModeClass::Float {
                return None;
            }
            Some(pool.float(term.mode, value))
        }
        _ => {
            let b = pool.int_of(term.right)?;
            let a = pool.int_of(term.left)?;
            let value = match term.code.class() {
                CodeClass::Comparison => truth(pool, term, integer::compare(term.code, a, b)?)?,
                _ => integer::binary(term.code, term.width()?, a, b)?,
            };
            Some(pool.wide_int(value))
        }
    }
}

/// The value of the comparison `term` if it `holds` or not, unless it gives a mask or condition
/// codes.
pub(super) fn truth(pool: &ExprPool, term: Term, holds: bool) -> Option<i128> {
    match term.mode.class() {
        ModeClass::Int if holds => pool.true_value().map(i128::from),
        ModeClass::Void | ModeClass::Int => Some(holds.into()),
        _ => None,
    }
}

/// `a + b` without a `plus` at the top, if they are constants or one is zero.
pub(super) fn sum(pool: &mut ExprPool, mode: Mode, a: ExprId, b: ExprId) -> Option<ExprId> {
    let width = Width::of(mode)?;
    let (base, offset) = match pool.int_of(b) {
        Some(offset) => (a, offset),
        None => (b, pool.int_of(a)?),
    };
    match pool.int_of(base) {
        Some(value) => Some(pool.int_in(width, value.wrapping_add(offset))),
        None if offset == 0 => Some(base),
        None if is_symbolic(pool.term(base)) => Some(displaced(pool, mode, width, base, offset)),
        None => None,
    }
}

fn is_symbolic(term: Term) -> bool {
    matches!(term.code, Code::SymbolRef | Code::LabelRef | Code::Const)
}

/// `(const (plus symbol offset))`.
fn displaced(pool: &mut ExprPool, mode: Mode, width: Width, base: ExprId, offset: i128) -> ExprId {
    let outer = pool.term(base);
    let inner = if outer.code == Code::Const { pool.term(outer.left) } else { outer };
    let (symbol, offset) = match pool.int_of(inner.right) {
        Some(old) if inner.code == Code::Plus => (inner.left, offset.wrapping_add(old)),
        _ => (inner.id, offset),
    };
    let whole = match width.signed(offset) {
        0 if is_symbolic(pool.term(symbol)) => return symbol,
        0 => symbol,
        offset => pool.with_int(Code::Plus, mode, symbol, offset),
    };
    pool.unary(Code::Const, mode, whole)
}

/// The unary operation `term` on `constant`, which stands for a value of the mode `from`.
pub(super) fn unary(
    pool: &mut ExprPool,
    term: Term,
    from: Mode,
    constant: ExprId,
) -> Option<ExprId> {
    let value = pool.int_of(constant)?;
    let from = Width::of(from)?;
    let (is_negative, magnitude) = match term.code {
        Code::Float => (from.signed(value) < 0, from.signed(value).unsigned_abs()),
        Code::UnsignedFloat => (false, from.unsigned(value)),
        Code::Clz | Code::Ctz if from.unsigned(value) == 0 => {
            let (machine, mode) = (pool.machine()?, Mode::int(from.bits())?);
            let count = match term.code {
                Code::Clz => machine.clz_at_zero(mode)?,
                _ => machine.ctz_at_zero(mode)?,
            };
            return Some(pool.int_in(term.width()?, count.into()));
        }
        code => return Some(pool.wide_int(integer::unary(code, from, term.width()?, value)?)),
    };
    // An inexact result would depend on the rounding mode.
    let digits = match term.mode {
        _ if !pool.machine_or_plain().arithmetic.ieee_floats => return None,
        Mode::SF => f32::MANTISSA_DIGITS,
        Mode::DF | Mode::XF | Mode::TF => f64::MANTISSA_DIGITS,
        _ => return None,
    };
    let odd_part = magnitude.checked_shr(magnitude.trailing_zeros()).unwrap_or(0);
    if odd_part >> digits != 0 {
        return None;
    }
    let value = if is_negative { -(magnitude as f64) } else { magnitude as f64 };
    Some(pool.float(term.mode, value))
}
