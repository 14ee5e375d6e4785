//! Folding at the widths that no mode has. The interpreter's tests check those of the modes.

use rtlssa_rtl::Code;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::integer::{self, Width};

/// The true result of `code` on two signed values of a few bits, before it is cut to them.
fn exact(code: Code, bits: u32, a: i128, b: i128) -> Option<i128> {
    let size = 1 << bits;
    let (x, y) = (a.rem_euclid(size), b.rem_euclid(size));
    let is_count = (0..bits.into()).contains(&b);
    let is_divisible = b != 0 && a / b < size / 2;
    match code {
        Code::Div if is_divisible => Some(a / b),
        Code::Mod if is_divisible => Some(a % b),
        Code::Udiv => x.checked_div(y),
        Code::Umod => x.checked_rem(y),
        Code::Umax => Some(x.max(y)),
        Code::Smin => Some(a.min(b)),
        Code::Ashift if is_count => Some(a * (1 << b)),
        Code::Ashiftrt if is_count => Some(a.div_euclid(1 << b)),
        Code::Lshiftrt if is_count => Some(x / (1 << b)),
        Code::UmulHighpart => Some(x * y / size),
        Code::SmulHighpart => Some((a * b).div_euclid(size)),
        _ => None,
    }
}

#[test]
fn narrow_operations_agree_with_exact_arithmetic() {
    use Code::*;
    let codes =
        [Div, Mod, Udiv, Umod, Umax, Smin, Ashift, Ashiftrt, Lshiftrt, UmulHighpart, SmulHighpart];
    for bits in 1..=5 {
        let width = Width::new(bits).unwrap();
        let half = 1 << (bits - 1);
        let wrap = |value: i128| (value + half).rem_euclid(2 * half) - half;
        for code in codes {
            for a in -half..half {
                for b in -half..half {
                    let expected = exact(code, bits, a, b).map(wrap);
                    let folded = integer::binary(code, width, a, b);
                    assert_eq!(folded, expected, "{code} of {a} and {b} in {bits} bits");
                }
            }
        }
    }
}

/// Long multiplication, which drops one low bit of the product in each round.
fn high_half_bit_by_bit(bits: u32, x: u128, y: u128) -> u128 {
    let mut high = 0_u128;
    for bit in 0..bits {
        let addend = if (y >> bit) & 1 == 1 { x } else { 0 };
        let (sum, carry) = high.overflowing_add(addend);
        high = (sum >> 1) | (u128::from(carry) << 127);
    }
    high
}

#[test]
fn the_high_half_of_a_product_is_exact_at_every_width() {
    check(100, |&(a, b): &(i128, i128)| {
        for bits in 1..=128 {
            let width = Width::new(bits).unwrap();
            let expected = high_half_bit_by_bit(bits, width.unsigned(a), width.unsigned(b));
            let folded = integer::binary(Code::UmulHighpart, width, a, b).unwrap();
            assert_eq!(width.unsigned(folded), expected, "{bits} bits");
        }
    });
}

#[test]
fn bytes_are_swapped_only_in_whole_bytes() {
    let swap = |bits| {
        let width = Width::new(bits).unwrap();
        integer::unary(Code::Bswap, width, width, 0x0102)
    };
    assert_eq!(swap(24), Some(0x020100));
    assert_eq!(swap(20), None);
}
