//! Remembering what pieces of text were parsed to. A function repeats its registers, its
//! attributes and the names of its patterns many times.

use std::hash::Hasher;

use rustc_hash::FxHasher;

/// Each piece has one slot, and replaces what was there. So no text can make a search slow.
pub(super) struct Memo<'t, T> {
    /// Their number is a power of two, or zero for a memo that keeps nothing.
    slots: Vec<Option<(&'t [u8], T)>>,
}

impl<T> Default for Memo<'_, T> {
    fn default() -> Self {
        Self { slots: Vec::new() }
    }
}

impl<'t, T: Copy> Memo<'t, T> {
    /// A memo with room for about `pieces`.
    pub(super) fn new(pieces: usize) -> Self {
        Self { slots: vec![None; pieces.next_power_of_two()] }
    }

    #[inline(always)]
    fn index(&self, piece: &[u8]) -> usize {
        let mut hasher = FxHasher::default();
        // The two ends nearly always tell two pieces apart, and take no loop.
        match (piece.first_chunk(), piece.last_chunk()) {
            (Some(&first), Some(&last)) => {
                hasher.write_u128(u128::from_le_bytes(first));
                hasher.write_u128(u128::from_le_bytes(last));
            }
            _ => hasher.write(piece),
        }
        hasher.finish() as usize & self.slots.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub(super) fn get(&self, piece: &[u8]) -> Option<T> {
        match self.slots.get(self.index(piece)) {
            Some(&Some((known, value))) if known == piece => Some(value),
            _ => None,
        }
    }

    /// The caller must have parsed all of `piece` and nothing after it.
    #[inline]
    pub(super) fn insert(&mut self, piece: &'t [u8], value: T) {
        let index = self.index(piece);
        if let Some(slot) = self.slots.get_mut(index) {
            *slot = Some((piece, value));
        }
    }
}
