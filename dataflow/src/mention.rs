//! The expressions behind an insn's accesses.

use rtlssa_rtl::{Code, CodeClass, Expr, Insn, Machine, Mode, RegNo};
use smallvec::SmallVec;

use crate::Resource;

type Exprs<'a> = SmallVec<[Expr<'a>; 8]>;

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
    let widest = |exprs: Exprs<'_>| {
        let covering =
            exprs.into_iter().filter(|&expr| regs_of(insn, expr).any(|other| other == reg));
        covering.map(Expr::mode).max_by_key(|mode| mode.size())
    };
    let mode = widest(mentioned_regs(insn, role));
    if mode.is_some() || role == Role::Write {
        return mode;
    }
    let notes = insn.notes().filter(|note| note.kind.is_equivalence());
    widest(notes.flat_map(|note| note.value.walk()).collect())
}

/// The registers that `expr` fills, if it is a `reg` of `insn`.
#[inline]
pub(crate) fn regs_of(
    insn: Insn<'_>,
    expr: Expr<'_>,
) -> impl Iterator<Item = RegNo> + Clone + use<> {
    match expr.as_reg() {
        Some(first) => first.range(insn.function().machine().reg_count(first, expr.mode())),
        None => RegNo(0).range(0),
    }
}

/// The `reg` expressions that the pattern and the usage list of `insn` read, or that they write.
pub(crate) fn mentioned_regs(insn: Insn<'_>, role: Role) -> Exprs<'_> {
    let mut search = Search { machine: insn.function().machine(), role, found: Exprs::new() };
    search.visit(insn.pattern(), Role::Read);
    for usage in insn.usage().rev().filter(|usage| usage.code() != Code::Set) {
        search.visit(usage, Role::Read);
    }
    search.found
}

struct Search<'a> {
    machine: &'a Machine,
    role: Role,
    found: Exprs<'a>,
}

impl<'a> Search<'a> {
    #[inline]
    fn visit(&mut self, expr: Expr<'a>, context: Role) {
        match expr.code() {
            Code::Reg if context == self.role => self.found.push(expr),
            Code::Reg | Code::ConstInt => {}
            _ => self.visit_operands(expr, context == Role::Write),
        }
    }

    fn visit_operands(&mut self, expr: Expr<'a>, in_dest: bool) {
        let code = expr.code();
        let is_auto_inc = code.class() == CodeClass::AutoInc && expr.operand(0).code() == Code::Reg;
        let keeps_old_value = match code {
            Code::StrictLowPart | Code::ZeroExtract | Code::SignExtract => true,
            Code::Subreg => self.machine.is_partial_write(expr.mode(), expr.operand(0).mode()),
            _ => is_auto_inc,
        };
        for (index, operand) in expr.operands().enumerate().rev() {
            let is_written = match code {
                Code::Set | Code::Clobber => index == 0,
                Code::Parallel | Code::Concat | Code::Concatn => in_dest,
                Code::StrictLowPart | Code::ZeroExtract | Code::SignExtract => {
                    index == 0 && in_dest
                }
                Code::Subreg | Code::ExprList => index == 0 && in_dest,
                _ => index == 0 && is_auto_inc,
            };
            // A write that keeps a part of a register, or of a `subreg` of one, reads it too.
            let is_read = !is_written
                || (keeps_old_value && operand.operands().all(|inner| inner.code() == Code::Reg));
            if is_read {
                self.visit(operand, Role::Read);
            }
            if is_written {
                self.visit(operand, Role::Write);
            }
        }
    }
}
