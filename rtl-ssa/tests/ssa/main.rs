//! The SSA form and the editor. Most refusals are in the file tests, under `edit/`.

mod cases;
mod changes;
mod properties;
mod random_changes;
mod scale;
mod toy;

use rtlssa_rtl::{Function, InsnKind, RegNoteKind};

/// `func` without its debug insns and its `REG_EQUAL` notes.
fn without_debug_uses(func: &Function) -> Function {
    let mut bare = func.clone();
    for insn in func.chain() {
        bare.insn_mut(insn.id()).retain_notes(|note| note.kind != RegNoteKind::Equal);
        if insn.kind() == InsnKind::Debug {
            bare.remove_insn(insn.id());
        }
    }
    bare
}
