//! RTL's operations on integer constants, at any width up to 128 bits.
//!
//! The simplifier and the loop analyses both fold with these. The interpreter and the prover have
//! their own arithmetic, so that they can check this.
//!
//! As in a `const_int`, a value is held sign-extended from its width. A result is `None` if the
//! operation traps, if machines differ on it, or if the code is not of that kind.
//!
//! ```
//! use rtlssa_rtl::Code;
//! use rtlssa_rtl::integer::{self, Width};
//!
//! let byte = Width::new(8).unwrap();
//! assert_eq!(integer::binary(Code::Plus, byte, 127, 1), Some(-128));
//! assert_eq!(integer::binary(Code::Udiv, byte, -2, 2), Some(127));
//! assert_eq!(integer::binary(Code::Ashift, byte, 1, 8), None);
//! ```

use crate::{Code, Mode};

/// A number of bits, from 1 to 128.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Width(u32);

impl Width {
    /// So many bits, if that is a width.
    #[inline]
    pub fn new(bits: u32) -> Option<Self> {
        if (1..=128).contains(&bits) { Some(Self(bits)) } else { None }
    }

    /// That of an integer mode from `QI` to `TI`: the modes that the simplifier works on.
    #[inline]
    pub(crate) fn of(mode: Mode) -> Option<Self> {
        if mode == Mode::BI { None } else { Self::new(mode.int_bits()?) }
    }

    /// The number of bits.
    pub fn bits(self) -> u32 {
        self.0
    }

    /// The largest unsigned value.
    pub fn mask(self) -> u128 {
        low_bits(self.0)
    }

    /// The low bits of `value`, sign-extended.
    pub fn signed(self, value: i128) -> i128 {
        (value << (128 - self.0)) >> (128 - self.0)
    }

    /// The low bits of `value`, zero-extended.
    pub fn unsigned(self, value: i128) -> u128 {
        value as u128 & self.mask()
    }

    /// `value` as a shift count. Machines differ on those that are out of range.
    pub(crate) fn count(self, value: i128) -> Option<u32> {
        u32::try_from(value).ok().filter(|&count| count < self.0)
    }

    /// The `n` for which `value` is `1 << n`.
    pub(crate) fn log2(self, value: i128) -> Option<u32> {
        let value = self.unsigned(value);
        if value.is_power_of_two() { Some(value.ilog2()) } else { None }
    }

    fn least(self) -> i128 {
        -1 << (self.0 - 1)
    }

    fn saturate(self, value: i128) -> i128 {
        value.clamp(self.least(), !self.least())
    }

    fn saturate_unsigned(self, value: u128) -> i128 {
        value.min(self.mask()) as i128
    }
}

/// A mask of the lowest `count` bits.
pub(crate) fn low_bits(count: u32) -> u128 {
    u128::MAX.checked_shl(count).map_or(u128::MAX, |high| !high)
}

/// The operation `code` on a `value` of the width `from`, with a result of the width `to`.
pub fn unary(code: Code, from: Width, to: Width, value: i128) -> Option<i128> {
    let signed = from.signed(value);
    let unsigned = from.unsigned(value);
    let spare = 128 - from.0;
    Some(to.signed(match code {
        Code::SignExtend | Code::Truncate => signed,
        Code::ZeroExtend => unsigned as i128,
        Code::Not => !signed,
        Code::Neg => signed.wrapping_neg(),
        Code::Abs => signed.wrapping_abs(),
        Code::Bswap if from.0.is_multiple_of(8) => (unsigned.swap_bytes() >> spare) as i128,
        Code::Bitreverse => (unsigned.reverse_bits() >> spare) as i128,
        Code::Clz if unsigned != 0 => (unsigned.leading_zeros() - spare).into(),
        Code::Ctz if unsigned != 0 => unsigned.trailing_zeros().into(),
        Code::Ffs if unsigned == 0 => 0,
        Code::Ffs => (unsigned.trailing_zeros() + 1).into(),
        Code::Clrsb => (signed.leading_zeros().max(signed.leading_ones()) - spare - 1).into(),
        Code::Popcount => unsigned.count_ones().into(),
        Code::Parity => (unsigned.count_ones() & 1).into(),
        Code::SsNeg => to.saturate(signed.saturating_neg()),
        Code::UsNeg => 0,
        Code::SsAbs => to.saturate(signed.saturating_abs()),
        Code::SsTruncate => to.saturate(signed),
        Code::UsTruncate => to.saturate_unsigned(unsigned),
        _ => return None,
    }))
}

