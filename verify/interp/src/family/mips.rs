//! MIPS.

use rtlssa_rtl::Expr;

use super::{Family, GENERIC, Meaning, Operands};
use crate::ops::Scalar;
use crate::value::Value;

pub(super) const FAMILY: Family = Family {
    unspec,
    has_known_long_double: true,
    // A load from the global offset table gives a whole address here, even if it is of a page.
    has_whole_high_parts: true,
    ..GENERIC
};

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "SYNC" => Barrier,
        "LOADGP" | "RESTORE_GP" | "POTENTIAL_CPRESTORE" | "CPRESTORE" => Constant(0),
        "SET_GOT_VERSION" | "UPDATE_GOT_VERSION" => Constant(0),
        "MOVE_GP" | "COPYGP" => Operand(0),
        "LOAD_CALL" | "LOAD_GOT" => Operand(1),
        // The relocations have only numbers. Those of thread-local variables need other unspecs too.
        _ if name.parse::<u32>().is_ok() && expr.operands().len() == 1 => Operand(0),
        // Of each pair, the first stands for both.
        "LOAD_LEFT" => LoadBlock(expr.mode().size()?),
        "LOAD_RIGHT" => Operand(2),
        "STORE_LEFT" | "STORE_RIGHT" => StoreBlock,
        "SET_HILO" => TwoResults,
        "MFHI" | "MFHC1" => Compute(|operands| half(operands, 1)),
        "STORE_WORD" => Compute(|operands| half(operands, operands.get(1)?.bits as u32 & 1)),
        "MTHI" | "MTHC1" | "LOAD_HIGH" => Compute(with_high_half),
        "LOAD_LOW" => Operand(0),
        "DSHD" => Compute(reverse_halves),
        "WSBH" | "DSBH" => Compute(swap_bytes_in_halves),
        _ => return None,
    })
}

fn half(operands: Operands<'_>, index: u32) -> Option<Value> {
    let width = operands.scalar()?.width() / 2;
    Some(operands.get(0)?.field(index * width, width))
}

/// The second operand, with the first as its high half.
fn with_high_half(operands: Operands<'_>) -> Option<Value> {
    let width = Scalar::of(operands.mode)?.width() / 2;
    Some(operands.get(1)?.with_field(width, width, operands.get(0)?))
}

fn swap_bytes_in_halves(operands: Operands<'_>) -> Option<Value> {
    const LOW_BYTES: u128 = 0x00ff_00ff_00ff_00ff;
    Some(operands.get(0)?.rearrange(|bits| (bits & LOW_BYTES) << 8 | bits >> 8 & LOW_BYTES))
}

fn reverse_halves(operands: Operands<'_>) -> Option<Value> {
    let reversed = swap_bytes_in_halves(operands)?;
    Some(reversed.rearrange(|bits| (bits as u64).swap_bytes().into()))
}
