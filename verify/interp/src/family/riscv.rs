//! RISC-V.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, Stage};

use super::{Family, FloatPassing, GENERIC, Meaning, Operands, STACK_GUARD};
use crate::ops::{self, condition};
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    shifts_wrap_from: Some(Stage::Unallocated),
    has_known_long_double: true,
    keeps_scalars_low: true,
    fills_word,
    float_passing: |_| FloatPassing::Apart,
    ..GENERIC
};

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "ATOMIC_STORE" => Operand(0),
        // GCC 12 prints the stack protector's unspecs under these names.
        "FLE_QUIET" if expr.operands().len() == 1 => Constant(STACK_GUARD),
        "COPYSIGN" if expr.mode().class() == ModeClass::Int => TestGuard,
        "FLT_QUIET" => Compute(|operands| test_floats(operands, Code::Lt)),
        "FLE_QUIET" => Compute(|operands| test_floats(operands, Code::Le)),
        "COPYSIGN" => FloatPair(f64::copysign),
        _ => return None,
    })
}

/// RV64's instructions for 32 bits copy the sign of their result. Its logic has no such forms.
fn fills_word(src: Expr<'_>) -> bool {
    use Code::{Ashift, Ashiftrt, Div, Lshiftrt, Minus, Mod, Mult, Neg, Plus, Udiv, Umod};
    src.mode() == Mode::SI
        && matches!(
            src.code(),
            Plus | Minus | Neg | Mult | Div | Udiv | Mod | Umod | Ashift | Ashiftrt | Lshiftrt
        )
}

fn test_floats(operands: Operands<'_>, code: Code) -> Option<Value> {
    let flags = ops::compare(operands.scalar()?, operands.get(0)?, operands.get(1)?);
    Some(condition::test(code, flags))
}
