//! The two sides of a comparison, and one-to-one relations between them.

use std::cmp::Reverse;
use std::hash::Hash;
use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Old,
    New,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Old, Self::New];

    pub(super) fn other(self) -> Self {
        if self == Self::Old { Self::New } else { Self::Old }
    }
}

/// One value for each side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Both<T> {
    pub(super) old: T,
    pub(super) new: T,
}

impl<T> Both<T> {
    pub(super) fn from_fn(mut value: impl FnMut(Side) -> T) -> Self {
        Self { old: value(Side::Old), new: value(Side::New) }
    }

    pub(super) fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Both<U> {
        Both { old: convert(self.old), new: convert(self.new) }
    }

    pub(super) fn as_ref(&self) -> Both<&T> {
        Both { old: &self.old, new: &self.new }
    }

    pub(super) fn differ(&self) -> bool
    where
        T: PartialEq,
    {
        self.old != self.new
    }
}

impl<T> Both<Option<T>> {
    pub(super) fn only(side: Side, value: T) -> Self {
        let mut both = Self { old: None, new: None };
        both[side] = Some(value);
        both
    }

    pub(super) fn zip(self) -> Option<Both<T>> {
        Some(Both { old: self.old?, new: self.new? })
    }
}

impl<T> Index<Side> for Both<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        if side == Side::Old { &self.old } else { &self.new }
    }
}

impl<T> IndexMut<Side> for Both<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        if side == Side::Old { &mut self.old } else { &mut self.new }
    }
}

/// Which thing on one side is which on the other. Each has at most one partner.
pub(super) struct Partners<T>(Both<FxHashMap<T, T>>);

impl<T: Copy + Eq + Hash> Partners<T> {
    pub(super) fn new() -> Self {
        Self(Both::from_fn(|_| FxHashMap::default()))
    }

    /// The partner of `item`, which is on `side`.
    pub(super) fn of(&self, side: Side, item: T) -> Option<T> {
        self.0[side].get(&item).copied()
    }

    pub(super) fn is_free(&self, side: Side, item: T) -> bool {
        !self.0[side].contains_key(&item)
    }

    /// Joins the two unless one is taken, and says whether it did.
    pub(super) fn join(&mut self, pair: Both<T>) -> bool {
        let are_free = Side::BOTH.into_iter().all(|side| self.is_free(side, pair[side]));
        if are_free {
            self.0.old.insert(pair.old, pair.new);
            self.0.new.insert(pair.new, pair.old);
        }
        are_free
    }

    /// Joins the pairs that have the most votes, as far as they are free.
    pub(super) fn elect(&mut self, votes: impl IntoIterator<Item = Both<T>>) {
        for pair in ranked(votes) {
            self.join(pair);
        }
    }

    /// Joins the free items whose key no other free item on their side has. Returns those pairs.
    pub(super) fn join_unique<K: Copy + Eq + Hash>(
        &mut self,
        keyed: Both<Vec<(K, T)>>,
    ) -> Vec<Both<T>> {
        let mut owners = Both::from_fn(|_| FxHashMap::default());
        for side in Side::BOTH {
            for &(key, item) in keyed[side].iter().filter(|(_, item)| self.is_free(side, *item)) {
                owners[side].entry(key).and_modify(|owner| *owner = None).or_insert(Some(item));
            }
        }
        let pair = |(key, _): &(K, T)| Both::from_fn(|side| *owners[side].get(key)?).zip();
        keyed.old.iter().filter_map(pair).filter(|&pair| self.join(pair)).collect()
    }
}

/// The distinct `votes`, the commonest first, and among equals the earliest.
pub(super) fn ranked<T: Copy + Eq + Hash>(votes: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut tally = FxHashMap::default();
    for (first, vote) in votes.into_iter().enumerate() {
        tally.entry(vote).or_insert((0_usize, first)).0 += 1;
    }
    let mut tally: Vec<_> = tally.into_iter().collect();
    tally.sort_unstable_by_key(|&(_, (count, first))| (Reverse(count), first));
    tally.into_iter().map(|(vote, _)| vote).collect()
}
