//! AArch64. Its unspecs number the lanes from the least significant, in either byte order.

use rtlssa_rtl::{Code, Expr, Stage};

use super::{Family, FloatPassing, GENERIC, LaneShifts, Meaning, Operands, neon};
use crate::ops::condition::bit;
use crate::ops::{self, Scalar, lanes};
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    // A mask is written as the negation of a comparison.
    vector_truth: Some(1),
    nested: neon::conversion,
    lane_shifts: Some(LaneShifts::Empty),
    shifts_wrap_from: Some(Stage::Allocated),
    has_known_long_double: true,
    keeps_scalars_low: true,
    float_passing: |_| FloatPassing::Apart,
    partly_saved_bits: Some(64),
    ..GENERIC
};

pub(super) fn unspec(name: &str, _: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        // To sign a return address and to check it again leaves it as it was.
        "PACIASP" | "PACIBSP" | "AUTIASP" | "AUTIBSP" | "XPACLRI" => Operand(0),
        "BTI_NOARG" | "BTI_C" | "BTI_J" | "BTI_JC" => Barrier,
        "LDA" | "STL" | "SALT_ADDR" => Operand(0),
        "ZIP1" => Permute(|lane, count| lane / 2 + lane % 2 * count),
        "ZIP2" => Permute(|lane, count| (lane + count) / 2 + lane % 2 * count),
        "UZP1" => Permute(|lane, _| 2 * lane),
        "UZP2" => Permute(|lane, _| 2 * lane + 1),
        "TRN1" => Permute(|lane, count| (lane & !1) + lane % 2 * count),
        "TRN2" => Permute(|lane, count| (lane | 1) + lane % 2 * count),
        "EXT" => Compute(window),
        "ASHIFT_SIGNED" | "SSHL" => Compute(|operands| shift_lanes(operands, Code::Ashiftrt)),
        "ASHIFT_UNSIGNED" | "USHL" => Compute(|operands| shift_lanes(operands, Code::Lshiftrt)),
        "CASESI" => Compute(table_entry),
        "NZCV" => Compute(failing_flags),
        "FRINTM" => Round(f64::floor),
        "FRINTP" => Round(f64::ceil),
        "FRINTZ" => Round(f64::trunc),
        "FRINTA" => Round(f64::round),
        "FRINTI" | "FRINTN" | "FRINTX" => Round(f64::round_ties_even),
        "FMINNM" => FloatPair(f64::min),
        "FMAXNM" => FloatPair(f64::max),
        "REV16" => Compute(|operands| reverse_lanes(operands, 16)),
        "REV32" => Compute(|operands| reverse_lanes(operands, 32)),
        "REV64" => Compute(|operands| reverse_lanes(operands, 64)),
        "RBIT" => Unary(Code::Bitreverse),
        "ADDV" => Compute(|operands| reduce(operands, Code::Plus)),
        "SMINV" => Compute(|operands| reduce(operands, Code::Smin)),
        "SMAXV" => Compute(|operands| reduce(operands, Code::Smax)),
        "UMINV" => Compute(|operands| reduce(operands, Code::Umin)),
        "UMAXV" => Compute(|operands| reduce(operands, Code::Umax)),
        _ => return neon::unspec(name),
    })
}

/// A vector's worth of lanes from two, starting at the third operand.
fn window(operands: Operands<'_>) -> Option<Value> {
    let first = u32::from(operands.get(2)?.bits as u8);
    operands.lanes?.permute(operands.get(0)?, operands.get(1)?, |lane, _| lane + first)
}

/// Shifts each lane left by a signed count, or in the way of `rightwards` if that is negative.
fn shift_lanes(operands: Operands<'_>, rightwards: Code) -> Option<Value> {
    let shape = operands.lanes?;
    shape.build(|lane| {
        let count = shape.get(operands.get(1)?, lane).truncate(8);
        let by = count.bits as i8;
        let code = if by < 0 { rightwards } else { Code::Ashift };
        let distance = Value { bits: by.unsigned_abs().into(), ..count };
        lanes::shift(code, shape.scalar.width(), shape.get(operands.get(0)?, lane), distance)
    })
}

/// The address of the entry that the second operand names, in the table at the first.
fn table_entry(operands: Operands<'_>) -> Option<Value> {
    let offset = ops::binary(Code::Ashift, Scalar::Int(64), operands.get(1)?, Value::new(3))?;
    ops::binary(Code::Plus, Scalar::Int(64), operands.get(0)?, offset)
}

/// Reverses the lanes in each `group` of bits.
fn reverse_lanes(operands: Operands<'_>, group: u32) -> Option<Value> {
    let lanes = operands.lanes?;
    if lanes.count <= 1 {
        return None;
    }
    let last = (group / lanes.scalar.width()).checked_sub(1)?;
    lanes.build(|lane| Some(lanes.get(operands.get(0)?, lane ^ last)))
}

/// Folds the lanes into the first.
fn reduce(operands: Operands<'_>, code: Code) -> Option<Value> {
    let (lanes, vector) = (operands.lanes?, operands.get(0)?);
    let mut total = lanes.get(vector, 0);
    for lane in 1..lanes.count {
        let next = ops::binary(code, lanes.scalar, total, lanes.get(vector, lane))?;
        total = next.truncate(lanes.scalar.width());
    }
    Some(total)
}

/// What a skipped conditional compare gives: flags that fail the condition which the operand encodes.
fn failing_flags(operands: Operands<'_>) -> Option<Value> {
    let condition = operands.get(0)?.bits;
    // The encodings run EQ NE CS CC MI PL VS VC HI LS GE LT GT LE. Clear flags fail the rest.
    let n = condition == 5;
    let z = matches!(condition, 1 | 12);
    let c = matches!(condition, 3 | 9);
    let v = matches!(condition, 7 | 10);
    let ge = n == v;
    let hi = c && !z;
    let pair = |holds: bool, code: Code, opposite: Code| bit(if holds { code } else { opposite });
    let common = pair(z, Code::Eq, Code::Ne) | pair(v, Code::Unordered, Code::Ordered);
    let orders = if operands.mode.name().starts_with("CCFP") {
        pair(ge, Code::Ge, Code::Unlt)
            | pair(ge && !z, Code::Gt, Code::Unle)
            | pair(hi, Code::Ungt, Code::Le)
            | pair(n, Code::Lt, Code::Unge)
    } else {
        pair(ge, Code::Ge, Code::Lt)
            | pair(ge && !z, Code::Gt, Code::Le)
            | pair(hi, Code::Gtu, Code::Leu)
            | pair(c, Code::Geu, Code::Ltu)
    };
    Some(Value::new(common | orders))
}
