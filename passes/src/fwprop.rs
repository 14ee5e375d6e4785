//! Forward propagation: a use takes the source of its definition in place of the register.

use rtlssa_rtl::{Code, CodeClass, Expr, Function, Insn, InsnKind, RegNoteKind};
use rtlssa_ssa::{DefId, Editor, InsnChange, InsnInfo, SsaInsnId, UseId, UseInfo};

use crate::{Context, Log, Totals};

/// How many definitions are propagated into one insn. Each step reads older values than the last,
/// so the pass would end anyway; this makes it linear.
const MAX_STEPS: usize = 12;

/// Propagates copies, constants and addresses into their uses, and any other value into a copy or
/// an extension that is its only use, where the result is an instruction that costs no more. A
/// constant that an insn cannot take goes into its `REG_EQUAL` note.
///
/// Some definitions are left without a use: run [`dce`](crate::dce()) afterwards.
pub fn fwprop(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("fwprop", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            if !rtl(editor, editor.insn(insn)).is_some_and(has_free_operands) {
                continue;
            }
            let (mut uses, mut steps) = (editor.use_cursor(insn), 0);
            while let Some(use_) = uses.next(editor).filter(|_| steps < MAX_STEPS) {
                if propagate(editor, log, use_).is_some() {
                    (uses, steps) = (editor.use_cursor(insn), steps + 1);
                }
            }
            note_constants(editor, log, insn);
        }
    })
}

pub(crate) fn rtl<'a>(editor: &'a Editor<'_>, insn: InsnInfo<'_>) -> Option<Insn<'a>> {
    Some(editor.func().insn(insn.rtl()?))
}

/// A `use` is about its very register, and so may an asm be.
pub(crate) fn has_free_operands(insn: Insn<'_>) -> bool {
    let is_asm = |effect: Expr<'_>| {
        effect.as_set().map_or(effect, |(_, src)| src).code() == Code::AsmOperands
    };
    !matches!(insn.pattern().code(), Code::Use | Code::Clobber)
        && !insn.pattern().body().effects().any(is_asm)
}

/// The definition behind `use_` and the value that it assigns, if that may be copied elsewhere.
pub(crate) fn source<'a>(editor: &'a Editor<'_>, use_: UseInfo<'_>) -> Option<(DefId, Expr<'a>)> {
    assignment(editor, use_).filter(|&(def, src)| is_copyable(editor, def, src))
}

/// The same whether or not it may be copied, which takes longer to find out.
fn assignment<'a>(editor: &'a Editor<'_>, use_: UseInfo<'_>) -> Option<(DefId, Expr<'a>)> {
    let def = use_.def().filter(|_| !use_.resource().is_memory())?.look_through_degenerate_phi();
    let insn = rtl(editor, def.insn()).filter(|it| it.kind() == InsnKind::Plain)?;
    let (dest, src) = insn.single_set()?;
    if editor.is_unallocated_hard_reg(dest.as_reg()?) {
        return None;
    }
    Some((def.id(), src))
}

fn is_copyable(editor: &Editor<'_>, def: DefId, src: Expr<'_>) -> bool {
    // A jump that names its label in place of a register would need other edges.
    let is_tied = |part: Expr<'_>| {
        part.code() == Code::LabelRef
            || part.as_reg().is_some_and(|reg| editor.is_unallocated_hard_reg(reg))
    };
    !src.walk().any(is_tied) && !editor.is_reserved(editor.def(def).resource())
}

/// Whether `src` is a constant, or a register or a part of one.
fn is_trivial(src: Expr<'_>) -> bool {
    let whole = if src.code() == Code::Subreg { src.operand(0) } else { src };
    whole.code() == Code::Reg || src.code().class() == CodeClass::Constant
}

/// Whether `src` may well fold into a use: it extends a register, or adds a constant to one.
fn may_fold(src: Expr<'_>) -> bool {
    match src.code() {
        Code::ZeroExtend | Code::SignExtend => is_trivial(src.operand(0)),
        Code::Plus => is_trivial(src.operand(0)) && src.operand(1).as_int().is_some(),
        _ => false,
    }
}

fn is_address_arithmetic(src: Expr<'_>) -> bool {
    use Code::*;
    matches!(src.code(), Plus | LoSum | Mult | Ashift | ZeroExtend | SignExtend) && !has_load(src)
}

