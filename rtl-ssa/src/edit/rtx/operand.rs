//! Parts of insns, and what the SSA form says about them.

use rtlssa_rtl::{Code, Expr, ExprId, Insn, Mode, RegNo};

use super::part::{Bound, Part};
use crate::{DefInfo, Editor, InsnInfo, SsaInsnId, rtx_match};

/// A part of an insn's pattern. Its registers and loads mean the values that this insn reads,
/// wherever it is used. That holds for a destination too: as a source, it is the old value.
///
/// It borrows nothing, and lasts until its insn gets another pattern or is deleted. After that
/// nothing is known of its values, and an attempt refuses it.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    insn: SsaInsnId,
    /// The insn's whole pattern, by which a change is noticed.
    pattern: ExprId,
    pub(super) expr: ExprId,
    code: Code,
    mode: Mode,
    int: Option<i64>,
    reg: Option<RegNo>,
}

impl Operand {
    pub(super) fn new(insn: SsaInsnId, pattern: ExprId, part: Expr<'_>) -> Self {
        Self {
            insn,
            pattern,
            expr: part.id(),
            code: part.code(),
            mode: part.mode(),
            int: part.as_int(),
            reg: part.as_reg(),
        }
    }

    /// Another part of the same insn.
    pub(super) fn with(self, part: Expr<'_>) -> Self {
        Self::new(self.insn, self.pattern, part)
    }

    /// The insn that it is a part of.
    pub fn insn(self) -> SsaInsnId {
        self.insn
    }

    /// What it is or does.
    pub fn code(self) -> Code {
        self.code
    }

    /// The mode of its value.
    pub fn mode(self) -> Mode {
        self.mode
    }

    /// The value of a `const_int`.
    pub fn as_int(self) -> Option<i64> {
        self.int
    }

    /// The number of a `reg`.
    pub fn as_reg(self) -> Option<RegNo> {
        self.reg
    }
}

/// Looking into insns.
impl Editor<'_> {
    /// The function's own insn, unless `insn` is artificial or deleted.
    pub fn rtl(&self, insn: SsaInsnId) -> Option<Insn<'_>> {
        let insn = self.insn(insn);
        if insn.is_deleted() {
            return None;
        }
        self.rtl_of(insn)
    }

    /// The pattern of `insn`. That of an artificial or deleted insn is `(nil)`.
    pub fn pattern(&self, insn: SsaInsnId) -> Operand {
        let pattern = self.pattern_id(insn);
        Operand::new(insn, pattern, self.func().expr(pattern))
    }

    fn pattern_id(&self, insn: SsaInsnId) -> ExprId {
        self.rtl(insn).map_or(ExprId::NIL, |rtl| rtl.pattern().id())
    }

    /// The expression of `operand`.
    pub fn expr(&self, operand: Operand) -> Expr<'_> {
        self.func().expr(operand.expr)
    }

    /// The operand of `whole` at `index`.
    ///
    /// # Panics
    /// If there is none.
    pub fn operand(&self, whole: Operand, index: usize) -> Operand {
        whole.with(self.expr(whole).operand(index))
    }

    /// `whole` and all inside it, each before its operands.
    pub fn parts(&self, whole: Operand) -> impl Iterator<Item = Operand> {
        self.expr(whole).walk().map(move |part| whole.with(part))
    }

    /// The destination and source of the only `set` of `insn`, if the rest are uses and clobbers.
    pub fn single_set(&self, insn: SsaInsnId) -> Option<(Operand, Operand)> {
        let rtl = self.rtl(insn)?;
        let (dest, src) = rtl.single_set()?;
        let pattern = rtl.pattern().id();
        Some((Operand::new(insn, pattern, dest), Operand::new(insn, pattern, src)))
    }

    /// The definition that `insn` makes, if it sets just one register and no memory.
    pub fn result(&self, insn: SsaInsnId) -> Option<DefInfo<'_>> {
        let mut sets = self.insn(insn).defs().filter(|def| def.is_set());
        let set = sets.next()?;
        if set.resource().is_memory() || sets.next().is_some() {
            return None;
        }
        Some(set)
    }

    /// The set or phi whose value the register `reg` reads, past any degenerate phi. If it takes
    /// several hard registers, this is about the first.
    pub fn def_of(&self, reg: Operand) -> Option<DefInfo<'_>> {
        self.insn_of(reg)?.find_use(reg.as_reg()?)?.value()
    }

    /// What the definition of the register `reg` sets it to, as `(def source)` finds it.
    pub fn source_of(&self, reg: Operand) -> Option<Operand> {
        rtx_match!(self, reg, (def source))
    }

    /// The value of `operand`, if it is a `const_int` or a register that is set to one.
    pub fn constant(&self, operand: Operand) -> Option<i64> {
        rtx_match!(self, operand, (def? (const_int value)))
    }

    /// Whether `a` and `b` are equal expressions that read the same values.
    pub fn same_value(&self, a: Operand, b: Operand) -> bool {
        Bound::of_operand(self, a).equals(&b)
    }

    /// The insn of `operand`, unless that has changed.
    pub(super) fn insn_of(&self, operand: Operand) -> Option<InsnInfo<'_>> {
        if operand.pattern == ExprId::NIL || self.pattern_id(operand.insn) != operand.pattern {
            return None;
        }
        Some(self.insn(operand.insn))
    }
}
