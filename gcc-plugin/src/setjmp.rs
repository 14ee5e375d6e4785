//! Functions that are right only for as long as the allocator is lucky.

use rtlssa_dataflow::Dataflow;
use rtlssa_rtl::{Function, Insn, RegNoteKind, RegSet, Stage};

/// Whether a pseudo that is set more than once is live across a call that returns twice.
///
/// GCC has no edge from the `longjmp`, so it may have put two variables in that pseudo:
///
/// ```text
/// r90 = first
/// call setjmp
/// if ax != 0 return r90
/// r90 = r90 * 2                     ; another variable, which started as `first`
/// call longjmp
/// ```
///
/// This works if the allocator parts them again, and any change, however right, may stop that.
pub(crate) fn relies_on_allocation(func: &Function) -> bool {
    let returns_twice = |insn: &Insn<'_>| insn.find_note(RegNoteKind::SetJmp).is_some();
    let calls: Vec<_> = func.chain().filter(returns_twice).collect();
    if calls.is_empty() || func.stage() != Stage::Unallocated {
        return false;
    }
    let dataflow = Dataflow::build(func);
    let (mut set, mut set_again) = (RegSet::new(), RegSet::new());
    let written = dataflow.accesses().all_writes().iter();
    for reg in written.filter_map(|write| write.resource().as_reg()) {
        if !func.machine().is_hard(reg) && !set.insert(reg) {
            set_again.insert(reg);
        }
    }
    let mut live = dataflow.lr_cursor(func);
    calls.iter().any(|call| live.after(call.id()).intersects(&set_again))
}
