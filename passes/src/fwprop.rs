//! Forward propagation: a use takes the source of its definition in place of the register.

use rtlssa_rtl::{Code, CodeClass, Expr, Function, Insn, InsnKind, RegNoteKind, Stage};
use rtlssa_ssa::{DefInfo, Editor, InsnChange, SsaInsnId, UseId, UseInfo, rtx_match};

use crate::after_gcc::{Combined, is_second_copy, lacks_input_at};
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
    let combined = context.combined();
    context.without_needless_rules(func).run_on_insns("fwprop", func, |editor, log, insn| {
        if !has_work(editor, insn, combined) || needs_its_registers(editor.rtl(insn)?) {
            return None;
        }
        for _ in 0..MAX_STEPS {
            if !propagate_into(editor, log, insn, combined) {
                break;
            }
        }
        note_constants(editor, log, insn)
    })
}

/// Whether `insn` reads anything that could go into it or into its note. Most insns do not.
fn has_work(editor: &Editor<'_>, insn: SsaInsnId, combined: Option<Combined>) -> bool {
    for use_ in editor.insn(insn).uses() {
        if let Some(assignment) = Assignment::behind(editor, use_)
            && (assignment.is_constant()
                || Propagation::new(editor, use_, assignment, combined).is_some())
        {
            return true;
        }
    }
    false
}

/// `use` insns and asms may need that exact register, so nothing is substituted into them.
pub(crate) fn needs_its_registers(insn: Insn<'_>) -> bool {
    let is_asm =
        |effect| rtx_match!(effect, (asm_operands)) || rtx_match!(effect, (set _ (asm_operands)));
    rtx_match!(insn.pattern(), (use|clobber _)) || insn.pattern().body().effects().any(is_asm)
}

/// The set of a whole register whose value a use reads.
#[derive(Clone, Copy)]
pub(crate) struct Assignment<'a> {
    pub(crate) def: DefInfo<'a>,
    pub(crate) src: Expr<'a>,
}

impl<'a> Assignment<'a> {
    pub(crate) fn behind(editor: &'a Editor<'_>, use_: UseInfo<'a>) -> Option<Self> {
        if use_.resource().is_memory() {
            return None;
        }
        let def = use_.value()?;
        let insn = editor.rtl(def.insn().id())?;
        let (dest, src) = insn.single_set()?;
        // Before allocation, a longer life for a hard register can make allocation fail.
        if insn.kind() != InsnKind::Plain || editor.is_unallocated_hard_reg(dest.as_reg()?) {
            return None;
        }
        Some(Self { def, src })
    }

    fn is_constant(self) -> bool {
        self.src.code().class() == CodeClass::Constant
    }

    /// Whether the source may be computed again elsewhere.
    pub(crate) fn is_copyable(self, editor: &Editor<'_>) -> bool {
        // A jump that names its label in place of a register would need other edges.
        let must_stay = |part| {
            rtx_match!(part, (label_ref))
                || rtx_match!(part, (reg _reg) if editor.is_unallocated_hard_reg(_reg))
        };
        !self.src.walk().any(must_stay) && !editor.is_reserved(self.def.resource())
    }
}

/// Whether `src` is a constant, or a register or a part of one.
fn is_trivial(src: Expr<'_>) -> bool {
    src.code().class() == CodeClass::Constant
        || rtx_match!(src, (reg))
        || rtx_match!(src, (subreg (reg) _))
}

/// Whether `src` may well fold into a use: it extends a register, or adds a constant to one.
fn may_fold(src: Expr<'_>) -> bool {
    rtx_match!(src, (zero_extend|sign_extend _x) if is_trivial(_x))
        || rtx_match!(src, (plus _x (const_int)) if is_trivial(_x))
}

