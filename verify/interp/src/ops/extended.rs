//! The formats of `long double`.
//!
//! Conversions and comparisons are modelled if a double holds the number exactly. Arithmetic is not.

use rtlssa_rtl::Mode;

use super::float::Format;
use crate::value::{Value, mask};

const BIAS: i32 = 0x3fff;
const MAX_EXPONENT: i32 = 0x7fff;
const DOUBLE_BIAS: i32 = 0x3ff;
/// The leading one of a significand of 64 bits.
const LEADING_ONE: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extended {
    X87,
    Quad,
}

impl Extended {
    pub(crate) fn of(mode: Mode) -> Option<Self> {
        match mode.name() {
            "XF" => Some(Self::X87),
            "TF" => Some(Self::Quad),
            _ => None,
        }
    }

    /// How many bits lie below the exponent.
    fn significand_width(self) -> u32 {
        match self {
            Self::X87 => 64,
            Self::Quad => 112,
        }
    }

    fn sign(self) -> u128 {
        1 << (self.significand_width() + 15)
    }

    pub(crate) fn encode(self, number: f64) -> u128 {
        let field = (number.abs().to_bits() >> 52) as i32;
        let fraction = number.to_bits() << 12 >> 1;
        let (exponent, significand) = if number.is_nan() {
            (MAX_EXPONENT, LEADING_ONE | LEADING_ONE >> 1)
        } else if number.is_infinite() {
            (MAX_EXPONENT, LEADING_ONE)
        } else if number == 0.0 {
            (0, 0)
        } else if field == 0 {
            let shift = fraction.leading_zeros();
            (BIAS + 1 - DOUBLE_BIAS - shift as i32, fraction << shift)
        } else {
            (BIAS + field - DOUBLE_BIAS, LEADING_ONE | fraction)
        };
        let significand = match self {
            Self::X87 => u128::from(significand),
            Self::Quad => u128::from(significand << 1) << 48,
        };
        let sign = if number.is_sign_negative() { self.sign() } else { 0 };
        sign | (exponent as u128) << self.significand_width() | significand
    }

    /// The bits of a normal number that a dump prints as `3.14e+0 [0x0.c90fdaa22168c235p+2]`.
    pub(crate) fn parse(self, text: &str) -> Option<u128> {
        let (sign, exact) = text.split_once('[')?.1.strip_suffix(']')?.split_once("0x0.")?;
        let (digits, exponent) = exact.split_once('p')?;
        let significand = u128::from_str_radix(&format!("{digits:0<32}"), 16).ok()?;
        let exponent = exponent.parse::<i32>().ok()?.checked_add(BIAS - 1)?;
        // The x87's format keeps the leading one.
        let kept = if self == Self::X87 { significand } else { significand << 1 };
        let width = self.significand_width();
        let is_normal = significand.leading_zeros() == 0 && (1..MAX_EXPONENT).contains(&exponent);
        if digits.len() > 32 || !is_normal || kept << width != 0 {
            return None;
        }
        let sign = if sign == "-" { self.sign() } else { 0 };
        Some(sign | (exponent as u128) << width | kept >> (128 - width))
    }

    /// The same number as a double, unless that is subnormal or would be rounded.
    pub(crate) fn to_double(self, value: Value) -> Option<Value> {
        let width = self.significand_width();
        let value = value.truncate(width + 16);
        let field = match (value.bits >> width) as i32 & MAX_EXPONENT {
            0 => 0,
            MAX_EXPONENT => 2 * DOUBLE_BIAS + 1,
            exponent => (exponent - BIAS + DOUBLE_BIAS).clamp(1, 2 * DOUBLE_BIAS),
        };
        let fraction = match self {
            Self::X87 => value.bits >> 11,
            Self::Quad => value.bits >> 60,
        };
        let sign = u64::from(value.bits & self.sign() != 0) << 63;
        let bits = sign | (field as u64) << 52 | (fraction & mask(52)) as u64;
        if self.encode(f64::from_bits(bits)) != value.bits {
            return None;
        }
        Some(Value::from(bits).undefined_if(!value.is_defined()))
    }

    pub(crate) fn extend(self, from: Format, value: Value) -> Value {
        Value::new(self.encode(from.decode(value.bits))).undefined_if(!value.is_defined())
    }
}
