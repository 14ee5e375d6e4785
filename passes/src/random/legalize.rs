//! Writing an assignment as insns that the target accepts.

use rtlssa_rtl::{Code, Expr, ExprId, Mode, RecogContext};
use rtlssa_ssa::{Refusal, recog_with_clobbers};

use super::writer::Writer;

impl Writer<'_> {
    /// `pattern` with the clobbers that it needs, unless the target is sure to refuse it.
    pub(super) fn recognize(&mut self, pattern: ExprId) -> Option<ExprId> {
        let mut context = RecogContext::default();
        context.stage = self.functions.stage;
        match recog_with_clobbers(self.functions.target, &mut self.b, pattern, &context) {
            Ok(complete) => Some(complete),
            Err(Refusal::Unknown(_)) => Some(pattern),
            Err(_) => None,
        }
    }

    pub(super) fn try_assign(&mut self, dest: ExprId, src: ExprId) -> bool {
        let set = self.b.set(dest, src);
        let Some(pattern) = self.recognize(set) else { return false };
        self.b.emit(pattern);
        true
    }

    /// Sets `dest` to `src`. Any value will do in a random function, so it sets `dest` to zero if
    /// the target has no way to compute `src`.
    pub(super) fn assign(&mut self, dest: ExprId, src: ExprId) {
        if self.try_assign(dest, src) {
            return;
        }
        let mode = self.mode_of(dest);
        if self.b.get(dest).code() == Code::Mem {
            let src = self.force_reg(mode, src);
            if !self.try_assign(dest, src) {
                let dest = self.with_register_operands(dest);
                self.b.assign(dest, src);
            }
            return;
        }
        let src = match self.b.get(src).code() {
            Code::SymbolRef => {
                let high = self.b.unary(Code::High, mode, src);
                let high = self.force_reg(mode, high);
                self.b.binary(Code::LoSum, mode, high, src)
            }
            Code::High | Code::Subreg => src,
            _ => self.with_register_operands(src),
        };
        if !self.try_assign(dest, src) && !self.try_two_addresses(dest, src) {
            let zero = self.b.int(0);
            self.b.assign(dest, zero);
        }
    }

    /// Writes `a = b - c` as `t = b; t = t - c; a = t`.
    fn try_two_addresses(&mut self, dest: ExprId, src: ExprId) -> bool {
        let mode = self.mode_of(dest);
        let mut operands: Vec<_> = self.b.get(src).operands().map(Expr::id).collect();
        if !self.is_allocated() || operands.is_empty() || self.mode_of(operands[0]) != mode {
            return false;
        }
        let temporary = self.temporary(mode);
        let first = std::mem::replace(&mut operands[0], temporary);
        let in_place = self.b.with_operands(src, &operands);
        self.try_assign(temporary, first)
            && self.try_assign(temporary, in_place)
            && self.try_assign(dest, temporary)
    }

    /// `expr` with each operand in a register, but for the count of a shift.
    pub(super) fn with_register_operands(&mut self, expr: ExprId) -> ExprId {
        let whole = self.b.get(expr);
        let is_shift = matches!(whole.code(), Code::Ashift | Code::Ashiftrt | Code::Lshiftrt);
        let is_test = whole.code() == Code::Compare;
        let constant_mode = if is_test { whole.operand(0).mode() } else { whole.mode() };
        let mut operands: Vec<_> = whole.operands().map(Expr::id).collect();
        for operand in operands.iter_mut().take(if is_shift { 1 } else { usize::MAX }) {
            let mode = self.mode_of(*operand);
            let mode = if mode == Mode::VOID { constant_mode } else { mode };
            *operand = self.force_reg(mode, *operand);
        }
        self.b.with_operands(expr, &operands)
    }

    pub(super) fn force_reg(&mut self, mode: Mode, value: ExprId) -> ExprId {
        if matches!(self.b.get(value).code(), Code::Reg | Code::Subreg) {
            return value;
        }
        let temporary = self.temporary(mode);
        self.assign(temporary, value);
        temporary
    }

    /// A temporary that holds `left code right`, in the mode of `left`.
    pub(super) fn compute(&mut self, code: Code, left: ExprId, right: ExprId) -> ExprId {
        let mode = self.mode_of(left);
        let value = self.b.binary(code, mode, left, right);
        self.force_reg(mode, value)
    }

    /// The low part of the register `reg`.
    pub(super) fn low_part(&mut self, mode: Mode, reg: ExprId) -> ExprId {
        let from = self.mode_of(reg);
        self.b.lowpart(mode, reg, from).expect("a general register has a low part")
    }

    /// Sets `dest` to `value`, which is extended in either way if it is narrower.
    pub(super) fn assign_extended(&mut self, dest: ExprId, mut value: ExprId) {
        let mode = self.mode_of(dest);
        if self.mode_of(value) != mode {
            let code = self.pick(&[Code::SignExtend, Code::ZeroExtend]);
            value = self.b.unary(code, mode, value);
        }
        self.assign(dest, value);
    }
}
