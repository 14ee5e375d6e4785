//! Which joins are worth trying once GCC's own combiner has run.
//!
//! GCC has then tried each definition in its first use within a block, in the canonical spelling.
//! To try all that again would take a quarter of a compilation, and hardly any of it would work.

use rtlssa_rtl::{Code, CodeClass, Expr, RegNo, Stage};
use rtlssa_ssa::{DefId, Editor, SsaInsnId, rtx_match};

use super::bits::rearranges;
use super::join::{Join, pattern_of};
use crate::after_gcc::{Combined, is_second_copy, lacks_input_at};

/// What a donor computes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Copy,
    Constant,
    Load,
    /// A sum with a constant.
    Offset,
    Sum,
    Extension,
    /// A shift to the left by a constant.
    Shift,
    /// Any other rearrangement of bits.
    Field,
    ExtendingLoad,
    Comparison,
    Other,
}

impl Source {
    fn of(editor: &Editor<'_>, donor: DefId) -> Self {
        let pattern = pattern_of(editor, editor.def(donor).insn());
        let Some((_, src)) = pattern.effects().find_map(Expr::as_set) else { return Self::Other };
        let source = rtx_match!(src,
            (reg) => Self::Copy,
            (subreg (reg) _) => Self::Copy,
            (mem _) => Self::Load,
            (plus _ (const_int)) => Self::Offset,
            (plus _ _) => Self::Sum,
            (zero_extend|sign_extend (mem _)) => Self::ExtendingLoad,
            (zero_extend|sign_extend _) => Self::Extension,
            (ashift _ (const_int)) => Self::Shift,
            (compare _ _) => Self::Comparison,
        );
        match source {
            Some(source) => source,
            None if src.code().class() == CodeClass::Constant => Self::Constant,
            None if is_field(src) => Self::Field,
            None => Self::Other,
        }
    }

    fn rearranges(self) -> bool {
        matches!(self, Self::Extension | Self::Shift | Self::Field)
    }
}

fn is_field(expr: Expr<'_>) -> bool {
    rearranges(expr.code()) && expr.operands().skip(1).all(|operand| operand.as_int().is_some())
}

bitflags::bitflags! {
    /// The ways in which insns use a register.
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Roles: u8 {
        /// It is copied to another.
        const MOVE = 1 << 0;
        const ADDRESS = 1 << 1;
        /// Its bits are rearranged.
        const FIELD = 1 << 2;
        const TEST = 1 << 3;
        /// A constant is added to it.
        const OFFSET = 1 << 4;
        const SUM = 1 << 5;
        const STORE = 1 << 6;
        const OTHER = 1 << 7;
    }
}

impl Roles {
    /// The roles of `reg` among the operands of `parent`, and inside them.
    fn within(parent: Expr<'_>, reg: RegNo) -> Self {
        let mut roles = Self::empty();
        for (index, operand) in parent.operands().enumerate() {
            let inner = if operand.code() == Code::Subreg { operand.operand(0) } else { operand };
            let is_dest = index == 0 && matches!(parent.code(), Code::Set | Code::Clobber);
            match inner.code() {
                Code::Reg if inner.as_reg() == Some(reg) && !is_dest => {
                    roles |= Self::under(parent)
                }
                Code::Reg | Code::ConstInt => {}
                _ => roles |= Self::within(inner, reg),
            }
        }
        match parent.code() {
            Code::Call if !roles.is_empty() => Self::OTHER,
            Code::Mem if !roles.is_empty() => Self::ADDRESS,
            _ => roles,
        }
    }

    /// The role of an operand of `parent`.
    fn under(parent: Expr<'_>) -> Self {
        let role = rtx_match!(parent,
            (set (mem _) _) => Self::STORE,
            (set _ _) => Self::MOVE,
            (plus _ (const_int)) => Self::OFFSET,
            (plus _ _) => Self::SUM,
            (compare _ _) => Self::TEST,
            (comparison _ _) => Self::TEST,
        );
        role.unwrap_or(if is_field(parent) { Self::FIELD } else { Self::OTHER })
    }

    /// Those of `donor` in all of `users`.
    fn of(editor: &Editor<'_>, donor: DefId, users: &[SsaInsnId]) -> Self {
        let Some(reg) = editor.def(donor).resource().as_reg() else { return Self::OTHER };
        let in_user = |&user: &SsaInsnId| Self::within(editor.expr(editor.pattern(user)), reg);
        users.iter().map(in_user).collect()
    }
}

/// Whether a group of more than two insns could be kept, if `insn` is its second.
pub(super) fn may_be_in_larger_group(
    editor: &Editor<'_>,
    insn: SsaInsnId,
    combined: Combined,
) -> bool {
    let mut sets = editor.expr(editor.pattern(insn)).effects().filter_map(Expr::as_set);
    let is_likely = sets.any(|(dest, src)| {
        dest.code() == Code::Reg
            && (rearranges(src.code()) || matches!(src.code(), Code::Plus | Code::Compare))
    });
    is_likely || !combined.includes(editor.insn(insn))
}

