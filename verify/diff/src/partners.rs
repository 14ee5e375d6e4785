//! One-to-one relations between the two sides.

use std::cmp::Reverse;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::sides::{Both, Side};

/// Which thing on one side is which on the other. Each has at most one partner, and is free until
/// then.
pub(crate) struct Partners<T> {
    maps: Both<FxHashMap<T, T>>,
}

impl<T: Copy + Eq + Hash> Partners<T> {
    pub(crate) fn new() -> Self {
        Self { maps: Both::default() }
    }

    /// The partner of `item`, which is on `side`.
    pub(crate) fn of(&self, side: Side, item: T) -> Option<T> {
        self.maps[side].get(&item).copied()
    }

    /// The pair that `item` belongs to.
    pub(crate) fn pair_of(&self, side: Side, item: T) -> Option<Both<T>> {
        let partner = self.of(side, item)?;
        Some(match side {
            Side::Old => Both { old: item, new: partner },
            Side::New => Both { old: partner, new: item },
        })
    }

    pub(crate) fn is_free(&self, side: Side, item: T) -> bool {
        !self.maps[side].contains_key(&item)
    }

    /// Joins the two if both are free, and says whether it did.
    pub(crate) fn join(&mut self, pair: Both<T>) -> bool {
        if !self.is_free(Side::Old, pair.old) || !self.is_free(Side::New, pair.new) {
            return false;
        }
        self.maps.old.insert(pair.old, pair.new);
        self.maps.new.insert(pair.new, pair.old);
        true
    }

    /// Joins the pairs that occur most often in `votes`, as far as they are free.
    pub(crate) fn join_commonest(&mut self, votes: impl IntoIterator<Item = Both<T>>) {
        for pair in commonest_first(votes) {
            self.join(pair);
        }
    }

    /// Joins the free items whose key no other free item on their side has. Returns those pairs.
    pub(crate) fn join_unique<K: Copy + Eq + Hash>(
        &mut self,
        keyed: Both<Vec<(K, T)>>,
    ) -> Vec<Both<T>> {
        // A key that several items share has `None`.
        let mut owners = Both::<FxHashMap<K, Option<T>>>::default();
        for side in Side::BOTH {
            for &(key, item) in &keyed[side] {
                if self.is_free(side, item) {
                    owners[side].entry(key).and_modify(|owner| *owner = None).or_insert(Some(item));
                }
            }
        }
        let mut joined = Vec::new();
        for (key, _) in &keyed.old {
            if let (Some(&Some(old)), Some(&Some(new))) = (owners.old.get(key), owners.new.get(key))
                && self.join(Both { old, new })
            {
                joined.push(Both { old, new });
            }
        }
        joined
    }
}

/// The distinct `votes`, the commonest first, and among equals the earliest.
pub(crate) fn commonest_first<T: Copy + Eq + Hash>(votes: impl IntoIterator<Item = T>) -> Vec<T> {
    struct Tally {
        count: usize,
        first: usize,
    }
    let mut tallies = FxHashMap::default();
    for (index, vote) in votes.into_iter().enumerate() {
        tallies.entry(vote).or_insert(Tally { count: 0, first: index }).count += 1;
    }
    let mut tallies: Vec<_> = tallies.into_iter().collect();
    tallies.sort_unstable_by_key(|(_, tally)| (Reverse(tally.count), tally.first));
    tallies.into_iter().map(|(vote, _)| vote).collect()
}
