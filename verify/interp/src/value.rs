//! Values of up to 128 bits, of which some may be undefined.

/// The widest value.
pub(crate) const MAX_WIDTH: u32 = 128;

/// The low `width` bits.
#[inline]
pub(crate) fn mask(width: u32) -> u128 {
    u128::MAX.checked_shr(MAX_WIDTH.saturating_sub(width)).unwrap_or(0)
}

/// The low `width` bits of `bits`, as a signed number.
#[inline]
pub(crate) fn signed(bits: u128, width: u32) -> i128 {
    let spare = MAX_WIDTH - width.clamp(1, MAX_WIDTH);
    (bits << spare) as i128 >> spare
}

/// Hashes two words into one, the same way on every host.
#[inline]
pub(crate) fn mix(a: u64, b: u64) -> u64 {
    let fold = |x: u64, y: u64| {
        let product = u128::from(x) * u128::from(y);
        product as u64 ^ (product >> 64) as u64
    };
    let a = fold(a ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15);
    fold(a ^ b, 0xd1b5_4a32_d192_ed03)
}

/// Hashes 128 bits.
pub(crate) fn mix_wide(seed: u64, bits: u128) -> u64 {
    mix(mix(seed, bits as u64), (bits >> 64) as u64)
}

/// Hashes a name.
pub(crate) fn mix_text(seed: u64, text: &str) -> u64 {
    let word = |chunk: &[u8]| chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    text.as_bytes().chunks(8).map(word).fold(seed, mix)
}

/// An input that a value was computed from. It guides the choice of inputs, and nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin {
    /// One more than the input's index; zero for none.
    number: u16,
    /// The bit of the input, or of the term, that is bit 0 of the value.
    shift: i16,
    /// The host's number for the operation that gave the value; zero if it is the input itself.
    term: u32,
}

impl Origin {
    pub(crate) const NONE: Self = Self { number: 0, shift: 0, term: 0 };

    pub(crate) fn new(index: usize) -> Self {
        Self { number: u16::try_from(index + 1).unwrap_or(0), ..Self::NONE }
    }

    pub(crate) fn index(self) -> Option<usize> {
        usize::from(self.number).checked_sub(1)
    }

    pub(crate) fn term(self) -> u32 {
        self.term
    }

    /// The origin of the result of the operation numbered `term`, which depends on the same input.
    pub(crate) fn through(self, term: u32) -> Self {
        Self { shift: 0, term, ..self }
    }

    pub(crate) fn shift(self) -> i32 {
        self.shift.into()
    }

    /// The origin of the value once it is shifted right by `count`.
    #[inline]
    pub(crate) fn shifted(self, count: i32) -> Self {
        Self { shift: (self.shift() + count).clamp(-127, 127) as i16, ..self }
    }

    /// Of the two inputs, the one that was read last.
    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        if other.number > self.number { other } else { self }
    }
}

/// The contents of a register or the value of an expression.
///
/// An undefined bit has a value too, so a run can go on where the hardware would.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    pub(crate) bits: u128,
    pub(crate) undefined: u128,
    pub(crate) origin: Origin,
}

impl Value {
    #[inline]
    pub(crate) const fn new(bits: u128) -> Self {
        Self { bits, undefined: 0, origin: Origin::NONE }
    }

    /// A value whose bits are all undefined.
    #[inline]
    pub(crate) const fn junk(bits: u128) -> Self {
        Self { bits, undefined: u128::MAX, origin: Origin::NONE }
    }

    #[inline]
    pub(crate) fn is_defined(self) -> bool {
        self.undefined == 0
    }

    /// The bits, if they are all defined.
    pub(crate) fn defined_bits(self) -> Option<u128> {
        if self.is_defined() { Some(self.bits) } else { None }
    }

    /// Whether none of the low `width` bits is defined.
    #[inline]
    pub(crate) fn is_unknown(self, width: u32) -> bool {
        !self.undefined & mask(width) == 0
    }

    #[inline]
    pub(crate) fn with_origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// The same, but wholly undefined if `condition` holds.
    #[inline]
    pub(crate) fn undefined_if(self, condition: bool) -> Self {
        if condition { Self { undefined: u128::MAX, ..self } } else { self }
    }

    /// Applies a function that only moves, copies or clears bits.
    #[inline]
    pub(crate) fn rearrange(self, f: impl Fn(u128) -> u128) -> Self {
        Self { bits: f(self.bits), undefined: f(self.undefined), ..self }
    }

    #[inline]
    pub(crate) fn truncate(self, width: u32) -> Self {
        let mask = mask(width);
        self.rearrange(|bits| bits & mask)
    }

    /// Copies bit `width - 1` into all above it.
    #[inline]
    pub(crate) fn sign_extend(self, width: u32) -> Self {
        self.rearrange(|bits| signed(bits, width) as u128)
    }

    /// The `width` bits from bit `start` up.
    #[inline]
    pub(crate) fn field(self, start: u32, width: u32) -> Self {
        let moved = self.rearrange(|bits| bits.checked_shr(start).unwrap_or(0));
        moved.truncate(width).with_origin(self.origin.shifted(start.min(MAX_WIDTH) as i32))
    }

    /// The same, with `part` in the `width` bits from bit `start` up.
    #[inline]
    pub(crate) fn with_field(self, start: u32, width: u32, part: Self) -> Self {
        let shift = |bits: u128| bits.checked_shl(start).unwrap_or(0);
        let origin = part.origin.shifted(-(start.min(MAX_WIDTH) as i32)).join(self.origin);
        self.blend(shift(mask(width)), part.rearrange(shift)).with_origin(origin)
    }

    /// The same, with the bits of `other` where `chosen` has ones.
    #[inline]
    pub(crate) fn blend(self, chosen: u128, other: Self) -> Self {
        Self {
            bits: self.bits & !chosen | other.bits & chosen,
            undefined: self.undefined & !chosen | other.undefined & chosen,
            origin: self.origin.join(other.origin),
        }
    }
}

impl From<u64> for Value {
    fn from(bits: u64) -> Self {
        Self::new(bits.into())
    }
}
