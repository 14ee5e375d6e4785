//! Which numbers the instructions can hold.

use rtlssa_rtl::{Expr, Mode};

/// The low `bits` bits set.
pub(super) fn ones(bits: u32) -> u64 {
    u64::MAX.checked_shr(64u32.saturating_sub(bits)).unwrap_or(0)
}

/// The low `bits` bits of `value`, over and over.
pub(super) fn repeated(value: u64, bits: u32) -> u64 {
    (value & ones(bits)).wrapping_mul(u64::MAX / ones(bits.max(1)))
}

/// Whether all the bits of `value` lie in one of the aligned fields of `field` bits below `bits`.
pub(super) fn is_one_field(value: u64, field: u32, bits: u32) -> bool {
    (0..bits.min(64) / field).any(|index| value & !(ones(field) << (index * field)) == 0)
}

/// For `add`, `sub` and `cmp`: 12 bits, perhaps shifted left by 12.
pub(super) fn is_arithmetic(value: i64) -> bool {
    is_one_field(value as u64, 12, 24)
}

/// For `and`, `orr` and `eor`: a rotated run of ones, repeated every 2, 4, ... or 64 bits.
pub(super) fn is_logical(value: u64, bits: u32) -> bool {
    let value = repeated(value, bits);
    let period = [2, 4, 8, 16, 32].into_iter().find(|&period| value.rotate_left(period) == value);
    let edges = (value ^ value.rotate_left(1)).count_ones();
    edges == 2 * (64 / period.unwrap_or(64))
}

/// Whether one `movz`, `movn` or `orr` makes `value` in a register of its width.
pub(super) fn is_move(value: u64, bits: u32) -> bool {
    let width = bits.max(32);
    [value, !value].into_iter().any(|image| is_one_field(image & ones(width), 16, width))
        || is_logical(value, bits)
}

/// Whether an `and` with `value` is best done as two: one to clear the ends, one for the gap.
pub(super) fn is_two_masks(value: u64, bits: u32) -> bool {
    let span = ones(64 - value.leading_zeros()) & !ones(value.trailing_zeros());
    !is_move(value, bits) && is_logical(value | !span, bits)
}

/// How many instructions it takes to make `value`: one move, and a `movk` for each wrong quarter.
pub(super) fn move_length(value: u64, bits: u32) -> u32 {
    let is_one =
        |candidate: u64| is_move(candidate, bits) || candidate >> 32 == 0 && is_move(candidate, 32);
    if is_one(value) {
        return 1;
    }
    let shifts = [0, 16, 32, 48];
    let is_one_but_for = |shift: u32| {
        let field = 0xffff << shift;
        let fillings = [0, field, value.rotate_left(32) & field];
        fillings.into_iter().any(|filling| is_one(value & !field | filling))
    };
    if bits <= 32 || shifts.into_iter().any(is_one_but_for) {
        return 2;
    }
    let has_free_quarter =
        shifts.into_iter().any(|shift| matches!((value >> shift) as u16, 0 | 0xffff));
    4 - u32::from(has_free_quarter)
}

/// For `fmov`: a sign, four bits of fraction, and an exponent from -3 to 4.
pub(super) fn is_float(value: f64) -> bool {
    (0.125..=31.0).contains(&value.abs()) && value.to_bits() & ones(48) == 0
}

/// The `n` for which `value` is 2 to the power of `n`.
pub(super) fn float_log2(value: f64) -> Option<i64> {
    let bits = value.to_bits();
    if value <= 0.0 || !value.is_normal() || bits & ones(52) != 0 {
        return None;
    }
    Some((bits >> 52) as i64 - 1023)
}

/// The bits of an integer, or of a float of at most 64 bits. A dump does not show all of a NaN.
pub(super) fn bits_of(constant: Expr<'_>) -> Option<u64> {
    if let Some(value) = constant.as_int() {
        return Some(value as u64);
    }
    let value = constant.as_float().filter(|value| !value.is_nan())?;
    let single = u64::from((value as f32).to_bits());
    match constant.mode() {
        Mode::DF => Some(value.to_bits()),
        Mode::SF => Some(single),
        mode if mode.name() == "BF" => Some(single >> 16),
        mode if mode.name() == "HF" => {
            // Scaling lines up the two exponents, for subnormal numbers too.
            let magnitude = ((value.abs() * 2f64.powi(-112)) as f32).to_bits() >> 13;
            Some(single >> 31 << 15 | u64::from(magnitude.min(0x7c00)))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn logical_immediates_are_those_that_the_encoding_gives() {
        let mut encodable = BTreeSet::new();
        for size in [2, 4, 8, 16, 32, 64] {
            for run in 1..size {
                encodable
                    .extend((0..size).map(|count| repeated(ones(run), size).rotate_right(count)));
            }
        }
        assert_eq!(encodable.len(), 5334);
        for &value in &encodable {
            for near in (0..64).map(|bit| value ^ 1 << bit).chain([value]) {
                assert_eq!(is_logical(near, 64), encodable.contains(&near), "{near:#x}");
            }
        }
    }

    #[test]
    fn each_quarter_that_a_move_leaves_wrong_takes_an_instruction() {
        let values = [0xffff_1234, 0x1234_5678, 0x5555_1234_5555_5555, 0x1_0002_0003, !0 / 7 * 3];
        assert_eq!(values.map(|value| move_length(value, 64)), [1, 2, 2, 3, 4]);
    }
}
