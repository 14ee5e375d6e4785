//! What RTL's operations compute. Nothing here reads a register or memory.
//!
//! Operands come cut to their widths. A result may have any bits above its own width, and `None`
//! means that the operation is not modelled.

pub(crate) mod condition;
pub(crate) mod extended;
pub(crate) mod float;
pub(crate) mod integer;
pub(crate) mod lanes;
#[cfg(test)]
mod tests;

use rtlssa_rtl::{Code, Mode, ModeClass};

use crate::value::Value;

/// What arithmetic needs to know about a scalar mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    Int(u32),
    Float(float::Format),
}

impl Scalar {
    #[inline]
    pub(crate) fn of(mode: Mode) -> Option<Self> {
        match mode.class() {
            ModeClass::Int => mode.int_bits().map(Self::Int),
            _ => float::Format::of(mode).map(Self::Float),
        }
    }

    #[inline]
    pub(crate) fn width(self) -> u32 {
        match self {
            Self::Int(width) => width,
            Self::Float(format) => format.width(),
        }
    }
}

#[inline]
pub(crate) fn unary(code: Code, from: Scalar, to: Scalar, a: Value) -> Option<Value> {
    let result = match (from, to) {
        (Scalar::Int(from), Scalar::Int(to)) => integer::unary(code, from, to, a),
        (Scalar::Int(from), Scalar::Float(to)) => float::from_integer(code, from, to, a),
        (Scalar::Float(from), Scalar::Int(to)) => float::to_integer(code, from, to, a),
        (Scalar::Float(from), Scalar::Float(to)) => float::unary(code, from, to, a),
    };
    Some(result?.with_origin(a.origin))
}

#[inline]
pub(crate) fn binary(code: Code, scalar: Scalar, a: Value, b: Value) -> Option<Value> {
    match scalar {
        Scalar::Int(width) => integer::binary(code, width, a, b),
        Scalar::Float(format) => float::binary(code, format, a, b),
    }
}

/// The condition codes that comparing gives.
#[inline]
pub(crate) fn compare(scalar: Scalar, a: Value, b: Value) -> Value {
    match scalar {
        Scalar::Int(width) => condition::compare_integers(width, a, b),
        Scalar::Float(format) => float::compare(format, a, b),
    }
}
