//! RISC-V.

use rtlssa_rtl::{Code, Expr, ModeClass, Stage};

use super::{Family, FloatPassing, GENERIC, Meaning, Operands, STACK_GUARD};
use crate::ops::{self, condition};
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    shifts_wrap_from: Some(Stage::Unallocated),
    has_known_long_double: true,
    keeps_scalars_low: true,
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

fn test_floats(operands: Operands<'_>, code: Code) -> Option<Value> {
    let flags = ops::compare(operands.scalar()?, operands.get(0)?, operands.get(1)?);
    Some(condition::test(code, flags))
}
