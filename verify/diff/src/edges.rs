//! The edges that differ, once it is known which block is which.

use std::collections::BTreeMap;

use rtlssa_cfg::{BlockId, Cfg, EdgeFlags, EdgeId, EdgeOrigin};
use rtlssa_rtl::{Code, Function, Layout};
use rustc_hash::FxHashSet;

use crate::blocks::Blocks;
use crate::sides::{Both, Side};

/// The flags that every form of dump reveals. The others are marks that passes leave.
pub(crate) const KINDS: EdgeFlags =
    EdgeFlags::FALLTHRU.union(EdgeFlags::ABNORMAL).union(EdgeFlags::EH).union(EdgeFlags::SIBCALL);

/// Most probabilities are printed to a tenth of a percent.
const PRECISION: f64 = 0.001;

/// The edges about which nothing can be said. As the reader's guesses hold every possible edge, one
/// that is not among them is certainly new.
pub(crate) fn guesses(funcs: Both<&Function>, blocks: &Blocks) -> Both<FxHashSet<EdgeId>> {
    let mut guesses: Both<FxHashSet<EdgeId>> = funcs.map(|func| {
        let cfg = func.cfg();
        cfg.edges().filter(|&edge| cfg[edge].origin == EdgeOrigin::Guessed).collect()
    });
    for side in Side::BOTH {
        add_contradicted(funcs, blocks, side, &mut guesses);
    }
    guesses
}

/// Adds the [assumed](is_assumed) edges of `side` that the other side speaks against, and the edges
/// that it has in their place.
fn add_contradicted(
    funcs: Both<&Function>,
    blocks: &Blocks,
    side: Side,
    guesses: &mut Both<FxHashSet<EdgeId>>,
) {
    let func = funcs[side];
    let other = funcs[side.other()];
    let mut returns = other.cfg().preds(BlockId::EXIT).to_vec();
    returns.retain(|&edge| !other.cfg()[edge].flags.contains(EdgeFlags::SIBCALL));
    let surely_returns = returns.iter().any(|&edge| !is_assumed(other, edge));
    // Whether the other side surely returns somewhere, or at least seems to return from `block`.
    let allows_return_from = |block: BlockId| {
        let is_from_block = |&edge: &EdgeId| {
            let src = other.cfg()[edge].src();
            blocks.correspond(Both::from_fn(|at| if at == side { block } else { src }))
        };
        surely_returns || returns.iter().any(is_from_block)
    };

    for id in func.cfg().edges().filter(|&edge| is_assumed(func, edge)) {
        let edge = &func.cfg()[id];
        let counterpart = blocks.counterpart(side, edge.src());
        let is_false_return = edge.dest() == BlockId::EXIT && !allows_return_from(edge.src());
        let leads_nowhere = counterpart.is_some_and(|block| other.cfg().succs(block).is_empty());
        if !is_false_return && !leads_nowhere {
            continue;
        }
        guesses[side].insert(id);
        if let Some(block) = counterpart {
            let in_its_place = match other.cfg().succs(block) {
                &[only] => Some(only),
                _ => other.cfg().fallthru_edge(block),
            };
            guesses[side.other()].extend(in_its_place);
        }
    }
}

/// Whether the reader had only the order of the blocks to go by. In the free layout, a block that
/// leads nowhere and a last block that falls to an earlier one both seem to fall to the next.
fn is_assumed(func: &Function, edge: EdgeId) -> bool {
    let edge = &func.cfg()[edge];
    let falls_to_next = func.layout() == Layout::Free
        && edge.origin == EdgeOrigin::Derived
        && edge.flags.contains(EdgeFlags::FALLTHRU)
        && func.next_block(edge.src()) == Some(edge.dest());
    if !falls_to_next {
        return false;
    }
    // A `use` of the result shows that the block does return.
    let last = func.last_insn(edge.src());
    let uses_result = last.is_some_and(|insn| insn.pattern().code() == Code::Use);
    !(edge.dest() == BlockId::EXIT && uses_result)
}

/// A name for a block that both sides agree on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CommonName {
    New(BlockId),
    OnlyOld(BlockId),
}

fn common_name(blocks: &Blocks, side: Side, block: BlockId) -> CommonName {
    if side == Side::New {
        return CommonName::New(block);
    }
    match blocks.partners.of(Side::Old, block) {
        Some(new) => CommonName::New(new),
        None => CommonName::OnlyOld(block),
    }
}

/// For a part of a merged or split block, the name of the whole.
fn name_of_whole(blocks: &Blocks, side: Side, block: BlockId) -> CommonName {
    let whole = blocks.whole(side, block);
    let first_part = whole.and_then(|whole| blocks.partners.of(side.other(), whole));
    common_name(blocks, side, first_part.unwrap_or(block))
}

/// The edges of both sides, by their source and destination.
fn by_ends(
    cfgs: Both<&Cfg>,
    blocks: &Blocks,
) -> BTreeMap<(CommonName, CommonName), Both<Vec<EdgeId>>> {
    let mut by_ends = BTreeMap::<_, Both<Vec<EdgeId>>>::new();
    for side in Side::BOTH {
        let mut joined_parts = FxHashSet::default();
        for id in cfgs[side].edges() {
            let edge = &cfgs[side][id];
            // The whole of a merged or split block is the source of the edges that leave its parts.
            let src = name_of_whole(blocks, side, edge.src());
            let joins_parts = edge.src() != edge.dest()
                && blocks.whole(side, edge.dest()).is_some()
                && src == name_of_whole(blocks, side, edge.dest());
            // The merge or the split accounts for one edge into each later part.
            if joins_parts && joined_parts.insert(edge.dest()) {
                continue;
            }
            let dest = common_name(blocks, side, edge.dest());
            by_ends.entry((src, dest)).or_default()[side].push(id);
        }
    }
    by_ends
}

/// Each edge that is on one side only, or that has changed.
pub(crate) fn differing(
    cfgs: Both<&Cfg>,
    blocks: &Blocks,
    with_profile: bool,
) -> Vec<Both<Option<EdgeId>>> {
    let is_same = |old: EdgeId, new: EdgeId| {
        let edges = Both { old: &cfgs.old[old], new: &cfgs.new[new] };
        if edges.old.flags & KINDS != edges.new.flags & KINDS {
            return false;
        }
        match (edges.old.probability, edges.new.probability) {
            (Some(old), Some(new)) if with_profile => {
                (old.to_f64() - new.to_f64()).abs() < PRECISION
            }
            _ => true,
        }
    };
    let mut differing = Vec::new();
    for edges in by_ends(cfgs, blocks).into_values() {
        let mut old_left = Vec::new();
        let mut new_left = edges.new;
        for old in edges.old {
            match new_left.iter().position(|&new| is_same(old, new)) {
                Some(same) => _ = new_left.swap_remove(same),
                None => old_left.push(old),
            }
        }
        for index in 0..old_left.len().max(new_left.len()) {
            differing.push(Both {
                old: old_left.get(index).copied(),
                new: new_left.get(index).copied(),
            });
        }
    }
    differing
}
