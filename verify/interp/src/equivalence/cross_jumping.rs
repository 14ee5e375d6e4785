//! Cross-jumping merges two accesses although only one is volatile, and the result is volatile.

use std::iter::successors;

use rtlssa_rtl::{Code, Expr, ExprId, Function, Insn, InsnKind, InsnUid, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::changes::instructions;
use crate::value::{mix, mix_text};

/// How far two tails are followed.
const MAX_TAIL: usize = 256;

/// The volatile accesses of `revised` that stand for an ordinary access of `original` too.
pub(super) fn merged_accesses(original: &Function, revised: &Function) -> FxHashSet<ExprId> {
    fn mems(func: &Function) -> impl Iterator<Item = (Insn<'_>, Expr<'_>)> {
        let parts =
            instructions(func).flat_map(|insn| insn.pattern().walk().map(move |part| (insn, part)));
        parts.filter(|(_, part)| part.code() == Code::Mem)
    }
    let shape = |insn: Insn<'_>, mem: Expr<'_>| {
        let parts = mem.walk().chain(insn.pattern().walk());
        parts.fold(mix_text(0, mem.mode().name()), |digest, part| match part.view() {
            View::Reg(reg) => mix(digest, reg.0.into()),
            View::Int(value) => mix(!digest, value as u64),
            View::Symbol(symbol) => mix_text(digest, symbol.name),
            _ => mix_text(digest, part.code().name()),
        })
    };
    let mut merged = FxHashSet::default();
    if !mems(revised).any(|(_, mem)| mem.is_volatile()) {
        return merged;
    }
    let kept: FxHashSet<InsnUid> =
        mems(revised).filter(|(_, mem)| !mem.is_volatile()).map(|(insn, _)| insn.uid()).collect();
    let mut lost = FxHashMap::<_, Vec<_>>::default();
    for (insn, mem) in mems(original) {
        if !mem.is_volatile() && !kept.contains(&insn.uid()) {
            lost.entry(shape(insn, mem)).or_default().push(insn);
        }
    }
    for (insn, mem) in mems(revised).filter(|(_, mem)| mem.is_volatile()) {
        let Some(alike) = lost.get(&shape(insn, mem)) else { continue };
        let Some(old) = original.find_insn(insn.uid()) else {
            merged.insert(mem.id());
            continue;
        };
        if alike.iter().any(|&lost| lost.id() == old.id() || have_one_tail(lost, old, revised)) {
            merged.insert(mem.id());
        }
    }
    merged
}

/// Whether the same code follows two insns. A dead or moved access before a volatile one is not merged:
///
/// ```text
/// r91 = [r90]                       ; gone
/// r92 = volatile [r90]              ; follows the first load, but not itself
/// ```
fn have_one_tail(lost: Insn<'_>, kept: Insn<'_>, revised: &Function) -> bool {
    let leads_to = |from, to: Insn<'_>| tail(from).any(|insn| insn.id() == to.id());
    if leads_to(lost, kept) || leads_to(kept, lost) {
        return false;
    }
    let is_gone = |insn: &Insn<'_>| revised.find_insn(insn.uid()).is_none();
    let Some(rest) = tail(lost).find(|insn| !is_gone(insn)) else { return true };
    // Another merge may have kept the rest of the other tail.
    leads_to(kept, rest) || tail(kept).next().is_some_and(|insn| is_gone(&insn))
}

/// The insns that are sure to run after `insn`, without the unconditional jumps.
fn tail(insn: Insn<'_>) -> impl Iterator<Item = Insn<'_>> {
    let func = insn.function();
    let is_goto = move |other: &Insn<'_>| {
        other.kind() == InsnKind::Jump
            && other.block().and_then(|block| func.cfg().single_succ(block)).is_some()
    };
    let blocks =
        successors(insn.block(), move |&block| func.cfg().single_succ(block)).take(MAX_TAIL);
    let insns = blocks.flat_map(move |block| func.nondebug_insns(block));
    let after = insns.skip_while(move |other| other.id() != insn.id()).skip(1);
    after.filter(move |other| !is_goto(other)).take(MAX_TAIL)
}
