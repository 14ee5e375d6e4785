//! Matching the insns of one compilation, in which each keeps its uid and none is given out twice.

use rtlssa_rtl::{Function, Insn, InsnUid, NoteKind};
use rustc_hash::FxHashMap;

use crate::listing::{Listing, Pairing};
use crate::sides::Both;

type Insns<'a> = FxHashMap<InsnUid, Insn<'a>>;

pub(crate) fn pair(listings: &Both<Listing<'_>>) -> Pairing {
    let keyed = listings.as_ref().map(|listing| {
        let mut keyed = Vec::new();
        for (index, entry) in listing.entries.iter().enumerate() {
            if let Some(uid) = entry.uid {
                keyed.push(((uid, entry.is_head()), index));
            }
        }
        keyed
    });
    let mut pairing = Pairing::new();
    pairing.join_unique(keyed);
    pairing
}

/// Whether the uids allow that one of the functions came from the other, in either order.
pub(crate) fn could_be_one_compilation(funcs: Both<&Function>) -> bool {
    let insns: Both<Insns<'_>> =
        funcs.map(|func| func.chain().map(|insn| (insn.uid(), insn)).collect());
    may_precede(&insns.old, &insns.new) || may_precede(&insns.new, &insns.old)
}

/// Whether each of `later` is one of `earlier`, or has a uid that was given out since.
fn may_precede(earlier: &Insns<'_>, later: &Insns<'_>) -> bool {
    // Labels and notes do not count, as the free layout hides some.
    let highest =
        earlier.values().filter(|insn| insn.kind().is_real()).map(|insn| insn.uid()).max();
    later.values().all(|&insn| match earlier.get(&insn.uid()) {
        Some(&before) => may_become(before, insn),
        None => !insn.kind().is_real() || Some(insn.uid()) > highest,
    })
}

fn may_become(before: Insn<'_>, after: Insn<'_>) -> bool {
    let deleted = [NoteKind::Deleted, NoteKind::DeletedLabel, NoteKind::DeletedDebugLabel];
    if deleted.into_iter().any(|kind| after.is_note(kind)) {
        return true;
    }
    before.kind() == after.kind()
        && before.is_note(NoteKind::BasicBlock) == after.is_note(NoteKind::BasicBlock)
}
