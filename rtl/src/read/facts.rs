//! Working out what a function's text says only indirectly: its stage, its implicit registers and
//! the conventions of its calls.

use super::parser::Listing;
use crate::{
    Assumption, CallAbi, CallAbiId, Code, Expr, Function, ImplicitRegs, Insn, InsnKind, NoteKind,
    RegNo, RegNoteKind, RegSet, RtxFlags, Stage, SymbolFlags, View,
};

pub(super) fn settle(func: &mut Function, listing: &Listing) {
    func.set_stage(listing.stage.unwrap_or_else(|| stage(func, listing)));
    *func.implicit_regs_mut() =
        listing.summary.clone().unwrap_or_else(|| likely_regs(func, listing));
    if let Some(summary) = &listing.summary {
        // The summary knows of options such as -ffixed-REG, and of the function's own convention.
        let usual = func.call_abi_mut(CallAbiId::USUAL);
        usual.clobbered.clone_from(&summary.eh_clobbers);
        usual.maybe_clobbered.subtract(&summary.eh_clobbers);
    }
    set_call_abis(func);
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
        (None, _) => {
            all_parts(func).any(|part| part.reg_attrs().is_some_and(|it| it.original.is_some()))
        }
    };
    if is_allocated { Stage::Allocated } else { Stage::Unallocated }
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
        _ if insn.is_sibcall() => insn.pattern().effects().find_map(Expr::as_set)?.0,
        _ => return None,
    };
    Some(result).filter(|result| result.code() != Code::Mem)
}

fn set_call_abis(func: &mut Function) {
    let calls = func.chain().filter(|insn| insn.kind() == InsnKind::Call);
    let unusual = calls.map(|call| (call.id(), named_abi(call), may_keep_more(call)));
    let unusual: Vec<_> =
        unusual.filter(|&(_, abi, keeps_more)| abi != CallAbiId::USUAL || keeps_more).collect();
    for (call, mut abi, keeps_more) in unusual {
        if keeps_more {
            let CallAbi { clobbered: full, mut maybe_clobbered } = func.call_abi(abi).clone();
            // No callee keeps the flags.
            let clobbered: RegSet =
                func.machine().flags_reg.filter(|&it| full.contains(it)).into_iter().collect();
            maybe_clobbered.union_with(&full);
            maybe_clobbered.subtract(&clobbered);
            abi = func.add_call_abi(CallAbi { clobbered, maybe_clobbered });
            func.assumptions
                .extend(Some(Assumption::IpaRaCalls).filter(|it| !func.assumptions.contains(it)));
        }
        func.insn_mut(call).set_call_abi(abi);
    }
}

/// The convention that `call` names by an unspec, in its pattern or its usage list.
fn named_abi(call: Insn<'_>) -> CallAbiId {
    let machine = call.function().machine();
    let Some(marker) = &machine.call_abi_unspec else { return CallAbiId::USUAL };
    let index = call.pattern().effects().chain(call.usage()).find_map(|effect| {
        match if effect.code() == Code::Use { effect.operand(0) } else { effect }.view() {
            View::Unspec(name, mut operands) if name == marker => operands.next()?.as_int(),
            _ => None,
        }
    });
    let index = index.and_then(|index| u16::try_from(index).ok());
    index
        .filter(|&index| usize::from(index) < machine.call_abis.len())
        .map_or(CallAbiId::USUAL, CallAbiId)
}

/// Whether the allocator may have known which registers the callee leaves alone. Only `-fipa-ra`
/// notes the callee, and it trusts only one that is compiled in the same file and cannot be replaced.
fn may_keep_more(call: Insn<'_>) -> bool {
    let callee = call.find_note(RegNoteKind::CallDecl).and_then(Expr::as_symbol);
    call.function().stage() != Stage::Unallocated
        && callee.is_some_and(|it| {
            it.flags.contains(SymbolFlags::LOCAL) && !it.flags.contains(SymbolFlags::EXTERNAL)
        })
}
