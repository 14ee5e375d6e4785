//! Vectors of up to 512 bits, lane by lane.

use rtlssa_rtl::{Code, CodeClass, Expr, VectorEncoding, View};

use super::wide::EvaluatedWide;
use super::{Cpu, Host, unsupported};
use crate::family::{Family, LaneShifts};
use crate::ops::lanes::{Lanes, shift};
use crate::ops::{self, Scalar, condition, float, integer};
use crate::value::{MAX_WIDTH, Value};
use crate::wide::{CHUNKS, is_wide};

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The value of an operation that gives a vector, or that selects from one.
    pub(super) fn vector(&mut self, expr: Expr<'a>) -> EvaluatedWide<'a, H> {
        let Some(lanes) = Lanes::of(expr.mode()) else { return self.opaque_wide(expr) };
        let family = self.frame.family;
        if let Some(function) = (family.nested)(expr) {
            let inner = expr.operands().filter_map(|operand| operand.operands().next());
            return self.by_lane(expr, inner, function);
        }
        if expr.code() == Code::VecMerge
            && let Some(loaded) = self.masked_load(expr)?
        {
            return Ok(loaded);
        }
        let operands = self.operand_lanes(expr, lanes)?;
        let lane = |lane| one_lane(expr, lanes, &operands, self.turned(lanes, lane), family);
        match lanes.build_wide(lane) {
            Some(vector) => Ok(vector),
            None => self.opaque_wide_of(expr, &operands.concat()),
        }
    }

    /// RTL numbers the lanes in the order of memory. This turns that number into the one that
    /// [`Lanes`] uses, and back.
    fn turned(&self, lanes: Lanes, lane: u32) -> u32 {
        if self.frame.machine.order.bytes_big_endian { lanes.count - 1 - lane } else { lane }
    }

    /// The lanes of each operand of `expr`, whose own are `lanes`.
    fn operand_lanes(&mut self, expr: Expr<'a>, lanes: Lanes) -> Result<Vec<Vec<Value>>, H::Stop> {
        let mut operands = Vec::new();
        for (index, operand) in expr.operands().enumerate() {
            operands.push(self.split(operand, constant_width(expr, index, lanes))?);
        }
        Ok(operands)
    }

    /// The lanes of `operand`. A scalar has one, of `context` bits if it has no mode.
    fn split(&mut self, operand: Expr<'a>, context: u32) -> Result<Vec<Value>, H::Stop> {
        // The lane numbers of a `vec_select`.
        if operand.code() == Code::Parallel {
            return operand.operands().map(|selected| self.eval(selected, 64)).collect();
        }
        let Some(lanes) = Lanes::of(operand.mode()) else {
            if is_wide(operand.mode()) {
                let width = self.frame.any_width(operand.mode())?;
                return Ok(self
                    .eval_wide(operand, width)?
                    .chunks(width)
                    .map(|(chunk, _)| chunk)
                    .collect());
            }
            return Ok(vec![self.eval(operand, context)?]);
        };
        if lanes.width() <= CHUNKS as u32 * MAX_WIDTH {
            let value = self.eval_wide(operand, lanes.width())?;
            return Ok((0..lanes.count)
                .map(|lane| lanes.get_wide(&value, self.turned(lanes, lane)))
                .collect());
        }
        // Shuffles and high multiplies go by way of a vector that no register holds.
        let inner = self.operand_lanes(operand, lanes)?;
        let mut values = Vec::new();
        for lane in 0..lanes.count {
            let value = one_lane(operand, lanes, &inner, lane, self.frame.family);
            values.push(value.ok_or_else(|| unsupported(operand))?);
        }
        Ok(values)
    }
}

/// One lane of `expr`, or `None` if its operation is not modelled.
fn one_lane(
    expr: Expr<'_>,
    lanes: Lanes,
    operands: &[Vec<Value>],
    lane: u32,
    family: &Family,
) -> Option<Value> {
    let scalar = lanes.scalar;
    let width = scalar.width();
    let scalar_of = |index| Some(Lanes::of(expr.operand(index).mode())?.scalar);
    // An operand with too few lanes repeats: a shift count, say, or what is duplicated.
    let lane_of = |index: usize, lane: u32| {
        let operand = operands.get(index)?;
        Some(operand[(lane as usize).checked_rem(operand.len())?])
    };
    let at = |index| lane_of(index, lane);
    let value = match expr.view() {
        View::Vector(_, VectorEncoding::Full) => at(lane as usize)?,
        View::Vector(_, VectorEncoding::Repeated) => {
            at((lane as usize).checked_rem(operands.len())?)?
        }
        View::Unary(Code::VecDuplicate, _) => at(0)?,
        View::Binary(Code::VecConcat, ..) => at(usize::from(lane >= lanes.count / 2))?,
        View::Binary(Code::VecSelect, ..) => {
            // The operand must have lanes that are modelled.
            scalar_of(0)?;
            let selected = at(1)?;
            let is_out = selected.bits >= operands[0].len() as u128;
            lane_of(0, selected.bits as u32)?.undefined_if(!selected.is_defined() || is_out)
        }
        View::Binary(Code::VecSeries, ..) => {
            let offset = ops::binary(Code::Mult, scalar, at(1)?, u64::from(lane).into())?;
            ops::binary(Code::Plus, scalar, at(0)?, offset)?
        }
        View::Ternary(Code::VecMerge, ..) => {
            let choice = at(2)?.field(lane, 1);
            at(usize::from(choice.bits == 0))?.undefined_if(!choice.is_defined())
        }
        View::Ternary(Code::Fma, ..) => {
            let Scalar::Float(format) = scalar else { return None };
            float::fma(format, at(0)?, at(1)?, at(2)?)
        }
        View::Unary(Code::Not, _) => Value { bits: !at(0)?.bits, ..at(0)? },
        View::Unary(code, _) => ops::unary(code, scalar_of(0)?, scalar, at(0)?)?,
        View::Binary(code, ..) if code.class() == CodeClass::Comparison => {
            let flags = ops::compare(scalar_of(0)?, at(0)?, at(1)?);
            let truth = family.vector_truth? as u128;
            condition::test(code, flags).rearrange(|bit| bit.wrapping_mul(truth))
        }
        View::Binary(code, ..) if integer::is_shift(code) => {
            let mut count = at(1)?;
            if count.bits >= width.into() && family.lane_shifts? == LaneShifts::Wrap {
                count = count.truncate(width.ilog2());
            }
            shift(code, width, at(0)?, count)?
        }
        View::Binary(code, ..) => ops::binary(code, scalar, at(0)?, at(1)?)?,
        _ => return None,
    };
    Some(value.truncate(width))
}

/// The width of the operand at `index` of `expr`, should it have no mode.
fn constant_width(expr: Expr<'_>, index: usize, lanes: Lanes) -> u32 {
    let is_count = integer::is_shift(expr.code()) && index == 1;
    if is_count || expr.code() == Code::VecMerge { 64 } else { lanes.scalar.width() }
}
