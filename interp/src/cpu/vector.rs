//! Vectors of up to 128 bits, lane by lane.

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass, VectorEncoding, View};

use super::eval::Evaluated;
use super::{Cpu, Host, width_of};
use crate::ops::{self, Scalar, condition, float, integer};
use crate::value::Value;

/// How a vector divides.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    pub(super) count: u32,
    pub(super) scalar: Scalar,
}

impl Lanes {
    /// A scalar has one lane.
    pub(super) fn of(mode: Mode) -> Option<Self> {
        let scalar = Scalar::of(mode.element()).filter(|scalar| scalar.width() >= 8)?;
        Some(Self { count: width_of(mode).ok()? / scalar.width(), scalar })
    }

    pub(super) fn get(self, vector: Value, lane: u32) -> Value {
        vector.field(lane * self.scalar.width(), self.scalar.width())
    }

    pub(super) fn build(self, mut lane: impl FnMut(u32) -> Option<Value>) -> Option<Value> {
        let width = self.scalar.width();
        (0..self.count).try_fold(Value::new(0), |vector, index| {
            Some(vector.with_field(index * width, width, lane(index)?))
        })
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The value of an operation that gives a vector, or that selects from one.
    pub(super) fn vector(&mut self, expr: Expr<'a>) -> Evaluated<'a, H> {
        let Some(lanes) = Lanes::of(expr.mode()) else { return self.opaque(expr) };
        let (width, arch) = (lanes.scalar.width(), self.frame.machine.arch);
        let mut values = Vec::new();
        for (index, operand) in expr.operands().enumerate() {
            match operand.code() {
                Code::Parallel => {
                    for selected in operand.operands() {
                        values.push(self.eval(selected, 64)?);
                    }
                }
                _ => values.push(self.eval(operand, constant_width(expr, index, lanes))?),
            }
        }
        let shape = |index| Lanes::of(expr.operand(index).mode());
        // A scalar operand, such as a shift count, serves every lane.
        let lane_of = |index: usize, lane| match expr.operand(index).mode().class() {
            ModeClass::Vector => Some(shape(index)?.get(values[index], lane)),
            _ => Some(values[index]),
        };
        let result = lanes.build(|lane| match expr.view() {
            View::Vector(_, VectorEncoding::Full) => values.get(lane as usize).copied(),
            View::Vector(_, VectorEncoding::Repeated) => {
                values.get((lane as usize).checked_rem(values.len())?).copied()
            }
            View::Unary(Code::VecDuplicate, _) => {
                lane_of(0, lane % shape(0).map_or(1, |it| it.count))
            }
            View::Binary(Code::VecConcat, ..) => {
                let half = (lanes.count / 2).max(1);
                lane_of(usize::from(lane >= half), lane % half)
            }
            View::Binary(Code::VecSelect, ..) => {
                let (from, selected) = (shape(0)?, values.get(1 + lane as usize)?);
                let value = from.get(values[0], selected.bits as u32 % from.count);
                Some(
                    value
                        .undefined_if(!selected.is_defined() || selected.bits >= from.count.into()),
                )
            }
            View::Binary(Code::VecSeries, ..) => {
                let offset =
                    ops::binary(Code::Mult, lanes.scalar, values[1], u64::from(lane).into(), arch)?;
                ops::binary(Code::Plus, lanes.scalar, values[0], offset, arch)
            }
            View::Ternary(Code::VecMerge, ..) => {
                let choice = values[2].field(lane, 1);
                Some(
                    lane_of(usize::from(choice.bits == 0), lane)?
                        .undefined_if(!choice.is_defined()),
                )
            }
            View::Ternary(Code::Fma, ..) => {
                let Scalar::Float(format) = lanes.scalar else { return None };
                Some(float::fma(format, lane_of(0, lane)?, lane_of(1, lane)?, lane_of(2, lane)?))
            }
            View::Unary(Code::Not, _) => {
                Some(Value { bits: !lane_of(0, lane)?.bits, ..lane_of(0, lane)? })
            }
            View::Unary(code, _) => {
                ops::unary(code, shape(0)?.scalar, lanes.scalar, lane_of(0, lane)?, arch)
            }
            View::Binary(code, ..) if code.class() == CodeClass::Comparison => {
                let flags = ops::compare(shape(0)?.scalar, lane_of(0, lane)?, lane_of(1, lane)?);
                let truth = condition::test(code, Mode::CC, flags);
                // x86 writes a mask as the comparison itself, and AArch64 as its negation.
                Some(if ops::is_x86(arch) { truth.sign_extend(1) } else { truth })
            }
            View::Binary(code, ..) => {
                let (a, b) = (lane_of(0, lane)?, lane_of(1, lane)?);
                let is_out = integer::is_shift(code) && b.bits >= width.into();
                // Unlike scalar shifts, these do not wrap their counts.
                match code {
                    Code::Ashift | Code::Lshiftrt if is_out => {
                        Some(Value::new(0).undefined_if(!b.is_defined()))
                    }
                    Code::Ashiftrt if is_out => {
                        Some(a.field(width - 1, 1).sign_extend(1).undefined_if(!b.is_defined()))
                    }
                    _ => ops::binary(code, lanes.scalar, a, b, arch),
                }
            }
            _ => None,
        });
        result.map_or_else(|| self.opaque_of(expr, &values), Ok)
    }
}

/// The width of the operand at `index` of `expr`, should it have no mode.
fn constant_width(expr: Expr<'_>, index: usize, lanes: Lanes) -> u32 {
    let is_count = integer::is_shift(expr.code()) && index == 1;
    if is_count || expr.code() == Code::VecMerge { 64 } else { lanes.scalar.width() }
}
