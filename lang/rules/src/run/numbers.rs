//! GCC's functions on the integers of C and on tree codes, and what they share with those of `wi::`.

use rtlssa_smt::Term;

use super::Run;
use super::value::{Int, Object, Value, as_int, as_operator, int};
use crate::operator::{Meaning, Op, Operator};

/// An unsigned count, as a value of `bits`. One that is too large becomes a count that still is.
pub(super) fn count_in(bits: u32, count: Term<'_>) -> Term<'_> {
    let count = count.resize(count.bits().max(8), false);
    let is_small = count.less(count.like(bits.into()), false);
    is_small.choose(count.resize(bits, false), Term::constant(bits, bits.into()))
}

/// A value of `bits` with its lowest `count` set.
pub(super) fn low_bits(bits: u32, count: Term<'_>) -> Term<'_> {
    !(Term::constant(bits, -1) << count_in(bits, count))
}

/// `value` with the highest of its lowest `count` bits copied upwards.
pub(super) fn sign_extended<'t>(value: Term<'t>, count: Term<'t>) -> Term<'t> {
    let rest = value.like(value.bits().into()) - count_in(value.bits(), count);
    (value << rest).shift_right(rest, true)
}

/// It is -1 unless `value` is a power of two.
pub(super) fn exact_log2(value: Term<'_>) -> Term<'_> {
    value.is_power_of_two().choose(value.trailing_zeros(), Term::constant(64, -1))
}

/// It is -1 for zero.
pub(super) fn floor_log2(value: Term<'_>) -> Term<'_> {
    Term::constant(64, i128::from(value.bits()) - 1) - value.leading_zeros()
}

/// How many bits it takes to hold `value`.
pub(super) fn min_precision(value: Term<'_>, is_signed: bool) -> Term<'_> {
    let magnitude = (value.is_negative() & is_signed.into()).choose(!value, value);
    floor_log2(magnitude) + Term::constant(64, 1 + i128::from(is_signed))
}

/// The counts that `wi::` has as `clz`, and C's integers as `clz_hwi`.
pub(super) fn bit_count<'t>(name: &str, value: Term<'t>) -> Option<Value<'t>> {
    let number = |number| Term::constant(64, number);
    let count = match name {
        "clz" => value.leading_zeros(),
        "ctz" => value.trailing_zeros(),
        "ffs" => value.is(0).choose(number(0), value.trailing_zeros() + number(1)),
        "clrsb" => number(value.bits().into()) - min_precision(value, true),
        "popcount" => value.popcount(),
        "parity" => value.popcount() & number(1),
        "exact_log2" => exact_log2(value),
        "floor_log2" => floor_log2(value),
        _ => return None,
    };
    Some(int(count, true))
}

/// -1, 0 or 1.
pub(super) fn sign_of_order<'t>(is_below: Term<'t>, is_equal: Term<'t>) -> Value<'t> {
    int(is_below.choose(Term::constant(2, -1), (!is_equal).resize(2, false)), true)
}

impl<'t> Run<'_, 't> {
    pub(super) fn number_function(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let changed = |change: fn(Op) -> Option<Op>| {
            let old = as_operator(args.first()?)?;
            let op = old.op()?;
            if !op.is_comparison() {
                return None;
            }
            Some(Value::Object(Object::Operator(Operator {
                meaning: Meaning::Integer(change(op)?),
                ..old.clone()
            })))
        };
        match name {
            // With NaNs honoured it gives the unordered codes.
            "invert_tree_comparison" if args.get(1)?.as_int()? == 0 => changed(Op::reversed),
            "swap_tree_comparison" => changed(Op::swapped),
            "fold_overflow_warning" => Some(Value::Int(0)),
            _ => self.on_numbers(name, args),
        }
    }

    fn on_numbers(&self, name: &str, args: &[Value<'t>]) -> Option<Value<'t>> {
        let Int { value, is_signed } = as_int(args.first()?)?;
        let number = |index| Some(as_int(args.get(index)?)?.value);
        Some(match name {
            "pow2p_hwi" => self.truth(value.is_power_of_two())?,
            "pow2_or_zerop" => self.truth(value.is_power_of_two() | value.is(0))?,
            "IN_RANGE" => self.truth(!(number(2)? - number(1)?).less(value - number(1)?, false))?,
            "least_bit_hwi" => int(value & -value, false),
            "abs_hwi" | "absu_hwi" => {
                int(value.is_negative().choose(-value, value), name == "abs_hwi")
            }
            "zext_hwi" => int(value & low_bits(64, number(1)?), false),
            "sext_hwi" => int(sign_extended(value, number(1)?), true),
            "ceil_log2" => {
                int(value.is(0).choose(value, min_precision(value - value.like(1), false)), true)
            }
            "MIN" | "MAX" | "std::min" | "std::max" => {
                let other = as_int(args.get(1)?)?;
                let is_signed = is_signed && other.is_signed;
                let wants_greater = matches!(name, "MAX" | "std::max");
                let is_chosen = value.less(other.value, is_signed) ^ wants_greater.into();
                int(is_chosen.choose(value, other.value), is_signed)
            }
            "exact_log2" | "floor_log2" => bit_count(name, value)?,
            _ => bit_count(name.strip_suffix("_hwi")?, value)?,
        })
    }
}
