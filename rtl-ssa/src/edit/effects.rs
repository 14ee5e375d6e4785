//! What an insn does besides setting registers and memory, and whether a change keeps that. None of
//! this depends on where the insn goes.

use rtlssa_rtl::{
    Code, Exceptions, Expr, Flow, Function, Insn, InsnKind, RegNoteKind, RtxFlags, View,
};

use super::change::Promises;
use super::group::Proposal;
use crate::{Editor, InsnRole, Refusal, Ssa, SsaInsnId};

impl Editor<'_> {
    /// Whether `insn` is an instruction that only writes registers, none of them reserved, and so
    /// could be deleted if nothing needed those. A const or pure call that is sure to end is one.
    pub fn is_removable(&self, insn: SsaInsnId) -> bool {
        let insn = self.insn(insn);
        let Some(rtl) = self.rtl_of(insn) else { return false };
        (insn.defs().len() > 0 || rtl.kind() == InsnKind::Call)
            && insn
                .defs()
                .all(|def| !def.resource().is_memory() && !self.is_reserved(def.resource()))
            && insn.bb().is_reachable()
            && !is_frame_related(rtl)
            && !has_unknown_effect(rtl)
            && is_removable(rtl)
    }
}

impl Proposal {
    /// Checks that the insn may be changed at all, and that no side effect is lost or added.
    pub(super) fn check_effects(&self, func: &Function, ssa: &Ssa) -> Result<(), Refusal> {
        if let Some(why) = func.machine().unmodelled {
            return Err(Refusal::Unmodelled(why));
        }
        if func.has_delay_slots() {
            return Err(Refusal::DelaySlots);
        }
        let new = self.pattern.as_ref().map(|pattern| func.expr(pattern.expr));
        let is_allowed = match self.insn {
            Some(insn) => {
                let old = changeable_insn(func, ssa, insn).ok_or(Refusal::Unchangeable)?;
                match new {
                    Some(new) => keeps_effects(old, new, self.promises),
                    None => is_removable(old),
                }
            }
            None => {
                new.is_some_and(|new| Effects::of(new) == Effects::default() && !writes_pc(new))
            }
        };
        if is_allowed { Ok(()) } else { Err(Refusal::SideEffects) }
    }
}

/// The function's insn for `insn`, unless it must be left as it is.
fn changeable_insn<'a>(func: &'a Function, ssa: &Ssa, insn: SsaInsnId) -> Option<Insn<'a>> {
    let insn = ssa.insn(insn);
    if insn.role() != InsnRole::Nondebug || insn.is_deleted() || !insn.bb().is_reachable() {
        return None;
    }
    let rtl = func.insn(insn.rtl()?);
    // GCC would take a nonlocal goto with another target for a jump within the function.
    if is_frame_related(rtl) || rtl.find_note(RegNoteKind::NonLocalGoto).is_some() {
        return None;
    }
    Some(rtl)
}

/// How many things of each kind a pattern does that must happen exactly once.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Effects {
    volatile: usize,
    calls: usize,
    traps: usize,
    basic_asms: usize,
}

impl Effects {
    fn of(pattern: Expr<'_>) -> Self {
        let mut effects = Self::default();
        let mut constraints = 0;
        for part in pattern.walk() {
            match part.code() {
                Code::Call => effects.calls += 1,
                Code::TrapIf => effects.traps += 1,
                Code::AsmInput => effects.basic_asms += 1,
                _ => effects.volatile += usize::from(part.is_volatile()),
            }
            if part.code() == Code::AsmOperands
                && let View::Asm(asm) = part.view()
            {
                constraints += asm.input_constraints.len();
            }
        }
        // The `asm_input`s inside an `asm_operands` only hold constraints.
        Self { basic_asms: effects.basic_asms.saturating_sub(constraints), ..effects }
    }
}

fn writes_pc(pattern: Expr<'_>) -> bool {
    pattern.walk().any(|part| part.code() == Code::Pc || part.code().is_return())
}

