//! Working out what a function's text says only indirectly: its stage, its implicit registers,
//! its own convention and its exceptions.

use super::{calls, windows};
use crate::read::detect::is_other_convention;
use crate::read::listing::Listing;
use crate::{
    Code, Exceptions, Expr, Function, ImplicitRegs, Insn, InsnKind, NoteKind, RegNo, RegNoteKind,
    RegSet, RtxFlags, Stage, Unmodelled, View,
};

pub(super) fn infer(func: &mut Function, listing: &Listing) {
    if let Some(why) = listing.unmodelled {
        func.mark_unmodelled(why);
    }
    if listing.has_cc0 {
        func.mark_unmodelled(Unmodelled::Cc0);
    }
    func.set_stage(listing.stage.unwrap_or_else(|| stage(func, listing)));
    *func.implicit_regs_mut() =
        listing.summary.clone().unwrap_or_else(|| likely_regs(func, listing));
    if let Some(summary) = &listing.summary {
        follow_summary(func, summary);
    }
    windows::follow_renaming(func);
    calls::set_abis(func, listing);
    let has_regions = func.links.iter().any(|link| link.kind == RegNoteKind::EhRegion);
    if listing.has_non_call_exceptions
        || has_regions
            && listing.insns.iter().any(|listed| throws_without_calling(func.insn(listed.id)))
    {
        func.set_exceptions(func.exceptions() | Exceptions::NON_CALL);
    }
    func.note_unmodelled();
}

/// Takes from a dataflow summary what it shows of the function's convention.
pub(crate) fn follow_summary(func: &mut Function, summary: &ImplicitRegs) {
    if is_other_convention(func.machine(), summary) {
        func.mark_unmodelled(Unmodelled::Convention);
    }
    calls::follow_summary(func, &summary.eh_clobbers);
}

#[inline]
fn throws_without_calling(insn: Insn<'_>) -> bool {
    insn.kind() != InsnKind::Call && insn.find_note(RegNoteKind::EhRegion).is_some()
}

fn stage(func: &Function, listing: &Listing) -> Stage {
    let machine = func.machine();
    if listing.highest_reg.is_some_and(|reg| !machine.is_hard(reg)) {
        return Stage::Unallocated;
    }
    if func
        .chain()
        .any(|insn| insn.is_note(NoteKind::PrologueEnd) || insn.is_note(NoteKind::EpilogueBeg))
    {
        return Stage::WithPrologue;
    }
    let is_allocated = match (&listing.summary, machine.frame_pointer) {
        (Some(summary), frame) => !frame.is_some_and(|frame| summary.always_live.contains(frame)),
        (None, _) => all_parts(func)
            .any(|part| part.reg_attrs().is_some_and(|attrs| attrs.original.is_some())),
    };
    if is_allocated || listing.is_after_allocation { Stage::Allocated } else { Stage::Unallocated }
}

fn all_parts(func: &Function) -> impl Iterator<Item = Expr<'_>> {
    func.chain().filter(|insn| insn.kind().is_nondebug()).flat_map(|insn| insn.pattern().walk())
}

/// The hard registers anywhere in `expr`.
fn hard_regs<'a>(func: &'a Function, expr: Expr<'a>) -> impl Iterator<Item = RegNo> {
    let machine = func.machine();
    let regs = expr.walk().filter_map(|part| Some((part.as_reg()?, part.mode())));
    regs.filter(|(reg, _)| machine.is_hard(*reg))
        .flat_map(|(reg, mode)| reg.range(machine.reg_count(reg, mode)))
}

/// What the summary would most likely say, for a dump that has none.
fn likely_regs(func: &Function, listing: &Listing) -> ImplicitRegs {
    let machine = func.machine();
    let mut regs = ImplicitRegs::usual(machine, func.stage());
    let results = match listing.result {
        Some(stated) => vec![func.expr(stated)],
        None => func.chain().filter_map(likely_result).collect(),
    };
    regs.exit_uses.extend(results.into_iter().flat_map(|result| hard_regs(func, result)));

    let is_unknown = machine.callee_saved.is_empty();
    if func.stage() == Stage::WithPrologue || is_unknown {
        let patterns = func.chain().filter(|insn| insn.kind().is_nondebug()).map(Insn::pattern);
        let mut touched: RegSet = patterns.flat_map(|pattern| hard_regs(func, pattern)).collect();
        if !is_unknown {
            touched.intersect_with(&machine.callee_saved);
        }
        regs.entry_defs.union_with(&touched);
        if func.stage() == Stage::WithPrologue {
            regs.exit_uses.union_with(&touched);
        }
    }
    regs
}

/// The registers that `insn` shows the function's result to be in.
fn likely_result(insn: Insn<'_>) -> Option<Expr<'_>> {
    let result = match insn.pattern().view() {
        View::Unary(Code::Use, used) if used.flags().contains(RtxFlags::RETURN_VAL) => used,
        _ if insn.is_sibcall() => {
            let (dest, _) = insn.pattern().effects().find_map(Expr::as_set)?;
            dest
        }
        _ => return None,
    };
    if result.code() == Code::Mem { None } else { Some(result) }
}
