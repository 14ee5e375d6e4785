//! Sums, products, masks and shifts.

use crate::Code::*;
use crate::simplify::integer::{Width, low_bits};
use crate::simplify::term::Term;
use crate::{ExprId, ExprPool, Mode};

/// The other operand of `pair`, if one of the two is `known`.
fn other_than(pool: &ExprPool, pair: Term, known: ExprId) -> Option<ExprId> {
    let orders = [(pair.left, pair.right), (pair.right, pair.left)];
    orders.into_iter().find(|it| pool.are_same(it.0, known)).map(|it| it.1)
}

/// `value` in place of `term`, whose operands are dropped.
fn constant(pool: &mut ExprPool, term: Term, value: i128) -> Option<ExprId> {
    pool.is_pure(term.id).then(|| pool.wide_int(value))
}

pub(super) fn numeric(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let (mode, width) = (term.mode, term.width()?);
    let (a, b) = (pool.term(term.left), pool.term(term.right));
    Some(match (term.code, a.code, pool.int_of(b.id)) {
        (Plus, Not, Some(1)) => pool.unary(Neg, mode, a.left),
        (Plus, Minus, _) if pool.are_same(a.right, b.id) => a.left,
        (Plus, ..) if b.code == Minus && pool.are_same(b.right, a.id) => b.left,
        (Minus, ..) => return difference(pool, term, a, b),
        (Neg, Not, _) => pool.with_int(Plus, mode, a.left, 1),
        (Not, Neg, _) => pool.with_int(Plus, mode, a.left, -1),
        (Not, Plus, _) if pool.int_of(a.right) == Some(-1) => pool.unary(Neg, mode, a.left),
        (Mult, _, Some(0)) => return constant(pool, term, 0),
        (Mult, _, Some(-1)) => pool.unary(Neg, mode, a.id),
        (Mult, Ashift, Some(factor)) => {
            pool.with_int(Mult, mode, a.left, factor << pool.shift_count(a)?)
        }
        (Div, _, Some(1)) => a.id,
        (Udiv, _, Some(by)) => pool.with_int(Lshiftrt, mode, a.id, width.log2(by)?.into()),
        (Umod, _, Some(by)) => pool.with_int(And, mode, a.id, low_bits(width.log2(by)?) as i128),
        _ => return None,
    })
}

fn difference(pool: &mut ExprPool, term: Term, a: Term, b: Term) -> Option<ExprId> {
    if pool.are_same(a.id, b.id) {
        return Some(pool.int(0));
    }
    if a.code == Plus
        && let Some(rest) = other_than(pool, a, b.id)
    {
        return Some(rest);
    }
    let (code, operand) = match (a.code, b.code) {
        _ if pool.int_of(a.id) == Some(-1) => (Not, b.id),
        (Minus, _) if pool.are_same(a.left, b.id) => (Neg, a.right),
        (_, Minus) if pool.are_same(a.id, b.left) => return Some(b.right),
        (_, Plus) => (Neg, other_than(pool, b, a.id)?),
        _ => return None,
    };
    Some(pool.unary(code, term.mode, operand))
}

pub(super) fn bitwise(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let (a, width) = (pool.term(term.left), term.width()?);
    match (term.code, pool.int_of(term.right)) {
        (And, Some(mask)) => masked(pool, term, width, a, width.unsigned(mask)),
        (_, Some(0)) => Some(a.id),
        (Ior, Some(bits)) if pool.nonzero_bits(a.id, width) & !bits as u128 == 0 => {
            constant(pool, term, bits)
        }
        (Xor, Some(1)) if a.is_comparison() => {
            Some(pool.binary(pool.get(a.id).reversed_comparison()?, term.mode, a.left, a.right))
        }
        (_, Some(_)) => None,
        (Xor, _) if pool.are_same(a.id, term.right) => Some(pool.int(0)),
        _ if pool.are_same(a.id, term.right) => Some(a.id),
        (code, _) if a.code == Not && pool.are_same(a.left, term.right) => {
            Some(pool.int(if code == And { 0 } else { -1 }))
        }
        (code, _) if matches!(a.code, And | Ior | Xor) => {
            let rest = other_than(pool, a, term.right)?;
            match (code, a.code) {
                (Xor, Xor) => Some(rest),
                (And, And) | (Ior, Ior) => Some(a.id),
                (And, Ior) | (Ior, And) => pool.is_pure(rest).then_some(term.right),
                _ => None,
            }
        }
        _ => None,
    }
}

