//! Comparing two versions of a function: whatever the matching leaves over is a difference.

mod insns;

use std::collections::BTreeMap;

use rtlssa_cfg::{BlockId, BlockNumber, EdgeId};
use rtlssa_rtl::Function;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::blocks::Blocks;
use crate::changes::{BlockChange, Diff, EdgeState, FunctionState, InsnChange, Section};
use crate::listing::{Listing, Pairing, pairs};
use crate::options::{Also, Matching};
use crate::order::{Item, heaviest_in_order};
use crate::partners::Partners;
use crate::sides::{Both, Side};
use crate::tokens::Name;
use crate::{by_content, by_uid, edges};

/// More than all debug insns together, so that they never make another insn count as moved.
const NONDEBUG_WEIGHT: u64 = 1 << 32;

/// Compares the patterns, blocks and edges of two functions, with the [detected](Matching::detect)
/// matching.
pub fn compare(old: &Function, new: &Function) -> Diff {
    compare_with(old, new, Matching::detect(old, new), Also::empty())
}

/// Like [`compare()`], with the given matching, and comparing `also` too.
pub fn compare_with(old: &Function, new: &Function, matching: Matching, also: Also) -> Diff {
    let funcs = Both { old, new };
    let listings = funcs.map(|func| Listing::new(func, also.contains(Also::DEBUG)));
    let (pairing, names) = match matching {
        Matching::Uid => (by_uid::pair(&listings), None),
        Matching::Content => {
            let (pairing, names) = by_content::pair(&listings);
            (pairing, Some(names))
        }
    };
    let blocks = Blocks::new(&listings, &pairing, matching);
    let guesses = edges::guesses(funcs, &blocks);
    let comparison = Comparison { listings, pairing, names, blocks, also };

    let mut sections = Sections::new(&comparison);
    comparison.add_blocks(&mut sections);
    comparison.add_insns(&mut sections);
    comparison.add_edges(&mut sections, &guesses);

    let mut diff = Diff::new(funcs.map(|func| Some(FunctionState::of(func))), matching);
    diff.sections = sections.made.into_values().collect();
    diff.has_guessed_edges = !guesses.old.is_empty() || !guesses.new.is_empty();
    comparison.add_numbers(&mut diff);
    diff
}

struct Comparison<'a> {
    listings: Both<Listing<'a>>,
    pairing: Pairing,
    /// `None` if each name stands for itself.
    names: Option<Partners<Name<'a>>>,
    blocks: Blocks,
    also: Also,
}

/// Puts the sections in the order of the new blocks, with each removed block after the one that it
/// followed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SectionKey {
    new_place: usize,
    /// Only a removed block has one.
    old_place: Option<usize>,
}

struct Sections<'a> {
    comparison: &'a Comparison<'a>,
    keys: Both<FxHashMap<BlockId, SectionKey>>,
    made: BTreeMap<SectionKey, Section>,
}

impl<'a> Sections<'a> {
    fn new(comparison: &'a Comparison<'a>) -> Self {
        let mut keys = Both::<FxHashMap<BlockId, SectionKey>>::default();
        for (new_place, block) in comparison.listings.new.func.blocks().enumerate() {
            keys.new.insert(block, SectionKey { new_place, old_place: None });
        }
        let mut new_place = 0;
        for (old_place, block) in comparison.listings.old.func.blocks().enumerate() {
            let key = match comparison.blocks.counterpart(Side::Old, block) {
                Some(new) => keys.new[&new],
                None => SectionKey { new_place, old_place: Some(old_place) },
            };
            new_place = key.new_place;
            keys.old.insert(block, key);
        }
        Self { comparison, keys, made: BTreeMap::new() }
    }

    fn of(&mut self, side: Side, block: BlockId) -> &mut Section {
        let comparison = self.comparison;
        self.made.entry(self.keys[side][&block]).or_insert_with(|| {
            let new = match side {
                Side::Old => comparison.blocks.counterpart(side, block),
                Side::New => Some(block),
            };
            let old = match new {
                Some(new) => comparison.blocks.counterpart(Side::New, new),
                None => Some(block),
            };
            let number = Both {
                old: old.map(|old| comparison.number(Side::Old, old)),
                new: new.map(|new| comparison.number(Side::New, new)),
            };
            Section { number, ..Section::default() }
        })
    }
}

/// A change, and where it is to be listed.
struct Placed {
    /// The new entry that the insn is or, if it was removed, that it follows.
    entry: usize,
    side: Side,
    block: BlockId,
    change: InsnChange,
}

