//! Sets of registers.

use std::fmt;

use smallvec::SmallVec;

use crate::RegNo;

const LOW_WORDS: usize = 2;

/// The members among 64 registers in a row. It is never empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
struct Word {
    index: u32,
    bits: u64,
}

/// A set of registers whose size follows its members, not the function's register count.
///
/// The first 128 registers, where the hard ones are, are a plain bit set. The rest are sparse.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct RegSet {
    low: [u64; LOW_WORDS],
    /// Sorted by index.
    high: SmallVec<[Word; 3]>,
}

const _: () = assert!(size_of::<RegSet>() == 64);

/// A lookup that passes more words than this searches for its place, so that a small set does not
/// pay for the size of a large one.
const LONG_SKIP: usize = 16;

/// Looks up words by rising index, in one pass over a set.
struct Lookup<'a> {
    rest: &'a [Word],
}

impl<'a> Lookup<'a> {
    #[inline]
    fn new(words: &'a [Word]) -> Self {
        Self { rest: words }
    }

    #[inline]
    fn bits(&mut self, index: u32) -> u64 {
        if self.rest.get(LONG_SKIP).is_some_and(|word| word.index < index) {
            self.rest = &self.rest[self.rest.partition_point(|word| word.index < index)..];
        }
        while let [word, rest @ ..] = self.rest
            && word.index <= index
        {
            self.rest = rest;
            if word.index == index {
                return word.bits;
            }
        }
        0
    }
}

impl RegSet {
    /// An empty set.
    #[inline]
    pub const fn new() -> Self {
        Self { low: [0; LOW_WORDS], high: SmallVec::new_const() }
    }

    #[inline]
    fn search(&self, index: u32) -> Result<usize, usize> {
        let words = self.high.as_slice();
        let at = match words.len() {
            // Counting has no branch to mispredict.
            0..=8 => words.iter().filter(|word| word.index < index).count(),
            _ => words.partition_point(|word| word.index < index),
        };
        if words.get(at).is_some_and(|word| word.index == index) { Ok(at) } else { Err(at) }
    }

    /// The index of the word of 64 registers that holds `reg`, and its bit in that word.
    #[inline]
    pub fn locate(reg: RegNo) -> (u32, u64) {
        (reg.0 / 64, 1 << (reg.0 % 64))
    }

    /// The members in the [word](Self::locate) at `index`.
    #[inline]
    pub fn word(&self, index: u32) -> u64 {
        match self.low.get(index as usize) {
            Some(&bits) => bits,
            None => self.search(index).map_or(0, |at| self.high[at].bits),
        }
    }

    /// Calls `visit` with the index and the bits of each [word](Self::locate) that has a member.
    #[inline]
    pub fn for_each_word(&self, mut visit: impl FnMut(u32, u64)) {
        for (index, bits) in (0..).zip(self.low) {
            if bits != 0 {
                visit(index, bits);
            }
        }
        for word in &self.high {
            visit(word.index, word.bits);
        }
    }

    /// Adds the members of a [word](Self::locate). A set is built fastest in this way.
    ///
    /// # Panics
    /// It may, unless words are added in rising order.
    #[inline]
    pub fn push_word(&mut self, index: u32, bits: u64) {
        if let Some(low) = self.low.get_mut(index as usize) {
            *low |= bits;
        } else if bits != 0 {
            assert!(self.high.last().is_none_or(|last| last.index < index), "words out of order");
            // A set that outgrows its inline words seldom needs just one more.
            if self.high.len() == self.high.inline_size() {
                self.high.reserve(12);
            }
            self.high.push(Word { index, bits });
        }
    }

    /// Whether `reg` is in the set.
    #[inline]
    pub fn contains(&self, reg: RegNo) -> bool {
        let (index, bit) = Self::locate(reg);
        match self.low.get(index as usize) {
            Some(bits) => bits & bit != 0,
            None => self.search(index).is_ok_and(|at| self.high[at].bits & bit != 0),
        }
    }

