//! Working back through one operation: what an operand should be for the result to be as wished.
//!
//! An answer may be wrong, as the solver checks it. Where no operand can give the result, the answer
//! is one that changes it, which is often all that a test needs.

use rtlssa_rtl::Code;

use super::log::{Operand, Term};
use crate::Data;
use crate::address::Space;
use crate::cpu::Operation;
use crate::equivalence::random::Random;
use crate::ops::float::Format;
use crate::ops::{self, Scalar, condition};
use crate::value::{Value, mask, signed};

/// How many operands are tried where they cannot be computed.
const GUESSES: usize = 12;
/// How many entries of a table are searched on each side of the one that a run read.
const TABLE_REACH: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Wish {
    Value(u128),
    /// Condition codes in which a comparison has this result.
    Truth(Code, bool),
}

/// Which of two operands to change. The later input has had less effect on the path.
pub(super) fn movable([a, b]: [&Operand; 2], random: &mut Random) -> usize {
    if a.inputs == 0 || b.inputs == 0 {
        return usize::from(a.inputs == 0);
    }
    if a.origin.index() == b.origin.index() {
        return random.below(2);
    }
    usize::from((a.origin.index() < b.origin.index()) != random.one_in(3))
}

/// Whether `bits` is an address that an input pointer may have.
pub(super) fn is_heap_address(bits: u128, width: u32) -> bool {
    width >= 32 && Space::of_width(width).heap.contains(&(bits as u64))
}

/// An operand of `term`, and a value for it. The operands have the values `now`.
pub(super) fn invert(
    term: &Term,
    now: [u128; 2],
    wish: Wish,
    data: Option<&Data>,
    random: &mut Random,
) -> Option<(usize, u128)> {
    let [a, b] = &term.operands;
    let mut side = movable([a, b], random);
    let bits = match (term.operation, wish) {
        (Operation::Select, Wish::Value(wanted)) if side == 1 => wanted,
        (Operation::Select, _) => return Some((0, u128::from(now[0] == 0))),
        (Operation::Compare(scalar), Wish::Truth(code, truth)) => {
            let holds = |own| {
                let [x, y] = if side == 0 { [own, now[1]] } else { [now[0], own] };
                let flags = ops::compare(scalar, Value::new(x), Value::new(y));
                (condition::test(code, flags).bits != 0) == truth
            };
            let mut guesses = (0..GUESSES).map(|_| near(now[1 - side], scalar, random));
            guesses.find(|&guess| holds(guess))?
        }
        (Operation::Unary(code, from, to), Wish::Value(wanted)) => {
            unary(code, from, to, wanted, random)
        }
        (Operation::Binary(code, Scalar::Float(format)), Wish::Value(wanted)) => {
            float_binary(code, format, side, now, wanted)
        }
        (Operation::Binary(code, Scalar::Int(width)), Wish::Value(wanted)) => {
            if code == Code::Plus && a.inputs != 0 && b.inputs != 0 {
                side = summand(now, wanted, width, random).unwrap_or(side);
            }
            if code == Code::Mult && a.inputs != 0 && b.inputs != 0 {
                let [product, other] = [wanted, now[1 - side]].map(|bits| signed(bits, width));
                if product.checked_rem(other) != Some(0) {
                    // The next move finds the other factor.
                    return Some((side, small_divisor(product, random) as u128));
                }
            }
            integer_binary(code, width, side, now, wanted, random)
        }
        (Operation::Lookup(size), Wish::Value(wanted)) => {
            lookup(data?, now[0] as u64, size, wanted, random)?.into()
        }
        _ => return None,
    };
    Some((side, bits))
}

/// A value for one side of a comparison with `other`.
fn near(other: u128, scalar: Scalar, random: &mut Random) -> u128 {
    let sign = random.one_of([1, -1]);
    let guess = match scalar {
        Scalar::Float(format) => {
            let (number, by) = (format.decode(other), sign as f64);
            let rounded = random.one_of([0.0, by, by * 1e30]);
            let guesses = [number, number + by, number + by / 2.0, number * 2.0, rounded, f64::NAN];
            format.encode(random.one_of(guesses))
        }
        Scalar::Int(width) => {
            // Pointers stay aligned, and mostly far enough apart for their objects not to meet.
            let unit = if is_heap_address(other, width) { random.one_of([16, 1 << 12]) } else { 1 };
            let distance = match random.below(8) {
                0..3 => 0,
                3..6 => unit,
                6 => unit * (2 + random.small() as i128),
                _ => i128::from(random.next() >> random.below(64)),
            };
            other.wrapping_add_signed(sign * distance)
        }
    };
    guess & mask(scalar.width())
}