/// Whether nothing is lost with `insn` but its writes.
///
/// ```text
/// r90 = [r91]/v                         ; must stay, although nothing reads r90
/// ax = call f                           ; may go only if f is const or pure, and sure to return
/// ```
fn is_removable(insn: Insn<'_>) -> bool {
    let is_looping = insn.flags().contains(RtxFlags::CALL);
    let calls = match insn.kind() {
        InsnKind::Plain => 0,
        InsnKind::Call if (insn.is_const_call() || insn.is_pure_call()) && !is_looping => 1,
        _ => return false,
    };
    Effects::of(insn.pattern()) == Effects { calls, ..Effects::default() }
        && !ends_block(insn)
        && insn.find_note(RegNoteKind::ArgsSize).is_none()
        && insn.find_note(RegNoteKind::SetJmp).is_none()
        && (!insn.may_throw() || insn.function().exceptions().contains(Exceptions::DELETABLE))
}

/// Whether `insn` does something beside its sets that only the target understands. In a call, an
/// `unspec` just names the convention.
fn has_unknown_effect(insn: Insn<'_>) -> bool {
    let mut effects = insn.pattern().body().effects();
    insn.kind() == InsnKind::Plain
        && effects.any(|effect| matches!(effect.code(), Code::Unspec | Code::Prefetch))
}

/// Whether `insn` does with the pattern `new` all that it does now, and no more.
fn keeps_effects(insn: Insn<'_>, new: Expr<'_>, promises: Promises) -> bool {
    let old = insn.pattern();
    if old.id() == new.id() {
        return true;
    }
    // r91 = [r90]/v & 0                  ; must not become 0
    if Effects::of(new) != Effects::of(old) || !keeps_control_flow(insn, new) {
        return false;
    }
    // trap_if (r90 == 0)                 ; must not become `trap_if 1`, which would end the block
    let is_sure_trap =
        |effect: Expr<'_>| effect.code() == Code::TrapIf && effect.operand(0).as_int().is_some();
    if new.effects().any(is_sure_trap) != old.effects().any(is_sure_trap) {
        return false;
    }
    // r91 = [r90] & 0                    ; where traps throw, must not become 0 without a promise
    let loses_exception = insn.may_throw() && !new.may_trap();
    !loses_exception
        || insn.function().exceptions().contains(Exceptions::DELETABLE)
        || promises.contains(Promises::CANNOT_TRAP)
}

/// Whether the edges of the block of `insn` still cover all the ways on from `new`.
///
/// ```text
/// if r90 == 0 goto L1                   ; may become `goto L1` or a no-op, but not `goto L2`
/// ```
fn keeps_control_flow(insn: Insn<'_>, new: Expr<'_>) -> bool {
    if insn.kind() != InsnKind::Jump {
        return !writes_pc(new);
    }
    let old = insn.pattern();
    let is_target = |part: &Expr<'_>| part.code() == Code::LabelRef || part.code().is_return();
    let mut new_targets = new.walk().filter(is_target);
    if !matches!(insn.flow(), Flow::Branch { .. }) {
        return writes_pc(new) == writes_pc(old) && new_targets.eq(old.walk().filter(is_target));
    }
    let mut sets = new.effects().filter_map(Expr::as_set);
    let Some((_, next_pc)) = sets.find(|(dest, _)| dest.code() == Code::Pc) else { return false };
    let is_direct = is_target(&next_pc) || matches!(next_pc.code(), Code::Pc | Code::IfThenElse);
    is_direct && new_targets.all(|target| old.walk().any(|part| part == target))
}

/// Whether nothing can follow `insn` in its block.
pub(super) fn ends_block(insn: Insn<'_>) -> bool {
    if insn.ends_block() {
        return true;
    }
    if insn.kind() != InsnKind::Call {
        return false;
    }
    // An abnormal edge leaves from the last call of its block.
    let Some(block) = insn.block() else { return false };
    let cfg = insn.function().cfg();
    let mut later = std::iter::successors(insn.next(), |later| later.next());
    !later.any(|later| later.kind().is_nondebug())
        && cfg.succs(block).iter().any(|&edge| cfg[edge].flags.is_complex())
}

/// Whether the unwind information speaks of `insn`.
fn is_frame_related(insn: Insn<'_>) -> bool {
    insn.flags().contains(RtxFlags::FRAME_RELATED)
}
