//! Working out the convention that each call follows.

use smallvec::{SmallVec, smallvec};

use crate::read::Port;
use crate::read::listing::Listing;
use crate::{
    Assumption, CallAbi, CallAbiId, Code, Expr, Function, Insn, InsnKind, RegNoteKind, RegSet,
    Stage, SymbolFlags, View,
};

/// Makes `clobbered` what the usual convention clobbers. A summary knows of options such as
/// `-ffixed-REG`, and of the function's own convention.
pub(super) fn follow_summary(func: &mut Function, clobbered: &RegSet) {
    let usual = func.call_abi_mut(CallAbiId::USUAL);
    let mut no_longer_clobbered = std::mem::replace(&mut usual.clobbered, clobbered.clone());
    usual.maybe_clobbered.subtract(clobbered);
    let mut newly_clobbered = clobbered.clone();
    newly_clobbered.subtract(&no_longer_clobbered);
    no_longer_clobbered.subtract(clobbered);
    // GCC derives some of the other conventions from the usual one, so the changes may reach them.
    for index in 1..func.call_abis().len() {
        let abi = func.call_abi_mut(CallAbiId(index as u16));
        abi.maybe_clobbered.union_with(&newly_clobbered);
        abi.maybe_clobbered.union_with(&abi.clobbered);
        abi.clobbered.subtract(&no_longer_clobbered);
        abi.maybe_clobbered.subtract(&abi.clobbered);
    }
}

pub(super) fn set_abis(func: &mut Function, listing: &Listing) {
    for call in listing.insns.iter().map(|listed| listed.id) {
        if func.insn(call).kind() != InsnKind::Call {
            continue;
        }
        let mut id = match possible_abis(func.insn(call)).as_slice() {
            &[only] => only,
            ids => {
                func.assume(Assumption::UnknownCallAbis);
                let known = ids.iter().map(|&id| func.call_abi(id).clone()).reduce(either);
                func.add_call_abi(known.unwrap_or_else(|| func.machine().unknown_call_abi()))
            }
        };
        if may_keep_more(func.insn(call)) {
            func.assume(Assumption::IpaRaCalls);
            // No callee keeps the flags.
            let clobbered = func.machine().flags_reg.into_iter().collect();
            let least = CallAbi { clobbered, maybe_clobbered: RegSet::new() };
            id = func.add_call_abi(either(func.call_abi(id).clone(), least));
        }
        func.insn_mut(call).set_call_abi(id);
    }
}

/// What holds for a call that follows one of two conventions.
fn either(mut abi: CallAbi, other: CallAbi) -> CallAbi {
    for regs in [&abi.clobbered, &other.clobbered, &other.maybe_clobbered] {
        abi.maybe_clobbered.union_with(regs);
    }
    abi.clobbered.intersect_with(&other.clobbered);
    abi.maybe_clobbered.subtract(&abi.clobbered);
    abi
}

/// The known conventions that `call` may follow. There are none if it names another.
fn possible_abis(call: Insn<'_>) -> SmallVec<[CallAbiId; 2]> {
    let machine = call.function().machine();
    let Some(marker) = marker_operand(call) else { return smallvec![CallAbiId::USUAL] };
    let Some(value) = marker.as_int() else { return SmallVec::new() };
    let is_release_in_doubt = machine.call_abi_shifts.len() > 1;
    let mut ids = SmallVec::new();
    for &shift in &machine.call_abi_shifts {
        let index = value.checked_shr(shift).and_then(|index| u16::try_from(index).ok());
        let Some(id) = index.map(CallAbiId) else { continue };
        // The number that means SVE up to GCC 13 is that of an ordinary call from GCC 14 on.
        let is_ruled_out = is_release_in_doubt
            && Port::of(machine).scalable_call_abi == Some(id.index())
            && !passes_scalable_value(call);
        if id.index() < machine.call_abis.len() && !is_ruled_out && !ids.contains(&id) {
            ids.push(id);
        }
    }
    ids
}

/// The operand of the unspec that names the convention, in the pattern or in the usage list.
fn marker_operand(call: Insn<'_>) -> Option<Expr<'_>> {
    let marker = call.function().machine().call_abi_unspec.as_ref()?;
    call.pattern().effects().chain(call.usage()).find_map(|effect| {
        let value = if effect.code() == Code::Use { effect.operand(0) } else { effect };
        match value.view() {
            View::Unspec(name, mut operands) if name == marker => operands.next(),
            _ => None,
        }
    })
}

fn passes_scalable_value(call: Insn<'_>) -> bool {
    let arguments = call.usage().filter(|entry| entry.code() == Code::Use);
    let mut parts = arguments.chain([call.pattern()]).flat_map(Expr::walk);
    parts.any(|part| part.mode().is_scalable())
}

/// Whether the allocator may have known which registers the callee leaves alone. Only `-fipa-ra`
/// notes the callee, and it trusts only one that is compiled in the same file and cannot be
/// replaced.
fn may_keep_more(call: Insn<'_>) -> bool {
    let callee = call.find_note(RegNoteKind::CallDecl).and_then(Expr::as_symbol);
    call.function().stage() != Stage::Unallocated
        && callee.is_some_and(|callee| {
            callee.flags.contains(SymbolFlags::LOCAL)
                && !callee.flags.contains(SymbolFlags::EXTERNAL)
        })
}