impl Comparison<'_> {
    fn number(&self, side: Side, block: BlockId) -> BlockNumber {
        self.listings[side].func.cfg()[block].number()
    }

    fn add_numbers(&self, diff: &mut Diff) {
        for block in self.listings.old.func.real_blocks() {
            let old = self.number(Side::Old, block);
            let Some(partner) = self.blocks.partners.of(Side::Old, block) else {
                diff.gone.push(old);
                continue;
            };
            let new = self.number(Side::New, partner);
            if old != new {
                diff.renumbered.push(Both { old, new });
            }
        }
        diff.renumbered.sort_unstable_by_key(|pair| pair.old);
        diff.gone.sort_unstable();
    }

    fn add_blocks(&self, sections: &mut Sections<'_>) {
        let partners = &self.blocks.partners;
        let old_blocks = self.listings.old.func.real_blocks();
        let kept: Vec<_> = old_blocks.filter_map(|block| partners.of(Side::Old, block)).collect();
        let item = |block| Item { place: sections.keys.new[block].new_place, weight: 1 };
        let items: Vec<_> = kept.iter().map(item).collect();
        for (&block, stays) in kept.iter().zip(heaviest_in_order(&items)) {
            if !stays {
                sections.of(Side::New, block).blocks.push(BlockChange::Moved);
            }
        }

        for side in Side::BOTH {
            let blocks = self.listings[side].func.blocks();
            for block in blocks.filter(|&block| partners.is_free(side, block)) {
                let change = match (side, self.blocks.whole(side, block)) {
                    (Side::Old, None) => BlockChange::Removed,
                    (Side::Old, Some(_)) => BlockChange::Merged(self.number(side, block)),
                    (Side::New, None) => BlockChange::Added,
                    (Side::New, Some(_)) => BlockChange::Split,
                };
                sections.of(side, block).blocks.push(change);
            }
        }
    }

    /// For each old entry, whether it is in the corresponding block and in the same order there.
    fn find_unmoved(&self) -> Vec<bool> {
        let entries = &self.listings.old.entries;
        let blocks = |pair: &Both<usize>| self.listings.blocks(*pair);
        let mut pairs: Vec<_> = pairs(&self.listings, &self.pairing)
            .filter(|pair| !entries[pair.old].is_head() && self.blocks.correspond(blocks(pair)))
            .collect();
        pairs.sort_by_key(|pair| (blocks(pair).old, blocks(pair).new));

        let item = |pair: &Both<usize>| {
            let weight = if entries[pair.old].is_nondebug() { NONDEBUG_WEIGHT } else { 1 };
            Item { place: pair.new, weight }
        };
        let mut is_unmoved = vec![false; entries.len()];
        for run in pairs.chunk_by(|a, b| blocks(a) == blocks(b)) {
            let items: Vec<_> = run.iter().map(item).collect();
            for (pair, stays) in run.iter().zip(heaviest_in_order(&items)) {
                is_unmoved[pair.old] = stays;
            }
        }
        is_unmoved
    }

    fn add_insns(&self, sections: &mut Sections<'_>) {
        let is_unmoved = self.find_unmoved();
        let mut changes = self.changes_of_new_insns(&is_unmoved);
        changes.extend(self.removed_insns(&is_unmoved));
        // So a removed insn comes after the unmoved one before it, and before any added one.
        changes.sort_by_key(|placed| (placed.entry, placed.side == Side::Old));
        for Placed { side, block, change, .. } in changes {
            sections.of(side, block).insns.push(change);
        }
    }

    /// A gap is named by the new entry that it follows, which is a head or an unmoved insn.
    fn changes_of_new_insns(&self, is_unmoved: &[bool]) -> Vec<Placed> {
        let mut changes = Vec::new();
        let mut gap = 0;
        for (new, entry) in self.listings.new.entries.iter().enumerate() {
            if entry.is_head() {
                gap = new;
                continue;
            }
            let old = self.pairing.of(Side::New, new);
            let stays = old.is_some_and(|old| is_unmoved[old]);
            if stays {
                gap = new;
            }
            let is_moved = old.is_some() && !stays;
            if let Some(change) = self.change(Both { old, new: Some(new) }, is_moved, gap) {
                changes.push(Placed { entry: new, side: Side::New, block: entry.block, change });
            }
        }
        changes
    }

    fn removed_insns(&self, is_unmoved: &[bool]) -> Vec<Placed> {
        let new_spans = self.listings.new.spans();
        let mut changes = Vec::new();
        // The latest gap in each new block. Several old blocks may have been merged into it.
        let mut gaps = FxHashMap::default();
        for (old, entry) in self.listings.old.entries.iter().enumerate() {
            let new_block = self.blocks.counterpart(Side::Old, entry.block);
            let head = || new_block.map_or(0, |block| new_spans[&block].start);
            let gap = gaps.entry(new_block).or_insert_with(head);
            if let Some(new) = self.pairing.of(Side::Old, old) {
                if is_unmoved[old] && new_block == Some(self.listings.new.entries[new].block) {
                    *gap = new;
                }
            } else if !entry.is_head()
                && let Some(change) = self.change(Both::only(Side::Old, old), false, *gap)
            {
                changes.push(Placed { entry: *gap, side: Side::Old, block: entry.block, change });
            }
        }
        changes
    }

    fn edge_state(&self, side: Side, id: EdgeId) -> EdgeState {
        let edge = &self.listings[side].func.cfg()[id];
        EdgeState {
            src: self.number(side, edge.src()),
            dest: self.number(side, edge.dest()),
            flags: edge.flags & edges::KINDS,
            probability: if self.also.contains(Also::PROFILE) { edge.probability } else { None },
        }
    }

    fn add_edges(&self, sections: &mut Sections<'_>, guesses: &Both<FxHashSet<EdgeId>>) {
        let cfgs = self.listings.as_ref().map(|listing| listing.func.cfg());
        let mut differing = edges::differing(cfgs, &self.blocks, self.also.contains(Also::PROFILE));
        // Removed edges come first.
        differing.sort_by_key(|pair| pair.new.is_some());
        for pair in differing {
            let is_guess = |side: Side| pair[side].is_some_and(|id| guesses[side].contains(&id));
            if is_guess(Side::Old) || is_guess(Side::New) {
                continue;
            }
            let side = if pair.new.is_some() { Side::New } else { Side::Old };
            let Some(id) = pair[side] else { continue };
            let states = Both::from_fn(|side| Some(self.edge_state(side, pair[side]?)));
            sections.of(side, cfgs[side][id].src()).edges.push(states);
        }
    }
}
