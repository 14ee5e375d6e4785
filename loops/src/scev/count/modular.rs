//! Arithmetic progressions modulo a power of two.

/// The number whose product with `odd` is 1, modulo 2^128.
pub(super) fn inverse(odd: u128) -> u128 {
    // An odd number is its own inverse in three bits, and each of Newton's steps doubles that.
    let mut inverse = odd;
    for _ in 0..6 {
        inverse = inverse.wrapping_mul(2_u128.wrapping_sub(odd.wrapping_mul(inverse)));
    }
    inverse
}

/// The least `k` for which `k * step % modulus` is in `low..=high`, where `0 < low <= high <
/// modulus <= 2^64`.
pub(super) fn first_multiple_in(step: u128, modulus: u128, low: u128, high: u128) -> Option<u128> {
    if step == 0 {
        return None;
    } else if low.next_multiple_of(step) <= high {
        return Some(low.div_ceil(step));
    }
    // The interval lies between two multiples. How often to wrap first is the same problem modulo
    // the step, so the depth is that of Euclid's algorithm.
    let wraps = first_multiple_in(modulus % step, step, step - high % step, step - low % step)?;
    Some((low + modulus * wraps).div_ceil(step))
}
