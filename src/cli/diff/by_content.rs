//! Matching the insns of two compilations, between which any number may have shifted.
//!
//! Runs that occur once on each side are matched first, wherever they stand; then the blocks next
//! to those; then the gaps, by likeness. That tells which pseudo is which, and with that knowledge
//! it is all done again.

use std::collections::VecDeque;
use std::ops::Range;

use crate::cfg::{BlockId, Direction};
use crate::rtl::{Insn, InsnKind};
use rustc_hash::FxHashMap;

use super::listing::{Listing, Pairing, pairs};
use super::sides::{Both, Partners, Side};
use super::signature::{Signature, colors_by_use, hash, signatures};
use super::tokens::{self, Name, Token};

/// A gap is aligned in pieces of this many entries, which keeps the time linear.
const PIECE: usize = 512;

pub(super) fn pair<'a>(listings: &Both<Listing<'a>>) -> (Pairing, Partners<Name<'a>>) {
    let by_use = |listing: &Listing<'a>| {
        let colors = colors_by_use(listing);
        signatures(listing, |name| colors.get(&name).copied())
    };
    let names = elect_names(listings, &align(listings, listings.as_ref().map(by_use)));
    let by_name = |side| {
        signatures(&listings[side], |name| {
            let partner = names.of(side, name)?;
            Some(hash(if side == Side::Old { name } else { partner }))
        })
    };
    let pairing = align(listings, Both::from_fn(by_name));
    let names = elect_names(listings, &pairing);
    (pairing, names)
}

/// Names are partners if they mostly stand in the same places of insns that are otherwise equal.
fn elect_names<'a>(listings: &Both<Listing<'a>>, pairing: &Pairing) -> Partners<Name<'a>> {
    let vote = |tokens: Both<&[Token<'a>]>, votes: &mut Vec<_>| {
        let shapes = tokens.map(|tokens| tokens.iter().map(|token| token.shape()));
        if shapes.old.eq(shapes.new) {
            let places = tokens.old.iter().zip(tokens.new);
            votes.extend(
                places.filter_map(|(old, new)| Both { old, new }.map(|it| it.name()).zip()),
            );
        }
    };
    // What does not affect the code gets a say only about the names that are left.
    let (mut of_code, mut of_rest) = (Vec::new(), Vec::new());
    for entries in pairs(listings, pairing).map(|pair| listings.entries(pair)) {
        let Some(insns) = entries.map(|entry| entry.insn).zip() else { continue };
        let votes = if entries.old.is_nondebug() { &mut of_code } else { &mut of_rest };
        vote(entries.map(|entry| entry.pattern.as_slice()), votes);
        for tokens in [insns.map(tokens::usage), insns.map(tokens::notes)] {
            vote(tokens.as_ref().map(Vec::as_slice), &mut of_rest);
        }
    }
    let mut names = Partners::new();
    names.elect(of_code);
    names.elect(of_rest);
    names
}

fn align(listings: &Both<Listing<'_>>, signatures: Both<Vec<Signature>>) -> Pairing {
    let ends = [Both::default(), signatures.as_ref().map(|it| it.len() - 1)];
    let mut aligner = Aligner { listings, signatures, pairing: Pairing::new() };
    ends.into_iter().for_each(|end| _ = aligner.pairing.join(end));
    // The edges say more about a block than its place in the list does, so they come first.
    for reach in [Reach::Block, Reach::Function] {
        for width in [16, 4, 1] {
            aligner.join_unique_runs(width, reach, |it| it.exact);
            aligner.extend_all(reach);
        }
        aligner.follow_edges();
    }
    aligner.join_unique_runs(6, Reach::Function, |it| it.shape);
    aligner.join_unique_runs(8, Reach::Function, |it| it.outline);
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

struct Aligner<'a> {
    listings: &'a Both<Listing<'a>>,
    signatures: Both<Vec<Signature>>,
    pairing: Pairing,
}

