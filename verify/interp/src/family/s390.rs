//! IBM Z.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass};

use super::{
    Block, Family, FloatPassing, GENERIC, LaneShifts, Length, Meaning, Operands, SaveArea,
    ones_in_bytes, unspec_name, used,
};
use crate::ops::condition;
use crate::value::{Value, signed};

pub(super) const FAMILY: Family = Family {
    unspec,
    block,
    vector_truth: Some(-1),
    lane_shifts: Some(LaneShifts::Wrap),
    division_traps: true,
    has_known_long_double: true,
    reinterpret,
    save_area: Some(SaveArea {
        pointer: "%rp",
        pointer_offset: 112,
        int_offset: 16,
        float_offset: 128,
    }),
    may_return_without_link: true,
    float_passing: |_| FloatPassing::Apart,
    ..GENERIC
};

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "LTREF" | "PLT31" | "PLT" | "PLTOFF" | "GOTOFF" | "MOVA" | "GET_TP" => Operand(0),
        "MAIN_POOL" | "MAIN_BASE" | "RELOAD_BASE" | "LTREL_BASE" => Constant(0),
        "POOL_OFFSET" => PoolOffset,
        "POOL_ENTRY" => PoolEntry(expr.mode().size()?),
        "GOT" | "GOTENT" => GotSlot,
        // The mask has a one for each byte, and GCC asks only for the first ones.
        "ICM" => LoadBlock(expr.operands().nth(1)?.as_int()?.count_ones()),
        "POPCNT" => Compute(ones_in_bytes),
        "SRST" => FindByte,
        "MVST" => CopiedUntil,
        "FPINT_FLOOR" => Round(f64::floor),
        "FPINT_CEIL" => Round(f64::ceil),
        "FPINT_BTRUNC" => Round(f64::trunc),
        "FPINT_ROUND" => Round(f64::round),
        "FPINT_RINT" | "FPINT_NEARBYINT" => Round(f64::round_ties_even),
        "COPYSIGN" => FloatPair(f64::copysign),
        "STRCMPCC_TO_INT" => Compute(signed_condition_code),
        _ => return None,
    })
}

fn block(pattern: Expr<'_>) -> Option<Block<'_>> {
    let parts = |name| pattern.walk().find(|&part| unspec_name(part) == Some(name));
    if let Some(copy) = parts("MVST") {
        return Some(Block {
            length: Length::String(copy.operands().nth(2)?),
            filler: None,
            step: 1,
        });
    }
    let first_used = used(pattern).next()?;
    let is_string = pattern.effects().filter(|effect| effect.code() == Code::Set).count() != 1
        || first_used.as_reg().is_some() && first_used.mode().size() == Some(4);
    let mut filler = None;
    let length = if let Some(execute) = parts("EXECUTE") {
        Length::OneMoreThanByte(execute.operands().next()?)
    } else if let Some(replicate) = parts("REPLICATE_BYTE") {
        filler = replicate.operands().next();
        Length::Bytes(replicate.operands().nth(1)?)
    } else if first_used.mode().size() == Some(16) {
        // A pair of registers has the address and then the length.
        Length::Bytes(first_used)
    } else if used(pattern).count() == 2 {
        Length::OneMoreThanByte(first_used)
    } else if is_string {
        let compares = pattern.walk().any(|part| part.code() == Code::Compare);
        if !compares || pattern.effects().filter(|effect| effect.code() == Code::Set).count() != 1 {
            return None;
        }
        Length::String(first_used)
    } else {
        Length::Bytes(first_used)
    };
    Some(Block { length, filler, step: 1 })
}

/// The two bits that an unsigned comparison leaves: 1 for "low", and 2 for "high".
fn condition_code(flags: Value) -> Value {
    let holds = |code| condition::test(code, flags);
    Value::new(0).with_field(0, 1, holds(Code::Ltu)).with_field(1, 1, holds(Code::Gtu))
}

fn signed_condition_code(operands: Operands<'_>) -> Option<Value> {
    let number = signed(condition_code(operands.get(0)?).bits, 2);
    operands.result(Value::new(number as u128))
}

/// `ipm` copies the condition code to bits 28 and 29 of a general register, below two zeros. The
/// result of `memcmp` is shifted out of there.
fn reinterpret(held: Value, from: Mode, to: Mode) -> Option<Value> {
    let is_copy = from.class() == ModeClass::Cc && to.class() == ModeClass::Int;
    is_copy.then(|| Value::junk(0).with_field(28, 4, condition_code(held)))
}
