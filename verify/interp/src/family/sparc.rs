//! SPARC.

use rtlssa_rtl::{Code, Expr};

use super::{Family, GENERIC, Meaning, Operands};
use crate::value::{Value, signed};

pub(super) const FAMILY: Family = Family {
    unspec,
    division_traps: true,
    has_known_long_double: true,
    has_pic_pseudo: |_| true,
    ..GENERIC
};

fn unspec(name: &str, _: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "MEMBAR" => Barrier,
        "SAVEW" => NewWindow,
        "LOAD_PCREL_SYM" => Constant(0),
        "MOVE_PIC" => GotSlot,
        // The distance from a label to the global offset table.
        "MOVE_PIC_LABEL" => Unary(Code::Neg),
        "MOVE_GOTDATA" => Operand(2),
        "ADDV" => Compute(|operands| unless_overflow(operands, Code::Plus)),
        "SUBV" => Compute(|operands| unless_overflow(operands, Code::Minus)),
        "NEGV" => Compute(|operands| unless_overflow(operands, Code::Neg)),
        _ => return None,
    })
}

/// The result of the operation, or another value if it overflows. It is compared with the result.
fn unless_overflow(operands: Operands<'_>, code: Code) -> Option<Value> {
    let width = operands.mode.int_bits().filter(|&width| width <= 64)?;
    let operand = |index| Some(signed(operands.get(index)?.bits, width));
    let exact = match code {
        Code::Plus => operand(0)? + operand(1)?,
        Code::Minus => operand(0)? - operand(1)?,
        _ => -operand(0)?,
    };
    let fits = signed(exact as u128, width) == exact;
    operands.result(Value::new(if fits { exact } else { !exact } as u128))
}