impl Aligner<'_> {
    fn is_free(&self, side: Side, index: usize) -> bool {
        index < self.signatures[side].len() && self.pairing.is_free(side, index)
    }

    fn at(&self, pair: Both<usize>) -> Both<&Signature> {
        Both::from_fn(|side| &self.signatures[side][pair[side]])
    }

    /// Joins the equal entries on either side of each pair.
    fn extend_all(&mut self, reach: Reach) {
        let seeds: Vec<_> = pairs(self.listings, &self.pairing).collect();
        for (seed, step) in seeds.into_iter().flat_map(|seed| [(seed, 1), (seed, -1)]) {
            let mut pair = seed.map(|index| index.wrapping_add_signed(step));
            while Side::BOTH.into_iter().all(|side| self.is_free(side, pair[side]))
                && !self.at(pair).map(|it| it.exact).differ()
                && (reach == Reach::Function
                    || self.listings.blocks(pair) == self.listings.blocks(seed))
            {
                self.pairing.join(pair);
                pair = pair.map(|index| index.wrapping_add_signed(step));
            }
        }
    }

    /// Joins the middle entries of the runs of `width` that occur once in each function.
    fn join_unique_runs(&mut self, width: usize, reach: Reach, key: fn(&Signature) -> u64) {
        let runs = Both::from_fn(|side| {
            let block = |index: usize| self.listings[side].entries[index].block;
            let is_in_reach = |at| reach == Reach::Function || block(at) == block(at + width - 1);
            let keys: Vec<_> = self.signatures[side].iter().map(key).collect();
            let runs = keys.windows(width).enumerate().filter(|run| is_in_reach(run.0));
            runs.map(|(start, run)| (hash(run), start + width / 2)).collect()
        });
        // Entries that are taken count too: being the last of many is no sign of anything.
        for pair in Pairing::new().join_unique(runs) {
            self.pairing.join(pair);
        }
    }

    fn elect_blocks(&self) -> Partners<BlockId> {
        let mut blocks = Partners::new();
        blocks.elect(pairs(self.listings, &self.pairing).map(|pair| self.listings.blocks(pair)));
        blocks
    }

    /// Tells equal blocks apart by the known blocks that they follow or lead to.
    fn follow_edges(&mut self) {
        let (listings, mut blocks) = (self.listings, self.elect_blocks());
        let spans = listings.as_ref().map(Listing::spans);
        // Placing a block elsewhere turns its jump round, adds one or takes it away.
        let contents = Both::from_fn(|side| {
            let is_kept = |&index: &usize| {
                listings[side].entries[index].insn.is_some_and(|it| it.kind() != InsnKind::Jump)
            };
            let content = |span: &Range<usize>| {
                let kept = span.clone().filter(is_kept);
                hash(kept.map(|index| self.signatures[side][index].exact).collect::<Vec<_>>())
            };
            spans[side]
                .iter()
                .map(|(&block, span)| (block, content(span)))
                .collect::<FxHashMap<_, _>>()
        });
        let known = |old| Some(Both { old, new: blocks.of(Side::Old, old)? });
        let mut waiting: VecDeque<_> = listings.old.func.blocks().filter_map(known).collect();
        while let Some(pair) = waiting.pop_front() {
            for direction in [Direction::Forward, Direction::Backward] {
                let neighbors = Both::from_fn(|side| {
                    let cfg = listings[side].func.cfg();
                    let edges = cfg.edges_from(pair[side], direction).iter();
                    let ends = edges.map(|&edge| cfg[edge].head(direction));
                    ends.map(|block| (contents[side][&block], block)).collect()
                });
                for found in blocks.join_unique(neighbors) {
                    let span = Both::from_fn(|side| spans[side][&found[side]].clone());
                    for (old, new) in span.old.zip(span.new) {
                        if self.likeness(Both { old, new }) > 0 {
                            self.pairing.join(Both { old, new });
                        }
                    }
                    waiting.push_back(found);
                }
            }
        }
    }

    fn likeness(&self, pair: Both<usize>) -> u32 {
        let kinds = self.listings.entries(pair).map(|entry| entry.insn.map(Insn::kind));
        if kinds.differ() { 0 } else { self.at(pair).old.likeness(self.at(pair).new) }
    }

    /// Joins common insns that have only changed their places in a block.
    fn join_within_blocks(&mut self) {
        let blocks = self.elect_blocks();
        let keyed = Both::from_fn(|side| {
            let entries = self.listings[side].entries.iter().zip(&self.signatures[side]);
            let keys = entries.enumerate().filter_map(|(index, (entry, signature))| {
                let partner = blocks.of(side, entry.block)?;
                let block = if side == Side::Old { entry.block } else { partner };
                Some(((block, entry.insn.map(|_| signature.exact)), index))
            });
            keys.collect()
        });
        self.pairing.join_unique(keyed);
    }

    /// Aligns the free entries that follow a pair, and then those that precede one.
    fn fill_gaps(&mut self) {
        let count = self.signatures.old.len();
        for old in 0..count {
            self.fill_gap(old, 1);
        }
        for old in (0..count).rev() {
            self.fill_gap(old, -1);
        }
    }

    fn fill_gap(&mut self, old: usize, step: isize) {
        let Some(new) = self.pairing.of(Side::Old, old) else { return };
        let pair = Both { old, new };
        let beside = |side: Side, distance| pair[side].wrapping_add_signed(step * distance);
        if Side::BOTH.into_iter().any(|side| !self.is_free(side, beside(side, 1))) {
            return;
        }
        let gap: Both<Range<usize>> = Both::from_fn(|side| {
            let run = (1..).take(PIECE).map(|distance| beside(side, distance));
            let len = run.take_while(|&index| self.is_free(side, index)).count();
            if step > 0 {
                pair[side] + 1..pair[side] + 1 + len
            } else {
                pair[side] - len..pair[side]
            }
        });
        let place = |offsets: Both<usize>| Both::from_fn(|side| gap[side].start + offsets[side]);
        let likeness = |offsets| self.likeness(place(offsets));
        for offsets in best_alignment(gap.as_ref().map(|it| it.len()), likeness) {
            self.pairing.join(place(offsets));
        }
    }
}

/// The pairs, rising on both sides, whose scores have the highest sum. None of them scores 0.
pub(super) fn best_alignment(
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
    let (mut chosen, mut old, mut new) = (Vec::new(), 0, 0);
    while best[old][new] > 0 {
        let score = score(Both { old, new });
        if score > 0 && best[old][new] == best[old + 1][new + 1] + score {
            chosen.push(Both { old, new });
            (old, new) = (old + 1, new + 1);
        } else if best[old][new] == best[old + 1][new] {
            old += 1;
        } else {
            new += 1;
        }
    }
    chosen
}
