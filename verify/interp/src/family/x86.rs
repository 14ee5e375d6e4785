//! x86-64 and 32-bit x86.

use std::cmp::Ordering;

use rtlssa_rtl::{Code, Expr, Stage};

use super::{
    Block, Family, FloatPassing, GENERIC, LaneShifts, Length, Meaning, Operands, unspec_name, used,
    x86_vectors,
};
use crate::ops::condition;
use crate::value::{Value, signed};

pub(super) const FAMILY: Family = Family {
    unspec,
    block,
    vector_truth: Some(-1),
    lane_shifts: Some(LaneShifts::Empty),
    nested: x86_vectors::pack,
    is_vzeroupper,
    division_traps: true,
    shifts_wrap_from: Some(Stage::Allocated),
    has_known_long_double: true,
    // 32-bit code uses the x87 unless it is told otherwise, and a dump does not say.
    has_excess_precision: |machine| machine.word_size() == 4,
    keeps_scalars_low: true,
    has_pic_pseudo: |machine| machine.word_size() == 4,
    red_zone: |machine| Some(if machine.word_size() == 8 { 128 } else { 0 }),
    register_stack_class: Some("FLOAT_REGS"),
    float_passing: |machine| match &machine.passing {
        Some(passing) if passing.first_slot > 0 => FloatPassing::ByPosition,
        _ => FloatPassing::Apart,
    },
    ..GENERIC
};

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "TP" => AddressSpace(if expr.mode().size() == Some(8) { 1 } else { 2 }),
        "MFENCE" | "NOP_ENDBR" | "ALIGN" | "NOPS" => Barrier,
        "NOTRAP" | "STA" | "LDA" | "PCREL" | "GOTOFF" | "PLTOFF" | "STACK_PROBE" => Operand(0),
        "SET_GOT" => Constant(0),
        "GOT" | "GOTPCREL" => GotSlot,
        "PARITY" => Compute(parity),
        "SBB" => Compute(compare_with_borrow),
        "CC_NE" => Compute(carry_if_different),
        "IEEE_MIN" => FloatPair(|x, y| if x < y { x } else { y }),
        "IEEE_MAX" => FloatPair(|x, y| if x > y { x } else { y }),
        _ => return x86_vectors::unspec(name, expr),
    })
}

/// From GCC 11, it is a call of address zero with a convention of its own.
fn is_vzeroupper(pattern: Expr<'_>) -> bool {
    if pattern.code() != Code::Parallel {
        return false;
    }
    let calls_zero = |effect: Expr<'_>| {
        effect.code() == Code::Call
            && effect.operand(0).operands().next().and_then(Expr::as_int) == Some(0)
    };
    pattern.effects().any(calls_zero)
        && pattern.effects().any(|it| unspec_name(it) == Some("CALLEE_ABI"))
}

/// `rep movs` and `rep stos`. Another part of the pattern moves the pointer past the end.
fn block(pattern: Expr<'_>) -> Option<Block<'_>> {
    let sources = || pattern.effects().filter_map(Expr::as_set).map(|(_, src)| src);
    let end = sources().find(|src| src.code() == Code::Plus)?;
    let is_copy = sources().any(|src| src.code() == Code::Mem);
    let filler = if is_copy { None } else { Some(used(pattern).next()?) };
    Some(Block { length: Length::Until(end), filler, step: 8 })
}

/// Flags that are "unordered" if the operand has an even number of ones.
fn parity(operands: Operands<'_>) -> Option<Value> {
    let is_odd = operands.get(0)?.bits.count_ones() % 2 == 1;
    operands.result(condition::of_floats(if is_odd { Some(Ordering::Greater) } else { None }))
}

/// Compares the first operand with the sum of the second and a borrow.
fn compare_with_borrow(operands: Operands<'_>) -> Option<Value> {
    let width = operands.scalar()?.width();
    let (a, b) = (operands.get(0)?.bits, operands.get(1)?.bits);
    let borrow = operands.get(2)?.bits & 1;
    let subtrahend = signed(b, width).saturating_add(borrow as i128);
    operands.result(condition::of_integers(
        signed(a, width).cmp(&subtrahend).then(Ordering::Greater),
        a.cmp(&b.saturating_add(borrow)),
    ))
}

fn carry_if_different(operands: Operands<'_>) -> Option<Value> {
    let differ = operands.get(0)?.bits != operands.get(1)?.bits;
    operands.result(condition::of_carry(Value::new(differ.into())))
}
