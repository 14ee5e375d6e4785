//! What a machine makes of each mode.

use rustc_hash::FxHashMap;

use crate::{Code, Machine, Mode, ModeClass};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ModeFacts {
    pub(super) size: u32,
    /// `None` for a word.
    pub(super) natural_size: Option<u32>,
    pub(super) shift_mask: Option<u64>,
    pub(super) load_extension: Option<Code>,
    pub(super) clz_at_zero: Option<i64>,
    pub(super) ctz_at_zero: Option<i64>,
}

pub(super) type ModeTable = FxHashMap<Mode, ModeFacts>;

impl Machine {
    /// The size of a word in bytes.
    #[inline]
    pub fn word_size(&self) -> u32 {
        self.word_mode.size().unwrap_or(1)
    }

    /// Whether the machine's compiler has `mode`. Another release of it may have more.
    pub fn has_mode(&self, mode: Mode) -> bool {
        self.modes.contains_key(&mode)
    }

    /// The size of `mode` in bytes on this machine; for a scalable vector, the least size.
    #[inline]
    pub fn size_of(&self, mode: Mode) -> Option<u32> {
        // The common case takes no search: an integer has the same size everywhere.
        if mode.class() == ModeClass::Int {
            return mode.size();
        }
        self.modes.get(&mode).map(|facts| facts.size).or(mode.size())
    }

    /// The size of the pieces of a `mode` register that can be written without touching the rest.
    pub fn natural_size(&self, mode: Mode) -> u32 {
        match self.modes.get(&mode) {
            Some(facts) => facts.natural_size.unwrap_or(self.word_size()),
            None => self.word_size(),
        }
    }

    /// Whether writing the `outer` subreg of an `inner` register keeps some of its old value.
    pub fn is_partial_write(&self, outer: Mode, inner: Mode) -> bool {
        let (Some(outer_size), Some(inner_size)) = (self.size_of(outer), self.size_of(inner))
        else {
            // With a size unknown, saying that the old value stays live is the safe answer.
            return outer != inner;
        };
        // A scalable vector may be larger than its least size, and so than a fixed part of it.
        let may_grow = inner.is_scalable() && !outer.is_scalable();
        (inner_size > outer_size || may_grow) && inner_size > self.natural_size(inner)
    }

    /// The bits of the count that the named shift patterns of `mode` use, if they ignore the rest.
    /// Only [`Arithmetic::shift_count_truncated`](crate::Arithmetic) speaks for every shift.
    pub fn shift_mask(&self, mode: Mode) -> Option<u64> {
        self.modes.get(&mode)?.shift_mask
    }

    /// `ZeroExtend` or `SignExtend`, if a load in `mode` fills the rest of the register so.
    pub fn load_extension(&self, mode: Mode) -> Option<Code> {
        self.modes.get(&mode)?.load_extension
    }

    /// What `clz` gives for zero in `mode`, if that is defined.
    pub fn clz_at_zero(&self, mode: Mode) -> Option<i64> {
        self.modes.get(&mode)?.clz_at_zero
    }

    /// What `ctz` gives for zero in `mode`, if that is defined.
    pub fn ctz_at_zero(&self, mode: Mode) -> Option<i64> {
        self.modes.get(&mode)?.ctz_at_zero
    }
}