/// Whether `user` has no operation that such a `src` could fold into, apart from its addresses.
///
/// ```text
/// r91 = r90 + 8
/// [r92] = r91                       ; only moves it
/// flags = compare(r91, r93)         ; an extension might fold here, but a sum cannot
/// ```
fn cannot_absorb(user: Insn<'_>, src: Expr<'_>) -> bool {
    let Some((dest, value)) = user.pattern().as_set() else { return false };
    if !matches!(dest.code(), Code::Reg | Code::Mem) {
        return false;
    }
    let is_leaf = |operand: Expr<'_>| matches!(operand.code(), Code::Reg | Code::ConstInt);
    match value.code() {
        Code::Reg => value.mode() == src.mode(),
        Code::Compare => src.code() == Code::Plus && value.operands().all(is_leaf),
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
    // An argument or a result is best made in a pseudo, which can go in any register.
    rtx_match!(src, (zero_extend|sign_extend _))
        || is_trivial(src) && !editor.is_unallocated_hard_reg(dest)
}

/// Propagates into the first use of `insn` that allows it, and tells whether one did.
fn propagate_into(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    insn: SsaInsnId,
    combined: Option<Combined>,
) -> bool {
    let mut uses = editor.use_cursor(insn);
    while let Some(use_) = uses.next(editor) {
        if propagate(editor, log, use_, combined).is_some() {
            return true;
        }
    }
    false
}

/// A propagation that is worth trying.
struct Propagation {
    /// Whether the insn may become larger.
    may_grow: bool,
    is_only_use: bool,
}

impl Propagation {
    fn new(
        editor: &Editor<'_>,
        use_: UseInfo<'_>,
        assignment: Assignment<'_>,
        combined: Option<Combined>,
    ) -> Option<Self> {
        let Assignment { def, src } = assignment;
        let user = editor.rtl(use_.insn().id())?;
        // Only a call reads its address from memory.
        if use_.is_in_address() && user.kind() != InsnKind::Call && has_load(src) {
            return None;
        }

        // The other registers of a call are its arguments, which must stay where they are.
        let is_argument = user.kind() == InsnKind::Call && !use_.is_in_address();
        if combined
            .is_some_and(|combined| is_argument || !is_leftover(editor, use_, assignment, combined))
        {
            return None;
        }

        // In its own EBB the use runs no more often than the definition, whatever the profile says.
        let is_only_use = def.single_nondebug_use() == Some(use_) && def.ebb() == use_.insn().ebb();
        let may_grow = is_trivial(src)
            || is_only_use && passes_value_on(editor, user)
            || use_.is_in_address() && is_address_arithmetic(src);
        if !may_grow && (!may_fold(src) || cannot_absorb(user, src)) {
            return None;
        }
        if assignment.is_copyable(editor) { Some(Self { may_grow, is_only_use }) } else { None }
    }
}

/// Whether the propagation may be of use although GCC's combiner has run.
fn is_leftover(
    editor: &Editor<'_>,
    use_: UseInfo<'_>,
    assignment: Assignment<'_>,
    combined: Combined,
) -> bool {
    let (def, user) = (assignment.def, use_.insn());
    let was_tried = editor.func().stage() == Stage::Unallocated
        && assignment.is_constant()
        && def.single_nondebug_use() == Some(use_)
        && def.bb() == user.bb()
        && combined.includes(def.insn())
        && combined.includes(user);
    !was_tried && !is_second_copy(editor, def) && !lacks_input_at(editor, def, user)
}

/// Tries to replace `use_` with its source, and gives `Some` if that is done.
fn propagate(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    use_: UseId,
    combined: Option<Combined>,
) -> Option<()> {
    let use_ = editor.use_(use_);
    let assignment = Assignment::behind(editor, use_)?;
    let Propagation { may_grow, is_only_use } =
        Propagation::new(editor, use_, assignment, combined)?;
    let insn = use_.insn().id();
    let def = assignment.def.id();
    let from = assignment.def.insn().id();

    let mut attempt = editor.attempt();
    let old = attempt.pattern_of(insn);
    let new = attempt.substitute_in(&old, def).ok()?;
    let new = attempt.simplify_new_parts(new);
    if !may_grow && attempt.expr(&new).walk().count() > attempt.expr(&old).walk().count() {
        return None;
    }
    attempt.change(InsnChange::new(insn, new));
    if is_only_use {
        attempt.delete(from);
    }
    log.commit_if_worthwhile(attempt).ok()
}

/// Says in a `REG_EQUAL` note what `insn` computes, with the constants that it reads from registers.
fn note_constants(editor: &mut Editor<'_>, log: &mut Log<'_>, insn: SsaInsnId) -> Option<()> {
    let mut constants = Vec::new();
    for use_ in editor.insn(insn).uses() {
        // A `high` means nothing without its `lo_sum`.
        if let Some(assignment) = Assignment::behind(editor, use_)
            && assignment.is_constant()
            && assignment.src.code() != Code::High
            && assignment.is_copyable(editor)
        {
            constants.push(assignment.def.id());
        }
    }
    if constants.is_empty() || editor.rtl(insn)?.find_note(RegNoteKind::Equiv).is_some() {
        return None;
    }
    let (dest, src) = editor.single_set(insn)?;
    if dest.code() != Code::Reg || !has_one_value(editor.expr(src)) {
        return None;
    }

    let mut attempt = editor.attempt();
    let mut note = match attempt.note_of(insn) {
        Some(note) => note,
        None => attempt.make(src).ok()?,
    };
    let mut is_new = false;
    for def in constants {
        if let Ok(with_constant) = attempt.substitute_in(&note, def) {
            note = with_constant;
            is_new = true;
        }
    }
    if !is_new {
        return None;
    }
    let note = attempt.simplify(note);
    attempt.change(InsnChange::keep(insn).equal_note(note));
    log.commit(attempt).ok()
}

/// Whether a note can state `src`. The top of a paradoxical subreg has no one value.
fn has_one_value(src: Expr<'_>) -> bool {
    let is_paradoxical =
        |part| rtx_match!(part, (subreg:_outer _:_inner _) if _outer.size() > _inner.size());
    !src.has_side_effects() && !src.walk().any(is_paradoxical)
}
