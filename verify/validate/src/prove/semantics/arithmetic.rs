//! Operations on scalars, and on single lanes of vectors.

use rtlssa_interp::Port;
use rtlssa_rtl::{Code, Expr, Mode, ModeClass};

use super::{Executor, Result, unmodelled};
use crate::prove::term::{MAX_WIDTH, Op, Shift, Term};

pub(super) fn is_shift(code: Code) -> bool {
    matches!(code, Code::Ashift | Code::Ashiftrt | Code::Lshiftrt | Code::Rotate | Code::Rotatert)
}

/// An operation with its operands evaluated.
#[derive(Clone, Copy)]
pub(super) struct Operation<'o> {
    pub(super) code: Code,
    pub(super) mode: Mode,
    pub(super) width: u32,
    /// The mode of the first operand.
    pub(super) from: Mode,
    pub(super) operands: &'o [Term],
}

fn is_integer(mode: Mode) -> bool {
    matches!(mode.class(), ModeClass::Int | ModeClass::Void)
}

impl<'a> Executor<'_, 'a> {
    pub(super) fn arithmetic(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let (code, first) = (expr.code(), expr.operand(0));
        // A constant does not say its width, which matters here only if its sign is set.
        if code == Code::ZeroExtend && first.as_int().is_some_and(i64::is_negative) {
            return Err(unmodelled("the extension of a constant without a mode"));
        }
        let mut operands = Vec::new();
        for (index, operand) in expr.operands().enumerate() {
            operands.push(match index {
                0 if expr.operands().len() == 1 => self.eval(operand, width)?,
                1 if is_shift(code) => self.eval(operand, 64)?,
                _ => self.eval_as(operand, width)?,
            });
        }
        let from = first.mode();
        Ok(self.operate(Operation { code, mode: expr.mode(), width, from, operands: &operands }))
    }

    pub(super) fn operate(&mut self, operation: Operation<'_>) -> Term {
        let Operation { code, mode, width, from, operands } = operation;
        let is_bitwise = matches!(code, Code::And | Code::Ior | Code::Xor | Code::Not);
        let has_floats = !is_integer(mode) || !is_integer(from);
        let result = match *operands {
            _ if has_floats && !is_bitwise => self.on_floats(operation),
            [a] => self.unary(code, a, width),
            [a, b] => self.binary(code, a, b),
            _ => None,
        };
        if let Some(result) = result {
            return result;
        }
        let name = format!("{code}:{mode} of {}", if is_integer(from) { Mode::VOID } else { from });
        let mut operands = operands.to_vec();
        let may_round = !is_integer(mode) && code != Code::FloatExtend;
        let is_commutative = matches!(code, Code::Plus | Code::Mult) && operands.len() == 2;
        if is_commutative {
            operands = vec![self.terms().apply_commutative(&name, width, operands[0], operands[1])];
        }
        if may_round {
            operands.push(self.state.controls);
        }
        self.terms().apply(&name, width, &operands)
    }

    /// Only the operations on the sign are modelled.
    fn on_floats(&mut self, operation: Operation<'_>) -> Option<Term> {
        if !matches!(operation.mode, Mode::SF | Mode::DF) {
            return None;
        }
        let terms = self.terms();
        let first = *operation.operands.first()?;
        let sign = match (operation.code, operation.operands) {
            (Code::Neg, _) => {
                let sign = terms.sign(first);
                terms.not(sign)
            }
            (Code::Abs, _) => terms.truth(false),
            (Code::Copysign, &[_, other]) => terms.sign(other),
            _ => return None,
        };
        Some(terms.insert(first, terms.width(first) - 1, sign))
    }

    fn unary(&mut self, code: Code, a: Term, width: u32) -> Option<Term> {
        let terms = self.terms();
        let own = terms.width(a);
        let mut reversed = |size: u32| {
            let starts = (0..own / size).rev().map(|index| index * size);
            let parts: Vec<_> = starts.map(|start| terms.extract(a, start, size)).collect();
            terms.concat(&parts)
        };
        Some(match code {
            Code::Bswap if own.is_multiple_of(8) => reversed(8),
            Code::Bitreverse => reversed(1),
            Code::ZeroExtend | Code::Truncate => terms.resize(a, width, false),
            Code::SignExtend => terms.resize(a, width, true),
            Code::Not => terms.not(a),
            Code::Neg => terms.scale(a, u128::MAX),
            Code::Abs => {
                let (is_negative, negated) = (terms.sign(a), terms.scale(a, u128::MAX));
                terms.choose(is_negative, negated, a)
            }
            // A count is small, except that a machine may give anything for zero.
            Code::Popcount | Code::Parity | Code::Ffs | Code::Clrsb => {
                let bits = if code == Code::Parity { 1 } else { own.ilog2() + 1 };
                let count = terms.apply(code.name(), bits, &[a]);
                terms.resize(count, width, false)
            }
            Code::Clz | Code::Ctz => {
                let count = terms.apply(code.name(), own.ilog2().max(1), &[a]);
                let count = terms.resize(count, width, false);
                let (machine, mode) = (self.version.machine, Mode::int(own)?);
                let at_zero = match code {
                    Code::Clz => machine.clz_at_zero(mode),
                    _ => machine.ctz_at_zero(mode),
                };
                let terms = self.terms();
                let at_zero = match at_zero {
                    Some(count) => terms.constant(width, count as u128),
                    None => terms.undefined(width),
                };
                let is_zero = terms.is_zero(a);
                terms.choose(is_zero, at_zero, count)
            }
            _ => return None,
        })
    }

    fn binary(&mut self, code: Code, a: Term, b: Term) -> Option<Term> {
        let terms = self.terms();
        let width = terms.width(a);
        if !is_shift(code) && terms.width(b) != width {
            return None;
        }
        Some(match code {
            Code::Plus => terms.add(a, b),
            Code::Minus => terms.subtract(a, b),
            Code::Mult => terms.multiply(a, b),
            Code::And => terms.and(a, b),
            Code::Ior => terms.or(a, b),
            Code::Xor => terms.xor(a, b),
            Code::Smin | Code::Smax | Code::Umin | Code::Umax => {
                let (a, b) = (a.min(b), a.max(b));
                let is_less = terms.less(a, b, matches!(code, Code::Smin | Code::Smax));
                match code {
                    Code::Smin | Code::Umin => terms.choose(is_less, a, b),
                    _ => terms.choose(is_less, b, a),
                }
            }
            Code::SmulHighpart | Code::UmulHighpart if 2 * width <= MAX_WIDTH => {
                let [a, b] =
                    [a, b].map(|it| terms.resize(it, 2 * width, code == Code::SmulHighpart));
                let product = terms.multiply(a, b);
                terms.extract(product, width, width)
            }
            Code::Div => self.divide(Op::Divide { is_signed: true }, a, b),
            Code::Udiv => self.divide(Op::Divide { is_signed: false }, a, b),
            Code::Mod => self.divide(Op::Remainder { is_signed: true }, a, b),
            Code::Umod => self.divide(Op::Remainder { is_signed: false }, a, b),
            Code::Ashift => self.shift(Shift::Left, a, b),
            Code::Lshiftrt => self.shift(Shift::Right, a, b),
            Code::Ashiftrt => self.shift(Shift::RightSigned, a, b),
            Code::Rotate | Code::Rotatert if width.is_power_of_two() && width > 1 => {
                self.rotate(a, b, code == Code::Rotate)
            }
            _ => return None,
        })
    }

    fn divide(&mut self, op: Op, a: Term, b: Term) -> Term {
        let is_signed =
            matches!(op, Op::Divide { is_signed: true } | Op::Remainder { is_signed: true });
        let terms = self.terms();
        let width = terms.width(a);
        let result = terms.divide(op, a, b);
        let mut fails = terms.is_zero(b);
        if is_signed {
            let (least, minus_one) =
                (terms.constant(width, 1 << (width - 1)), terms.constant(width, !0));
            let (is_least, is_minus_one) = (terms.equal(a, least), terms.equal(b, minus_one));
            let overflows = terms.and(is_least, is_minus_one);
            fails = terms.or(fails, overflows);
        }
        if terms.known(fails) == Some(false) {
            return result;
        }
        if self.version.port.division_traps() {
            self.note_computation(fails);
            return result;
        }
        let undefined = self.terms().undefined_result(result);
        self.terms().choose(fails, undefined, result)
    }

    /// RTL does not say what a count of the width or more gives, though the machine may.
    pub(super) fn shift(&mut self, kind: Shift, value: Term, mut count: Term) -> Term {
        let width = self.terms().width(value);
        // What the revised function may count on is one of the results that the original allows.
        let mask = Port::of(self.world.revised).shift_mask(width);
        let terms = self.terms();
        count = terms.resize(count, terms.width(count).max(16), false);
        if let Some(mask) = mask.filter(|&mask| u128::from(mask) <= rtlssa_smt::mask(width)) {
            let (count, mask) =
                (terms.resize(count, width, false), terms.constant(width, mask.into()));
            let count = terms.and(count, mask);
            return terms.shift(kind, value, count);
        }
        let limit = terms.constant(terms.width(count), width.into());
        let is_in_range = terms.less(count, limit, false);
        let low = terms.low(count, width.next_power_of_two().ilog2().max(1));
        let low = terms.resize(low, width, false);
        let shifted = terms.shift(kind, value, low);
        if terms.as_constant(is_in_range) == Some(1) {
            return shifted;
        }
        let undefined = terms.undefined_result(shifted);
        terms.choose(is_in_range, shifted, undefined)
    }

    fn rotate(&mut self, value: Term, count: Term, is_left: bool) -> Term {
        let terms = self.terms();
        let width = terms.width(value);
        let count = terms.resize(count, width.ilog2(), false);
        let opposite = terms.scale(count, u128::MAX);
        let counts = if is_left { [count, opposite] } else { [opposite, count] };
        let [left, right] = counts.map(|count| terms.resize(count, width, false));
        let high = terms.shift(Shift::Left, value, left);
        let low = terms.shift(Shift::Right, value, right);
        terms.or(high, low)
    }
}
