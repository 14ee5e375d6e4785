//! Matching the insns of one compilation, in which each keeps its uid and none is given out twice.

use crate::rtl::{Function, Insn, InsnUid, NoteKind};
use rustc_hash::FxHashMap;

use super::listing::{Entry, Listing, Pairing};
use super::sides::{Both, Side};

pub(super) fn pair(listings: &Both<Listing<'_>>) -> Pairing {
    let key =
        |(index, entry): (usize, &Entry<'_>)| Some(((entry.uid?, entry.insn.is_some()), index));
    let mut pairing = Pairing::new();
    pairing.join_unique(
        listings.as_ref().map(|it| it.entries.iter().enumerate().filter_map(key).collect()),
    );
    pairing
}

/// Whether the uids allow that one of the functions came from the other, in either order.
pub(super) fn could_be_one_compilation(funcs: Both<&Function>) -> bool {
    let chains: Both<FxHashMap<InsnUid, Insn<'_>>> =
        funcs.map(|func| func.chain().map(|insn| (insn.uid(), insn)).collect());
    let precedes = |side: Side| {
        let (earlier, later) = (&chains[side], &chains[side.other()]);
        // Labels and notes do not count, as the free layout hides some.
        let highest = earlier.values().filter(|it| it.kind().is_real()).map(|it| it.uid()).max();
        later.values().all(|&insn| match earlier.get(&insn.uid()) {
            Some(&before) => may_become(before, insn),
            None => !insn.kind().is_real() || Some(insn.uid()) > highest,
        })
    };
    Side::BOTH.into_iter().any(precedes)
}

fn may_become(before: Insn<'_>, after: Insn<'_>) -> bool {
    let remains = [NoteKind::Deleted, NoteKind::DeletedLabel, NoteKind::DeletedDebugLabel];
    let class = |insn: Insn<'_>| (insn.kind(), insn.is_note(NoteKind::BasicBlock));
    class(before) == class(after) || remains.into_iter().any(|kind| after.is_note(kind))
}
