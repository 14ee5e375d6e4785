//! Pairing the entries of two listings by their signatures.
//!
//! Runs that occur once on each side are matched first, wherever they stand; then the blocks next
//! to those; then the gaps, by likeness.

use std::collections::VecDeque;
use std::ops::Range;

use rtlssa_cfg::{BlockId, Direction};
use rtlssa_rtl::{Insn, InsnKind};
use rustc_hash::FxHashMap;

use super::signature::{Signature, hash};
use crate::listing::{Listing, Pairing, pairs};
use crate::partners::Partners;
use crate::sides::{Both, Side};

/// A gap is aligned in pieces of this many entries, which keeps the time linear.
const PIECE: usize = 512;

pub(super) fn align(listings: &Both<Listing<'_>>, signatures: Both<Vec<Signature>>) -> Pairing {
    // The entry block and the exit block.
    let mut pairing = Pairing::new();
    pairing.join(Both { old: 0, new: 0 });
    pairing.join(signatures.as_ref().map(|all| all.len() - 1));

    let mut aligner = Aligner { listings, signatures, pairing };
    // The edges say more about a block than its place in the list does, so they come first.
    for reach in [Reach::Block, Reach::Function] {
        for width in [16, 4, 1] {
            aligner.join_unique_runs(width, reach, |signature| signature.exact);
            aligner.extend_all(reach);
        }
        aligner.follow_edges();
    }
    aligner.join_unique_runs(6, Reach::Function, |signature| signature.shape);
    aligner.join_unique_runs(8, Reach::Function, |signature| signature.outline);
    aligner.follow_edges();
    aligner.join_within_blocks();
    aligner.fill_gaps();
    aligner.pairing
}

/// How far a run may go.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Block,
    Function,
}

/// The next index in `direction`. Before the first comes one that no entry has.
fn step(index: usize, direction: Direction) -> usize {
    match direction {
        Direction::Forward => index + 1,
        Direction::Backward => index.wrapping_sub(1),
    }
}

struct Aligner<'a> {
    listings: &'a Both<Listing<'a>>,
    signatures: Both<Vec<Signature>>,
    pairing: Pairing,
}

