//! What each operation computes, and where it is defined.

use rtlssa_smt::{Arithmetic, Term};

use super::{Origin, Run, Tree};
use crate::operator::{Conversion, Logic, Op, Order, Rounding, Sign};
use crate::types::Dialect;
use crate::{Semantics, Type};

impl Sign {
    pub(crate) fn is_signed(self, ty: Type) -> bool {
        self == Self::Signed || self == Self::OfType && ty.is_signed
    }
}

/// An operation's own part in the result.
struct Step<'t> {
    value: Term<'t>,
    /// Whether the operands are in its domain.
    is_valid: Term<'t>,
    /// Whether a signed result does not fit.
    overflows: Term<'t>,
}

impl<'t> From<Term<'t>> for Step<'t> {
    fn from(value: Term<'t>) -> Self {
        Self { value, is_valid: Term::TRUE, overflows: Term::FALSE }
    }
}

impl<'t> Run<'_, 't> {
    /// Whether signed arithmetic wraps.
    pub(super) fn wraps(&self) -> bool {
        self.semantics == Semantics::Rtl || self.world.is_in(Dialect::Wrapv)
    }

    fn truncates_counts(&self) -> bool {
        self.semantics == Semantics::Rtl && self.world.is_in(Dialect::TruncatedCounts)
    }

    /// `op` with a result of the type `ty`.
    pub(super) fn apply(&self, op: Op, ty: Type, operands: &[&Tree<'t>]) -> Tree<'t> {
        let Step { value, is_valid, overflows } = self.step(op, ty, operands);
        let any = |has: fn(&Tree<'t>) -> Term<'t>| {
            operands.iter().fold(Term::FALSE, |any, operand| any | has(operand))
        };
        let is_division = matches!(op, Op::Div(..) | Op::Mod(..));
        let is_rtl = self.semantics == Semantics::Rtl;
        // `-fwrapv` does not define the least number divided by -1.
        let may_wrap = overflows != Term::FALSE && (is_rtl || !is_division);
        let wraps = Term::from(may_wrap && self.wraps());
        let traps =
            if is_division && is_rtl { operands[1].value.is(0) | overflows } else { Term::FALSE };
        let may_trap = match (op, operands) {
            (Op::ShortCircuit(logic), [test, second]) => {
                test.may_trap | second.may_trap & !skips_second(logic, test)
            }
            _ => traps | any(|operand| operand.may_trap),
        };
        Tree {
            ty,
            value,
            is_constant: operands.iter().fold(Term::TRUE, |all, operand| all & operand.is_constant),
            is_defined: is_valid & (wraps | !overflows) & self.are_defined(op, operands),
            may_trap,
            overflowed: any(|operand| operand.overflowed) | overflows,
            origin: Origin::Constant,
        }
    }

    /// Whether the operands that `op` needs are defined.
    fn are_defined(&self, op: Op, operands: &[&Tree<'t>]) -> Term<'t> {
        match (op, operands) {
            // In RTL the other arm may have any value. In GIMPLE each arm is a statement of its own,
            // which runs before the choice.
            (Op::Choose, [test, then, otherwise]) if self.semantics == Semantics::Rtl => {
                test.is_defined & test.value.is(0).choose(otherwise.is_defined, then.is_defined)
            }
            (Op::ShortCircuit(logic), [test, second]) => {
                test.is_defined & (skips_second(logic, test) | second.is_defined)
            }
            _ => operands.iter().fold(Term::TRUE, |all, operand| all & operand.is_defined),
        }
    }

    fn step(&self, op: Op, ty: Type, operands: &[&Tree<'t>]) -> Step<'t> {
        let from = operands[0].ty;
        let a = operands[0].value;
        let b = operands[operands.len() - 1].value;
        let arithmetic = |of, a: Term<'t>, b| Step {
            overflows: if ty.is_signed { a.overflows(of, b, true) } else { Term::FALSE },
            ..a.wrapping(of, b).into()
        };
        let resized = |value: Term<'t>| Step::from(value.resize(ty.bits, false));
        match op {
            Op::Plus => arithmetic(Arithmetic::Add, a, b),
            Op::Minus => arithmetic(Arithmetic::Sub, a, b),
            Op::Mult => arithmetic(Arithmetic::Mul, a, b),
            Op::Negate => arithmetic(Arithmetic::Sub, a.like(0), a),
            Op::Abs(sign) if !sign.is_signed(from) => a.into(),
            Op::Abs(_) => Step { overflows: a.equals(a.least(true)), ..magnitude(a, true).into() },
            Op::Magnitude => magnitude(a, from.is_signed).into(),
            Op::Div(rounding, sign) => divide(a, b, rounding, sign.is_signed(from)).quotient,
            Op::Mod(rounding, sign) => {
                let division = divide(a, b, rounding, sign.is_signed(from));
                Step { value: division.remainder, ..division.quotient }
            }
            Op::Min(sign) => a.less(b, sign.is_signed(from)).choose(a, b).into(),
            Op::Max(sign) => a.less(b, sign.is_signed(from)).choose(b, a).into(),
            Op::Not => (!a).into(),
            Op::Bitwise(logic) => combine(logic, a, b).into(),
            Op::TruthNot => resized(a.is(0)),
            Op::Truth(logic) | Op::ShortCircuit(logic) => {
                resized(combine(logic, !a.is(0), !b.is(0)))
            }
            Op::ShiftLeft | Op::ShiftRight(_) | Op::RotateLeft | Op::RotateRight => {
                self.shift(op, from, a, operands[1])
            }
            Op::Equal => resized(a.equals(b)),
            Op::Unequal => resized(!a.equals(b)),
            Op::Compare(order, sign) => resized(compare(a, order, b, sign.is_signed(from))),
            Op::Choose => (!a.is(0)).choose(operands[1].value, b).into(),
            Op::Convert(Conversion::Extend(sign)) => a.resize(ty.bits, sign.is_signed(from)).into(),
            Op::Convert(_) | Op::Identity => a.resize(ty.bits, from.is_signed).into(),
            Op::Popcount => resized(a.popcount()),
            Op::Parity => resized(a.popcount().resize(1, false)),
            Op::LeadingZeros | Op::TrailingZeros => {
                let count =
                    if op == Op::LeadingZeros { a.leading_zeros() } else { a.trailing_zeros() };
                Step { is_valid: !a.is(0) | self.truncates_counts().into(), ..resized(count) }
            }
            Op::SwapBytes(_) => {
                let mut swapped = a.like(0);
                for from in (0..a.bits() / 8).map(|number| 8 * number) {
                    let byte = a.shift_right(a.like(from.into()), false) & a.like(0xff);
                    swapped = swapped | byte << a.like((a.bits() - 8 - from).into());
                }
                swapped.into()
            }
        }
    }

    fn shift(&self, op: Op, ty: Type, value: Term<'t>, count: &Tree<'t>) -> Step<'t> {
        let Tree { value: count, is_constant, .. } = *count;
        // A negative count is a large one when it is read as unsigned.
        let wide = count.resize(count.bits().max(8), false);
        let mut is_in_range = wide.less(wide.like(ty.bits.into()), false);
        let mut count = count.resize(ty.bits, false);
        if is_constant != Term::TRUE && ty.bits > 1 && self.truncates_counts() {
            is_in_range = is_in_range | !is_constant;
            count = count.resize(ty.bits.ilog2(), false).resize(ty.bits, false);
        }
        let rotated = |left: Term<'t>| {
            let last = value.like(i128::from(ty.bits) - 1);
            value << (left & last) | value.shift_right(-left & last, false)
        };
        let (value, is_rotation) = match op {
            Op::ShiftLeft => (value << count, false),
            Op::ShiftRight(sign) => (value.shift_right(count, sign.is_signed(ty)), false),
            Op::RotateLeft => (rotated(count), true),
            _ => (rotated(-count), true),
        };
        // GCC folds a rotation of trees by any count, and makes ones by the full width itself.
        let goes_round = is_rotation && self.semantics == Semantics::Tree;
        Step { is_valid: is_in_range | goes_round.into(), ..value.into() }
    }
}

pub(super) fn compare<'t>(a: Term<'t>, order: Order, b: Term<'t>, is_signed: bool) -> Term<'t> {
    match order {
        Order::Less => a.less(b, is_signed),
        Order::Greater => b.less(a, is_signed),
        Order::AtMost => !b.less(a, is_signed),
        Order::AtLeast => !a.less(b, is_signed),
    }
}

/// Whether `truth_andif` or `truth_orif` is decided by its first operand.
fn skips_second<'t>(logic: Logic, first: &Tree<'t>) -> Term<'t> {
    if logic == Logic::And { first.value.is(0) } else { !first.value.is(0) }
}

fn combine<'t>(logic: Logic, a: Term<'t>, b: Term<'t>) -> Term<'t> {
    match logic {
        Logic::And => a & b,
        Logic::Or => a | b,
        Logic::Xor => a ^ b,
    }
}

fn magnitude(value: Term<'_>, is_signed: bool) -> Term<'_> {
    if is_signed { value.is_negative().choose(-value, value) } else { value }
}

struct Division<'t> {
    quotient: Step<'t>,
    remainder: Term<'t>,
}

/// It divides towards zero first, and then takes one step outwards if `rounding` asks for that.
fn divide<'t>(a: Term<'t>, b: Term<'t>, rounding: Rounding, is_signed: bool) -> Division<'t> {
    let quotient = a.quotient(b, is_signed);
    let rest = a.remainder(b, is_signed);
    let is_negative = (a.is_negative() ^ b.is_negative()) & is_signed.into();
    let goes_outwards = !rest.is(0)
        & match rounding {
            Rounding::ToZero | Rounding::Exact => Term::FALSE,
            Rounding::Down => is_negative,
            Rounding::Up => !is_negative,
            Rounding::Nearest => {
                let (rest, b) = (magnitude(rest, is_signed), magnitude(b, is_signed));
                !rest.less(b - rest, false)
            }
        };
    let outer = is_negative.choose(quotient - a.like(1), quotient + a.like(1));
    let step = Step {
        value: goes_outwards.choose(outer, quotient),
        is_valid: !b.is(0) & (rest.is(0) | (rounding != Rounding::Exact).into()),
        overflows: a.equals(a.least(true)) & b.is(-1) & is_signed.into(),
    };
    let remainder = goes_outwards.choose(is_negative.choose(rest + b, rest - b), rest);
    Division { quotient: step, remainder }
}
