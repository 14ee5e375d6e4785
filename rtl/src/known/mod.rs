//! What is known of the bits of an integer.

mod expr;

use crate::integer::{Width, low_bits};
use crate::{Code, Mode};

/// The bits of an integer that are sure to be 0 or 1, and how many at the top are sure to be equal.
///
/// ```
/// use rtlssa_rtl::{Code, Known, Mode};
///
/// let byte = Known::nothing(Mode::QI).unwrap().extend(Code::ZeroExtend, Mode::SI).unwrap();
/// assert_eq!((byte.possible(), byte.sign_copies()), (0xff, 24));
/// assert!(byte.is_extension(Code::SignExtend, Mode::HI));
/// assert!(!byte.is_extension(Code::SignExtend, Mode::QI));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Known {
    width: Width,
    zeros: u128,
    ones: u128,
    sign_copies: u32,
}

impl Known {
    /// Lets the known bits and the sign copies tell about each other.
    fn new(width: Width, zeros: u128, ones: u128, sign_copies: u32) -> Self {
        let (mut zeros, mut ones) = (zeros & width.mask(), ones & width.mask());
        let leading = |bits: u128| (bits << (128 - width.bits())).leading_ones();
        let sign_copies = sign_copies.clamp(1, width.bits());
        let top = width.mask() & !low_bits(width.bits() - sign_copies);
        if zeros & top != 0 {
            zeros |= top;
        } else if ones & top != 0 {
            ones |= top;
        }
        Self { width, zeros, ones, sign_copies: sign_copies.max(leading(zeros).max(leading(ones))) }
    }

    fn unknown(width: Width) -> Self {
        Self { width, zeros: 0, ones: 0, sign_copies: 1 }
    }

    fn of_constant(width: Width, value: i128) -> Self {
        Self::new(width, !value as u128, value as u128, 1)
    }

    /// A value of at most `most`, unsigned.
    fn at_most(width: Width, most: u128) -> Self {
        Self::new(width, !low_bits(128 - most.leading_zeros()), 0, 1)
    }

    /// Any value of `mode`. It is `None` unless that is an integer mode from `QI` to `TI`.
    pub fn nothing(mode: Mode) -> Option<Self> {
        Some(Self::unknown(Width::of(mode)?))
    }

    /// The number of bits.
    pub fn width(self) -> u32 {
        self.width.bits()
    }

    /// The bits that are sure to be 0.
    pub fn zeros(self) -> u128 {
        self.zeros
    }

    /// The bits that are sure to be 1.
    pub fn ones(self) -> u128 {
        self.ones
    }

    /// The bits that may be 1.
    #[doc(alias = "nonzero_bits")]
    pub fn possible(self) -> u128 {
        !self.zeros & self.width.mask()
    }

    /// How many bits at the top are sure to be equal. It is at least 1.
    #[doc(alias = "num_sign_bit_copies")]
    pub fn sign_copies(self) -> u32 {
        self.sign_copies
    }

    /// How many low bits give the value back when they are sign-extended.
    pub fn significant_bits(self) -> u32 {
        self.width() - self.sign_copies + 1
    }

    /// Whether the value is sure to be the `sign_extend` or `zero_extend` of its low part in `from`.
    pub fn is_extension(self, code: Code, from: Mode) -> bool {
        match (code, from.int_bits()) {
            (Code::SignExtend, Some(bits)) => self.significant_bits() <= bits,
            (Code::ZeroExtend, Some(bits)) => self.possible() <= low_bits(bits),
            _ => false,
        }
    }

    /// The `sign_extend` or `zero_extend` of the value to the wider `mode`.
    pub fn extend(self, code: Code, mode: Mode) -> Option<Self> {
        let width = Width::of(mode)?;
        let is_extension = matches!(code, Code::SignExtend | Code::ZeroExtend);
        if !is_extension || width < self.width {
            return None;
        }
        Some(self.extended(code == Code::SignExtend, width))
    }

    fn extended(self, is_signed: bool, width: Width) -> Self {
        if is_signed {
            Self::new(width, self.zeros, self.ones, self.sign_copies + width.bits() - self.width())
        } else if width == self.width {
            self
        } else {
            Self::new(width, self.zeros | !self.width.mask(), self.ones, 1)
        }
    }

    /// The low part in `mode`. If that is wider, nothing is known of its upper bits.
    pub fn lowpart(self, mode: Mode) -> Option<Self> {
        Some(self.part(0, Width::of(mode)?))
    }

    /// The `width` bits from `lsb` up. Those beyond the end are unknown.
    fn part(self, lsb: u32, width: Width) -> Self {
        let sign_copies = match self.width().checked_sub(lsb + width.bits()) {
            Some(dropped) => self.sign_copies.saturating_sub(dropped),
            None => 1,
        };
        Self::new(width, self.zeros >> lsb, self.ones >> lsb, sign_copies)
    }

    /// What holds of both values, in the bits that both have.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let width = self.width.min(other.width);
        let (a, b) = (self.part(0, width), other.part(0, width));
        Self::new(width, a.zeros & b.zeros, a.ones & b.ones, a.sign_copies.min(b.sign_copies))
    }

    /// Like [`or`](Self::or), but what is lost is rounded up to 8, 16, 32 or 64 bits. A counter in a
    /// loop then settles in a few steps, and not in one for each bit.
    #[must_use]
    pub fn widen(self, next: Self) -> Self {
        let both = self.or(next);
        let old = self.part(0, both.width);
        let round = |bits: u32| bits.next_power_of_two().max(8);
        let changed = (old.zeros ^ both.zeros) | (old.ones ^ both.ones);
        let mut lost = 0;
        if changed != 0 {
            lost = low_bits(round(128 - changed.leading_zeros()))
                & !low_bits(changed.trailing_zeros());
        }
        let mut sign_copies = both.sign_copies;
        if sign_copies < old.sign_copies {
            sign_copies = (both.width() + 1).saturating_sub(round(both.significant_bits()));
        }
        Self::new(both.width, both.zeros & !lost, both.ones & !lost, sign_copies)
    }
}
