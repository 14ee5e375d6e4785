//! Which block is which, whatever their numbers, and which were merged or split.

use rtlssa_cfg::{BlockId, Direction};
use rustc_hash::FxHashMap;

use crate::listing::{Listing, Pairing, pairs};
use crate::options::Matching;
use crate::partners::{Partners, commonest_first};
use crate::sides::{Both, Side};

pub(crate) struct Blocks {
    pub(crate) partners: Partners<BlockId>,
    /// For an old block, the new one that it was merged into; for a new one, the old one that it
    /// was split from. The whole has a partner, and the part has none.
    wholes: Both<FxHashMap<BlockId, BlockId>>,
}

impl Blocks {
    pub(crate) fn new(listings: &Both<Listing<'_>>, pairing: &Pairing, matching: Matching) -> Self {
        let mut heads = Vec::new();
        let mut insns = Vec::new();
        for pair in pairs(listings, pairing) {
            let entry = listings.entries(pair).old;
            if entry.is_head() {
                heads.push(pair);
            } else if entry.is_nondebug() {
                insns.push(pair);
            }
        }
        let is_sure = |head: &&Both<usize>| match matching {
            Matching::Uid => true,
            // By content any two heads are alike, so their first insns must agree too.
            Matching::Content => {
                pairing.of(Side::Old, head.old + 1) == Some(head.new + 1)
                    && !listings.old.entries[head.old + 1].is_head()
            }
        };
        let blocks = |&pair: &Both<usize>| listings.blocks(pair);

        // The best evidence comes first.
        let mut partners = Partners::new();
        for block in [BlockId::ENTRY, BlockId::EXIT] {
            partners.join(Both { old: block, new: block });
        }
        partners.join_commonest(heads.iter().filter(is_sure).map(blocks));
        partners.join_commonest(insns.iter().map(blocks));
        join_by_neighbors(listings, &mut partners);
        partners.join_commonest(heads.iter().map(blocks));

        let wholes = Both::from_fn(|side| find_wholes(listings, &insns, &partners, side));
        Self { partners, wholes }
    }

    /// The block on the other side of which `block` is only a part.
    pub(crate) fn whole(&self, side: Side, block: BlockId) -> Option<BlockId> {
        self.wholes[side].get(&block).copied()
    }

    /// The block on the other side that has the contents of `block`.
    pub(crate) fn counterpart(&self, side: Side, block: BlockId) -> Option<BlockId> {
        self.partners.of(side, block).or_else(|| self.whole(side, block))
    }

    /// Whether an insn can go from the one to the other without being moved.
    pub(crate) fn correspond(&self, blocks: Both<BlockId>) -> bool {
        self.counterpart(Side::Old, blocks.old) == Some(blocks.new)
            || self.counterpart(Side::New, blocks.new) == Some(blocks.old)
    }
}

/// Joins blocks that share no insn but stand between the same others, as a remade forwarder does.
fn join_by_neighbors(listings: &Both<Listing<'_>>, partners: &mut Partners<BlockId>) {
    let neighbors = Both::from_fn(|side| {
        let func = listings[side].func;
        let mut found = Vec::new();
        for block in func.blocks().filter(|&block| partners.is_free(side, block)) {
            // Each neighbour goes by its old self, so that the two sides can be compared.
            let around = [Direction::Backward, Direction::Forward].map(|direction| {
                let mut ends = Vec::new();
                for &edge in func.cfg().edges_from(block, direction) {
                    let end = func.cfg()[edge].head(direction);
                    ends.push(partners.pair_of(side, end).map(|pair| pair.old));
                }
                ends.sort_unstable();
                ends
            });
            if around.iter().flatten().any(Option::is_some) {
                found.push((around, block));
            }
        }
        found
    });
    let keyed =
        neighbors.as_ref().map(|all| all.iter().map(|(around, block)| (around, *block)).collect());
    partners.join_unique(keyed);
}

/// A block with no partner is a part of the block that has most of its insns on the other side, if
/// they end up after that block's own and control can get from those to them.
fn find_wholes(
    listings: &Both<Listing<'_>>,
    insns: &[Both<usize>],
    partners: &Partners<BlockId>,
    side: Side,
) -> FxHashMap<BlockId, BlockId> {
    let other = side.other();
    // For a block here and a block there, the place there of the last insn that they share.
    let mut last_places = FxHashMap::default();
    let mut candidates = Vec::new();
    for &pair in insns {
        let blocks = listings.blocks(pair);
        let last = last_places.entry((blocks[side], blocks[other])).or_insert(0);
        *last = pair[other].max(*last);
        if partners.is_free(side, blocks[side]) {
            candidates.push((blocks[side], blocks[other]));
        }
    }

    let cfg = listings[side].func.cfg();
    let mut wholes = FxHashMap::default();
    for (part, whole) in commonest_first(candidates) {
        let Some(first_part) = partners.of(other, whole) else { continue };
        let comes_later = last_places.get(&(part, whole)) > last_places.get(&(first_part, whole));
        let may_be_earlier_part =
            |pred| pred == first_part || pred != part && partners.is_free(side, pred);
        if comes_later && cfg.pred_blocks(part).any(may_be_earlier_part) {
            wholes.entry(part).or_insert(whole);
        }
    }
    wholes
}
