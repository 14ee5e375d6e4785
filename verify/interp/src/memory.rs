//! Sparse memory that knows which bytes have been written.

use rustc_hash::FxHashMap;

use crate::value::{Origin, Value, mask};

/// Eight aligned bytes.
#[derive(Clone, Copy, Debug, Default)]
struct Word {
    bits: u64,
    undefined: u64,
    /// Ones in the bytes that have been written.
    written: u64,
    /// The origin of each byte.
    origins: [Origin; 8],
}

/// The address of each byte of an access.
#[inline]
pub(crate) fn bytes(address: u64, size: u32) -> impl Iterator<Item = u64> {
    (0..u64::from(size)).map(move |offset| address.wrapping_add(offset))
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    /// By address.
    words: FxHashMap<u64, Word>,
    /// Big-endian memory is kept as its mirror image, in which the low byte of a value comes first.
    is_big_endian: bool,
}

/// The part of an access that falls in one word. Positions are in bits.
struct Piece {
    word: u64,
    in_word: u32,
    in_value: u32,
    ones: u64,
}

fn pieces(address: u64, size: u32) -> impl Iterator<Item = Piece> {
    let mut done = 0;
    std::iter::from_fn(move || {
        if done == size {
            return None;
        }
        let at = address.wrapping_add(done.into());
        let offset = at as u32 % 8;
        let len = (size - done).min(8 - offset);
        let ones = mask(len * 8) as u64;
        let piece = Piece { word: at & !7, in_word: offset * 8, in_value: done * 8, ones };
        done += len;
        Some(piece)
    })
}

impl Memory {
    pub(crate) fn new(is_big_endian: bool) -> Self {
        Self { words: FxHashMap::default(), is_big_endian }
    }

    /// Gives away the contents, and leaves this memory empty.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.is_big_endian))
    }

    /// Where `size` bytes at `address` are kept, and the other way round.
    #[inline]
    fn mirrored(&self, address: u64, size: u32) -> u64 {
        if self.is_big_endian { address.wrapping_add(size.into()).wrapping_neg() } else { address }
    }

    /// The address of the byte that has bits `8 * index` and up of a value at `address`.
    pub(crate) fn address_of_byte(&self, address: u64, size: u32, index: u32) -> u64 {
        address.wrapping_add(if self.is_big_endian { size - 1 - index } else { index }.into())
    }

    /// Up to 16 bytes, and a mask of those that have never been written. They read as zeros.
    pub(crate) fn read(&self, address: u64, size: u32) -> (Value, u128) {
        let mut value = Value::new(0);
        let mut missing = mask(size * 8);
        for piece in pieces(self.mirrored(address, size), size) {
            let Some(word) = self.words.get(&piece.word) else { continue };
            let take = |bits: u64| u128::from(bits >> piece.in_word & piece.ones) << piece.in_value;
            value.bits |= take(word.bits);
            value.undefined |= take(word.undefined);
            missing &= !take(word.written);
            if piece.in_value == 0 {
                value.origin = word.origins[piece.in_word as usize / 8];
            }
        }
        (value, missing)
    }

    /// The same without the mask.
    pub(crate) fn read_or_zero(&self, address: u64, size: u32) -> Value {
        let (value, _missing) = self.read(address, size);
        value
    }

    /// Whether all of up to 16 bytes have been written.
    pub(crate) fn is_written(&self, address: u64, size: u32) -> bool {
        let (_value, missing) = self.read(address, size);
        missing == 0
    }

    pub(crate) fn write(&mut self, address: u64, size: u32, value: Value) {
        for piece in pieces(self.mirrored(address, size), size) {
            let word = self.words.entry(piece.word).or_default();
            let place = piece.ones << piece.in_word;
            let put = |old: u64, new: u128| {
                old & !place | ((new >> piece.in_value) as u64) << piece.in_word & place
            };
            word.bits = put(word.bits, value.bits);
            word.undefined = put(word.undefined, value.undefined);
            word.written |= place;
            for byte in 0..piece.ones.count_ones() / 8 {
                let origin = value.origin.shifted((piece.in_value + byte * 8) as i32);
                word.origins[(piece.in_word / 8 + byte) as usize] = origin;
            }
        }
    }

    /// Makes up to 16 bytes as if they had never been written.
    pub(crate) fn forget(&mut self, address: u64, size: u32) {
        self.write(address, size, Value::new(0));
        for piece in pieces(self.mirrored(address, size), size) {
            self.words.entry(piece.word).or_default().written &= !(piece.ones << piece.in_word);
        }
    }

    /// Forgets the aligned word at `address`, and frees its room.
    pub(crate) fn remove_word(&mut self, address: u64) {
        self.words.remove(&self.mirrored(address, 8));
    }

    /// The addresses of the words that have been written, in no order.
    pub(crate) fn words(&self) -> impl Iterator<Item = u64> {
        self.words.keys().map(|&word| self.mirrored(word, 8))
    }

    pub(crate) fn word_count(&self) -> usize {
        self.words.len()
    }
}
