//! Comparisons, and the condition codes that carry them from insn to insn.

use rtlssa_rtl::{Code, Expr, FlagsMeaning, Mode, ModeClass};

use super::{Cpu, Evaluated, Host, Operation, unsupported};
use crate::Fault;
use crate::ops::{self, Scalar, condition, float};
use crate::value::{MAX_WIDTH, Value};

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The value of `expr`, which is `(compare a b)`.
    pub(super) fn compare(&mut self, expr: Expr<'a>, a: Expr<'a>, b: Expr<'a>) -> Evaluated<'a, H> {
        let mode = self.flags_mode(expr);
        let meaning = self.frame.machine.flags_meaning(mode);
        if is_flags(a) {
            return self.eval(a, 32);
        }
        let table = self.order(a, b)?;
        if meaning == Some(FlagsMeaning::Carry) {
            // x86's `bt` puts the bit in the carry flag, and `tzcnt` sets it if its operand is
            // zero. No subtraction would.
            if a.code() == Code::ZeroExtract {
                let is_set = if b.as_int() == Some(0) { Code::Ne } else { Code::Eq };
                return Ok(self.carry_if(is_set, table));
            }
            if b.as_int() == Some(0) {
                return Ok(self.carry_if(Code::Eq, table));
            }
        }
        Ok(condition::as_set_in(mode, meaning, table))
    }

    /// Whether `code` holds in the condition codes `flags`.
    #[inline]
    fn test(&mut self, code: Code, flags: Value) -> Value {
        self.host.derive(Operation::Test(code), flags, Value::new(0), condition::test(code, flags))
    }

    /// The condition codes whose carry says whether `code` holds in `flags`.
    fn carry_if(&mut self, code: Code, flags: Value) -> Value {
        let truth = self.test(code, flags);
        let zero_is_below = Operation::Compare(Scalar::Int(8));
        self.host.derive(zero_is_below, Value::new(0), truth, condition::of_carry(truth))
    }

    /// The mode of the condition codes that `compare` gives. It may leave that to its `set`.
    fn flags_mode(&self, compare: Expr<'a>) -> Mode {
        if compare.mode() != Mode::VOID {
            return compare.mode();
        }
        self.destination_of(compare).map_or(Mode::VOID, Expr::mode)
    }

    /// What the current insn sets to `src`.
    fn destination_of(&self, src: Expr<'a>) -> Option<Expr<'a>> {
        let mut sets = self.frame.insn?.pattern().walk().filter_map(Expr::as_set);
        sets.find(|(_, own)| own.id() == src.id()).map(|(dest, _)| dest)
    }

    /// The value of `expr`, which is the comparison `code` of `a` and `b`.
    pub(super) fn comparison(
        &mut self,
        expr: Expr<'a>,
        code: Code,
        a: Expr<'a>,
        b: Expr<'a>,
    ) -> Evaluated<'a, H> {
        let machine = self.frame.machine;
        let truth = if is_flags(a) {
            let flags = self.eval(a, 32)?;
            let (mode, meaning) = (a.mode(), machine.flags_meaning(a.mode()));
            // s390 tests a mask of raw condition codes in this way.
            if b.as_int() != Some(0) {
                return self.opaque_of(expr, &[flags]);
            }
            if flags.is_defined() && !condition::can_be_read_in(mode, meaning, flags) {
                let why =
                    format!("condition codes that are read in mode {mode} and set in another");
                self.host.allow_guess(|| Fault::Unsupported(why))?;
            }
            self.test(condition::as_read_in(meaning, code), flags)
        } else if let Some(word) = (self.frame.family.byte_test)(expr) {
            let word = self.eval(word, 32)?;
            let has_zero = (word.bits as u32).to_le_bytes().contains(&0);
            Value::new(has_zero.into()).undefined_if(!word.is_defined())
        } else {
            let flags = self.order(a, b)?;
            self.test(code, flags)
        };
        let mode = expr.mode();
        let stored = match mode.class() {
            ModeClass::Void => 1,
            // A condition often has the mode of the codes that it tests.
            ModeClass::Cc if self.destination_of(expr).is_none() => 1,
            ModeClass::Cc => {
                return Ok(condition::of_truth(mode, machine.flags_meaning(mode), truth));
            }
            ModeClass::Int => machine.arithmetic.store_flag_value,
            _ => self.frame.family.vector_truth.ok_or_else(|| unsupported(expr))?.into(),
        };
        Ok(truth.rearrange(|bit| bit.wrapping_mul(stored as u128)))
    }

    /// The table of all comparisons of `a` with `b`, which are not condition codes.
    fn order(&mut self, a: Expr<'a>, b: Expr<'a>) -> Evaluated<'a, H> {
        let mode = if a.mode() == Mode::VOID { b.mode() } else { a.mode() };
        if mode == Mode::BLK {
            return self.compare_blocks(a, b);
        }
        if matches!(mode.name(), "POI" | "OI") {
            return self.compare_sums(a, b);
        }
        let scalar =
            if mode == Mode::VOID { Some(Scalar::Int(MAX_WIDTH)) } else { Scalar::of(mode) };
        let Some(scalar) = scalar else {
            let (x, y) = (self.eval(a, MAX_WIDTH)?, self.eval(b, MAX_WIDTH)?);
            let as_double = |value| self.extended(mode)?.to_double(value);
            if let (Some(x), Some(y)) = (as_double(x), as_double(y)) {
                return Ok(ops::compare(Scalar::Float(float::Format::Double), x, y));
            }
            // Ordering them by their bits lets a pass swap the operands or reverse the test.
            self.host.allow_guess(|| Fault::Unsupported(format!("a comparison in mode {mode}")))?;
            return Ok(ops::compare(Scalar::Int(MAX_WIDTH), x, y));
        };
        let (x, y) = (self.eval(a, scalar.width())?, self.eval(b, scalar.width())?);
        Ok(self.host.derive(Operation::Compare(scalar), x, y, ops::compare(scalar, x, y)))
    }
}

fn is_flags(expr: Expr<'_>) -> bool {
    expr.mode().class() == ModeClass::Cc || expr.code() == Code::Compare
}
