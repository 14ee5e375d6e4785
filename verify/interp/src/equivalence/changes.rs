//! What the revised function has changed. Insns are matched by uid, and blocks by number.

use std::fmt;

use rtlssa_rtl::cfg::{BlockId, BlockNumber, EdgeFlags};
use rtlssa_rtl::{Code, Expr, Flow, Function, Insn, InsnKind, InsnUid};
use rustc_hash::{FxHashMap, FxHashSet};

/// How a revised function differs from the original in one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the original has this insn.
    Deleted(InsnUid),
    /// Only the revised function has this insn.
    Inserted(InsnUid),
    /// This insn has another pattern.
    Rewritten(InsnUid),
    /// This insn is in another block, or on the other side of an insn.
    Moved(InsnUid),
    /// The original's edge between these blocks is gone, and no changed jump accounts for that.
    Redirected(BlockNumber, BlockNumber),
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Deleted(uid) => write!(f, "deleted insn {uid}"),
            Self::Inserted(uid) => write!(f, "inserted insn {uid}"),
            Self::Rewritten(uid) => write!(f, "rewritten insn {uid}"),
            Self::Moved(uid) => write!(f, "moved insn {uid}"),
            Self::Redirected(from, to) => write!(f, "redirected edge {}->{}", from.0, to.0),
        }
    }
}

/// A change, and where it is in each version.
#[derive(Clone, Copy)]
pub(super) struct Located<'a> {
    pub(super) change: Change,
    pub(super) old: Option<Insn<'a>>,
    pub(super) new: Option<Insn<'a>>,
    /// The original's edge.
    pub(super) edge: Option<(BlockId, BlockId)>,
}

impl<'a> Located<'a> {
    pub(super) fn insns(&self) -> impl Iterator<Item = Insn<'a>> + use<'a> {
        self.old.into_iter().chain(self.new)
    }
}

pub(super) fn instructions(func: &Function) -> impl Iterator<Item = Insn<'_>> {
    func.blocks().flat_map(|block| func.nondebug_insns(block))
}

/// Every change that leads from `original` to `revised`.
pub(super) fn find<'a>(original: &'a Function, revised: &'a Function) -> Vec<Located<'a>> {
    let mut unmatched: FxHashMap<_, _> =
        instructions(revised).enumerate().map(|(rank, insn)| (insn.uid(), (rank, insn))).collect();
    let mut changes = Vec::new();
    let mut add = |change, old, new| changes.push(Located { change, old, new, edge: None });
    // The blocks that do not end in a changed jump.
    let mut settled = Vec::new();
    for block in original.blocks() {
        // The insns that are the same and in the same block, with their positions in `revised`.
        let mut stayed = Vec::new();
        let mut end_is_changed = false;
        for old in original.nondebug_insns(block) {
            let uid = old.uid();
            end_is_changed = old.kind() == InsnKind::Jump;
            match unmatched.remove(&uid) {
                None => add(Change::Deleted(uid), Some(old), None),
                Some((_, new)) if !is_same_insn(old, new) => {
                    add(Change::Rewritten(uid), Some(old), Some(new));
                }
                Some((_, new)) if block_number(old) != block_number(new) => {
                    add(Change::Moved(uid), Some(old), Some(new));
                }
                Some((rank, new)) => {
                    end_is_changed = false;
                    stayed.push((rank, old, new));
                }
            }
        }
        let ranks: Vec<_> = stayed.iter().map(|&(rank, ..)| rank).collect();
        for ((_, old, new), is_in_order) in stayed.into_iter().zip(longest_ascent(&ranks)) {
            if !is_in_order {
                add(Change::Moved(old.uid()), Some(old), Some(new));
            }
        }
        if !end_is_changed {
            settled.push(block);
        }
    }
    for new in instructions(revised).filter(|insn| unmatched.contains_key(&insn.uid())) {
        add(Change::Inserted(new.uid()), None, Some(new));
    }
    changes.extend(lost_edges(original, revised, &settled));
    changes
}

fn block_number(insn: Insn<'_>) -> Option<BlockNumber> {
    Some(insn.function().cfg()[insn.block()?].number())
}

/// The edges out of the original's `blocks` that the same blocks of `revised` lack.
fn lost_edges<'a>(original: &Function, revised: &Function, blocks: &[BlockId]) -> Vec<Located<'a>> {
    let edges_of = |func: &Function, block: BlockId| {
        let cfg = func.cfg();
        let edges = cfg.succs(block).iter().map(|&edge| &cfg[edge]);
        let real = edges.filter(|edge| !edge.flags.contains(EdgeFlags::FAKE));
        real.map(|edge| (edge.dest(), cfg[edge.dest()].number())).collect::<Vec<_>>()
    };
    let by_number: FxHashMap<_, _> =
        revised.blocks().map(|block| (revised.cfg()[block].number(), block)).collect();
    let mut lost = Vec::new();
    for &block in blocks {
        let from = original.cfg()[block].number();
        let Some(&twin) = by_number.get(&from) else { continue };
        let kept: FxHashSet<_> = edges_of(revised, twin).into_iter().map(|(_, to)| to).collect();
        for (dest, to) in edges_of(original, block) {
            if !kept.contains(&to) {
                let change = Change::Redirected(from, to);
                lost.push(Located { change, old: None, new: None, edge: Some((block, dest)) });
            }
        }
    }
    lost
}

fn is_same_insn(old: Insn<'_>, new: Insn<'_>) -> bool {
    let table = |insn: Insn<'_>| match insn.flow() {
        Flow::Table { label, .. } => insn.function().jump_table_entries(label).map(Vec::from_iter),
        _ => None,
    };
    old.kind() == new.kind()
        && is_same_expr(old.pattern(), new.pattern())
        && (old.kind() != InsnKind::Call || old.flags() == new.flags())
        && old.usage().eq(new.usage())
        && table(old) == table(new)
}

/// Equality leaves out a subreg's promise, and what only the host knows about a constant.
fn is_same_expr(old: Expr<'_>, new: Expr<'_>) -> bool {
    let agree = |(old, new): (Expr<'_>, Expr<'_>)| match old.code() {
        Code::Subreg => old.flags() == new.flags(),
        Code::ConstDouble => old.host() == new.host(),
        _ => true,
    };
    old == new && old.walk().zip(new.walk()).all(agree)
}

/// Marks a longest subsequence of `ranks` that ascends. The rest are the fewest that must have moved.
fn longest_ascent(ranks: &[usize]) -> Vec<bool> {
    // For each length, the position of the least rank that ends an ascent so long.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = Vec::new();
    for (position, &rank) in ranks.iter().enumerate() {
        let length = ends.partition_point(|&end| ranks[end] < rank);
        previous.push(ends[..length].last().copied());
        if length == ends.len() {
            ends.push(position);
        } else {
            ends[length] = position;
        }
    }
    let mut is_member = vec![false; ranks.len()];
    for position in std::iter::successors(ends.last().copied(), |&position| previous[position]) {
        is_member[position] = true;
    }
    is_member
}
