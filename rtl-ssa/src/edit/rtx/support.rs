//! What the code that the macros generate calls. It is no part of the API.

pub use rtlssa_patterns::{rtx as compile_rtx, rtx_match as compile_match};
pub use rtlssa_rtl::{Code, Expr, Mode};
use rtlssa_rtl::{CodeClass, ExprId, ExprPool, RegNo, View};

pub use super::part::Part;
pub use crate::Rtx;
use crate::{Operand, Pattern};

/// The operand at `index`.
#[inline]
pub fn operand<'e, P: Part<'e>>(whole: P, index: usize) -> P {
    whole.with(whole.expr().operand(index))
}

/// The two operands as they stand, and then swapped if that means the same.
#[inline]
pub fn orders<'e, P: Part<'e>>(whole: P) -> impl Iterator<Item = [P; 2]> {
    let code = whole.expr().code();
    let commutes = code.class() == CodeClass::Commutative || matches!(code, Code::Eq | Code::Ne);
    let (first, second) = (operand(whole, 0), operand(whole, 1));
    [[first, second], [second, first]].into_iter().take(if commutes { 2 } else { 1 })
}

/// What `def?` tries.
pub fn itself_and_source<'e, P: Part<'e>>(part: P) -> impl Iterator<Item = P> {
    std::iter::once(part).chain(std::iter::once(part).filter_map(P::source))
}

/// The operand of a `subreg` that is a low part, or is paradoxical.
pub fn whole_of_lowpart<'e, P: Part<'e>>(part: P) -> Option<P> {
    if part.expr().subreg_lsb()? == 0 { Some(operand(part, 0)) } else { None }
}

/// The first element of a `parallel` whose others only clobber registers, or else `pattern`.
#[inline]
pub fn without_clobbers<'e, P: Part<'e>>(pattern: P) -> P {
    let mut effects = pattern.expr().effects();
    let Some(first) = effects.next() else { return pattern };
    // The clobbers of a call or an asm say what other code does, so a new pattern must keep them.
    let runs_other_code =
        first.as_set().is_some_and(|(_, src)| matches!(src.code(), Code::Call | Code::AsmOperands));
    let clobbers_register = |effect: Expr<'_>| {
        effect.code() == Code::Clobber
            && matches!(effect.operand(0).code(), Code::Reg | Code::Scratch)
    };
    if !runs_other_code && effects.all(clobbers_register) { pattern.with(first) } else { pattern }
}

/// The offset of a `subreg`, if it is constant.
pub fn subreg_byte(expr: Expr<'_>) -> Option<u32> {
    let View::Subreg(_, byte) = expr.view() else { return None };
    byte.to_constant()?.try_into().ok()
}

/// The name in a `symbol_ref`.
pub fn symbol_name(expr: Expr<'_>) -> Option<&str> {
    Some(expr.as_symbol()?.name)
}

/// Whether `expr` is the unspec called `name`.
pub fn is_unspec(expr: Expr<'_>, name: &str) -> bool {
    matches!(expr.view(), View::Unspec(own, _) if own == name)
}

/// What may follow `reg`.
#[diagnostic::on_unimplemented(
    message = "`(reg ...)` takes a register's number, not a `{Self}`",
    note = "an operand that is a register is written by its name alone"
)]
pub trait RegNumber {
    /// The register.
    fn into_reg(self) -> RegNo;
}

impl RegNumber for RegNo {
    fn into_reg(self) -> RegNo {
        self
    }
}

impl RegNumber for u32 {
    fn into_reg(self) -> RegNo {
        RegNo(self)
    }
}

/// The register `number`.
pub fn reg_number(number: impl RegNumber) -> RegNo {
    number.into_reg()
}

/// An operand of `rtx!((...))`.
#[diagnostic::on_unimplemented(
    message = "`rtx!` cannot take a `{Self}` as an operand",
    label = "expected an `Operand`, a `Pattern` or an `Rtx`",
    note = "an integer is written `(const_int n)`",
    note = "an `Expr` does not know which values it reads: match with an editor to get an `Operand`"
)]
pub trait Leaf<'a> {
    /// A copy of it.
    fn to_rtx(&self) -> Rtx<'a>;
}

impl<'a> Leaf<'a> for Operand {
    fn to_rtx(&self) -> Rtx<'a> {
        (*self).into()
    }
}

impl<'a> Leaf<'a> for Pattern<'a> {
    fn to_rtx(&self) -> Rtx<'a> {
        self.into()
    }
}

impl<'a> Leaf<'a> for Rtx<'a> {
    fn to_rtx(&self) -> Rtx<'a> {
        self.clone()
    }
}

impl<'a, T: Leaf<'a>> Leaf<'a> for &T {
    fn to_rtx(&self) -> Rtx<'a> {
        T::to_rtx(self)
    }
}

/// An operand of `rtx!(pool, (...))`.
#[diagnostic::on_unimplemented(
    message = "in a pool, `rtx!` cannot take a `{Self}` as an operand",
    label = "expected an `ExprId` or an `Expr`",
    note = "an integer is written `(const_int n)`"
)]
pub trait PoolLeaf {
    /// Its id.
    fn to_id(&self) -> ExprId;
}

impl PoolLeaf for ExprId {
    fn to_id(&self) -> ExprId {
        *self
    }
}

impl PoolLeaf for Expr<'_> {
    fn to_id(&self) -> ExprId {
        self.id()
    }
}

/// Lets `rtx!` take a pool, or a reference to one.
pub trait AsPool {
    /// The pool.
    fn as_pool(&mut self) -> &mut ExprPool;
}

impl AsPool for ExprPool {
    fn as_pool(&mut self) -> &mut Self {
        self
    }
}
