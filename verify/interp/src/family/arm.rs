//! ARM and Thumb.

use rtlssa_rtl::{Code, Expr, Mode};

use super::{
    Family, FloatPassing, GENERIC, LaneShifts, Meaning, Operands, STACK_GUARD, aarch64, neon,
    unspec_name,
};
use crate::ops::{self, Scalar};
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    lane_shifts: Some(LaneShifts::Empty),
    vector_truth: Some(1),
    keeps_scalars_low: true,
    prologue_saves_varargs: true,
    may_return_without_link: true,
    float_passing: |_| FloatPassing::Apart,
    ..GENERIC
};

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "REGISTER_USE" | "ALIGN" | "ALIGN8" => Barrier,
        "UNALIGNED_LOAD" | "UNALIGNED_STORE" | "LDA" | "STL" | "LDR" | "STR" => Operand(0),
        "PIC_OFFSET" => Operand(0),
        // The distance from its operand to the global offset table.
        "GOTSYM_OFF" => Unary(Code::Neg),
        "SYMBOL_OFFSET" => Compute(|operands| {
            ops::binary(Code::Minus, Scalar::Int(32), operands.get(0)?, operands.get(1)?)
        }),
        "PIC_LABEL" => Constant(0),
        "PIC_SYM" => OffsetOrGotSlot,
        "PIC_BASE" => Compute(add_program_counter),
        // It loads an offset from the program counter and adds that again.
        "PIC_UNIFIED" if expr.walk().any(|it| unspec_name(it) == Some("GOTSYM_OFF")) => Constant(0),
        "PIC_UNIFIED" => Symbol,
        "PUSH_MULT" => PushRegisters,
        "POOL_4" => PoolEntry(4),
        "POOL_8" => PoolEntry(8),
        "POOL_16" => PoolEntry(16),
        "RBIT" => Unary(Code::Bitreverse),
        // It is compared with the saved guard, or else with zero.
        "SP_TEST" if expr.mode() == Mode::SI && expr.operands().len() == 1 => Constant(STACK_GUARD),
        "MISALIGNED_ACCESS" => Operand(0),
        "VPADD" if expr.operands().len() == 2 => {
            Lane(|it, lane| neon::pairwise(it, lane, Code::Plus))
        }
        "VPSMAX" => Lane(|it, lane| neon::pairwise(it, lane, Code::Smax)),
        "VPSMIN" => Lane(|it, lane| neon::pairwise(it, lane, Code::Smin)),
        "VPUMAX" => Lane(|it, lane| neon::pairwise(it, lane, Code::Umax)),
        "VPUMIN" => Lane(|it, lane| neon::pairwise(it, lane, Code::Umin)),
        "VHADD_U" => return neon::unspec("UHADD"),
        "VHADD_S" => return neon::unspec("SHADD"),
        "VRHADD_U" => return neon::unspec("URHADD"),
        "VRHADD_S" => return neon::unspec("SRHADD"),
        "VBSL" | "VTBL" | "VCONCAT" | "VEXT" | "VZIP1" | "VZIP2" | "VUZP1" | "VUZP2" | "VTRN1"
        | "VTRN2" | "VREV16" | "VREV32" | "VREV64" => return aarch64::unspec(&name[1..], expr),
        _ => return None,
    })
}

/// The program counter reads as the address of its insn plus the second operand.
fn add_program_counter(operands: Operands<'_>) -> Option<Value> {
    ops::binary(Code::Plus, Scalar::Int(32), operands.get(0)?, operands.get(1)?)
}
