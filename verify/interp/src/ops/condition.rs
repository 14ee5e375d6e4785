//! Condition codes.
//!
//! A value in a CC mode is a truth table, with a bit for each comparison code. So
//! `(lt (compare a b) 0)` is `(lt a b)` whichever mode the machine picks to carry it, and only the
//! few modes that break that rule need a word in the machine file. Codes that are set in one mode and
//! read in another mean something only if the file speaks of both.

use std::cmp::Ordering;

use rtlssa_rtl::{Code, FlagsMeaning, Mode};

use crate::value::{Value, mix_text, signed};

pub(crate) const fn bit(code: Code) -> u128 {
    1 << (code as u32 - Code::Ne as u32)
}

macro_rules! table {
    ($($code:ident)*) => { 0 $(| bit(Code::$code))* };
}

const EQUAL: u128 = table!(Eq Ge Le Geu Leu Uneq Unge Unle Ordered);
const LESS: u128 = table!(Ne Lt Le Ltgt Unlt Unle Ordered);
const GREATER: u128 = table!(Ne Gt Ge Ltgt Ungt Unge Ordered);
const UNORDERED: u128 = table!(Ne Unordered Uneq Unge Ungt Unle Unlt);
const BELOW: u128 = table!(Ltu Leu);
const ABOVE: u128 = table!(Gtu Geu);

/// The bits above the table name the mode that set it, if the machine file does not know that mode.
const TAG_START: u32 = 18;

fn tag(mode: Mode, meaning: Option<FlagsMeaning>) -> u128 {
    if meaning.is_some() || mode == Mode::VOID || mode == Mode::CC {
        return 0;
    }
    u128::from(mix_text(0, mode.name()) as u32 >> TAG_START | 1) << TAG_START
}

/// The code to look up in a table, for a test of `code` in a mode with `meaning`.
#[inline]
pub(crate) fn as_read_in(meaning: Option<FlagsMeaning>, code: Code) -> Code {
    match (meaning, code) {
        (Some(FlagsMeaning::Carry), Code::Eq) => Code::Ltu,
        (Some(FlagsMeaning::Carry), Code::Ne) => Code::Geu,
        (Some(FlagsMeaning::InvertedCarry), Code::Ltu) => Code::Geu,
        (Some(FlagsMeaning::InvertedCarry), Code::Geu) => Code::Ltu,
        _ => code,
    }
}

/// What a `compare` in `mode` leaves, given its `table`. GCC may read it in another mode.
#[inline]
pub(crate) fn as_set_in(mode: Mode, meaning: Option<FlagsMeaning>, table: Value) -> Value {
    let flipped = if meaning == Some(FlagsMeaning::InvertedCarry) { table!(Ltu Geu) } else { 0 };
    Value { bits: table.bits ^ flipped | tag(mode, meaning), ..table }
}

/// Whether it is known what a test of `flags` in `mode` means.
#[inline]
pub(crate) fn can_be_read_in(mode: Mode, meaning: Option<FlagsMeaning>, flags: Value) -> bool {
    flags.bits >> TAG_START << TAG_START == tag(mode, meaning)
}

/// The table for two integers with the given signed and unsigned orders.
#[inline]
pub(crate) fn of_integers(signed: Ordering, unsigned: Ordering) -> Value {
    if signed.is_eq() {
        return Value::new(EQUAL);
    }
    let signed_tests = if signed.is_lt() { LESS } else { GREATER };
    let unsigned_tests = if unsigned.is_lt() { BELOW } else { ABOVE };
    Value::new(signed_tests | unsigned_tests)
}

/// The table for two floats. The unsigned codes test x86's carry flag.
pub(crate) fn of_floats(order: Option<Ordering>) -> Value {
    match order {
        Some(order) => of_integers(order, order),
        None => Value::new(UNORDERED | BELOW),
    }
}

#[inline]
pub(super) fn compare_integers(width: u32, a: Value, b: Value) -> Value {
    let table = |x, y| of_integers(signed(x, width).cmp(&signed(y, width)), u128::cmp(&x, &y));
    let result = table(a.bits, b.bits);
    let either = a.undefined | b.undefined;
    if either == 0 {
        return result;
    }
    // A test is defined if it comes out the same at the extremes that the undefined bits allow.
    let extreme = |value: Value, ones: u128| value.bits & !value.undefined | ones & value.undefined;
    let sign = 1 << (width - 1);
    let mut undefined = 0;
    for ones in [0, u128::MAX, sign, !sign] {
        undefined |= table(extreme(a, ones), extreme(b, !ones)).bits ^ result.bits;
    }
    let may_be_equal = (a.bits ^ b.bits) & !either == 0;
    if may_be_equal {
        undefined |= table!(Eq Ne Uneq Ltgt);
    }
    Value { undefined, ..result }
}

/// Whether `code` holds in the table `flags`.
#[inline]
pub(crate) fn test(code: Code, flags: Value) -> Value {
    flags.rearrange(|table| u128::from(table & bit(code) != 0))
}

/// The condition codes of a `set` from a truth value in `mode`.
pub(crate) fn of_truth(mode: Mode, meaning: Option<FlagsMeaning>, truth: Value) -> Value {
    if meaning == Some(FlagsMeaning::Carry) {
        return of_carry(truth);
    }
    let order = if truth.bits != 0 { Ordering::Greater } else { Ordering::Equal };
    as_set_in(mode, meaning, of_integers(order, order)).undefined_if(!truth.is_defined())
}

/// The table in which "below" is `truth`.
pub(crate) fn of_carry(truth: Value) -> Value {
    let order = if truth.bits != 0 { Ordering::Less } else { Ordering::Greater };
    of_integers(order, order).undefined_if(!truth.is_defined())
}

/// Some table that a comparison could give, for an operation that is not modelled.
pub(crate) fn arbitrary(choice: Value) -> Value {
    let order = |bits: u128| if bits & 1 == 0 { Ordering::Less } else { Ordering::Greater };
    let signed = if choice.bits & 4 == 0 { order(choice.bits) } else { Ordering::Equal };
    of_integers(signed, order(choice.bits >> 1)).undefined_if(!choice.is_defined())
}
