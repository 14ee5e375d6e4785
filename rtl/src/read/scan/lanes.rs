//! Looking at eight bytes of text at once. Most tokens are shorter, so they need no loop.

const ONES: u64 = u64::from_ne_bytes([1; 8]);
const TOPS: u64 = ONES << 7;

/// Eight bytes, the first in the lowest bits.
#[derive(Clone, Copy)]
pub(crate) struct Lanes(u64);

/// A choice among eight bytes: the top bit of each is set if it is chosen.
#[derive(Clone, Copy)]
pub(crate) struct Chosen(u64);

impl Lanes {
    pub(crate) const LEN: usize = 8;

    /// The bytes of `text` from `offset`, if there are eight.
    #[inline(always)]
    pub(crate) fn at(text: &[u8], offset: usize) -> Option<Self> {
        Some(Self(u64::from_le_bytes(*text.get(offset..)?.first_chunk()?)))
    }

    /// The bytes from `low` to `high`, which must both be ASCII.
    #[inline(always)]
    pub(crate) fn between(self, low: u8, high: u8) -> Chosen {
        // With the top bits clear, no sum carries into the next byte.
        let at_least = |bound: u8| (self.0 & !TOPS) + ONES * u64::from(128 - bound);
        Chosen(at_least(low) & !at_least(high + 1) & !self.0 & TOPS)
    }

    #[inline(always)]
    pub(crate) fn equal(self, byte: u8) -> Chosen {
        self.between(byte, byte)
    }

    /// Letters, digits and underscores.
    #[inline(always)]
    pub(crate) fn word_bytes(self) -> Chosen {
        let lower_case = Self(self.0 | (ONES * 0x20));
        lower_case.between(b'a', b'z') | self.between(b'0', b'9') | self.equal(b'_')
    }

    /// The length and value of the decimal number at the start, if it ends within these bytes.
    #[inline(always)]
    pub(crate) fn number(self) -> Option<(usize, u64)> {
        let len = (!self.between(b'0', b'9')).first().filter(|&len| len > 0)?;
        // Shifting leaves leading zeros. Then neighbours are joined, in three rounds.
        let digits = (self.0 << (8 * (Self::LEN - len))) & (ONES * 0x0f);
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        Some((len, (fours * 10_000 + (fours >> 32)) & 0xffff_ffff))
    }
}

impl Chosen {
    #[inline(always)]
    fn first(self) -> Option<usize> {
        if self.0 != 0 { Some(self.0.trailing_zeros() as usize / 8) } else { None }
    }
}

impl std::ops::BitOr for Chosen {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::Not for Chosen {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ TOPS)
    }
}

/// The position of the first byte from `offset` that `choose` picks, or else the end of `text`.
#[inline(always)]
pub(crate) fn find(text: &[u8], mut offset: usize, choose: impl Fn(Lanes) -> Chosen) -> usize {
    while let Some(lanes) = Lanes::at(text, offset) {
        if let Some(first) = choose(lanes).first() {
            return offset + first;
        }
        offset += Lanes::LEN;
    }
    match choose(padded(&text[offset..])).first() {
        Some(first) => text.len().min(offset + first),
        None => text.len(),
    }
}

#[cold]
fn padded(tail: &[u8]) -> Lanes {
    let mut bytes = [0; Lanes::LEN];
    bytes[..tail.len()].copy_from_slice(tail);
    Lanes(u64::from_le_bytes(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each byte, at each place in a run of `filler` of each length up to two rounds.
    fn texts(filler: u8) -> impl Iterator<Item = Vec<u8>> {
        let places = (1..=2 * Lanes::LEN + 1).flat_map(|len| (0..len).map(move |at| (len, at)));
        places.flat_map(move |(len, at)| {
            (0..=u8::MAX).map(move |byte| {
                let mut text = vec![filler; len];
                text[at] = byte;
                text
            })
        })
    }

    fn agrees(choose: fn(Lanes) -> Chosen, naive: fn(&u8) -> bool) {
        for text in [0, b' ', b'0', b'z', 0x7f, 0xff].into_iter().flat_map(texts) {
            let first = |wanted| text.iter().position(|byte| naive(byte) == wanted);
            assert_eq!(find(&text, 0, choose), first(true).unwrap_or(text.len()), "{text:?}");
            assert_eq!(find(&text, 0, |lanes| !choose(lanes)), first(false).unwrap_or(text.len()));
        }
    }

    #[test]
    fn searches_agree_with_one_byte_at_a_time() {
        agrees(Lanes::word_bytes, |&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        agrees(|lanes| lanes.between(0, b' '), |&byte| byte <= b' ');
        agrees(|lanes| lanes.equal(b']'), |&byte| byte == b']');
    }

    #[test]
    fn numbers_agree_with_the_standard_library() {
        for text in (b'0'..=b'9').flat_map(texts).filter(|text| text.len() == Lanes::LEN) {
            let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let value = str::from_utf8(&text[..len]).unwrap().parse().ok();
            let expected = if len < Lanes::LEN { value.map(|value| (len, value)) } else { None };
            assert_eq!(Lanes::at(&text, 0).unwrap().number(), expected, "{text:?}");
        }
    }
}
