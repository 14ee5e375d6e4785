//! Single and double precision, rounding to nearest.
//!
//! Machines differ in the sign and payload of a NaN that arithmetic gives, and compilers do not
//! keep them, so there is one such NaN here and its sign is undefined.

use rtlssa_rtl::{Code, Mode};

use super::condition;
use crate::value::{Value, mask, signed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Single,
    Double,
}

impl Format {
    pub(crate) fn of(mode: Mode) -> Option<Self> {
        match mode {
            Mode::SF => Some(Self::Single),
            Mode::DF => Some(Self::Double),
            _ => None,
        }
    }

    pub(crate) fn width(self) -> u32 {
        match self {
            Self::Single => 32,
            Self::Double => 64,
        }
    }

    fn sign(self) -> u128 {
        1 << (self.width() - 1)
    }

    pub(crate) fn decode(self, bits: u128) -> f64 {
        match self {
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits as u64),
        }
    }

    pub(crate) fn encode(self, number: f64) -> u128 {
        let sign = if number.is_sign_negative() { self.sign() } else { 0 };
        match self {
            Self::Single if number.is_nan() => sign | 0x7fc << 20,
            Self::Double if number.is_nan() => sign | 0x7ff8 << 48,
            Self::Single => (number as f32).to_bits().into(),
            Self::Double => number.to_bits().into(),
        }
    }

    /// Whether it is known which number this is.
    fn is_known(self, a: Value) -> bool {
        a.is_defined() || self.is_known_nan(a.bits, a.undefined)
    }

    /// Whether `bits` are a NaN whatever the `undefined` ones are.
    pub(crate) fn is_known_nan(self, bits: u128, undefined: u128) -> bool {
        self.decode(bits & !undefined).is_nan()
    }

    /// The bits of a NaN below the one that makes it quiet.
    pub(crate) fn payload(self) -> u128 {
        match self {
            Self::Single => mask(22),
            Self::Double => mask(51),
        }
    }

    /// The result of arithmetic. A double has enough spare bits that rounding the sum, product,
    /// quotient or root of singles twice does no harm.
    fn result(self, number: f64) -> Value {
        if number.is_nan() {
            return Value { undefined: self.sign(), ..Value::new(self.encode(number.abs())) };
        }
        Value::new(self.encode(number))
    }

    pub(crate) fn map(self, a: Value, f: impl Fn(f64) -> f64) -> Value {
        self.result(f(self.decode(a.bits))).undefined_if(!self.is_known(a)).with_origin(a.origin)
    }

    pub(crate) fn zip(self, a: Value, b: Value, f: impl Fn(f64, f64) -> f64) -> Value {
        let result = self.map(a, |x| f(x, self.decode(b.bits)));
        result.undefined_if(!self.is_known(b)).with_origin(a.origin.join(b.origin))
    }
}

pub(super) fn unary(code: Code, from: Format, to: Format, a: Value) -> Option<Value> {
    Some(match code {
        Code::Neg => Value { bits: a.bits ^ to.sign(), ..a },
        Code::Not => Value { bits: !a.bits, ..a },
        Code::Abs => a.rearrange(|bits| bits & !to.sign()),
        Code::Sqrt => to.map(a, f64::sqrt),
        Code::Fix => to.map(a, f64::trunc),
        Code::FloatExtend | Code::FloatTruncate => {
            to.result(from.decode(a.bits)).undefined_if(!from.is_known(a))
        }
        _ => return None,
    })
}

pub(super) fn binary(code: Code, format: Format, a: Value, b: Value) -> Option<Value> {
    Some(match code {
        Code::Plus => format.zip(a, b, |x, y| x + y),
        Code::Minus => format.zip(a, b, |x, y| x - y),
        Code::Mult => format.zip(a, b, |x, y| x * y),
        Code::Div => format.zip(a, b, |x, y| x / y),
        Code::Copysign => a.blend(format.sign(), b),
        Code::Smin | Code::Smax => {
            let (x, y) = (format.decode(a.bits), format.decode(b.bits));
            // RTL does not say which operand wins if one is a NaN, or if they are 0.0 and -0.0.
            let is_undefined = x.is_nan() || y.is_nan() || x == y && a.bits != b.bits;
            let choose = if code == Code::Smin { f64::min } else { f64::max };
            format.zip(a, b, choose).undefined_if(is_undefined)
        }
        // x86 changes signs and selects with masks in the float's own mode.
        Code::And | Code::Ior | Code::Xor => super::integer::binary(code, format.width(), a, b)?,
        _ => return None,
    })
}

pub(crate) fn fma(format: Format, a: Value, b: Value, c: Value) -> Value {
    let z = format.decode(c.bits);
    let result = format.zip(a, b, |x, y| match format {
        Format::Single => (x as f32).mul_add(y as f32, z as f32).into(),
        Format::Double => x.mul_add(y, z),
    });
    result.undefined_if(!format.is_known(c))
}

pub(super) fn compare(format: Format, a: Value, b: Value) -> Value {
    let order = format.decode(a.bits).partial_cmp(&format.decode(b.bits));
    condition::of_floats(order).undefined_if(!format.is_known(a) || !format.is_known(b))
}

pub(super) fn from_integer(code: Code, width: u32, to: Format, a: Value) -> Option<Value> {
    let number = match (code, to) {
        (Code::Float, Format::Single) => (signed(a.bits, width) as f32).into(),
        (Code::Float, Format::Double) => signed(a.bits, width) as f64,
        (Code::UnsignedFloat, Format::Single) => (a.bits as f32).into(),
        (Code::UnsignedFloat, Format::Double) => a.bits as f64,
        _ => return None,
    };
    Some(to.result(number).undefined_if(!a.is_defined()))
}

pub(super) fn to_integer(code: Code, from: Format, width: u32, a: Value) -> Option<Value> {
    let number = from.decode(a.bits).trunc();
    let half = 1u128 << (width - 1);
    let (range, nearest) = match code {
        Code::Fix => {
            let limit = (half - 1) as i128;
            (-(half as f64)..half as f64, (number as i128).clamp(!limit, limit) as u128)
        }
        Code::UnsignedFix => (0.0..half as f64 * 2.0, (number as u128).min(mask(width))),
        _ => return None,
    };
    let fits = range.contains(&number);
    Some(Value::new(nearest).undefined_if(!fits || !from.is_known(a)))
}