/// Keeps those of `joins` that may work although GCC's combiner has run.
pub(super) fn keep(editor: &Editor<'_>, joins: &mut Vec<Join>, combined: Combined) {
    joins.retain_mut(|join| {
        if join.users.is_empty() || !join.insns().all(|insn| combined.includes(editor.insn(insn))) {
            return true;
        }
        match join.donors[..] {
            // We know more bits than GCC does, which may make an extension needless.
            [] => editor.single_set(join.users[0]).is_some_and(|(_, src)| {
                let src = editor.expr(src);
                rtx_match!(src, (zero_extend | sign_extend(reg)))
                    || rtx_match!(src, (zero_extend|sign_extend (subreg _ _)))
                    || rtx_match!(src, (sign_extend (plus|ashiftrt _ _)))
            }),
            [donor] if join.is_parallel => may_set_flags(editor, donor, join.users[0]),
            [donor] => narrow_pair(editor, join, donor),
            [second, first, ..] => may_collapse(editor, join, first, second),
        }
    });
}

/// Whether a lone donor may fold. If so, this decides whether other spellings could help.
fn narrow_pair(editor: &Editor<'_>, join: &mut Join, donor: DefId) -> bool {
    let source = Source::of(editor, donor);
    let roles = Roles::of(editor, donor, &join.users);
    if roles.is_empty() || !likely_roles(editor, join, source).contains(roles) {
        return false;
    }
    let def = editor.def(donor);
    // A user can move up to the start of its block, but no further.
    let is_out_of_reach = |&user: &SsaInsnId| {
        let bb = editor.insn(user).bb();
        bb != def.bb() && lacks_input_at(editor, def, bb.head_insn())
    };
    if join.users.len() > 1 && is_second_copy(editor, def) || join.users.iter().any(is_out_of_reach)
    {
        return false;
    }
    join.is_respelled = match source {
        Source::Copy => false,
        _ if source.rearranges() => roles != Roles::MOVE,
        Source::Load => roles == Roles::FIELD,
        _ => roles.intersects(Roles::FIELD | Roles::TEST),
    };
    true
}

/// Whether the insn of `donor` may be able to do the comparison of `user` too.
fn may_set_flags(editor: &Editor<'_>, donor: DefId, user: SsaInsnId) -> bool {
    let pattern = editor.expr(editor.pattern(user));
    matches!(Source::of(editor, donor), Source::Offset | Source::Other)
        && rtx_match!(pattern, (set _ (compare (reg) (const_int))))
}

/// The roles in which a lone donor may fold.
fn likely_roles(editor: &Editor<'_>, join: &Join, source: Source) -> Roles {
    use Roles as R;
    let is_allocated = editor.func().stage() != Stage::Unallocated;
    // GCC tries neither a second use nor a use in another block.
    let is_untried =
        join.users.len() > 1 || editor.insn(join.users[0]).bb() != editor.def(join.donors[0]).bb();
    // It does not fold into a move to a hard register, and we ask memory more closely.
    R::MOVE
        | match source {
            Source::Copy => R::all(),
            Source::Load if is_allocated || is_untried => R::all() - R::ADDRESS - R::OFFSET,
            Source::Load => R::TEST | R::SUM | R::OTHER,
            Source::Constant if is_allocated => R::SUM,
            Source::Sum if is_allocated => R::ADDRESS,
            Source::Offset if is_allocated => R::ADDRESS | R::OFFSET | R::SUM,
            Source::Constant | Source::ExtendingLoad => R::empty(),
            _ if is_untried => R::all(),
            Source::Sum => R::ADDRESS | R::OFFSET,
            Source::Offset => R::ADDRESS | R::FIELD | R::SUM | R::OTHER,
            Source::Shift => R::ADDRESS | R::FIELD,
            Source::Extension => R::FIELD | R::TEST,
            Source::Field => R::all() - R::STORE - R::OFFSET,
            Source::Other => R::FIELD,
            Source::Comparison => R::empty(),
        }
}

/// Whether three insns only rearrange bits, or add constants that may meet.
fn may_collapse(editor: &Editor<'_>, join: &Join, first: DefId, second: DefId) -> bool {
    if editor.func().stage() != Stage::Unallocated {
        return true;
    }
    let sources = [first, second].map(|donor| Source::of(editor, donor));
    let inner_roles = Roles::of(editor, first, &join.donor_insns[..1]);
    let roles = Roles::of(editor, second, &join.users);
    if inner_roles.is_empty() {
        return false;
    }
    match sources {
        [Source::Constant, _] if join.users.len() > 1 => return inner_roles == Roles::OTHER,
        [Source::Load, Source::Offset | Source::Shift] => return roles == Roles::OTHER,
        _ if join.users.len() > 1 => return false,
        // A left shift is mostly there to line a value up with another.
        [first, Source::Shift] if first.rearranges() => return roles == Roles::FIELD,
        [first, second] if first.rearranges() && second.rearranges() => return true,
        _ => {}
    }
    let adds_constant = match sources {
        [Source::Constant, Source::Sum | Source::Offset] => true,
        [Source::Offset, other] | [other, Source::Offset] => {
            other.rearranges() || matches!(other, Source::Sum | Source::Offset)
        }
        _ => false,
    };
    adds_constant && (Roles::SUM | Roles::FIELD).contains(roles)
}