fn masked(pool: &mut ExprPool, term: Term, width: Width, a: Term, mask: u128) -> Option<ExprId> {
    let possible = pool.nonzero_bits(a.id, width);
    if possible & !mask == 0 {
        return Some(a.id);
    }
    if possible & mask == 0 {
        return constant(pool, term, 0);
    }
    let inner = match a.code {
        Ior | Xor if pool.int_of(a.right)? as u128 & mask == 0 => a.left,
        Ashiftrt if mask & !(width.mask() >> pool.shift_count(a)?) == 0 => {
            pool.binary(Lshiftrt, a.mode, a.left, a.right)
        }
        SignExtend | Subreg => {
            let narrow = pool.term(a.left).width().filter(|&it| it < width)?.mask();
            // A register's undefined bits cost nothing to mask, and an extension does.
            let is_cheap = a.code == Subreg && pool.get(a.left).code() == Reg;
            if mask & !narrow != 0 || is_cheap {
                return None;
            }
            pool.unary(ZeroExtend, a.mode, a.left)
        }
        _ => return None,
    };
    Some(pool.with_operands(term.id, &[inner, term.right]))
}

pub(super) fn shift(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let (code, mode, width) = (term.code, term.mode, term.width()?);
    let a = pool.term(term.left);
    if pool.int_of(a.id) == Some(0) {
        return constant(pool, term, 0);
    }
    let count = pool.shift_count(term)?;
    if count == 0 {
        return Some(a.id);
    }
    if matches!(code, Ashift | Lshiftrt) && pool.nonzero_bits(term.id, width) == 0 {
        return constant(pool, term, 0);
    }
    if (code, a.code) == (Ashift, Mult) {
        return Some(pool.with_int(Mult, mode, a.left, pool.int_of(a.right)? << count));
    }
    let (first, last) = (pool.shift_count(a)?, width.bits() - 1);
    let (code, count) = match (code, a.code) {
        (Ashift, Ashift) | (Lshiftrt, Lshiftrt) if first + count <= last => (code, first + count),
        (Ashiftrt, Lshiftrt) if first > 0 => {
            return Some(pool.binary(Lshiftrt, mode, a.id, term.right));
        }
        (Ashiftrt, Ashiftrt) => (code, last.min(first + count)),
        (Lshiftrt, Ashiftrt) if count == last => (code, count),
        (Rotate, Rotate) | (Rotatert, Rotatert) => (code, (first + count) % width.bits()),
        (Ashift, Lshiftrt | Ashiftrt) if first == count => {
            return Some(pool.with_int(And, mode, a.left, -1 << count));
        }
        (Lshiftrt | Ashiftrt, Ashift) if first == count => {
            return low_field(pool, term, a.left, width.bits() - count);
        }
        _ => return None,
    };
    Some(pool.with_int(code, mode, a.left, count.into()))
}

/// The low `bits` of `value`, extended as the right shift `shift` would.
fn low_field(pool: &mut ExprPool, shift: Term, value: ExprId, bits: u32) -> Option<ExprId> {
    let narrow = Mode::int(bits).filter(|_| bits > 1);
    let part = narrow.and_then(|narrow| pool.lowpart(narrow, value, shift.mode));
    match (part.filter(|&it| pool.int_of(it).is_none()), shift.code) {
        (Some(part), Lshiftrt) => Some(pool.unary(ZeroExtend, shift.mode, part)),
        (Some(part), _) => Some(pool.unary(SignExtend, shift.mode, part)),
        (None, Lshiftrt) => Some(pool.with_int(And, shift.mode, value, low_bits(bits) as i128)),
        (None, _) => None,
    }
}
