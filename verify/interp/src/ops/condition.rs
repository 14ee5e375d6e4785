//! Condition codes.
//!
//! A value in a CC mode is a truth table, with a bit for each comparison code. So
//! `(lt (compare a b) 0)` is `(lt a b)` whichever mode the machine picks to carry it, and only the
//! few forms that break that rule need to know the machine.

use std::cmp::Ordering;

use rtlssa_rtl::{Code, Mode};

use crate::value::{Value, signed};

const fn bit(code: Code) -> u128 {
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

/// The x86 mode in which only the carry flag counts.
pub(crate) const X86_CARRY: Mode = Mode::from_name("CCC").unwrap();

/// The AArch64 mode in which "less" means that an addition carried. In the others, it means that the
/// carry flag is clear.
const AARCH64_CARRY: Mode = Mode::from_name("CC_C").unwrap();

/// The table that a `compare` in `mode` leaves. GCC may read it in another mode.
#[inline]
pub(crate) fn as_set_in(mode: Mode, flags: Value) -> Value {
    let flipped = if mode == AARCH64_CARRY { table!(Ltu Geu) } else { 0 };
    Value { bits: flags.bits ^ flipped, ..flags }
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

/// Whether `code` holds of the condition codes `flags`, which are read in `mode`.
#[inline]
pub(crate) fn test(code: Code, mode: Mode, flags: Value) -> Value {
    let code = match code {
        Code::Eq if mode == X86_CARRY => Code::Ltu,
        Code::Ne if mode == X86_CARRY => Code::Geu,
        Code::Ltu if mode == AARCH64_CARRY => Code::Geu,
        Code::Geu if mode == AARCH64_CARRY => Code::Ltu,
        _ => code,
    };
    flags.rearrange(|table| u128::from(table & bit(code) != 0))
}

/// The condition codes of a `set` from a truth value, as x86 writes for carries and overflows.
pub(crate) fn of_truth(mode: Mode, truth: Value) -> Value {
    let order = match (truth.bits != 0, mode == X86_CARRY) {
        (true, true) => Ordering::Less,
        (false, false) => Ordering::Equal,
        _ => Ordering::Greater,
    };
    of_integers(order, order).undefined_if(!truth.is_defined())
}

/// Some table that a comparison could give, for an operation that is not modelled.
pub(crate) fn arbitrary(choice: Value) -> Value {
    let order = |bits: u128| if bits & 1 == 0 { Ordering::Less } else { Ordering::Greater };
    let signed = if choice.bits & 4 == 0 { order(choice.bits) } else { Ordering::Equal };
    of_integers(signed, order(choice.bits >> 1)).undefined_if(!choice.is_defined())
}

/// What a skipped AArch64 conditional compare gives: flags that fail the condition whose encoding
/// is `condition`.
pub(crate) fn aarch64_failing(condition: u128, is_float: bool) -> Value {
    // The encodings run EQ NE CS CC MI PL VS VC HI LS GE LT GT LE. Clear flags fail the rest.
    let n = condition == 5;
    let z = matches!(condition, 1 | 12);
    let c = matches!(condition, 3 | 9);
    let v = matches!(condition, 7 | 10);
    let ge = n == v;
    let hi = c && !z;
    let pair = |holds: bool, code: Code, opposite: Code| bit(if holds { code } else { opposite });
    let common = pair(z, Code::Eq, Code::Ne) | pair(v, Code::Unordered, Code::Ordered);
    let orders = if is_float {
        pair(ge, Code::Ge, Code::Unlt)
            | pair(ge && !z, Code::Gt, Code::Unle)
            | pair(hi, Code::Ungt, Code::Le)
            | pair(n, Code::Lt, Code::Unge)
    } else {
        pair(ge, Code::Ge, Code::Lt)
            | pair(ge && !z, Code::Gt, Code::Le)
            | pair(hi, Code::Gtu, Code::Leu)
            | pair(c, Code::Geu, Code::Ltu)
    };
    Value::new(common | orders)
}
