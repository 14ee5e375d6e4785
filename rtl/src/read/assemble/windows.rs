//! What the pass `final` does to a function on a machine with register windows.
//!
//! A leaf function has no window of its own. Until that pass it still names its arguments as any
//! function does, such as `%i0` on SPARC. The pass renames them to what the caller calls them, such
//! as `%o0`, but the dataflow summary keeps the old names.

use std::sync::Arc;

use crate::{
    Code, Destination, Expr, Flow, Function, Insn, InsnKind, Machine, RegNo, RegSet, RtxFlags,
    Stage, Unmodelled,
};

/// If the function's registers have been renamed, renames those of its convention likewise.
pub(super) fn follow_renaming(func: &mut Function) {
    let machine = func.machine().clone();
    let has_windows = machine.int_args.iter().any(|&reg| machine.outgoing_reg(reg) != reg);
    if !has_windows {
        return;
    }
    if !is_renamed(func, &machine) {
        if func.chain().any(|insn| is_rewritten_slot(insn, &machine)) {
            func.mark_unmodelled(Unmodelled::Rewritten);
        }
        return;
    }
    let renamed = |regs: &RegSet| regs.iter().map(|reg| machine.outgoing_reg(reg)).collect();
    let implicit = func.implicit_regs_mut();
    implicit.entry_defs = renamed(&implicit.entry_defs);
    implicit.exit_uses = renamed(&implicit.exit_uses);

    let mut own = Machine::clone(&machine);
    for reg in own.int_args.iter_mut().chain(&mut own.int_results) {
        *reg = machine.outgoing_reg(*reg);
    }
    func.replace_machine(Arc::new(own));
}

/// Before the renaming, only a function that makes calls has a reason to use the outgoing registers
/// and not the incoming ones.
fn is_renamed(func: &Function, machine: &Machine) -> bool {
    let insns = || func.chain().filter(|insn| insn.kind().is_nondebug());
    let has_call = insns().any(|insn| insn.kind() == InsnKind::Call && !insn.is_sibcall());
    if has_call || func.stage() != Stage::WithPrologue {
        return false;
    }
    // A function that has a window opens it with an unspec.
    let is_prologue = |insn: &Insn<'_>| insn.flags().contains(RtxFlags::FRAME_RELATED);
    if insns().filter(is_prologue).any(|insn| insn.pattern().code() == Code::UnspecVolatile) {
        return false;
    }
    let parts = insns().flat_map(|insn| insn.pattern().walk());
    let named: RegSet = parts.filter_map(Expr::as_reg).collect();
    let is_named = |reg: RegNo| named.contains(reg);
    !machine.int_args.iter().copied().any(is_named)
        && machine.int_args.iter().map(|&reg| machine.outgoing_reg(reg)).any(is_named)
}

/// The slot of a return or of a tail call runs as the window closes. So `final` either prints its
/// insn as a part of the `restore` and leaves a blockage, or renames it for the caller's window:
///
/// ```text
/// (insn (set (reg:DI 8 %o0) (reg:DI 1 %g1)))        ; it set %i0 before
/// ```
fn is_rewritten_slot(slot: Insn<'_>, machine: &Machine) -> bool {
    let Some(owner) = slot.delay_owner() else { return false };
    if !matches!(owner.flow(), Flow::Goto(Destination::Exit) | Flow::SibCall) {
        return false;
    }
    let is_callers = |reg| {
        machine.int_args.iter().any(|&arg| machine.outgoing_reg(arg) == reg)
            || Some(reg) == machine.stack_pointer
    };
    // A `restore` reads the old window, and writes the register that holds the result.
    let dest = slot.single_set().and_then(|(dest, _)| dest.as_reg());
    let is_restore = dest.is_some_and(|dest| machine.int_args.contains(&dest));
    // A leaf function frees its frame there.
    let frees_frame = dest.is_some() && dest == machine.stack_pointer;
    let mut regs = slot.pattern().walk().filter_map(Expr::as_reg);
    slot.pattern().code() == Code::UnspecVolatile
        || !is_restore && !frees_frame && regs.any(is_callers)
}
