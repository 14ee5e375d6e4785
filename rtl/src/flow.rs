//! Where control goes after an insn, as far as its own text tells.

use rustc_hash::FxHashMap;

use crate::{
    Code, Expr, Function, Insn, InsnKind, InsnUid, JumpTarget, Operands, RegNoteKind, View,
};

/// Where a direct jump goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// To a label.
    Label(InsnUid),
    /// Back to the caller.
    Exit,
}

/// What an insn does to control, exceptions and nonlocal gotos into the function aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Flow<'a> {
    /// It goes on to the next insn.
    Next,
    /// It always jumps.
    Goto(Destination),
    /// It jumps or falls through.
    Branch {
        /// What it tests.
        condition: Expr<'a>,
        /// The value of the condition on which it jumps.
        jumps_if: bool,
        /// Where it jumps.
        dest: Destination,
    },
    /// It jumps to an entry of a table.
    Table {
        /// The label before the table.
        label: InsnUid,
        /// Where it goes if the index is out of range, if it checks that itself.
        default: Option<InsnUid>,
    },
    /// It jumps through a register that holds this label, as a far jump does on some machines.
    Indirect(InsnUid),
    /// It jumps to a label whose address was taken.
    Computed,
    /// It jumps to one of these `label_ref`s, or falls through.
    AsmGoto(Operands<'a>),
    /// It jumps into another function's frame.
    NonLocalGoto,
    /// It is a tail call.
    SibCall,
    /// It traps, or calls a function that never returns.
    Stop,
    /// It is a jump of a form that we do not know.
    Unknown,
}

impl Flow<'_> {
    /// Whether control may go on to the next insn.
    pub fn can_fall_through(&self) -> bool {
        matches!(self, Self::Next | Self::Branch { .. } | Self::AsmGoto(_) | Self::Unknown)
    }
}

fn destination(expr: Expr<'_>) -> Option<Destination> {
    if expr.code().is_return() {
        Some(Destination::Exit)
    } else {
        expr.as_label().map(Destination::Label)
    }
}

/// A port may wrap a branch in an `unspec`, so that later passes leave it alone. AVR does.
fn without_disguise(target: Expr<'_>) -> Expr<'_> {
    if let View::Unspec(_, mut operands) = target.view()
        && let (Some(inner), None) = (operands.next(), operands.next())
        && inner.code() == Code::IfThenElse
        && inner.operands().any(|arm| arm.code() == Code::Pc)
    {
        return inner;
    }
    target
}

impl<'a> Insn<'a> {
    /// What the insn does to control.
    pub fn flow(self) -> Flow<'a> {
        let always_traps = |effect: Expr<'_>| {
            effect.code() == Code::TrapIf
                && effect.operand(0).as_int().is_some_and(|condition| condition != 0)
        };
        // A predicated call may be skipped.
        let is_sure = self.pattern().code() != Code::CondExec;
        match self.kind() {
            InsnKind::Jump => self.jump_flow(),
            InsnKind::Call if is_sure && self.is_sibcall() => Flow::SibCall,
            InsnKind::Call if is_sure && self.find_note(RegNoteKind::NoReturn).is_some() => {
                Flow::Stop
            }
            InsnKind::Plain if always_traps(self.pattern()) => Flow::Stop,
            _ => Flow::Next,
        }
    }

    fn jump_flow(self) -> Flow<'a> {
        if self.find_note(RegNoteKind::NonLocalGoto).is_some() {
            return Flow::NonLocalGoto;
        }
        let mut target = None;
        let mut table = None;
        for effect in self.pattern().effects() {
            let value = effect.as_set().map_or(effect, |(_, src)| src);
            match value.view() {
                View::Asm(asm) => return Flow::AsmGoto(asm.labels),
                View::Nullary(code) if code.is_return() => return Flow::Goto(Destination::Exit),
                View::Unary(Code::Use, used) => table = table.or(used.as_label()),
                _ => {}
            }
            if let Some((dest, src)) = effect.as_set()
                && dest.code() == Code::Pc
            {
                target = target.or(Some(src));
            }
        }
        let Some(target) = target.map(without_disguise) else {
            return match self.jump_target() {
                Some(JumpTarget::Return | JumpTarget::SimpleReturn) => {
                    Flow::Goto(Destination::Exit)
                }
                _ => Flow::Unknown,
            };
        };
        if target.code() == Code::Pc {
            return Flow::Next;
        }
        if let Some(dest) = destination(target) {
            return Flow::Goto(dest);
        }
        let mut default = None;
        if let View::Ternary(Code::IfThenElse, condition, then, otherwise) = target.view() {
            let jumps_if = otherwise.code() == Code::Pc;
            if jumps_if || then.code() == Code::Pc {
                let taken = if jumps_if { then } else { otherwise };
                let Some(dest) = destination(taken) else { return Flow::Unknown };
                return Flow::Branch { condition, jumps_if, dest };
            }
            default = otherwise.as_label();
        }
        let is_in_block =
            |label| self.func.label(label).is_some_and(|label| label.block().is_some());
        match (table, self.jump_target()) {
            (None, Some(JumpTarget::Label(label))) if is_in_block(label) => Flow::Indirect(label),
            (Some(label), _) | (_, Some(JumpTarget::Label(label))) => {
                Flow::Table { label, default }
            }
            _ if default.is_some() => Flow::Unknown,
            _ => Flow::Computed,
        }
    }
}

impl Function {
    /// The `jump_table_data` that follows the label `label`.
    pub fn jump_table(&self, label: InsnUid) -> Option<Insn<'_>> {
        // GCC puts nothing between them. The bound keeps many jumps to one table linear.
        const MAX_NOTES: usize = 16;
        let mut insn = self.label(label)?;
        for _ in 0..=MAX_NOTES {
            insn = insn.next()?;
            match insn.kind() {
                InsnKind::Note => {}
                InsnKind::JumpTable => return Some(insn),
                _ => return None,
            }
        }
        None
    }

    /// The labels in the table that follows the label `label`, in order.
    pub fn jump_table_entries(&self, label: InsnUid) -> Option<impl Iterator<Item = InsnUid>> {
        let View::Table(_, entries) = self.jump_table(label)?.pattern().view() else { return None };
        Some(entries.filter_map(Expr::as_label))
    }

    /// How often the patterns of instructions and tables name each label.
    pub(crate) fn count_label_refs(&self) -> FxHashMap<InsnUid, i64> {
        let mut counts = FxHashMap::default();
        let counted = self.chain().filter(|insn| insn.kind().counts_label_refs());
        for label in counted.flat_map(|insn| insn.pattern().walk()).filter_map(Expr::as_label) {
            *counts.entry(label).or_default() += 1;
        }
        counts
    }
}

impl InsnKind {
    /// Whether a `label_ref` in such an insn's pattern is a use of the label.
    pub(crate) fn counts_label_refs(self) -> bool {
        self.is_nondebug() || self == Self::JumpTable
    }
}