/// The operation `code` on two values of `width`. The count of a shift or a rotation may have any
/// width.
pub fn binary(code: Code, width: Width, left: i128, right: i128) -> Option<i128> {
    let (a, b) = (width.signed(left), width.signed(right));
    let (x, y) = (width.unsigned(left), width.unsigned(right));
    let divides = b != 0 && (a, b) != (width.least(), -1);
    let rotated = |by: u32| ((x << by) | x.checked_shr(width.0 - by).unwrap_or(0)) as i128;
    Some(width.signed(match code {
        Code::Plus => a.wrapping_add(b),
        Code::Minus => a.wrapping_sub(b),
        Code::Mult => a.wrapping_mul(b),
        Code::And => a & b,
        Code::Ior => a | b,
        Code::Xor => a ^ b,
        Code::Div | Code::SsDiv if divides => a / b,
        Code::Mod if divides => a % b,
        Code::Udiv | Code::UsDiv => x.checked_div(y)? as i128,
        Code::Umod => x.checked_rem(y)? as i128,
        Code::Smin => a.min(b),
        Code::Smax => a.max(b),
        Code::Umin => x.min(y) as i128,
        Code::Umax => x.max(y) as i128,
        Code::Ashift => a << width.count(right)?,
        Code::Ashiftrt => a >> width.count(right)?,
        Code::Lshiftrt => (x >> width.count(right)?) as i128,
        Code::Rotate => rotated(width.count(right)?),
        Code::Rotatert => rotated((width.0 - width.count(right)?) % width.0),
        Code::UmulHighpart => high_product(width, x, y),
        // Read as unsigned, a negative factor is too large by 2 to the power of the width.
        Code::SmulHighpart => {
            let excess_of_a = if a < 0 { b } else { 0 };
            let excess_of_b = if b < 0 { a } else { 0 };
            high_product(width, x, y).wrapping_sub(excess_of_a).wrapping_sub(excess_of_b)
        }
        Code::SsPlus => width.saturate(a.saturating_add(b)),
        Code::SsMinus => width.saturate(a.saturating_sub(b)),
        Code::SsMult => width.saturate(a.saturating_mul(b)),
        Code::UsPlus => width.saturate_unsigned(x.saturating_add(y)),
        Code::UsMinus => x.saturating_sub(y) as i128,
        Code::UsMult => width.saturate_unsigned(x.saturating_mul(y)),
        Code::SsAshift => {
            let mut value = a;
            for _ in 0..width.count(right)? {
                value = value.saturating_mul(2);
            }
            width.saturate(value)
        }
        Code::UsAshift => width.saturate_unsigned(x.saturating_mul(1 << width.count(right)?)),
        _ => return None,
    }))
}

/// The bits of the whole product of `x` and `y` that lie above `width`.
fn high_product(width: Width, x: u128, y: u128) -> i128 {
    if width.0 <= 64 {
        return ((x * y) >> width.0) as i128;
    }
    let halves = |value: u128| (value >> 64, value & low_bits(64));
    let (x_high, x_low) = halves(x);
    let (y_high, y_low) = halves(y);
    let (carry, middle) = halves(x_high * y_low + ((x_low * y_low) >> 64));
    let top = x_high * y_high + carry + ((x_low * y_high + middle) >> 64);
    let bottom = x.wrapping_mul(y);
    ((top << (128 - width.0)) | bottom.checked_shr(width.0).unwrap_or(0)) as i128
}

/// Whether the comparison `code` holds. Both values must be [sign-extended](Width::signed) from one
/// width. That keeps the signed and the unsigned order, so the width itself is not needed.
pub fn compare(code: Code, a: i128, b: i128) -> Option<bool> {
    let (x, y) = (a as u128, b as u128);
    Some(match code {
        Code::Eq => a == b,
        Code::Ne => a != b,
        Code::Lt => a < b,
        Code::Le => a <= b,
        Code::Gt => a > b,
        Code::Ge => a >= b,
        Code::Ltu => x < y,
        Code::Leu => x <= y,
        Code::Gtu => x > y,
        Code::Geu => x >= y,
        _ => return None,
    })
}

/// The `sign_extract` or `zero_extract` of the `size` bits at `start`, counted from the low end.
/// The field must lie within `from`, the width of `value`.
pub fn extract(code: Code, from: Width, value: i128, size: i128, start: i128) -> Option<i128> {
    let start = from.count(start)?;
    let field = Width::new(size.try_into().ok()?)?;
    if start + field.0 > from.0 {
        return None;
    }
    let bits = value >> start;
    match code {
        Code::SignExtract => Some(field.signed(bits)),
        Code::ZeroExtract => Some(field.unsigned(bits) as i128),
        _ => None,
    }
}
