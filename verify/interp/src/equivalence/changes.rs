//! What the revised function has changed. Insns are matched by uid, and blocks by their insns.

use std::fmt;

use rtlssa_rtl::cfg::{BlockId, BlockNumber};
use rtlssa_rtl::{Code, Expr, Flow, Function, Insn, InsnKind, InsnUid};
use rustc_hash::{FxHashMap, FxHashSet};

use super::chains::{Chains, successors};
use crate::family::Family;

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
    /// This insn runs on other paths, or on the other side of an insn.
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

/// Where an insn of the revised function is.
#[derive(Clone, Copy)]
struct Place<'a> {
    insn: Insn<'a>,
    chain: usize,
    rank: usize,
}

/// Every change that leads from `original` to `revised`. An insn that no path from the entry
/// reaches counts as absent.
pub(super) fn find<'a>(original: &'a Function, revised: &'a Function) -> Vec<Located<'a>> {
    let (old_chains, new_chains) = (Chains::new(original), Chains::new(revised));
    let mut places = FxHashMap::default();
    for chain in 0..new_chains.all.len() {
        for (rank, insn) in new_chains.insns(chain).enumerate() {
            places.insert(insn.uid(), Place { insn, chain, rank });
        }
    }
    let partners = old_chains.partners(&new_chains, |uid| Some(places.get(&uid)?.chain));

    let mut changes = Vec::new();
    let mut add = |change, old, new| changes.push(Located { change, old, new, edge: None });
    let mut kept = FxHashSet::default();
    // The chains that do not end in a changed jump.
    let mut settled = Vec::new();
    for (chain, &partner) in partners.iter().enumerate() {
        // The insns that are the same and in the same chain.
        let mut stayed = Vec::new();
        let mut end_is_changed = false;
        for old in old_chains.insns(chain) {
            let uid = old.uid();
            end_is_changed = old.kind() == InsnKind::Jump;
            let Some(&place) = places.get(&uid) else {
                add(Change::Deleted(uid), Some(old), None);
                continue;
            };
            kept.insert(uid);
            if !is_same_insn(old, place.insn) {
                add(Change::Rewritten(uid), Some(old), Some(place.insn));
            } else if partner != Some(place.chain) {
                add(Change::Moved(uid), Some(old), Some(place.insn));
            } else {
                end_is_changed = false;
                stayed.push((old, place));
            }
        }
        if !stayed.is_sorted_by_key(|(_, place)| place.rank) {
            let ranks: Vec<_> = stayed.iter().map(|(_, place)| place.rank).collect();
            for ((old, place), is_in_order) in stayed.into_iter().zip(longest_ascent(&ranks)) {
                if !is_in_order {
                    add(Change::Moved(old.uid()), Some(old), Some(place.insn));
                }
            }
        }
        if !end_is_changed {
            settled.extend(partner.map(|partner| (chain, partner)));
        }
    }
    for new in (0..new_chains.all.len()).flat_map(|chain| new_chains.insns(chain)) {
        if !kept.contains(&new.uid()) {
            add(Change::Inserted(new.uid()), None, Some(new));
        }
    }

    // What only one version has is a change of its own, and does not count as a destination.
    let is_unshared = |insn: Insn<'_>| !kept.contains(&insn.uid());
    for (chain, partner) in settled {
        let (Some(&from), Some(&twin)) =
            (old_chains.all[chain].last(), new_chains.all[partner].last())
        else {
            continue;
        };
        let arrivals = successors(revised, twin).map(|to| new_chains.arrival(to, is_unshared));
        let arrivals: FxHashSet<_> = arrivals.collect();
        for to in successors(original, from) {
            let arrival = old_chains.arrival(to, is_unshared).and_then(|chain| partners[chain]);
            if arrival.is_none() || !arrivals.contains(&arrival) {
                let [source, dest] = [from, to].map(|block| original.cfg()[block].number());
                let change = Change::Redirected(source, dest);
                changes.push(Located { change, old: None, new: None, edge: Some((from, to)) });
            }
        }
    }
    // A literal pool lies among the insns, and never runs.
    changes.retain(|located| !located.insns().any(|insn| Family::is_pool_data(insn.pattern())));
    changes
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
