//! Integer arithmetic at any width up to 128 bits.
//!
//! Where RTL leaves a result open, it is undefined here. The caller knows what its machine defines.

use rtlssa_rtl::Code;

use crate::value::{MAX_WIDTH, Value, mask, signed};

/// Carries take undefined bits upwards only.
#[inline]
fn with_carries(bits: u128, undefined: u128) -> Value {
    Value { undefined: undefined | undefined.wrapping_neg(), ..Value::new(bits) }
}

/// The least signed number of `width` bits.
fn least(width: u32) -> i128 {
    signed(1 << (width - 1), width)
}

fn saturate(value: i128, width: u32) -> u128 {
    value.clamp(least(width), !least(width)) as u128
}

/// An operation on `a`, of `from` bits, that gives `to` bits.
#[inline]
pub(super) fn unary(code: Code, from: u32, to: u32, a: Value) -> Option<Value> {
    let x = a.bits;
    let spare = MAX_WIDTH - from;
    let count = |count: u32| Value::new(count.into());
    let result = match code {
        Code::ZeroExtend | Code::Truncate => return Some(a),
        Code::SignExtend => return Some(a.sign_extend(from)),
        Code::Not => return Some(Value { bits: !x, ..a }),
        Code::Neg => return Some(with_carries(x.wrapping_neg(), a.undefined)),
        Code::Bswap => return Some(a.rearrange(|bits| bits.swap_bytes() >> spare)),
        Code::Bitreverse => return Some(a.rearrange(|bits| bits.reverse_bits() >> spare)),
        Code::Abs => Value::new(signed(x, from).unsigned_abs()),
        Code::Clz => count(x.leading_zeros() - spare),
        Code::Ctz => count(x.trailing_zeros().min(from)),
        Code::Ffs => count(if x == 0 { 0 } else { x.trailing_zeros() + 1 }),
        Code::Clrsb => {
            let x = signed(x, from);
            count((x ^ x >> (MAX_WIDTH - 1)).leading_zeros() - spare - 1)
        }
        Code::Popcount => count(x.count_ones()),
        Code::Parity => count(x.count_ones() % 2),
        Code::SsNeg => Value::new(saturate(signed(x, from).saturating_neg(), to)),
        Code::SsAbs => Value::new(saturate(signed(x, from).saturating_abs(), to)),
        Code::SsTruncate => Value::new(saturate(signed(x, from), to)),
        Code::UsTruncate => Value::new(x.min(mask(to))),
        _ => return None,
    };
    Some(result.undefined_if(!a.is_defined()))
}

#[inline]
pub(super) fn binary(code: Code, width: u32, a: Value, b: Value) -> Option<Value> {
    let (x, y) = (a.bits, b.bits);
    let either = a.undefined | b.undefined;
    let bitwise = |bits, undefined| Value { undefined, ..Value::new(bits) };
    let result = match code {
        Code::Plus => with_carries(x.wrapping_add(y), either),
        Code::Minus => with_carries(x.wrapping_sub(y), either),
        // An address is scaled by a `mult`, and then masked as if that were a shift.
        Code::Mult if b.is_defined() && y.is_power_of_two() => {
            let origin = a.origin.shifted(-(y.ilog2() as i32)).join(b.origin);
            return Some(a.rearrange(|x| x.wrapping_mul(y)).with_origin(origin));
        }
        Code::Mult => with_carries(x.wrapping_mul(y), either),
        // A defined 0 decides an `and`, and a defined 1 an `ior`.
        Code::And => bitwise(x & y, either & (x | a.undefined) & (y | b.undefined)),
        Code::Ior => bitwise(x | y, either & (!x | a.undefined) & (!y | b.undefined)),
        Code::Xor => bitwise(x ^ y, either),
        _ if is_shift(code) => return Some(shift(code, width, a, b)),
        _ if is_division(code) => divide(code, width, x, y).undefined_if(either != 0),
        _ => Value::new(whole_word(code, width, x, y)?).undefined_if(either != 0),
    };
    Some(result.with_origin(a.origin.join(b.origin)))
}

/// The operations in which any bit of the result may depend on any bit of an operand.
fn whole_word(code: Code, width: u32, x: u128, y: u128) -> Option<u128> {
    let (sx, sy) = (signed(x, width), signed(y, width));
    Some(match code {
        Code::Smin => sx.min(sy) as u128,
        Code::Smax => sx.max(sy) as u128,
        Code::Umin => x.min(y),
        Code::Umax => x.max(y),
        Code::UmulHighpart if width <= 64 => (x * y) >> width,
        Code::SmulHighpart if width <= 64 => ((sx * sy) >> width) as u128,
        Code::SsPlus => saturate(sx.saturating_add(sy), width),
        Code::SsMinus => saturate(sx.saturating_sub(sy), width),
        Code::SsMult => saturate(sx.saturating_mul(sy), width),
        Code::UsPlus => x.saturating_add(y).min(mask(width)),
        Code::UsMinus => x.saturating_sub(y),
        Code::UsMult => x.saturating_mul(y).min(mask(width)),
        _ => return None,
    })
}

#[inline]
pub(crate) fn is_shift(code: Code) -> bool {
    matches!(code, Code::Ashift | Code::Ashiftrt | Code::Lshiftrt | Code::Rotate | Code::Rotatert)
}

fn shift(code: Code, width: u32, a: Value, count: Value) -> Value {
    let is_rotate = matches!(code, Code::Rotate | Code::Rotatert);
    // Most machines shift narrow values in a 32-bit register, and wrap the count.
    let by = count.bits as u32 % if is_rotate { width } else { width.max(32) };
    let rotate_left = |by: u32| a.rearrange(|x| x << by | x.checked_shr(width - by).unwrap_or(0));
    let (result, rightwards) = match code {
        Code::Ashift => (a.rearrange(|x| x << by), -(by as i32)),
        Code::Lshiftrt => (a.rearrange(|x| x >> by), by as i32),
        Code::Ashiftrt => (a.rearrange(|x| (signed(x, width) >> by) as u128), by as i32),
        Code::Rotate => (rotate_left(by), 0),
        _ => (rotate_left((width - by) % width), 0),
    };
    let is_undefined = if is_rotate {
        count.undefined & u128::from(width - 1) != 0
    } else {
        !count.is_defined() || count.bits >= width.into()
    };
    result.undefined_if(is_undefined).with_origin(a.origin.shifted(rightwards).join(count.origin))
}

#[inline]
pub(crate) fn is_division(code: Code) -> bool {
    matches!(code, Code::Div | Code::Mod | Code::Udiv | Code::Umod)
}

/// Whether a division is by zero, or has a quotient that does not fit.
pub(crate) fn division_fails(code: Code, width: u32, x: u128, y: u128) -> bool {
    let is_signed = matches!(code, Code::Div | Code::Mod);
    y == 0 || is_signed && y == mask(width) && signed(x, width) == least(width)
}

fn divide(code: Code, width: u32, x: u128, y: u128) -> Value {
    let bits = match code {
        Code::Mod | Code::Umod if y == 0 => x,
        _ if y == 0 => 0,
        Code::Div => signed(x, width).wrapping_div(signed(y, width)) as u128,
        Code::Mod => signed(x, width).wrapping_rem(signed(y, width)) as u128,
        Code::Udiv => x / y,
        _ => x % y,
    };
    Value::new(bits).undefined_if(division_fails(code, width, x, y))
}
