//! PowerPC.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass};

use super::{Family, FloatPassing, GENERIC, LaneShifts, Meaning, Operands, ones_in_bytes};
use crate::ops::lanes::Lanes;
use crate::ops::{self, Scalar};
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    vector_truth: Some(-1),
    lane_shifts: Some(LaneShifts::Wrap),
    reinterpret,
    // The swap of eight bytes is split into rotates and inserts of four.
    fills_word: |src| src.mode() == Mode::SI && matches!(src.code(), Code::Rotate | Code::Ior),
    has_zero_ties: true,
    red_zone: |_| Some(288),
    float_passing: |_| FloatPassing::SkippingAWord,
    ..GENERIC
};

fn unspec(name: &str, _: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "BLOCK" | "NOP" | "GRP_END_NOP" | "SYNC" | "LWSYNC" | "ISYNC" => Barrier,
        "TOCREL" | "FUSION_GPR" | "SI_FROM_SF" | "SF_FROM_SI" => Operand(0),
        "TOC" | "TOCSLOT" => Constant(0),
        // The prologue saves the fields of the condition register, and the epilogue restores them.
        "MOVESI_FROM_CR" | "MOVESI_TO_CR" => Junk,
        "VSLDOI" => Compute(|operands| shift_pair(operands, 8)),
        "VSX_SLDWI" => Compute(|operands| shift_pair(operands, 32)),
        "VPACK_UNS_UNS_MOD" => Compute(pack),
        "VSPLT_DIRECT" => Compute(splat),
        "POPCNTB" => Compute(ones_in_bytes),
        "PARITY" => Compute(parity_of_bytes),
        "CMPB" => Compute(compare_bytes),
        _ => return None,
    })
}

/// The parity of the lowest bits of the bytes.
fn parity_of_bytes(operands: Operands<'_>) -> Option<Value> {
    let lowest = operands.get(0)?.bits & 0x0101_0101_0101_0101;
    operands.result(Value::new((lowest.count_ones() % 2).into()))
}

/// Ones in each byte in which the operands agree.
fn compare_bytes(operands: Operands<'_>) -> Option<Value> {
    let (a, b) = (operands.get(0)?, operands.get(1)?);
    let mut result = Value::new(0);
    for start in (0..64).step_by(8) {
        let (x, y) = (a.field(start, 8), b.field(start, 8));
        let byte = Value::new(if x.bits == y.bits { 0xff } else { 0 });
        result = result.with_field(start, 8, byte.undefined_if(!x.is_defined() || !y.is_defined()));
    }
    Some(result)
}

/// The top of the first two operands, once they are shifted left by so many `unit`s as the third says.
fn shift_pair(operands: Operands<'_>, unit: u32) -> Option<Value> {
    let count = u32::from(operands.get(2)?.bits as u8) * unit;
    let rest = 128u32.checked_sub(count)?;
    Some(operands.get(1)?.field(rest, count).with_field(count, rest, operands.get(0)?))
}

/// Repeats the lane that the second operand names, counting from the most significant.
fn splat(operands: Operands<'_>) -> Option<Value> {
    let lanes = operands.lanes?;
    let lane = (lanes.count - 1).checked_sub(operands.get(1)?.bits as u32)?;
    lanes.build(|_| Some(lanes.get(operands.get(0)?, lane)))
}

/// The low halves of the lanes of two vectors, on a little-endian machine.
fn pack(operands: Operands<'_>) -> Option<Value> {
    if operands.is_big_endian {
        return None;
    }
    let from = operands.lanes?;
    Lanes::of(operands.mode)?.build(|lane| {
        Some(from.get(operands.get((lane / from.count) as usize)?, lane % from.count))
    })
}

/// A scalar is in the high half of a vector register, and a float has the format of a double there.
fn reinterpret(held: Value, from: Mode, to: Mode) -> Option<Value> {
    if (from, to) == (Mode::SF, Mode::DF) {
        return ops::unary(Code::FloatExtend, Scalar::of(from)?, Scalar::of(to)?, held);
    }
    let is_plain = |mode: Mode| mode == Mode::DF || mode.class() == ModeClass::Int;
    let width = from.size()? * 8;
    let contents = match width {
        128 => held,
        _ if is_plain(from) => Value::junk(0).with_field(64, width, held),
        _ => return None,
    };
    match to.size()? {
        16 => Some(contents),
        _ if is_plain(to) => Some(contents.field(64, 64)),
        _ => None,
    }
}
