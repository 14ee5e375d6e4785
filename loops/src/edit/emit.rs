//! Arithmetic on words and conditional jumps, in whichever form the target has them.

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Code, ExprId, ExprPool, Mode};
use rtlssa_ssa::Refusal;

use crate::{Guard, LoopEditor};

/// Every machine is taken to add an immediate of this many bits.
const PIECE_BITS: i64 = 11;

/// Collects the insns of a [`Guard`]. Each operand is a `const_int` or a register of a word's mode.
pub(super) struct Emitter<'e, 'f> {
    pub(super) editor: &'e mut LoopEditor<'f>,
    /// The block that the insns come before.
    before: BlockId,
    pub(super) word: Mode,
    setup: Vec<ExprId>,
}

impl<'e, 'f> Emitter<'e, 'f> {
    pub(super) fn new(editor: &'e mut LoopEditor<'f>, before: BlockId) -> Self {
        Self { word: editor.func.machine().word_mode, editor, before, setup: Vec::new() }
    }

    pub(super) fn exprs(&mut self) -> &mut ExprPool {
        self.editor.exprs_mut()
    }

    fn as_int(&self, operand: ExprId) -> Option<i64> {
        self.editor.func.expr(operand).as_int()
    }

    /// A new pseudo, and the checked pattern that sets it to `src`.
    pub(super) fn assignment(&mut self, mode: Mode, src: ExprId) -> Result<[ExprId; 2], Refusal> {
        let pseudo = self.editor.new_pseudo()?;
        let dest = self.exprs().reg(mode, pseudo);
        let set = self.exprs().set(dest, src);
        Ok([dest, self.editor.check_pattern(set, self.before)?])
    }

    pub(super) fn assign(&mut self, src: ExprId) -> Result<ExprId, Refusal> {
        let [dest, pattern] = self.assignment(self.word, src)?;
        self.setup.push(pattern);
        Ok(dest)
    }

    fn in_register(&mut self, operand: ExprId) -> Result<ExprId, Refusal> {
        let Some(value) = self.as_int(operand) else { return Ok(operand) };
        let direct = self.assign(operand);
        let is_one_piece = matches!(value >> PIECE_BITS, 0 | -1);
        if direct.is_ok() || is_one_piece {
            return direct;
        }
        let high = self.exprs().int(value >> PIECE_BITS);
        let high = self.with_int(Code::Ashift, high, PIECE_BITS)?;
        self.with_int(Code::Plus, high, value & ((1 << PIECE_BITS) - 1))
    }

    /// Tries `form` with `operand` as it is, and then with it in a register.
    fn with_either<T>(
        &mut self,
        operand: ExprId,
        form: impl Fn(&mut Self, ExprId) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let direct = form(self, operand);
        if direct.is_ok() || self.as_int(operand).is_none() {
            return direct;
        }
        let reg = self.in_register(operand)?;
        form(self, reg)
    }

    pub(super) fn binary(&mut self, code: Code, a: ExprId, b: ExprId) -> Result<ExprId, Refusal> {
        let a = self.in_register(a)?;
        self.with_either(b, |this, b| {
            let word = this.word;
            let result = this.exprs().binary(code, word, a, b);
            this.assign(result)
        })
    }

    pub(super) fn with_int(&mut self, code: Code, a: ExprId, b: i64) -> Result<ExprId, Refusal> {
        let b = self.exprs().int(b);
        self.binary(code, a, b)
    }

    pub(super) fn negated(&mut self, a: ExprId) -> Result<ExprId, Refusal> {
        let a = self.in_register(a)?;
        let word = self.word;
        let result = self.exprs().unary(Code::Neg, word, a);
        self.assign(result)
    }

    /// Ends a guard with the comparison `code`. What is emitted later belongs to the next guard.
    pub(super) fn guard(&mut self, code: Code, a: ExprId, b: ExprId) -> Result<Guard, Refusal> {
        let a = self.in_register(a)?;
        let mut guard = self.with_either(b, |this, b| {
            let mut last_refusal = Refusal::NoMatch;
            for form in this.forms_of_test(code, b) {
                match this.guard_in_form(form, code, a, b) {
                    Ok(guard) => return Ok(guard),
                    Err(why) => last_refusal = why,
                }
            }
            Err(last_refusal)
        })?;
        guard.setup.splice(..0, self.setup.drain(..));
        Ok(guard)
    }

    fn forms_of_test(&self, code: Code, b: ExprId) -> Vec<TestForm> {
        let is_against_zero = self.as_int(b) == Some(0);
        let mut forms = vec![TestForm::InJump];
        for mode in &self.editor.func.machine().compare_modes {
            if mode.supports(code, is_against_zero) {
                forms.push(TestForm::Compare(mode.mode()));
            }
        }
        forms.extend([TestForm::TruthValue, TestForm::OppositeTruthValue]);
        forms
    }

    /// The guard for `(code a b)` in `form`, if the target has that.
    fn guard_in_form(
        &mut self,
        form: TestForm,
        code: Code,
        a: ExprId,
        b: ExprId,
    ) -> Result<Guard, Refusal> {
        let (mode, operation, test) = match form {
            TestForm::InJump => {
                let guard = Guard::new([], self.exprs().binary(code, Mode::VOID, a, b));
                return self.editor.check_guard(&guard, self.before).map(|_| guard);
            }
            TestForm::Compare(mode) => (mode, Code::Compare, code),
            TestForm::TruthValue => (self.word, code, Code::Ne),
            TestForm::OppositeTruthValue => {
                (self.word, code.reversed().ok_or(Refusal::NoMatch)?, Code::Eq)
            }
        };
        // A machine with several condition registers leaves the choice to the allocator.
        let reg = match self.editor.func.machine().flags_reg {
            Some(flags) if operation == Code::Compare => flags,
            _ => self.editor.new_pseudo()?,
        };
        let exprs = self.exprs();
        let (result, zero) = (exprs.reg(mode, reg), exprs.int(0));
        let value = exprs.binary(operation, mode, a, b);
        let set = exprs.set(result, value);
        let guard = Guard::new([set], exprs.binary(test, Mode::VOID, result, zero));
        self.editor.check_guard(&guard, self.before).map(|_| guard)
    }
}

/// The ways in which machines branch on a comparison.
#[derive(Clone, Copy)]
enum TestForm {
    /// The jump compares by itself.
    InJump,
    /// It tests the condition codes of a `compare` in this mode.
    Compare(Mode),
    /// It tests a register that has been set to the comparison.
    TruthValue,
    /// The same with the reversed comparison.
    OppositeTruthValue,
}
