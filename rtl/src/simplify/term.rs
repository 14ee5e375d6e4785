//! A copy of the top of an expression, so that a rewrite can match and build in one function.

use crate::integer::Width;
use crate::{Code, CodeClass, ExprId, ExprPool, Mode};

/// The top of an expression. It borrows nothing, so the pool can grow while it is held.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) id: ExprId,
    pub(super) code: Code,
    pub(super) mode: Mode,
    /// The first operand, or `(nil)`.
    pub(super) left: ExprId,
    /// The second operand, or `(nil)`.
    pub(super) right: ExprId,
}

impl Term {
    #[inline]
    pub(super) fn width(self) -> Option<Width> {
        Width::of(self.mode)
    }

    #[inline]
    pub(super) fn is_constant(self) -> bool {
        self.code.class() == CodeClass::Constant
    }

    #[inline]
    pub(super) fn is_comparison(self) -> bool {
        self.code.class() == CodeClass::Comparison
    }

    #[inline]
    pub(super) fn is_extension(self) -> bool {
        matches!(self.code, Code::ZeroExtend | Code::SignExtend)
    }
}

impl ExprPool {
    #[inline]
    pub(super) fn term(&self, id: ExprId) -> Term {
        let expr = self.get(id);
        let mut operands = expr.operands();
        let mut next = || operands.next().map_or(ExprId::NIL, |operand| operand.id());
        Term { id, code: expr.code(), mode: expr.mode(), left: next(), right: next() }
    }

    #[inline]
    pub(super) fn int_of(&self, id: ExprId) -> Option<i128> {
        let expr = self.get(id);
        match expr.code() {
            Code::ConstInt => expr.as_int().map(i128::from),
            Code::ConstWideInt => expr.as_wide_int(),
            _ => None,
        }
    }

    /// The constant `value`, cut to `width`.
    pub(super) fn int_in(&mut self, width: Width, value: i128) -> ExprId {
        self.wide_int(width.signed(value))
    }

    /// `(code:mode left value)`.
    pub(super) fn with_int(&mut self, code: Code, mode: Mode, left: ExprId, value: i128) -> ExprId {
        let right = self.wide_int(Width::of(mode).map_or(value, |width| width.signed(value)));
        self.binary(code, mode, left, right)
    }

    /// The count of a shift or rotation, if it is a constant for which the result is defined.
    pub(super) fn shift_count(&self, shift: Term) -> Option<u32> {
        shift.width()?.count(self.int_of(shift.right)?)
    }

    /// Whether `id` may be left out.
    pub(super) fn is_pure(&self, id: ExprId) -> bool {
        !self.get(id).has_side_effects()
    }

    /// Whether `a` and `b` have one value, and may be left out.
    pub(super) fn are_same(&self, a: ExprId, b: ExprId) -> bool {
        self.get(a) == self.get(b) && self.is_pure(a)
    }
}
