//! Ordering the blocks and grouping them into EBBs.

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, BlockSet, Cfg, DomTree, Edge, EdgeFlags, Hotness};

/// A block's place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    pub(crate) block: BlockId,
    pub(crate) starts_ebb: bool,
}

/// A preorder of the dominator tree in which each EBB is unbroken, then the blocks that cannot be
/// reached, then the exit.
///
/// Siblings are in reverse postorder, except that the one which continues an EBB goes first. No
/// other sibling leads to that one, so the whole is a reverse postorder too.
pub(crate) fn order_blocks(func: &Function, dom: &DomTree, starts: &[BlockId]) -> Vec<Placed> {
    let cfg = func.cfg();
    let mut forced = BlockSet::default();
    starts.iter().for_each(|&block| _ = forced.insert(block));
    let alone = |block| Placed { block, starts_ebb: true };

    let mut order = Vec::with_capacity(cfg.block_bound());
    let mut waiting = Vec::with_capacity(16);
    let mut next = Some(alone(BlockId::ENTRY));
    while let Some(placed) = next {
        order.push(placed);
        let sequel = ebb_sequel(cfg, placed.block, &forced);
        let first_new = waiting.len();
        let others = |&child: &BlockId| Some(child) != sequel && child != BlockId::EXIT;
        waiting.extend(dom.children(placed.block).filter(others));
        waiting[first_new..].reverse();
        let sequel = sequel.map(|block| Placed { block, starts_ebb: false });
        next = sequel.or_else(|| waiting.pop().map(alone));
    }
    if order.len() + 1 < cfg.block_bound() {
        order.extend(func.real_blocks().filter(|&block| !dom.contains(block)).map(alone));
    }
    order.push(alone(BlockId::EXIT));
    order
}

/// The block that continues the EBB of `block`.
fn ebb_sequel(cfg: &Cfg, block: BlockId, forced: &BlockSet) -> Option<BlockId> {
    if block == BlockId::ENTRY {
        return None;
    }
    let is_hot = |block: BlockId| cfg[block].hotness == Hotness::MaybeHot;
    let edges = cfg.succs(block).iter().map(|&edge| &cfg[edge]).filter(|edge| {
        let dest = edge.dest();
        cfg.preds(dest).len() == 1
            && dest != BlockId::EXIT
            && !edge.flags.is_complex()
            && is_hot(dest) == is_hot(block)
            && !forced.contains(dest)
    });
    edges.reduce(|best, edge| if is_better(edge, best) { edge } else { best }).map(Edge::dest)
}

/// The likelier edge wins, and failing that the one that falls through.
fn is_better(edge: &Edge, rival: &Edge) -> bool {
    match (edge.probability, rival.probability) {
        (Some(ours), Some(theirs)) if ours != theirs => ours.value() > theirs.value(),
        _ => edge.flags.contains(EdgeFlags::FALLTHRU),
    }
}
