//! What counts as a pass having changed a function.

use rtlssa_diff::{Also, Matching, compare_with};
use rtlssa_rtl::{Code, Expr, Function, Insn, InsnUid, RegNoteKind, RtxFlags};
use rustc_hash::FxHashSet;

/// Whether the two versions differ in anything that has a meaning: an insn's pattern or place, what
/// a call uses, a jump table, an edge, or what a subreg promises.
///
/// Notes, debug insns, attributes, the profile and the numbers of blocks do not count.
pub fn is_changed(original: &Function, revised: &Function) -> bool {
    !compare_with(original, revised, Matching::Uid, Also::empty()).is_empty()
        || !promises(original).eq(promises(revised))
}

/// The flags of each subreg, which say how its register is extended.
fn promises(func: &Function) -> impl Iterator<Item = (InsnUid, RtxFlags)> {
    func.chain().filter(|insn| insn.kind().is_nondebug()).flat_map(promises_in)
}

fn promises_in(insn: Insn<'_>) -> impl Iterator<Item = (InsnUid, RtxFlags)> {
    let subregs = insn.pattern().walk().filter(|part| part.code() == Code::Subreg);
    subregs.map(move |subreg| (insn.uid(), subreg.flags()))
}

/// Whether `revised` has a note that runs can check, and that `original` lacks.
pub(crate) fn has_new_notes(original: &Function, revised: &Function) -> bool {
    let old: FxHashSet<_> = notes(original).collect();
    notes(revised).any(|note| !old.contains(&note))
}

fn notes(func: &Function) -> impl Iterator<Item = (InsnUid, RegNoteKind, Expr<'_>)> {
    use RegNoteKind::{Dead, Equal, Unused};
    func.chain().filter(|insn| insn.kind().is_nondebug()).flat_map(|insn| {
        let checked = insn.notes().filter(|note| matches!(note.kind, Equal | Dead | Unused));
        checked.map(move |note| (insn.uid(), note.kind, note.value))
    })
}
