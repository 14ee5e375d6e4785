//! Vector constants and lists of lanes.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, VectorEncoding, View};

use super::immediate::{self, is_one_field, ones, repeated};
use super::is_on;
use crate::Env;

/// The instruction that is to hold an immediate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Move,
    Or,
    /// Done by a `bic` of the complement.
    And,
}

/// Whether `mode` fills one Advanced SIMD register, or its low half.
pub(super) fn is_simd(mode: Mode) -> bool {
    mode.class() == ModeClass::Vector
        && !mode.is_scalable()
        && mode.vectors() == 1
        && matches!(mode.size(), Some(8 | 16))
}

/// Whether `mode` is a list of Advanced SIMD registers, as `ld2` to `ld4` fill.
pub(super) fn is_tuple(mode: Mode) -> bool {
    !mode.is_scalable() && mode.vectors() > 1
        || mode.class() == ModeClass::Int && mode.size() > Some(16)
}

/// What is in every lane of a `const_vector`.
pub(super) fn splat(vector: Expr<'_>) -> Option<Expr<'_>> {
    let View::Vector(mut lanes, _) = vector.view() else { return None };
    let first = lanes.next()?;
    if lanes.all(|lane| lane == first) { Some(first) } else { None }
}

/// The same, or else the scalar itself.
pub(super) fn element(constant: Expr<'_>) -> Expr<'_> {
    splat(constant).unwrap_or(constant)
}

pub(super) fn lane_bits(mode: Mode) -> Option<u32> {
    Some(8 * mode.element().size()?)
}

/// Whether an instruction can hold the vector `constant`, if that can be told.
pub(super) fn is_immediate(env: &Env<'_>, constant: Expr<'_>, purpose: Use) -> Option<bool> {
    let mode = constant.mode();
    let one = splat(constant);
    if mode.is_scalable() {
        // Of SVE's immediates, only a move of a byte is known.
        if purpose == Use::Move && i8::try_from(immediate::bits_of(one?)? as i64).is_ok() {
            return Some(true);
        }
        return None;
    }
    let View::Vector(lanes, encoding) = constant.view() else { return Some(false) };
    if !is_simd(mode) {
        return Some(false);
    }
    if one.and_then(Expr::as_float).is_some_and(immediate::is_float) {
        return Some(true);
    }
    if !matches!(encoding, VectorEncoding::Full | VectorEncoding::Repeated) {
        return None;
    }
    let width = lane_bits(mode)?;
    let is_big_endian = is_on(env, "BYTES_BIG_ENDIAN");
    let mut image = 0_u128;
    for (index, lane) in (0..128 / width).zip(lanes.cycle()) {
        if !matches!(lane.code(), Code::ConstInt | Code::ConstDouble) {
            return Some(false);
        }
        let index = if is_big_endian { 128 / width - 1 - index } else { index };
        image |= u128::from(immediate::bits_of(lane)? & ones(width)) << (index * width);
    }
    Some(image >> 64 == image & u128::from(u64::MAX) && holds(image as u64, purpose))
}

/// Whether `movi`, `mvni`, `orr` or `bic` can hold a vector in which these 64 bits repeat.
pub(super) fn holds(image: u64, purpose: Use) -> bool {
    let has_period = |bits| repeated(image, bits) == image;
    let is_shifted_byte = |value: u64| {
        [16, 32]
            .into_iter()
            .any(|bits| has_period(bits) && is_one_field(value & ones(bits), 8, bits))
    };
    // The `msl` forms shift ones in.
    let is_byte_above_ones = |value: u64| {
        let lane = value & ones(32);
        has_period(32) && [8, 16].into_iter().any(|shift| lane & !(0xff << shift) == ones(shift))
    };
    match purpose {
        Use::Or => is_shifted_byte(image),
        Use::And => is_shifted_byte(!image),
        Use::Move => {
            [image, !image]
                .into_iter()
                .any(|value| is_shifted_byte(value) || is_byte_above_ones(value))
                || has_period(8)
                || image.to_le_bytes().iter().all(|byte| matches!(byte, 0 | 0xff))
        }
    }
}

/// Whether the `parallel` holds integers that go up by `step`.
pub(super) fn is_series(list: Expr<'_>, step: i64) -> bool {
    let Some(first) = list.operands().next().and_then(Expr::as_int) else { return false };
    (0..).zip(list.operands()).all(|(index, lane): (i64, _)| {
        lane.as_int() == Some(first.wrapping_add(index.wrapping_mul(step)))
    })
}

/// Whether the `parallel` names the low or the high half of the lanes of `mode`.
pub(super) fn is_half(list: Expr<'_>, mode: Mode, is_high: bool) -> bool {
    let half = mode.lanes() / 2;
    mode.class() == ModeClass::Vector
        && list.operands().len() == half as usize
        && is_series(list, 1)
        && list.operand(0).as_int() == Some(if is_high { half.into() } else { 0 })
}
