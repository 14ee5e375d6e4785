//! The memory that the original touches, which is all that is known to be there.

use rustc_hash::FxHashMap;

use crate::address::Space;
use crate::cpu::Access;
use crate::memory::bytes;

#[derive(Default)]
pub(super) struct Footprint {
    /// For each byte of each word, how many calls came before the first access.
    words: FxHashMap<u64, [u32; 8]>,
    /// How many calls the original made, if it was then cut short.
    pub(super) known_until: Option<u32>,
}

impl Footprint {
    pub(super) fn add(&mut self, access: Access<'_>, calls: u32) {
        for byte in bytes(access.address, access.size) {
            let first = &mut self.words.entry(byte / 8).or_insert([u32::MAX; 8])[byte as usize % 8];
            *first = calls.min(*first);
        }
    }

    /// Whether `access`, made after so many calls, may fault where the original does not. It may even if
    /// the original makes it after the next call, since that call may never return.
    pub(super) fn may_fault(&self, access: Access<'_>, calls: u32, space: &Space) -> bool {
        if self.known_until.is_some_and(|known| calls >= known) {
            return false;
        }
        if space.is_static(access.address) && !access.is_computed {
            return false;
        }
        let is_touched = |byte: u64| {
            self.words.get(&(byte / 8)).is_some_and(|word| word[byte as usize % 8] <= calls)
        };
        // An aligned access lies within one page.
        if access.mem.mem_attrs().is_some_and(|attrs| attrs.align >= access.size * 8) {
            return !bytes(access.address, access.size).any(is_touched);
        }
        !bytes(access.address, access.size).all(is_touched)
    }
}
