//! Comparing two versions of a function.

use std::collections::BTreeMap;

use crate::cfg::{BlockId, BlockNumber, EdgeId};
use crate::rtl::Function;
use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::Blocks;
use super::changes::{BlockChange, Diff, EdgeState, Section};
use super::listing::{Listing, Pairing, pairs};
use super::order::heaviest_in_order;
use super::sides::{Both, Partners, Side};
use super::tokens::Name;
use super::{Also, Matching, by_content, by_uid, edges};

/// More than all debug insns together, so that they never make another insn count as moved.
const NONDEBUG_WEIGHT: u64 = 1 << 32;

pub(super) fn compare(funcs: Both<&Function>, matching: Matching, also: &[Also]) -> Diff {
    let listings = funcs.map(|func| Listing::new(func, also.contains(&Also::Debug)));
    let (pairing, names) = match matching {
        Matching::Uid => (by_uid::pair(&listings), None),
        Matching::Content => {
            let (pairing, names) = by_content::pair(&listings);
            (pairing, Some(names))
        }
    };
    let blocks = Blocks::new(&listings, &pairing, matching);
    let comparison = Comparison { listings, pairing, names, blocks, also };

    let mut sections = Sections::new(&comparison);
    comparison.add_blocks(&mut sections);
    comparison.add_insns(&mut sections);
    let guesses = edges::guesses(funcs, &comparison.blocks);
    comparison.add_edges(&mut sections, &guesses);

    let mut diff = Diff { sections: sections.made.into_values().collect(), ..Diff::default() };
    for block in funcs.old.real_blocks() {
        let old = comparison.number(Side::Old, block);
        match comparison.blocks.partners.of(Side::Old, block) {
            Some(new) => diff.renumbered.push(Both { old, new: comparison.number(Side::New, new) }),
            None => diff.gone.push(old),
        }
    }
    diff.renumbered.retain(Both::differ);
    diff.renumbered.sort_unstable_by_key(|pair| pair.old);
    diff.gone.sort_unstable();
    diff.has_guessed_edges = !guesses.old.is_empty() || !guesses.new.is_empty();
    diff
}

pub(super) struct Comparison<'a> {
    pub(super) listings: Both<Listing<'a>>,
    pairing: Pairing,
    /// `None` if each name stands for itself.
    pub(super) names: Option<Partners<Name<'a>>>,
    pub(super) blocks: Blocks,
    pub(super) also: &'a [Also],
}

/// The place of a new block, and after it those of the removed blocks that followed it.
type SectionKey = (usize, usize);

struct Sections<'a> {
    comparison: &'a Comparison<'a>,
    keys: Both<FxHashMap<BlockId, SectionKey>>,
    made: BTreeMap<SectionKey, Section>,
}

impl<'a> Sections<'a> {
    fn new(comparison: &'a Comparison<'a>) -> Self {
        let funcs = comparison.listings.as_ref().map(|listing| listing.func);
        let new: FxHashMap<_, _> = funcs.new.blocks().zip((0..).map(|place| (place, 0))).collect();
        let mut last_home = 0;
        let old = funcs.old.blocks().zip(1..).map(|(block, place)| {
            let home = comparison.blocks.home(Side::Old, block).map(|home| new[&home]);
            last_home = home.map_or(last_home, |home| home.0);
            (block, home.unwrap_or((last_home, place)))
        });
        Self { comparison, keys: Both { old: old.collect(), new }, made: BTreeMap::new() }
    }

    fn of(&mut self, side: Side, block: BlockId) -> &mut Section {
        let (comparison, blocks) = (self.comparison, &self.comparison.blocks);
        self.made.entry(self.keys[side][&block]).or_insert_with(|| {
            let new = if side == Side::New { Some(block) } else { blocks.home(side, block) };
            let ids = Both { old: new.map_or(Some(block), |new| blocks.home(Side::New, new)), new };
            let number = Both::from_fn(|side| Some(comparison.number(side, ids[side]?)));
            Section { number, ..Section::default() }
        })
    }
}

