//! The edges that differ, once it is known which block is which.

use std::collections::BTreeMap;

use crate::cfg::{BlockId, Cfg, EdgeFlags, EdgeId, EdgeOrigin};
use crate::rtl::{Code, Function, Layout};
use rustc_hash::FxHashSet;

use super::blocks::Blocks;
use super::sides::{Both, Side};

/// The flags that every form of dump reveals. The others are marks that passes leave.
pub(super) const KINDS: EdgeFlags =
    EdgeFlags::FALLTHRU.union(EdgeFlags::ABNORMAL).union(EdgeFlags::EH).union(EdgeFlags::SIBCALL);

/// Most probabilities are printed to a tenth of a percent.
const PRECISION: f64 = 0.001;

/// The edges about which nothing can be said. As the reader's guesses hold every possible edge, one
/// that is not among them is certainly new.
pub(super) fn guesses(funcs: Both<&Function>, blocks: &Blocks) -> Both<FxHashSet<EdgeId>> {
    let mut guesses = funcs.map(Function::cfg).map(|cfg| {
        cfg.edges()
            .filter(|&edge| cfg[edge].origin == EdgeOrigin::Guessed)
            .collect::<FxHashSet<_>>()
    });
    for side in Side::BOTH {
        let (func, other) = (funcs[side], funcs[side.other()]);
        // The blocks that the other side shows, or only takes, to return.
        let exits = other.cfg().preds(BlockId::EXIT).iter().copied();
        let exits = exits.filter(|&it| !other.cfg()[it].flags.contains(EdgeFlags::SIBCALL));
        let (assumed, shown): (Vec<_>, Vec<_>) = exits.partition(|&it| is_assumed(other, it));
        for id in func.cfg().edges().filter(|&edge| is_assumed(func, edge)) {
            let (edge, cfg) = (&func.cfg()[id], other.cfg());
            let home = blocks.home(side, edge.src());
            let returns_too = |&it: &EdgeId| {
                blocks.correspond(Both::from_fn(|at| {
                    if at == side { edge.src() } else { cfg[it].src() }
                }))
            };
            let is_contradicted = match edge.dest() {
                BlockId::EXIT if shown.is_empty() && !assumed.iter().any(returns_too) => true,
                _ => home.is_some_and(|home| cfg.succs(home).is_empty()),
            };
            if is_contradicted {
                guesses[side].insert(id);
                let way_on = home.and_then(|home| match cfg.succs(home) {
                    &[only] => Some(only),
                    _ => cfg.fallthru_edge(home),
                });
                guesses[side.other()].extend(way_on);
            }
        }
    }
    guesses
}

/// Whether the reader had only the order of the blocks to go by. In the free layout, a block that
/// leads nowhere and a last block that falls to an earlier one both seem to fall to the next.
fn is_assumed(func: &Function, edge: EdgeId) -> bool {
    let edge = &func.cfg()[edge];
    let has_result = || {
        let last = func.nondebug_insns(edge.src()).next_back();
        edge.dest() == BlockId::EXIT && last.is_some_and(|it| it.pattern().code() == Code::Use)
    };
    func.layout() == Layout::Free
        && edge.origin == EdgeOrigin::Derived
        && edge.flags.contains(EdgeFlags::FALLTHRU)
        && func.next_block(edge.src()) == Some(edge.dest())
        && !has_result()
}

/// Each edge that is on one side only, or that has changed.
pub(super) fn differing(
    cfgs: Both<&Cfg>,
    blocks: &Blocks,
    with_profile: bool,
) -> Vec<Both<Option<EdgeId>>> {
    let mut by_ends = BTreeMap::<_, Both<Vec<EdgeId>>>::new();
    for side in Side::BOTH {
        let name = |block| match blocks.partners.of(side, block) {
            Some(partner) => Name::New(if side == Side::New { block } else { partner }),
            None if side == Side::New => Name::New(block),
            None => Name::Gone(block),
        };
        // The whole of a merged or split block is the source of the edges that leave its parts.
        let whole = |block: BlockId| {
            let first =
                blocks.host(side, block).and_then(|it| blocks.partners.of(side.other(), it));
            name(first.unwrap_or(block))
        };
        let mut has_seam = FxHashSet::default();
        for id in cfgs[side].edges() {
            let (src, dest) = (cfgs[side][id].src(), cfgs[side][id].dest());
            // The merge or the split says it all about one edge between the parts.
            let joins_parts =
                src != dest && blocks.host(side, dest).is_some() && whole(src) == whole(dest);
            if !(joins_parts && has_seam.insert(dest)) {
                by_ends.entry((whole(src), name(dest))).or_default()[side].push(id);
            }
        }
    }

    let is_same = |pair: Both<EdgeId>| {
        let edges = Both::from_fn(|side| &cfgs[side][pair[side]]);
        let chances = edges.map(|edge| edge.probability.map(|it| it.to_f64())).zip();
        let is_as_likely = chances.is_none_or(|it| (it.old - it.new).abs() < PRECISION);
        !edges.map(|edge| edge.flags & KINDS).differ() && (is_as_likely || !with_profile)
    };
    let mut differing = Vec::new();
    for Both { mut old, mut new } in by_ends.into_values() {
        old.retain(|&old| {
            let twin = new.iter().position(|&new| is_same(Both { old, new }));
            twin.map(|twin| new.swap_remove(twin)).is_none()
        });
        let pair = |at: usize| Both { old: old.get(at).copied(), new: new.get(at).copied() };
        differing.extend((0..old.len().max(new.len())).map(pair));
    }
    differing
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Name {
    New(BlockId),
    Gone(BlockId),
}
