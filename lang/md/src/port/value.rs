//! The values that a description's C works with.

use std::sync::Arc;

use rtlssa_rtl::{Code, Expr, ExprId, ExprPool, Mode, RegNo, RegSet};

/// An integer, an [`Object`], or unknown.
pub type Value = rtlssa_ceval::Value<Object>;

/// A value that is not an integer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Object {
    /// An `rtx` of the pattern being matched.
    Rtx(ExprId),
    /// An `rtx` that C made, whose every element is this integer: `const0_rtx`, `CONST1_RTX (mode)`.
    Number(Mode, i64),
    /// An `rtx` for a register with a fixed role, such as `stack_pointer_rtx`.
    Reg(RegNo),
    /// An `rtx` that C made by adding an offset to one of the pattern's: `plus_constant`.
    Sum(ExprId, i64),
    /// A machine mode.
    Mode(Mode),
    /// An RTL code.
    Code(Code),
    /// A register class.
    Class(Arc<RegSet>),
    /// A constraint, by its name in a description: `CONSTRAINT_x`.
    Constraint(Arc<str>),
    /// A member of some other enum, such as `MODE_INT`.
    Enum(&'static str),
    /// The array `operands`.
    Operands,
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self::Object(object)
    }
}

impl From<Expr<'_>> for Object {
    fn from(expr: Expr<'_>) -> Self {
        Self::Rtx(expr.id())
    }
}

/// The arguments of a call from C. Each method gives `None` if the argument is missing, unknown or
/// of another kind, which `?` turns into an unknown result.
#[derive(Clone, Copy, Debug)]
pub struct Args<'a> {
    pub(crate) values: &'a [Value],
    pub(crate) pool: &'a ExprPool,
}

impl<'a> Args<'a> {
    /// All the arguments.
    pub fn values(self) -> &'a [Value] {
        self.values
    }

    /// An argument that is no integer.
    pub fn object(self, index: usize) -> Option<&'a Object> {
        if let Value::Object(object) = self.values.get(index)? { Some(object) } else { None }
    }

    /// An integer.
    pub fn int(self, index: usize) -> Option<i64> {
        self.values.get(index)?.as_int()
    }

    /// A `bool`.
    pub fn flag(self, index: usize) -> Option<bool> {
        self.values.get(index)?.clone().truth().known()
    }

    /// A register number.
    pub fn reg(self, index: usize) -> Option<RegNo> {
        self.int(index)?.try_into().ok().map(RegNo)
    }

    /// An `rtx` of the pattern.
    pub fn expr(self, index: usize) -> Option<Expr<'a>> {
        if let Object::Rtx(id) = self.object(index)? { Some(self.pool.get(*id)) } else { None }
    }

    /// The value of an `rtx` that is a `const_int`.
    pub fn const_int(self, index: usize) -> Option<i64> {
        if let Object::Number(Mode::VOID, value) = self.object(index)? {
            Some(*value)
        } else {
            self.expr(index)?.as_int()
        }
    }

    /// A machine mode.
    pub fn mode(self, index: usize) -> Option<Mode> {
        if let Object::Mode(mode) = self.object(index)? { Some(*mode) } else { None }
    }

    /// An RTL code.
    pub fn code(self, index: usize) -> Option<Code> {
        if let Object::Code(code) = self.object(index)? { Some(*code) } else { None }
    }
}