impl Comparison<'_> {
    pub(super) fn number(&self, side: Side, block: BlockId) -> BlockNumber {
        self.listings[side].func.cfg()[block].number()
    }

    fn add_blocks(&self, sections: &mut Sections<'_>) {
        let partners = &self.blocks.partners;
        let old_blocks = self.listings.old.func.real_blocks();
        let kept: Vec<_> = old_blocks.filter_map(|block| partners.of(Side::Old, block)).collect();
        let places: Vec<_> = kept.iter().map(|block| (sections.keys.new[block].0, 1)).collect();
        for (&block, _) in kept.iter().zip(heaviest_in_order(&places)).filter(|it| !it.1) {
            sections.of(Side::New, block).blocks.push(BlockChange::Moved);
        }
        for side in Side::BOTH {
            for block in self.listings[side].func.blocks().filter(|&it| partners.is_free(side, it))
            {
                let change = match (side, self.blocks.host(side, block)) {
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
        let mut pairs: Vec<_> = pairs(&self.listings, &self.pairing).collect();
        let blocks = |pair: &Both<usize>| self.listings.blocks(*pair);
        pairs.retain(|it| {
            self.listings.entries(*it).old.insn.is_some() && self.blocks.correspond(blocks(it))
        });
        pairs.sort_by_key(|pair| (blocks(pair).old, blocks(pair).new));
        let mut is_unmoved = vec![false; self.listings.old.entries.len()];
        for run in pairs.chunk_by(|a, b| blocks(a) == blocks(b)) {
            let weight = |old: usize| match self.listings.old.entries[old].is_nondebug() {
                true => NONDEBUG_WEIGHT,
                false => 1,
            };
            let items: Vec<_> = run.iter().map(|pair| (pair.new, weight(pair.old))).collect();
            for (pair, stays) in run.iter().zip(heaviest_in_order(&items)) {
                is_unmoved[pair.old] = stays;
            }
        }
        is_unmoved
    }

    fn add_insns(&self, sections: &mut Sections<'_>) {
        let is_unmoved = self.find_unmoved();
        // Each with the new entry that it is or follows. A removed one comes before an added one.
        let mut changes = Vec::new();
        let mut heads = FxHashMap::default();
        let mut gap = 0;
        for (new, entry) in self.listings.new.entries.iter().enumerate() {
            let old = self.pairing.of(Side::New, new);
            if entry.insn.is_none() {
                gap = *heads.entry(entry.block).or_insert(new);
                continue;
            }
            let stays = old.is_some_and(|old| is_unmoved[old]);
            gap = if stays { new } else { gap };
            let change = self.change(Both { old, new: Some(new) }, old.is_some() && !stays, gap);
            changes.extend(change.map(|it| ((new, Side::New), entry.block, it)));
        }
        let mut last_in_home = FxHashMap::default();
        for (old, entry) in self.listings.old.entries.iter().enumerate() {
            let home = self.blocks.home(Side::Old, entry.block);
            let gap = last_in_home.entry(home).or_insert(home.map_or(0, |home| heads[&home]));
            match self.pairing.of(Side::Old, old) {
                Some(new)
                    if is_unmoved[old] && home == Some(self.listings.new.entries[new].block) =>
                {
                    *gap = new
                }
                None if entry.insn.is_some() => {
                    let change = self.change(Both::only(Side::Old, old), false, *gap);
                    changes.extend(change.map(|it| ((it.gap, Side::Old), entry.block, it)));
                }
                _ => {}
            }
        }
        changes.sort_by_key(|&((place, side), ..)| (place, side == Side::Old));
        for ((_, side), block, change) in changes {
            sections.of(side, block).insns.push(change);
        }
    }

    fn add_edges(&self, sections: &mut Sections<'_>, guesses: &Both<FxHashSet<EdgeId>>) {
        let cfgs = self.listings.as_ref().map(|listing| listing.func.cfg());
        let with_profile = self.also.contains(&Also::Profile);
        let state = |side: Side, id: EdgeId| {
            let edge = &cfgs[side][id];
            EdgeState {
                src: self.number(side, edge.src()),
                dest: self.number(side, edge.dest()),
                flags: edge.flags & edges::KINDS,
                probability: edge.probability.filter(|_| with_profile),
            }
        };
        let mut differing = edges::differing(cfgs, &self.blocks, with_profile);
        let is_guess = |side, edge: Option<_>| edge.is_some_and(|it| guesses[side].contains(&it));
        differing.retain(|pair| !Side::BOTH.into_iter().any(|side| is_guess(side, pair[side])));
        differing.sort_by_key(|pair| pair.new.is_some());
        for pair in differing {
            let side = if pair.new.is_some() { Side::New } else { Side::Old };
            let Some(id) = pair[side] else { continue };
            let states = Both::from_fn(|side| Some(state(side, pair[side]?)));
            sections.of(side, cfgs[side][id].src()).edges.push(states);
        }
    }
}
