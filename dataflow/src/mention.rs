//! The expressions behind an insn's accesses.

use rtlssa_rtl::{Code, CodeClass, Expr, Insn, Mode, RegNo};

use crate::Resource;

/// Which kind of access is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A read.
    Read,
    /// A set or a clobber.
    Write,
}

/// The widest mode in which `insn` reads or writes `resource`. Memory has the mode `BLK`.
///
/// Accesses do not store their modes, as few are ever asked for: this walks the insn. It gives
/// `None` if no expression shows the access.
pub fn access_mode(insn: Insn<'_>, resource: Resource, role: Role) -> Option<Mode> {
    let Some(reg) = resource.as_reg() else { return Some(Mode::BLK) };
    let widest = |exprs: Vec<Expr<'_>>| {
        let covering = exprs.into_iter().filter(|&expr| regs_of(insn, expr).any(|it| it == reg));
        covering.map(Expr::mode).max_by_key(|mode| mode.size())
    };
    let in_notes = || {
        let notes = insn.notes().filter(|note| role == Role::Read && note.kind.is_equivalence());
        widest(notes.flat_map(|note| note.value.walk()).collect())
    };
    widest(mentioned_regs(insn, role)).or_else(in_notes)
}

/// The registers that `expr` fills, if it is a `reg` of `insn`.
pub(crate) fn regs_of(insn: Insn<'_>, expr: Expr<'_>) -> impl Iterator<Item = RegNo> + use<> {
    let count = |first| insn.function().machine().reg_count(first, expr.mode());
    expr.as_reg().map(|first| first.range(count(first))).into_iter().flatten()
}

/// The `reg` expressions that the pattern and the usage list of `insn` read, or that they write.
pub(crate) fn mentioned_regs(insn: Insn<'_>, role: Role) -> Vec<Expr<'_>> {
    let roots = insn.usage().filter(|usage| usage.code() != Code::Set).chain([insn.pattern()]);
    let mut todo: Vec<_> = roots.map(|root| (root, Role::Read)).collect();
    let mut found = Vec::new();
    while let Some((expr, context)) = todo.pop() {
        let (code, in_dest) = (expr.code(), context == Role::Write);
        if code == Code::Reg && context == role {
            found.push(expr);
        }
        let is_auto_inc = code.class() == CodeClass::AutoInc && expr.operand(0).code() == Code::Reg;
        let keeps_old_value = match code {
            Code::StrictLowPart | Code::ZeroExtract | Code::SignExtract => true,
            Code::Subreg => {
                insn.function().machine().is_partial_write(expr.mode(), expr.operand(0).mode())
            }
            _ => is_auto_inc,
        };
        for (index, operand) in expr.operands().enumerate() {
            let is_written = match code {
                Code::Set | Code::Clobber => index == 0,
                Code::Parallel | Code::Concat | Code::Concatn => in_dest,
                Code::StrictLowPart | Code::ZeroExtract | Code::SignExtract => {
                    index == 0 && in_dest
                }
                Code::Subreg | Code::ExprList => index == 0 && in_dest,
                _ => index == 0 && is_auto_inc,
            };
            if is_written {
                todo.push((operand, Role::Write));
            }
            if !is_written || keeps_old_value && operand.operands().all(|it| it.code() == Code::Reg)
            {
                todo.push((operand, Role::Read));
            }
        }
    }
    found
}
