//! What an insn does besides setting registers and memory, and whether a change keeps that.

use rtlssa_rtl::{
    Code, Exceptions, Expr, Flow, Function, Insn, InsnKind, RegNoteKind, RtxFlags, View,
};

use super::change::Promises;
use super::group::Proposal;
use crate::{Editor, InsnInfo, InsnRole, Refusal, Resource, Ssa, SsaInsnId};

impl Editor<'_> {
    /// Whether `insn` is an instruction that only writes registers, none of them reserved, and so
    /// could be deleted if nothing needed those. A const or pure call that is sure to end is one.
    pub fn is_removable(&self, insn: SsaInsnId) -> bool {
        let insn = self.insn(insn);
        let Some(rtl) = insn.rtl().map(|rtl| self.func.insn(rtl)) else { return false };
        let is_plain = |it: Resource| !it.is_memory() && !self.is_reserved(it);
        (insn.defs().len() > 0 || rtl.kind() == InsnKind::Call)
            && insn.defs().all(|def| is_plain(def.resource()))
            && insn.bb().is_reachable()
            && !is_frame_related(rtl)
            && !has_unknown_effect(rtl)
            && is_removable(rtl)
    }
}

impl Proposal {
    /// Checks all that does not depend on accesses or on where the insn goes.
    pub(super) fn check_alone(&self, func: &Function, ssa: &Ssa) -> Result<(), Refusal> {
        if let Some(why) = func.machine().unmodelled {
            return Err(Refusal::Unmodelled(why));
        }
        let old = self.insn.map(|insn| ssa.insn(insn));
        let is_changeable = |old: InsnInfo<'_>| {
            old.role() == InsnRole::Nondebug && !old.is_deleted() && old.bb().is_reachable()
        };
        let rtl = old.and_then(InsnInfo::rtl).map(|rtl| func.insn(rtl));
        // GCC would take a nonlocal goto with another target for a jump within the function.
        let is_fixed =
            |rtl| is_frame_related(rtl) || rtl.find_note(RegNoteKind::NonLocalGoto).is_some();
        if !old.is_none_or(is_changeable) || rtl.is_some_and(is_fixed) {
            return Err(Refusal::Unchangeable);
        }
        let keeps_effects = match (rtl, self.pattern.as_ref().map(|it| func.expr(it.expr))) {
            (Some(rtl), None) => is_removable(rtl),
            (Some(rtl), Some(new)) => keeps_effects(rtl, new, self.promises),
            (None, new) => {
                new.is_some_and(|new| Effects::of(new) == Effects::default() && !writes_pc(new))
            }
        };
        if keeps_effects { Ok(()) } else { Err(Refusal::SideEffects) }
    }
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
        let (mut effects, mut constraints) = (Self::default(), 0);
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
    let mut effects = insn.pattern().effects();
    insn.kind() == InsnKind::Plain
        && effects.any(|effect| matches!(effect.code(), Code::Unspec | Code::Prefetch))
}

fn keeps_effects(insn: Insn<'_>, new: Expr<'_>, promises: Promises) -> bool {
    let old = insn.pattern();
    if old.id() == new.id() {
        return true;
    }
    let has = |expr: Expr<'_>, wanted: Expr<'_>| expr.walk().any(|part| part == wanted);
    let is_target = |part: &Expr<'_>| part.code() == Code::LabelRef || part.code().is_return();
    let keeps_control = match insn.flow() {
        _ if insn.kind() != InsnKind::Jump => !writes_pc(new),
        // A branch may fold, but gains no edge.
        Flow::Branch { .. } => {
            let mut sets = new.effects().filter_map(Expr::as_set);
            let target = sets.find(|set| set.0.code() == Code::Pc).map(|set| set.1);
            let is_direct =
                |it: Expr<'_>| is_target(&it) || matches!(it.code(), Code::Pc | Code::IfThenElse);
            target.is_some_and(is_direct) && new.walk().filter(is_target).all(|it| has(old, it))
        }
        _ => {
            writes_pc(new) == writes_pc(old)
                && new.walk().filter(is_target).eq(old.walk().filter(is_target))
        }
    };
    // A trap whose condition is known would change the graph.
    let is_sure_trap = |it: Expr<'_>| it.code() == Code::TrapIf && it.operand(0).as_int().is_some();
    // Where traps throw, `[r90] & 0` is not 0. Only the pass can know that the load cannot trap.
    let loses_exception = insn.may_throw()
        && !new.may_trap()
        && !insn.function().exceptions().contains(Exceptions::DELETABLE)
        && !promises.contains(Promises::CANNOT_TRAP);
    keeps_control
        && !loses_exception
        && Effects::of(new) == Effects::of(old)
        && new.effects().any(is_sure_trap) == old.effects().any(is_sure_trap)
}

/// Whether nothing can follow `insn` in its block.
pub(super) fn ends_block(insn: Insn<'_>) -> bool {
    let func = insn.function();
    let is_left_abnormally = || {
        let mut later = std::iter::successors(insn.next(), |it| it.next());
        let succs = insn.block().into_iter().flat_map(|block| func.cfg().succs(block));
        !later.any(|it| it.kind().is_nondebug())
            && succs.into_iter().any(|&it| func.cfg()[it].flags.is_complex())
    };
    insn.ends_block() || insn.kind() == InsnKind::Call && is_left_abnormally()
}

/// Whether the unwind information speaks of `insn`.
pub(super) fn is_frame_related(insn: Insn<'_>) -> bool {
    insn.flags().contains(RtxFlags::FRAME_RELATED)
}