/// In the sum of a pointer and an index, the one to change for it to be `wanted`.
fn summand(now: [u128; 2], wanted: u128, width: u32, random: &mut Random) -> Option<usize> {
    let pointer = now.iter().position(|&bits| is_heap_address(bits, width))?;
    let distance = signed(wanted.wrapping_sub(now[0]).wrapping_sub(now[1]), width);
    let is_far = distance.unsigned_abs() > 1 << 20;
    Some(if is_far || random.one_in(3) { pointer } else { 1 - pointer })
}

fn unary(code: Code, from: Scalar, to: Scalar, wanted: u128, random: &mut Random) -> u128 {
    let width = from.width();
    let count = (wanted % u128::from(width.max(1))) as u32;
    match (from, to) {
        (Scalar::Float(from), Scalar::Float(to)) => {
            let number = to.decode(wanted);
            from.encode(match code {
                Code::Neg => -number,
                Code::Abs => random.one_of([number, -number]),
                Code::Sqrt => number * number,
                _ => number,
            })
        }
        (Scalar::Float(from), Scalar::Int(_)) if code == Code::UnsignedFix => {
            from.encode(wanted as f64)
        }
        (Scalar::Float(from), Scalar::Int(to)) => from.encode(signed(wanted, to) as f64),
        (Scalar::Int(_), Scalar::Float(to)) => to.decode(wanted) as i128 as u128,
        (Scalar::Int(_), Scalar::Int(_)) => match code {
            Code::Neg => wanted.wrapping_neg(),
            Code::Abs => random.one_of([wanted, wanted.wrapping_neg()]),
            Code::Not => !wanted,
            Code::Bswap => wanted.swap_bytes() >> (128 - width.max(1)),
            Code::Bitreverse => wanted.reverse_bits() >> (128 - width.max(1)),
            Code::Clz | Code::Clrsb => mask(width - count),
            Code::Ctz => 1 << count,
            Code::Ffs => 1 << count >> 1,
            Code::Popcount | Code::Parity => mask(count),
            _ => wanted,
        },
    }
}

fn float_binary(code: Code, format: Format, side: usize, now: [u128; 2], bits: u128) -> u128 {
    let (wanted, other) = (format.decode(bits), format.decode(now[1 - side]));
    format.encode(match (code, side) {
        (Code::Plus, _) => wanted - other,
        (Code::Minus, 0) => wanted + other,
        (Code::Minus, _) => other - wanted,
        (Code::Mult, _) => wanted / other,
        (Code::Div, 0) => wanted * other,
        (Code::Div, _) => other / wanted,
        (Code::Xor, _) => return bits ^ now[1 - side],
        _ => return bits,
    })
}

fn integer_binary(
    code: Code,
    width: u32,
    side: usize,
    now: [u128; 2],
    wanted: u128,
    random: &mut Random,
) -> u128 {
    let (own, other) = (now[side], now[1 - side]);
    let count = (other % u128::from(width.max(1))) as u32;
    let number = |bits| signed(bits, width);
    match (code, side) {
        (Code::Plus, _) => wanted.wrapping_sub(other),
        (Code::Minus, 0) => wanted.wrapping_add(other),
        (Code::Minus, _) => other.wrapping_sub(wanted),
        (Code::Xor, _) => wanted ^ other,
        (Code::And, _) if wanted & !other == 0 => own & !other | wanted,
        // Which bits are set matters less than that some are.
        (Code::And, _) => {
            let lowest = other & other.wrapping_neg();
            let any = random.bits();
            own & !other | random.one_of([wanted, wanted.wrapping_add(lowest), any, other]) & other
        }
        (Code::Ior, _) => own & other | wanted & !other,
        (Code::Mult, _) => factor(number(wanted), number(other), random),
        (Code::Ashift, 0) => {
            let is_rounded_up = wanted & mask(count) != 0 && random.one_in(2);
            let kept = if random.one_in(2) { own & !mask(width - count) } else { 0 };
            let low = (number(wanted) >> count) as u128;
            let low = if kept == 0 { low } else { low & mask(width - count) };
            kept | low.wrapping_add(is_rounded_up.into())
        }
        (Code::Lshiftrt | Code::Ashiftrt, 0) => wanted << count | own & mask(count),
        (Code::Rotate, 0) => wanted >> count | wanted.checked_shl(width - count).unwrap_or(0),
        (Code::Rotatert, 0) => wanted << count | wanted.checked_shr(width - count).unwrap_or(0),
        (Code::Ashift | Code::Lshiftrt | Code::Ashiftrt | Code::Rotate | Code::Rotatert, _) => {
            shift_count(code, width, now, wanted, random)
        }
        (Code::Div | Code::Udiv, 0) => wanted.wrapping_mul(other),
        (Code::Div | Code::Udiv, _) => other.checked_div(wanted).unwrap_or(other.wrapping_add(1)),
        (Code::Mod | Code::Umod, 0) => wanted.wrapping_add(other.wrapping_mul(random.small())),
        (Code::Mod | Code::Umod, _) => other.wrapping_sub(wanted),
        // A division by a constant is a multiplication by its reciprocal.
        (Code::UmulHighpart | Code::SmulHighpart, _) if width <= 64 && other != 0 => {
            (wanted << width).div_ceil(other)
        }
        _ => wanted,
    }
}

