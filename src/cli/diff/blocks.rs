//! Which block is which, whatever their numbers, and which were merged or split.

use crate::cfg::{BlockId, Direction};
use rustc_hash::FxHashMap;

use super::Matching;
use super::listing::{Listing, Pairing, pairs};
use super::sides::{Both, Partners, Side, ranked};
use super::signature::hash;

pub(super) struct Blocks {
    pub(super) partners: Partners<BlockId>,
    /// For an old block, the new one that it was merged into; for a new one, the old one that it
    /// was split from. The host has a partner, and the part has none.
    hosts: Both<FxHashMap<BlockId, BlockId>>,
}

impl Blocks {
    pub(super) fn new(listings: &Both<Listing<'_>>, pairing: &Pairing, matching: Matching) -> Self {
        let pairs = pairs(listings, pairing);
        let heads = pairs.clone().filter(|&pair| listings.entries(pair).old.insn.is_none());
        let insns = pairs.filter(|&pair| listings.entries(pair).old.is_nondebug());
        let blocks = |pair| listings.blocks(pair);
        // By content any two heads are alike, so their first insns must agree too.
        let is_sure = |head: &Both<usize>| {
            matching == Matching::Uid
                || pairing.of(Side::Old, head.old + 1) == Some(head.new + 1)
                    && listings.old.entries[head.old + 1].insn.is_some()
        };

        let mut partners = Partners::new();
        partners.elect([BlockId::ENTRY, BlockId::EXIT].map(|block| Both::from_fn(|_| block)));
        partners.elect(heads.clone().filter(is_sure).map(blocks));
        partners.elect(insns.clone().map(blocks));
        join_by_neighbors(listings, &mut partners);
        partners.elect(heads.map(blocks));

        let insns: Vec<_> = insns.collect();
        let hosts = Both::from_fn(|side| find_hosts(listings, &insns, &partners, side));
        Self { partners, hosts }
    }

    pub(super) fn host(&self, side: Side, block: BlockId) -> Option<BlockId> {
        self.hosts[side].get(&block).copied()
    }

    /// The block on the other side that has the contents of `block`.
    pub(super) fn home(&self, side: Side, block: BlockId) -> Option<BlockId> {
        self.partners.of(side, block).or_else(|| self.host(side, block))
    }

    /// Whether an insn can go from the one to the other without being moved.
    pub(super) fn correspond(&self, blocks: Both<BlockId>) -> bool {
        Side::BOTH.into_iter().any(|it| self.home(it, blocks[it]) == Some(blocks[it.other()]))
    }
}

/// Joins blocks that share no insn but stand between the same others, as a remade forwarder does.
fn join_by_neighbors(listings: &Both<Listing<'_>>, partners: &mut Partners<BlockId>) {
    let keyed = Both::from_fn(|side| {
        let func = listings[side].func;
        let in_old_terms = |block| {
            partners.of(side, block).map(|partner| if side == Side::Old { block } else { partner })
        };
        let key = |block| {
            let neighbors = [Direction::Backward, Direction::Forward].map(|direction| {
                let edges = func.cfg().edges_from(block, direction).iter();
                let mut known: Vec<_> =
                    edges.map(|&edge| in_old_terms(func.cfg()[edge].head(direction))).collect();
                known.sort_unstable();
                known
            });
            neighbors.iter().flatten().any(Option::is_some).then(|| (hash(neighbors), block))
        };
        func.blocks().filter(|&block| partners.is_free(side, block)).filter_map(key).collect()
    });
    partners.join_unique(keyed);
}

/// A block with no partner is a part of the block that has most of its insns on the other side, if
/// they end up after that block's own and control can get from those to them.
fn find_hosts(
    listings: &Both<Listing<'_>>,
    insns: &[Both<usize>],
    partners: &Partners<BlockId>,
    side: Side,
) -> FxHashMap<BlockId, BlockId> {
    let (other, cfg) = (side.other(), listings[side].func.cfg());
    let ends = |pair| (listings.blocks(pair)[side], listings.blocks(pair)[other]);
    let mut last_places = FxHashMap::default();
    for &pair in insns {
        let last = last_places.entry(ends(pair)).or_insert(0);
        *last = pair[other].max(*last);
    }
    let mut hosts = FxHashMap::default();
    let strays = insns.iter().map(|&pair| ends(pair)).filter(|it| partners.is_free(side, it.0));
    for (part, host) in ranked(strays) {
        let Some(first) = partners.of(other, host) else { continue };
        let leads_here = |pred| pred == first || pred != part && partners.is_free(side, pred);
        if last_places.get(&(part, host)) > last_places.get(&(first, host))
            && cfg.pred_blocks(part).any(leads_here)
        {
            hosts.entry(part).or_insert(host);
        }
    }
    hosts
}
