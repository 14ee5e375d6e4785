//! Integer arithmetic on constants, which are held sign-extended.

use crate::{Code, Mode};

/// The bits in an integer mode from `QI` to `TI`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Width(u32);

impl Width {
    #[inline]
    pub(super) fn of(mode: Mode) -> Option<Self> {
        mode.int_bits().filter(|bits| (8..=128).contains(bits)).map(Self)
    }

    pub(super) fn bits(self) -> u32 {
        self.0
    }

    pub(super) fn mask(self) -> u128 {
        low_bits(self.0)
    }

    pub(super) fn signed(self, value: i128) -> i128 {
        value << (128 - self.0) >> (128 - self.0)
    }

    pub(super) fn unsigned(self, value: i128) -> u128 {
        value as u128 & self.mask()
    }

    /// `value` as a shift count. Machines differ on those that are out of range.
    pub(super) fn count(self, value: i128) -> Option<u32> {
        u32::try_from(value).ok().filter(|&count| count < self.0)
    }

    /// The `n` for which `value` is `1 << n`.
    pub(super) fn log2(self, value: i128) -> Option<u32> {
        Some(self.unsigned(value)).filter(|it| it.is_power_of_two()).map(u128::ilog2)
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
pub(super) fn low_bits(count: u32) -> u128 {
    u128::MAX.checked_shl(count).map_or(u128::MAX, |high| !high)
}

pub(super) fn unary(code: Code, from: Width, to: Width, value: i128) -> Option<i128> {
    let (signed, unsigned, spare) = (from.signed(value), from.unsigned(value), 128 - from.0);
    Some(to.signed(match code {
        Code::SignExtend | Code::Truncate => signed,
        Code::ZeroExtend => unsigned as i128,
        Code::Not => !signed,
        Code::Neg => signed.wrapping_neg(),
        Code::Abs => signed.wrapping_abs(),
        Code::Bswap => (unsigned.swap_bytes() >> spare) as i128,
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

pub(super) fn binary(code: Code, width: Width, left: i128, right: i128) -> Option<i128> {
    let (a, b) = (width.signed(left), width.signed(right));
    let (x, y) = (width.unsigned(left), width.unsigned(right));
    let divides = b != 0 && (a, b) != (width.least(), -1);
    let rotated = |by: u32| (x << by | x.checked_shr(width.0 - by).unwrap_or(0)) as i128;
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
            high_product(width, x, y).wrapping_sub(a >> 127 & b).wrapping_sub(b >> 127 & a)
        }
        Code::SsPlus => width.saturate(a.saturating_add(b)),
        Code::SsMinus => width.saturate(a.saturating_sub(b)),
        Code::SsMult => width.saturate(a.saturating_mul(b)),
        Code::UsPlus => width.saturate_unsigned(x.saturating_add(y)),
        Code::UsMinus => x.saturating_sub(y) as i128,
        Code::UsMult => width.saturate_unsigned(x.saturating_mul(y)),
        Code::SsAshift => {
            width.saturate((0..width.count(right)?).fold(a, |it, _| it.saturating_mul(2)))
        }
        Code::UsAshift => width.saturate_unsigned(x.saturating_mul(1 << width.count(right)?)),
        _ => return None,
    }))
}

fn high_product(width: Width, x: u128, y: u128) -> i128 {
    if width.0 <= 64 {
        return ((x * y) >> width.0) as i128;
    }
    let halves = |value: u128| (value >> 64, value & low_bits(64));
    let ((x_high, x_low), (y_high, y_low)) = (halves(x), halves(y));
    let (carry, middle) = halves(x_high * y_low + ((x_low * y_low) >> 64));
    (x_high * y_high + carry + ((x_low * y_high + middle) >> 64)) as i128
}

/// Sign extension keeps both orders, so this needs no width.
pub(super) fn compare(code: Code, a: i128, b: i128) -> Option<bool> {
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

/// The field of `size` bits at `start`, if it lies within `from`.
pub(super) fn extract(code: Code, from: Width, [value, size, start]: [i128; 3]) -> Option<i128> {
    let start = from.count(start)?;
    let field = Width(u32::try_from(size).ok().filter(|it| (1..=from.0 - start).contains(it))?);
    let bits = value >> start;
    Some(if code == Code::SignExtract { field.signed(bits) } else { field.unsigned(bits) as i128 })
}