fn has_load(src: Expr<'_>) -> bool {
    src.walk().any(|part| part.code() == Code::Mem)
}

/// Whether `insn` only copies or extends a register, so that a source will likely fit in it. Others
/// are left to the combiner: most of them would be refused.
fn passes_value_on(editor: &Editor<'_>, insn: Insn<'_>) -> bool {
    let Some((dest, src)) = insn.single_set() else { return false };
    let Some(dest) = dest.as_reg() else { return false };
    match src.code() {
        Code::ZeroExtend | Code::SignExtend => true,
        // An argument or a result is best made in a pseudo, which can go in any register.
        _ => is_trivial(src) && !editor.is_unallocated_hard_reg(dest),
    }
}

/// Tries to replace `use_` with its source, and gives `Some` if that is done.
fn propagate(editor: &mut Editor<'_>, log: &mut Log<'_>, use_: UseId) -> Option<()> {
    let use_ = editor.use_(use_);
    let (def, src) = assignment(editor, use_)?;
    let (from, insn) = (editor.def(def).insn(), use_.insn());
    let user = rtl(editor, insn)?;
    // Only a call reads its address from memory.
    if use_.is_in_address() && user.kind() != InsnKind::Call && has_load(src) {
        return None;
    }
    let old = user.pattern();

    // In its own EBB the use runs no more often than the definition, whatever the profile says.
    let is_only_use =
        editor.def(def).single_nondebug_use() == Some(use_) && from.ebb() == insn.ebb();
    let may_grow = is_trivial(src)
        || is_only_use && passes_value_on(editor, user)
        || use_.is_in_address() && is_address_arithmetic(src);
    let max_size = match may_grow {
        true => None,
        false if may_fold(src) => Some(old.walk().count()),
        false => return None,
    };
    if !is_copyable(editor, def, src) {
        return None;
    }

    let (from, insn) = (from.id(), insn.id());
    let mut attempt = editor.attempt();
    let pattern = attempt.substitute_in(&attempt.pattern_of(insn), def).ok()?;
    let pattern = attempt.simplify_new_parts(pattern);
    if max_size.is_some_and(|size| attempt.expr(&pattern).walk().count() > size) {
        return None;
    }
    attempt.change(InsnChange::new(insn, pattern));
    if is_only_use {
        attempt.delete(from);
    }
    let checked = attempt.restrict_movement().and_then(|it| it.recog());
    log.conclude(checked.and_then(|it| it.require_worthwhile())).ok()
}

/// Says in a `REG_EQUAL` note what `insn` computes, with the constants that it reads from registers.
fn note_constants(editor: &mut Editor<'_>, log: &mut Log<'_>, insn: SsaInsnId) -> Option<()> {
    // A `high` means nothing without its `lo_sum`.
    let is_constant =
        |src: Expr<'_>| src.code().class() == CodeClass::Constant && src.code() != Code::High;
    let sources = editor.insn(insn).uses().filter_map(|use_| assignment(editor, use_));
    let constants = sources.filter(|&(def, src)| is_constant(src) && is_copyable(editor, def, src));
    let constants: Vec<_> = constants.map(|it| it.0).collect();
    let rtl = rtl(editor, editor.insn(insn)).filter(|_| !constants.is_empty())?;
    let (dest, src) = rtl.single_set().filter(|_| rtl.find_note(RegNoteKind::Equiv).is_none())?;
    // The top of a paradoxical subreg has no one value.
    let is_vague =
        |it: Expr<'_>| it.code() == Code::Subreg && it.mode().size() > it.operand(0).mode().size();
    if dest.code() != Code::Reg || src.has_side_effects() || src.walk().any(is_vague) {
        return None;
    }

    let src = src.id();
    let mut attempt = editor.attempt();
    let pattern = attempt.pattern_of(insn);
    let old = attempt.note_of(insn).unwrap_or_else(|| attempt.rewrite(&pattern, |_, _| src));
    let mut note = None;
    for def in constants {
        note = attempt.substitute_in(note.as_ref().unwrap_or(&old), def).ok().or(note);
    }
    let note = attempt.simplify(note?);
    attempt.change(InsnChange::keep(insn).equal_note(note));
    log.conclude(attempt.restrict_movement().and_then(|it| it.recog())).ok()
}