fn small_divisor(product: i128, random: &mut Random) -> i128 {
    let divisors: Vec<_> = (1..256).filter(|divisor| product % divisor == 0).collect();
    // The largest leaves least for the other factor to hold.
    let divisor = if random.one_in(3) { random.pick(&divisors) } else { divisors.last() };
    divisor.map_or(1, |divisor| divisor * random.one_of([1, -1]))
}

/// A number whose product with `other` is `wanted`, or is next to it.
fn factor(wanted: i128, other: i128, random: &mut Random) -> u128 {
    let Some(quotient) = wanted.checked_div_euclid(other) else { return random.small() };
    if wanted % other == 0 {
        return quotient as u128;
    }
    if other & 1 == 0 || random.one_in(2) {
        return (quotient as u128).wrapping_add(random.below(2) as u128);
    }
    // An odd number has an inverse. Each step of Newton's method doubles its right bits.
    let mut inverse = other;
    for _ in 0..6 {
        inverse = inverse.wrapping_mul(2i128.wrapping_sub(other.wrapping_mul(inverse)));
    }
    wanted.wrapping_mul(inverse) as u128
}

/// Whether `found` has the bits in which `wanted` differs from `current`. The others seldom matter.
fn has_new_bits(found: u128, wanted: u128, current: u128) -> bool {
    (found ^ wanted) & (wanted ^ current) == 0
}

fn shift_count(code: Code, width: u32, now: [u128; 2], wanted: u128, random: &mut Random) -> u128 {
    let result = |count: u128| {
        let shifted = ops::binary(code, Scalar::Int(width), Value::new(now[0]), Value::new(count));
        shifted.map_or(0, |value| value.bits & mask(width))
    };
    let first = random.below(width as usize) as u128;
    let counts = || (0..u128::from(width)).map(|step| (first + step) % u128::from(width));
    let current = result(now[1]);
    let exact = counts().find(|&count| result(count) == wanted);
    let close = || counts().find(|&count| has_new_bits(result(count), wanted, current));
    exact.or_else(close).unwrap_or(first)
}

/// The address of an entry like `wanted`, in the table that `address` is in.
fn lookup(data: &Data, address: u64, size: u32, wanted: u128, random: &mut Random) -> Option<u64> {
    let entry = |address| data.read(address, size)?.defined_bits();
    let current = entry(address)?;
    // An index is more often too small for a table than too large.
    let direction: i64 = random.one_of([1, 1, -1]);
    let first = random.below(TABLE_REACH);
    let (mut close, mut different) = (None, None);
    for step in 0..TABLE_REACH {
        let offset = ((first + step) % TABLE_REACH) as i64 * direction * i64::from(size);
        let candidate = address.wrapping_add_signed(offset);
        match entry(candidate) {
            Some(found) if found == wanted => return Some(candidate),
            Some(found) if has_new_bits(found, wanted, current) => close = Some(candidate),
            Some(found) if found != current => different = Some(candidate),
            _ => {}
        }
    }
    close.or(different)
}
