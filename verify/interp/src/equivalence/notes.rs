//! The notes of the revised function that runs have shown to be false.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Function, Insn, RegNo};
use rustc_hash::FxHashSet;

use super::registers::Accesses;
use crate::FalseNote;
use crate::cpu::{Claim, Evidence, Frame, Refuted};

/// A note is listed for the step that made it false, and not again for each later one.
#[derive(Default)]
pub(super) struct FalseNotes {
    /// Those that have been judged, whether or not they are listed.
    seen: Vec<FalseNote>,
    pub(super) listed: Vec<FalseNote>,
}

impl FalseNotes {
    /// Takes what the last run of `revised` has shown. If a `REG_EQUAL` note of the original was
    /// false too, then either an earlier pass is to blame or GCC has ruled out the input.
    pub(super) fn collect(
        &mut self,
        revised: &mut Frame<'_>,
        original: &Function,
        original_has_false_note: bool,
    ) {
        let Some(watch) = revised.note_watch() else { return };
        for refuted @ Refuted { claim, evidence } in watch.refuted.drain(..) {
            if original_has_false_note && matches!(evidence, Evidence::Value { .. }) {
                continue;
            }
            let note = refuted.describe();
            if self.seen.iter().any(|old| old.site == note.site && old.note == note.note) {
                continue;
            }
            self.seen.push(note.clone());
            if !matches!(evidence, Evidence::Read { reg, .. } if was_false(claim, reg, original)) {
                self.listed.push(note);
            }
        }
    }
}

/// Whether `original` has the same death note, and a path on which `reg` is read after it.
fn was_false(claim: Claim<'_>, reg: RegNo, original: &Function) -> bool {
    let Some(insn) = original.chain().find(|insn| insn.uid() == claim.insn.uid()) else {
        return false;
    };
    let mut notes = insn.notes().filter(|note| note.kind == claim.kind);
    if !notes.any(|note| note.value.as_reg() == claim.datum.as_reg()) {
        return false;
    }
    let Some(block) = insn.block() else { return false };
    let after = original.nondebug_insns(block).skip_while(|it| it.id() != insn.id()).skip(1);
    if let Some(is_read) = first_access_reads(after, reg) {
        return is_read;
    }
    let mut visited = FxHashSet::<BlockId>::default();
    let mut pending: Vec<_> = original.cfg().succ_blocks(block).collect();
    while let Some(block) = pending.pop() {
        if !visited.insert(block) {
            continue;
        }
        match first_access_reads(original.nondebug_insns(block), reg) {
            Some(true) => return true,
            Some(false) => {}
            None => pending.extend(original.cfg().succ_blocks(block)),
        }
    }
    false
}

/// Whether the first of `insns` that touches `reg` reads it, if any touches it.
fn first_access_reads<'a>(insns: impl Iterator<Item = Insn<'a>>, reg: RegNo) -> Option<bool> {
    for accesses in insns.map(Accesses::of) {
        if accesses.reads.contains(&reg) || accesses.arguments.contains(&reg) {
            return Some(true);
        }
        if accesses.writes().any(|written| written == reg) {
            return Some(false);
        }
    }
    None
}
