//! Vectors of up to 128 bits, lane by lane.

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass, VectorEncoding, View};

use super::arithmetic::{Operation, is_shift};
use super::{Executor, Result, flags, unmodelled};
use crate::prove::term::{MAX_WIDTH, Term};

impl<'a> Executor<'_, 'a> {
    /// The value of an operation that gives a vector, or that selects from one.
    pub(super) fn vector(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let lanes = self.compute_lanes(expr)?;
        let whole = self.terms().concat_in_memory(lanes);
        if self.terms().width(whole) != width {
            return Err(unmodelled(format_args!("the lanes of mode {}", expr.mode())));
        }
        Ok(whole)
    }

    /// How many bits a lane of `mode` has.
    fn lane_width(&self, mode: Mode) -> Result<u32> {
        match self.version.width(mode.element())? {
            width @ 8.. if !mode.is_scalable() && mode.lanes() <= 64 => Ok(width),
            _ => Err(unmodelled(format_args!("the lanes of mode {mode}"))),
        }
    }

    /// The lanes of `operand`, in the order of memory. A scalar has one, of `context` bits if it has
    /// no mode.
    fn lanes(&mut self, operand: Expr<'a>, context: u32) -> Result<Vec<Term>> {
        let mode = operand.mode();
        if mode.class() != ModeClass::Vector {
            return Ok(vec![self.eval(operand, context)?]);
        }
        let size = self.lane_width(mode)? / 8;
        // Shuffles and high products go by way of a vector that no register holds.
        if size * 8 * mode.lanes() > MAX_WIDTH {
            return self.compute_lanes(operand);
        }
        let value = self.eval(operand, context)?;
        Ok((0..mode.lanes()).map(|lane| self.terms().bytes(value, lane * size, size)).collect())
    }

    fn compute_lanes(&mut self, expr: Expr<'a>) -> Result<Vec<Term>> {
        let (code, mode) = (expr.code(), expr.mode());
        let (width, count) = (self.lane_width(mode)?, mode.lanes() as usize);
        let unknown = || unmodelled(format_args!("`{code}` in mode {mode}"));
        let mut lanes = Vec::new();
        match expr.view() {
            View::Vector(elements, VectorEncoding::Full | VectorEncoding::Repeated) => {
                for element in elements {
                    lanes.push(self.eval_as(element, width)?);
                }
                lanes = lanes.into_iter().cycle().take(count).collect();
            }
            View::Unary(Code::VecDuplicate, part) => {
                lanes = self.lanes(part, width)?.into_iter().cycle().take(count).collect();
            }
            View::Binary(Code::VecConcat, a, b) => {
                lanes = [self.lanes(a, width)?, self.lanes(b, width)?].concat();
            }
            View::Binary(Code::VecSelect, whole, selection) => {
                let all = self.lanes(whole, width)?;
                for index in selection.operands() {
                    let lane =
                        index.as_int().and_then(|index| all.get(usize::try_from(index).ok()?));
                    lanes.push(*lane.ok_or_else(unknown)?);
                }
            }
            View::Ternary(Code::VecMerge, a, b, mask) => {
                let (a, b, mask) =
                    (self.lanes(a, width)?, self.lanes(b, width)?, self.eval_as(mask, 64)?);
                let terms = self.terms();
                for (index, (a, b)) in (0..).zip(a.into_iter().zip(b)) {
                    let is_first = terms.extract(mask, index, 1);
                    let [a, b] = [a, b].map(|lane| terms.pad(lane, width));
                    lanes.push(terms.choose(is_first, a, b));
                }
            }
            View::Unary(..) | View::Binary(..) | View::Ternary(Code::Fma, ..)
                if !matches!(code, Code::VecSeries | Code::Compare) =>
            {
                lanes = self.lane_by_lane(expr, width, count)?;
            }
            _ => return Err(unknown()),
        }
        let terms = self.terms();
        if lanes.len() != count || lanes.iter().any(|&lane| terms.width(lane) != width) {
            return Err(unknown());
        }
        Ok(lanes)
    }

    fn lane_by_lane(&mut self, expr: Expr<'a>, width: u32, count: usize) -> Result<Vec<Term>> {
        let code = expr.code();
        let mut operands = Vec::new();
        for (index, operand) in expr.operands().enumerate() {
            let is_count = is_shift(code) && index == 1;
            let lanes = self.lanes(operand, if is_count { 64 } else { width })?;
            if lanes.len() != count && !(is_count && lanes.len() == 1) {
                return Err(unmodelled(format_args!("`{code}` of vectors that differ in length")));
            }
            operands.push(lanes);
        }
        let (mode, from) = (expr.mode().element(), expr.operand(0).mode().element());
        let mut lanes = Vec::new();
        for lane in 0..count {
            let values: Vec<_> = operands.iter().map(|own| own[lane % own.len()]).collect();
            lanes.push(self.one_lane(Operation { code, mode, width, from, operands: &values })?);
        }
        Ok(lanes)
    }

    fn one_lane(&mut self, operation: Operation<'_>) -> Result<Term> {
        let Operation { code, width, from, operands, .. } = operation;
        let vector_truth = self.version.port.vector_truth();
        let terms = self.terms();
        match *operands {
            [a, b] if code.class() == CodeClass::Comparison && terms.width(a) == terms.width(b) => {
                let stored = vector_truth.ok_or_else(|| unmodelled("a comparison of vectors"))?;
                let flags = flags::of_scalars(terms, from, a, b);
                let truth = flags::test(terms, code, flags, true);
                let truth = terms.resize(truth, width, false);
                Ok(terms.scale(truth, stored as u128))
            }
            // What the machine does with a large count of a scalar says nothing about vectors.
            [_, count]
                if is_shift(code)
                    && terms.as_constant(count).is_none_or(|count| count >= width.into()) =>
            {
                Ok(terms.apply(&format!("{code} of a lane"), width, operands))
            }
            _ => Ok(self.operate(operation)),
        }
    }
}
