//! Constants: which fit in an instruction, and how many instructions build the others.

use rtlssa_rtl::{Code, Expr, View};

use super::has;
use super::symbol::Reference;
use crate::Env;

/// The width of the immediate in `addi`, and of the offset in a load.
pub(super) const SHORT_BITS: u32 = 12;

/// An integer that needs more instructions than this is loaded from memory instead.
const MAX_LENGTH: u32 = 3;

fn short_part(value: i64) -> i64 {
    value << (64 - SHORT_BITS) >> (64 - SHORT_BITS)
}

/// Whether `addi` can hold `value`.
pub(super) fn is_short(value: i64) -> bool {
    short_part(value) == value
}

/// Whether `lui` gives `value`.
pub(super) fn is_upper(value: i64) -> bool {
    short_part(value) == 0 && i32::try_from(value).is_ok()
}

/// How many instructions put `constant` in a register, unless it is better kept in memory.
pub(super) fn length(env: &Env<'_>, constant: Expr<'_>) -> Option<u32> {
    match constant.view() {
        View::Int(value) => Builder::new(env).length(value),
        View::Unary(Code::High, whole) => {
            let reference = Reference::of(env, whole)?;
            if reference.is_relocatable() && reference.reach.has_halves(env) {
                Some(1)
            } else {
                None
            }
        }
        View::Vector(mut lanes, _) => {
            if lanes.all(is_zero) {
                Some(1)
            } else {
                None
            }
        }
        _ if is_zero(constant) => Some(1),
        _ => {
            let reference = Reference::of(env, constant)?;
            // An offset that no relocation holds is added afterwards.
            Some(reference.reach.length()? + u32::from(!reference.is_relocatable()))
        }
    }
}

/// Whether the register `zero` holds `constant`. It does not hold minus zero.
pub(super) fn is_zero(constant: Expr<'_>) -> bool {
    constant.as_int() == Some(0) || constant.as_float().is_some_and(|value| value.to_bits() == 0)
}

/// Searches for a short sequence that gives an integer, from the last instruction backwards.
struct Builder {
    can_set_bit: bool,
    can_rotate: bool,
}

impl Builder {
    fn new(env: &Env<'_>) -> Self {
        let can_rotate = has(env, "TARGET_ZBB") && has(env, "TARGET_64BIT");
        Self { can_set_bit: has(env, "TARGET_ZBS"), can_rotate }
    }

    fn length(&self, value: i64) -> Option<u32> {
        // `srli` can only come last: every other step works on a sign-extended value.
        let zeros = if value > 0 { value.leading_zeros() } else { 0 };
        let before_srli = [value << zeros, !(!value << zeros)];
        // One half, a shifted copy of it, and their sum.
        let half = i64::from(value as i32);
        let is_doubled = (half << 32).wrapping_add(half) == value && self.builds(half, 1);
        (1..=MAX_LENGTH).find(|&count| {
            self.builds(value, count)
                || before_srli.iter().any(|&earlier| self.builds(earlier, count - 1))
                || count == 3 && is_doubled
        })
    }

    /// Whether at most `count` instructions, each working on the last one's result, give `value`.
    fn builds(&self, value: i64, count: u32) -> bool {
        if count <= 1 {
            let is_bit = self.can_set_bit && value.count_ones() == 1;
            return count == 1 && (is_short(value) || is_upper(value) || is_bit);
        }
        let low = short_part(value);
        let odd = value >> value.trailing_zeros().min(63);
        let comes_after = |earlier| self.builds(earlier, count - 1);
        // The last instruction is an `addi`, an `xori`, an `slli` (perhaps of a `lui`) or a `rori`.
        self.builds(value, 1)
            || comes_after(value.wrapping_sub(low))
            || comes_after(value ^ low)
            || comes_after(odd)
            || value.trailing_zeros() > SHORT_BITS && comes_after(odd << SHORT_BITS)
            || self.can_rotate && (1..64).any(|by| (-2048..0).contains(&value.rotate_left(by)))
    }
}