impl Aligner<'_> {
    /// Whether there is such an entry, and it has no partner.
    fn is_free(&self, side: Side, index: usize) -> bool {
        index < self.signatures[side].len() && self.pairing.is_free(side, index)
    }

    fn are_free(&self, pair: Both<usize>) -> bool {
        self.is_free(Side::Old, pair.old) && self.is_free(Side::New, pair.new)
    }

    fn likeness(&self, pair: Both<usize>) -> u32 {
        let kinds = self.listings.entries(pair).map(|entry| entry.insn.map(Insn::kind));
        if kinds.differ() {
            return 0;
        }
        self.signatures.old[pair.old].likeness(&self.signatures.new[pair.new])
    }

    /// Joins the equal entries on either side of each pair.
    fn extend_all(&mut self, reach: Reach) {
        let starts: Vec<_> = pairs(self.listings, &self.pairing).collect();
        for start in starts {
            self.extend(start, Direction::Forward, reach);
            self.extend(start, Direction::Backward, reach);
        }
    }

    fn extend(&mut self, start: Both<usize>, direction: Direction, reach: Reach) {
        let mut pair = start;
        loop {
            pair = pair.map(|index| step(index, direction));
            if !self.are_free(pair)
                || self.signatures.old[pair.old].exact != self.signatures.new[pair.new].exact
            {
                return;
            }
            if reach == Reach::Block && self.listings.blocks(pair) != self.listings.blocks(start) {
                return;
            }
            self.pairing.join(pair);
        }
    }

    /// Joins the middle entries of the runs of `width` that occur once in each function.
    fn join_unique_runs(&mut self, width: usize, reach: Reach, key: fn(&Signature) -> u64) {
        let runs = Both::from_fn(|side| {
            let entries = &self.listings[side].entries;
            let keys: Vec<_> = self.signatures[side].iter().map(key).collect();
            let mut runs = Vec::new();
            for (start, run) in keys.windows(width).enumerate() {
                let is_in_one_block = entries[start].block == entries[start + width - 1].block;
                if is_in_one_block || reach == Reach::Function {
                    runs.push((hash(run), start + width / 2));
                }
            }
            runs
        });
        // Entries that are taken count too: being the last of many is no sign of anything.
        for pair in Pairing::new().join_unique(runs) {
            self.pairing.join(pair);
        }
    }

    /// Which block is which, by the entries that are joined so far.
    fn pair_blocks(&self) -> Partners<BlockId> {
        let votes = pairs(self.listings, &self.pairing).map(|pair| self.listings.blocks(pair));
        let mut blocks = Partners::new();
        blocks.join_commonest(votes);
        blocks
    }

    /// A hash of the insns in `span`. Jumps are left out, as placing a block elsewhere inverts its
    /// jump, adds one or takes it away.
    fn contents(&self, side: Side, span: Range<usize>) -> u64 {
        let mut hashes = Vec::new();
        for index in span {
            if let Some(insn) = self.listings[side].entries[index].insn
                && insn.kind() != InsnKind::Jump
            {
                hashes.push(self.signatures[side][index].exact);
            }
        }
        hash(hashes)
    }

    /// Tells equal blocks apart by the known blocks that they follow or lead to.
    fn follow_edges(&mut self) {
        let listings = self.listings;
        let spans = listings.as_ref().map(Listing::spans);
        let contents: Both<FxHashMap<BlockId, u64>> = Both::from_fn(|side| {
            let spans = spans[side].iter();
            spans.map(|(&block, span)| (block, self.contents(side, span.clone()))).collect()
        });

        let mut blocks = self.pair_blocks();
        let mut waiting: VecDeque<_> =
            listings.old.func.blocks().filter_map(|old| blocks.pair_of(Side::Old, old)).collect();
        while let Some(pair) = waiting.pop_front() {
            for direction in [Direction::Forward, Direction::Backward] {
                let neighbors = Both::from_fn(|side| {
                    let cfg = listings[side].func.cfg();
                    let edges = cfg.edges_from(pair[side], direction).iter();
                    let ends = edges.map(|&edge| cfg[edge].head(direction));
                    ends.map(|block| (contents[side][&block], block)).collect()
                });
                for found in blocks.join_unique(neighbors) {
                    self.join_in_step(spans.old[&found.old].clone(), spans.new[&found.new].clone());
                    waiting.push_back(found);
                }
            }
        }
    }

    /// Joins the entries that have the same places in two spans, where they are at all alike.
    fn join_in_step(&mut self, old: Range<usize>, new: Range<usize>) {
        for (old, new) in old.zip(new) {
            if self.likeness(Both { old, new }) > 0 {
                self.pairing.join(Both { old, new });
            }
        }
    }

    /// Joins common insns that have only changed their places in a block.
    fn join_within_blocks(&mut self) {
        let blocks = self.pair_blocks();
        let keyed = Both::from_fn(|side| {
            let mut keyed = Vec::new();
            for (index, entry) in self.listings[side].entries.iter().enumerate() {
                let Some(block) = blocks.pair_of(side, entry.block) else { continue };
                let exact =
                    if entry.is_head() { None } else { Some(self.signatures[side][index].exact) };
                keyed.push(((block.old, exact), index));
            }
            keyed
        });
        self.pairing.join_unique(keyed);
    }

    /// Aligns the free entries that follow a pair, and then those that precede one.
    fn fill_gaps(&mut self) {
        let count = self.signatures.old.len();
        for old in 0..count {
            self.fill_gap(old, Direction::Forward);
        }
        for old in (0..count).rev() {
            self.fill_gap(old, Direction::Backward);
        }
    }

    fn fill_gap(&mut self, old: usize, direction: Direction) {
        let Some(pair) = self.pairing.pair_of(Side::Old, old) else { return };
        if !self.are_free(pair.map(|index| step(index, direction))) {
            return;
        }
        let gap = Both::from_fn(|side| self.free_entries_beside(side, pair[side], direction));
        let place = |offsets: Both<usize>| Both::from_fn(|side| gap[side].start + offsets[side]);
        let lens = gap.as_ref().map(|entries| entries.len());
        for offsets in best_alignment(lens, |offsets| self.likeness(place(offsets))) {
            self.pairing.join(place(offsets));
        }
    }

    /// The run of free entries next to `index`, cut at [`PIECE`].
    fn free_entries_beside(&self, side: Side, index: usize, direction: Direction) -> Range<usize> {
        let mut far = index;
        while far.abs_diff(index) < PIECE && self.is_free(side, step(far, direction)) {
            far = step(far, direction);
        }
        match direction {
            Direction::Forward => index + 1..far + 1,
            Direction::Backward => far..index,
        }
    }
}

/// The pairs, rising on both sides, whose scores have the highest sum. None of them scores 0.
pub(crate) fn best_alignment(
    lens: Both<usize>,
    score: impl Fn(Both<usize>) -> u32,
) -> Vec<Both<usize>> {
    // The best sum for what is left from each pair of places on.
    let mut best = vec![vec![0; lens.new + 1]; lens.old + 1];
    for old in (0..lens.old).rev() {
        for new in (0..lens.new).rev() {
            let joined = best[old + 1][new + 1] + score(Both { old, new });
            best[old][new] = joined.max(best[old + 1][new]).max(best[old][new + 1]);
        }
    }

    let mut chosen = Vec::new();
    let mut at = Both { old: 0, new: 0 };
    while best[at.old][at.new] > 0 {
        let rest = best[at.old][at.new];
        let score = score(at);
        if score > 0 && rest == best[at.old + 1][at.new + 1] + score {
            chosen.push(at);
            at.old += 1;
            at.new += 1;
        } else if rest == best[at.old + 1][at.new] {
            at.old += 1;
        } else {
            at.new += 1;
        }
    }
    chosen
}
