//! The operands of an unspec on vectors, and the operations that several families have.

use rtlssa_rtl::Code;

use crate::ops::lanes::Lanes;
use crate::ops::{self, Scalar};
use crate::value::Value;
use crate::wide::Wide;

/// One lane of a result, or `None` if the operands do not suit the operation.
pub(crate) type LaneFunction = fn(&Vectors, u32) -> Option<Value>;

/// The evaluated operands of an unspec. A scalar has one lane. Lane 0 is the least significant.
pub(crate) struct Vectors {
    pub(crate) result: Lanes,
    pub(crate) operands: Vec<Vector>,
    pub(crate) is_big_endian: bool,
}

pub(crate) struct Vector {
    pub(crate) lanes: Lanes,
    pub(crate) value: Wide,
}

impl Vectors {
    pub(super) fn shape(&self, operand: usize) -> Option<Lanes> {
        Some(self.operands.get(operand)?.lanes)
    }

    /// How many bits a lane of the result has.
    pub(super) fn width(&self) -> u32 {
        self.result.scalar.width()
    }

    pub(super) fn lane(&self, operand: usize, lane: u32) -> Option<Value> {
        self.part(operand, lane, self.shape(operand)?.scalar.width())
    }

    /// The same, if the operand had lanes of `width` bits.
    pub(super) fn part(&self, operand: usize, lane: u32, width: u32) -> Option<Value> {
        let Vector { lanes, value } = self.operands.get(operand)?;
        let start = lane.checked_mul(width)?;
        if start.checked_add(width)? > lanes.width() {
            return None;
        }
        Some(value.field(start, width))
    }

    /// A lane, extended by `extension`.
    pub(super) fn widened(&self, operand: usize, lane: u32, extension: Code) -> Option<Value> {
        let from = self.shape(operand)?.scalar;
        ops::unary(extension, from, WORK, self.lane(operand, lane)?)
    }

    /// An operand that is a small constant.
    pub(super) fn immediate(&self, operand: usize) -> Option<u32> {
        Some(self.lane(operand, 0)?.defined_bits()? as u32)
    }

    /// A lane of the vector that has the lanes of `first` and then those of `second`.
    pub(super) fn of_both(&self, first: usize, second: usize, lane: u32) -> Option<Value> {
        let count = self.shape(first)?.count;
        self.lane(if lane < count { first } else { second }, lane % count)
    }
}

/// Widened lanes are computed in this type, in which no sum or product of them overflows.
const WORK: Scalar = Scalar::Int(128);

/// Integer arithmetic on widened lanes.
pub(super) fn work(code: Code, a: Value, b: Value) -> Option<Value> {
    ops::binary(code, WORK, a, b)
}

pub(super) fn sum(mut terms: impl Iterator<Item = Option<Value>>) -> Option<Value> {
    terms.try_fold(Value::new(0), |total, term| work(Code::Plus, total, term?))
}

/// How far apart a lane of the first two operands is.
pub(super) fn distance(vectors: &Vectors, lane: u32, extension: Code) -> Option<Value> {
    let (a, b) = (vectors.widened(0, lane, extension)?, vectors.widened(1, lane, extension)?);
    ops::unary(Code::Abs, WORK, WORK, work(Code::Minus, a, b)?)
}

/// The bits of `ones` where `choice` has ones, and the others of `zeros`.
pub(super) fn select_bits(choice: Value, ones: Value, zeros: Value) -> Value {
    let chosen = zeros.blend(choice.bits, ones);
    Value { undefined: chosen.undefined | choice.undefined, ..chosen }
}