    /// Adds `reg`, and tells whether it was new.
    #[inline]
    pub fn insert(&mut self, reg: RegNo) -> bool {
        let (index, bit) = Self::locate(reg);
        if let Some(bits) = self.low.get_mut(index as usize) {
            let old = *bits;
            *bits |= bit;
            return old & bit == 0;
        }
        match self.search(index) {
            Ok(at) => {
                let word = &mut self.high[at];
                let old = word.bits;
                word.bits |= bit;
                return old & bit == 0;
            }
            Err(at) if at == self.high.len() => self.high.push(Word { index, bits: bit }),
            Err(at) => self.high.insert(at, Word { index, bits: bit }),
        }
        true
    }

    /// Removes `reg`, and tells whether it was there.
    #[inline]
    pub fn remove(&mut self, reg: RegNo) -> bool {
        let (index, bit) = Self::locate(reg);
        if let Some(bits) = self.low.get_mut(index as usize) {
            let old = *bits;
            *bits &= !bit;
            return old & bit != 0;
        }
        let Ok(at) = self.search(index) else { return false };
        let old = self.high[at].bits;
        if old == bit {
            self.high.remove(at);
        } else {
            self.high[at].bits &= !bit;
        }
        old & bit != 0
    }

    /// Removes every member, and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.low = [0; LOW_WORDS];
        self.high.clear();
    }

    /// Whether the set has no member.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.low == [0; LOW_WORDS] && self.high.is_empty()
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.words().map(|word| word.bits.count_ones() as usize).sum()
    }

    #[inline]
    fn words(&self) -> impl Iterator<Item = Word> + Clone {
        let low = (0..).zip(self.low).map(|(index, bits)| Word { index, bits });
        low.chain(self.high.iter().copied())
    }

    /// The members in rising order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = RegNo> + Clone {
        Members { word: Word { index: 0, bits: self.low[0] }, low: &self.low, high: &self.high }
    }

    /// Whether some register is in both sets.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        let (small, large) = self.by_size(other);
        let mut large = Lookup::new(&large.high);
        self.low.iter().zip(other.low).any(|(ours, theirs)| ours & theirs != 0)
            || small.high.iter().any(|word| word.bits & large.bits(word.index) != 0)
    }

    /// The set of the members that are in `other` too. Its cost follows the smaller of the two.
    #[inline]
    pub fn common(&self, other: &Self) -> Self {
        let (small, large) = self.by_size(other);
        let mut both = small.clone();
        both.intersect_with(large);
        both
    }

    #[inline]
    fn by_size<'a>(&'a self, other: &'a Self) -> (&'a Self, &'a Self) {
        if self.high.len() <= other.high.len() { (self, other) } else { (other, self) }
    }

    /// The members that are in `other` too, in rising order.
    #[inline]
    pub fn intersection(&self, other: &Self) -> impl Iterator<Item = RegNo> {
        let mut high = Lookup::new(&other.high);
        self.words().flat_map(move |Word { index, bits }| {
            let theirs = other.low.get(index as usize).copied().unwrap_or_else(|| high.bits(index));
            members(Word { index, bits: bits & theirs })
        })
    }

    /// Adds the members of `other`, and tells whether any was new.
    #[inline]
    pub fn union_with(&mut self, other: &Self) -> bool {
        let old = self.low;
        self.low = std::array::from_fn(|index| old[index] | other.low[index]);
        let has_high_grown = !other.high.is_empty() && self.union_high(&other.high);
        has_high_grown || self.low != old
    }

    /// Fills the empty `high`. For the few words of most sets, a loop beats a call of `memcpy`.
    #[inline]
    fn copy_high(&mut self, words: &[Word]) {
        if words.len() <= self.high.inline_size() {
            for &word in words {
                self.high.push(word);
            }
        } else {
            self.high.extend_from_slice(words);
        }
    }

    fn union_high(&mut self, other: &[Word]) -> bool {
        if self.high.is_empty() {
            self.copy_high(other);
            return true;
        }
        let mut added = 0;
        let mut missing = other.len();
        let mut theirs = Lookup::new(other);
        for word in &mut self.high {
            let bits = theirs.bits(word.index);
            missing -= usize::from(bits != 0);
            added |= bits & !word.bits;
            word.bits |= bits;
        }
        if missing != 0 {
            self.insert_missing(other, missing);
        }
        added != 0 || missing != 0
    }

    /// Merges from the back, so that no word moves twice.
    fn insert_missing(&mut self, mut other: &[Word], missing: usize) {
        let mut kept = self.high.len();
        self.high.resize(kept + missing, other[0]);
        let words = self.high.as_mut_slice();
        let mut free = words.len();
        while let [rest @ .., theirs] = other
            && free > kept
        {
            free -= 1;
            words[free] = if kept > 0 && words[kept - 1].index >= theirs.index {
                kept -= 1;
                words[kept]
            } else {
                *theirs
            };
            if words[free].index == theirs.index {
                other = rest;
            }
        }
    }

    /// Removes the members of `other`.
    #[inline]
    pub fn subtract(&mut self, other: &Self) {
        self.low = std::array::from_fn(|index| self.low[index] & !other.low[index]);
        if !other.high.is_empty() && !self.high.is_empty() {
            self.mask_high(other, |bits| !bits);
        }
    }

    /// Keeps only the members of `other`.
    #[inline]
    pub fn intersect_with(&mut self, other: &Self) {
        self.low = std::array::from_fn(|index| self.low[index] & other.low[index]);
        self.shrink_towards(other);
    }

    /// Frees the memory of the members that `other` lacks, for a caller to whom they are harmless.
    ///
    /// It is [`intersect_with`](Self::intersect_with) for the registers from 128 up. The lower ones
    /// take no memory of their own, and stay.
    #[inline]
    pub fn shrink_towards(&mut self, other: &Self) {
        if !self.high.is_empty() {
            self.mask_high(other, |bits| bits);
        }
    }

    #[inline]
    fn mask_high(&mut self, other: &Self, mask: impl Fn(u64) -> u64) {
        let mut theirs = Lookup::new(&other.high);
        let words = self.high.as_mut_slice();
        let mut kept = 0;
        for at in 0..words.len() {
            let Word { index, bits } = words[at];
            words[kept] = Word { index, bits: bits & mask(theirs.bits(index)) };
            // An empty word is overwritten by the next. This has no branch to mispredict.
            kept += usize::from(words[kept].bits != 0);
        }
        self.high.truncate(kept);
    }
}

