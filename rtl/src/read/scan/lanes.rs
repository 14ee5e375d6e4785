//! Looking at sixteen bytes of text at once. Most tokens are shorter, so they need no loop.

use wide::u8x16;

/// Sixteen bytes.
#[derive(Clone, Copy)]
pub(crate) struct Lanes(u8x16);

/// A choice among sixteen bytes: each is all ones if it is chosen.
#[derive(Clone, Copy)]
pub(crate) struct Chosen(u8x16);

#[inline(always)]
fn splat(byte: u8) -> u8x16 {
    u8x16::new([byte; Lanes::LEN])
}

impl Lanes {
    pub(crate) const LEN: usize = 16;

    /// The bytes of `text` from `offset`, if there are sixteen.
    #[inline(always)]
    pub(crate) fn at(text: &[u8], offset: usize) -> Option<Self> {
        Some(Self(u8x16::new(*text.get(offset..)?.first_chunk()?)))
    }

    /// The bytes from `low` to `high`.
    #[inline(always)]
    pub(crate) fn between(self, low: u8, high: u8) -> Chosen {
        // The bytes below `low` wrap around.
        let distance = self.0 - splat(low);
        Chosen(distance.min(splat(high - low)).cmp_eq(distance))
    }

    #[inline(always)]
    pub(crate) fn equal(self, byte: u8) -> Chosen {
        Chosen(self.0.cmp_eq(splat(byte)))
    }

    /// Letters, digits and underscores.
    #[inline(always)]
    pub(crate) fn word_bytes(self) -> Chosen {
        let lower_case = Self(self.0 | splat(0x20));
        lower_case.between(b'a', b'z') | self.between(b'0', b'9') | self.equal(b'_')
    }
}

impl Chosen {
    /// A bit for each byte, the first in the lowest.
    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.move_mask() as u32
    }

    #[inline(always)]
    pub(crate) fn first(self) -> Option<usize> {
        let bits = self.bits();
        if bits != 0 { Some(bits.trailing_zeros() as usize) } else { None }
    }
}

impl std::ops::BitOr for Chosen {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitAnd for Chosen {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl std::ops::Not for Chosen {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ splat(u8::MAX))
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
    let left = text.len() - offset;
    let bits = choose(last_lanes(text)).bits() >> (Lanes::LEN - left);
    offset + left.min(bits.trailing_zeros() as usize)
}

/// The last bytes of `text`. If it is short, zeros come before them.
#[inline(never)]
fn last_lanes(text: &[u8]) -> Lanes {
    if let Some(&bytes) = text.last_chunk() {
        return Lanes(u8x16::new(bytes));
    }
    let mut bytes = [0; Lanes::LEN];
    bytes[Lanes::LEN - text.len()..].copy_from_slice(text);
    Lanes(u8x16::new(bytes))
}

/// The first newline from `offset` that comes before a byte that `choose` picks.
#[inline(always)]
pub(crate) fn find_line(
    text: &[u8],
    mut offset: usize,
    choose: impl Fn(Lanes) -> Chosen,
) -> Option<usize> {
    while let Some(near) = text.get(offset..)?.first_chunk::<{ NEAR + 1 }>() {
        for start in (0..NEAR).step_by(Lanes::LEN) {
            let newlines = Lanes::at(near, start)?.equal(b'\n');
            if let Some(first) = (newlines & choose(Lanes::at(near, start + 1)?)).first() {
                return Some(offset + start + first);
            }
        }
        offset += NEAR;
    }
    let is_chosen = |byte| choose(Lanes(splat(byte))).first().is_some();
    let mut pairs = text[offset..].windows(2);
    Some(offset + pairs.position(|pair| pair[0] == b'\n' && is_chosen(pair[1]))?)
}

/// How far the searches for something near look. They need no test for the end of the text.
const NEAR: usize = 8 * Lanes::LEN;

/// The position of the first `byte`, if that is near and the end of `text` is not.
#[inline(always)]
pub(crate) fn find_near(text: &[u8], byte: u8) -> Option<usize> {
    let near = text.first_chunk::<NEAR>()?;
    for round in 0..NEAR / Lanes::LEN {
        let offset = round * Lanes::LEN;
        if let Some(first) = Lanes::at(near, offset)?.equal(byte).first() {
            return Some(offset + first);
        }
    }
    None
}

/// Like [`find_near`], for two bytes in a row.
#[inline(always)]
pub(crate) fn find_pair_near(text: &[u8], pair: [u8; 2]) -> Option<usize> {
    let near = text.first_chunk::<{ NEAR + 1 }>()?;
    for round in 0..NEAR / Lanes::LEN {
        let offset = round * Lanes::LEN;
        let starts = Lanes::at(near, offset)?.equal(pair[0]);
        if let Some(first) = (starts & Lanes::at(near, offset + 1)?.equal(pair[1])).first() {
            return Some(offset + first);
        }
    }
    None
}

/// The length of the first line of `text`, without its newline.
#[inline(always)]
pub(crate) fn line_len(text: &[u8]) -> usize {
    match find_near(text, b'\n') {
        Some(len) => len,
        None => long_line_len(text),
    }
}

#[inline(never)]
fn long_line_len(text: &[u8]) -> usize {
    memchr::memchr(b'\n', text).unwrap_or(text.len())
}

/// The length and value of the decimal number that starts a few `bytes`, if it ends within them.
#[inline(always)]
pub(crate) fn short_number(bytes: &[u8]) -> Option<(usize, u64)> {
    let mut value = 0;
    for (len, byte) in bytes.iter().enumerate() {
        let digit = u64::from(*byte).wrapping_sub(b'0'.into());
        if digit > 9 {
            return if len > 0 { Some((len, value)) } else { None };
        }
        value = value * 10 + digit;
    }
    None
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
    fn near_searches_agree_with_one_byte_at_a_time() {
        for at in 0..2 * NEAR - 1 {
            let mut text = [b']'; 2 * NEAR];
            text[at + 1] = b'\n';
            let if_near = |at| if at < NEAR { Some(at) } else { None };
            assert_eq!(find_near(&text, b'\n'), if_near(at + 1));
            assert_eq!(find_pair_near(&text, *b"]\n"), if_near(at));
            let line = if at + 2 < text.len() { Some(at + 1) } else { None };
            assert_eq!(find_line(&text, 0, |bytes| bytes.equal(b']')), line);
            assert_eq!(find_line(&text, 0, |bytes| bytes.equal(b'[')), None);
            assert_eq!(line_len(&text), at + 1);
            assert_eq!(line_len(&text[..=at]), at + 1);
        }
    }

    #[test]
    fn numbers_agree_with_the_standard_library() {
        for text in (b'0'..=b'9').flat_map(texts).filter(|text| text.len() == 8) {
            let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let value = str::from_utf8(&text[..len]).unwrap().parse().ok();
            let expected = if len < 8 { value.map(|value| (len, value)) } else { None };
            assert_eq!(short_number(&text), expected, "{text:?}");
        }
    }
}