#[inline]
fn members(Word { index, mut bits }: Word) -> impl Iterator<Item = RegNo> + Clone {
    std::iter::from_fn(move || {
        if bits == 0 {
            return None;
        }
        let lowest = RegNo(index * 64 + bits.trailing_zeros());
        bits &= bits - 1;
        Some(lowest)
    })
}

/// Written out, as a chain of adapters takes several times as long on a small set.
#[derive(Clone)]
struct Members<'a> {
    /// What is left of the current word.
    word: Word,
    low: &'a [u64; LOW_WORDS],
    high: &'a [Word],
}

impl Iterator for Members<'_> {
    type Item = RegNo;

    #[inline]
    fn next(&mut self) -> Option<RegNo> {
        while self.word.bits == 0 {
            let index = self.word.index + 1;
            self.word = match self.low.get(index as usize) {
                Some(&bits) => Word { index, bits },
                None => *self.high.split_off_first()?,
            };
        }
        let lowest = RegNo(self.word.index * 64 + self.word.bits.trailing_zeros());
        self.word.bits &= self.word.bits - 1;
        Some(lowest)
    }
}

impl Clone for RegSet {
    #[inline]
    fn clone(&self) -> Self {
        let mut copy = Self { low: self.low, high: SmallVec::new_const() };
        if !self.high.is_empty() {
            copy.copy_high(&self.high);
        }
        copy
    }

    #[inline]
    fn clone_from(&mut self, other: &Self) {
        self.low = other.low;
        self.high.clear();
        self.copy_high(&other.high);
    }
}

impl Extend<RegNo> for RegSet {
    fn extend<I: IntoIterator<Item = RegNo>>(&mut self, regs: I) {
        for reg in regs {
            self.insert(reg);
        }
    }
}

impl FromIterator<RegNo> for RegSet {
    fn from_iter<I: IntoIterator<Item = RegNo>>(regs: I) -> Self {
        let mut set = Self::new();
        set.extend(regs);
        set
    }
}

impl fmt::Debug for RegSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter().map(|reg| reg.0)).finish()
    }
}
