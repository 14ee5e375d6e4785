//! Emitting insns into an attempt.

use rtlssa_rtl::{ExprId, Mode, RecogContext, RegSet};

use super::{Emitted, Emitter, hard_regs};
use crate::edit::bound::BoundExpr;
use crate::edit::value::Read;
use crate::{Attempt, Draft, InsnChange, MoveRange, Pattern, Refusal, Rtx, Value, rtx};

/// Emitting code.
///
/// Each of these adds the insns that it needs to the group, in `range`, or else adds none. The
/// editor checks them like any others. They put their results in new pseudos, and may set or clobber
/// the flags, so put them just before the insn that reads the result. After allocation they use the
/// registers for integer arguments that are dead there, and fail with [`Refusal::NoPseudos`] if those
/// run out.
impl<'a> Attempt<'a, '_, Draft> {
    /// A register of `mode` that holds `value`.
    ///
    /// Integer arithmetic, comparisons and `if_then_else` up to a word wide are put in other terms
    /// where the target lacks them. Anything else needs an instruction that does it on registers.
    pub fn force_reg(
        &mut self,
        mode: Mode,
        value: impl Into<Rtx<'a>>,
        range: MoveRange,
    ) -> Result<Pattern<'a>, Refusal> {
        let value = self.make_in(Some(mode), value.into())?;
        self.emit(&value, range, |emitter, value| emitter.force_reg(mode, value))
    }

    /// The same, but a `const_int` stays as it is.
    pub fn force_operand(
        &mut self,
        mode: Mode,
        value: impl Into<Rtx<'a>>,
        range: MoveRange,
    ) -> Result<Pattern<'a>, Refusal> {
        let value = self.make_in(Some(mode), value.into())?;
        self.emit(&value, range, |emitter, value| emitter.force_operand(mode, value))
    }

    /// An instruction that sets `dest` to `src`, for [`replace`](Self::replace) or
    /// [`insert`](Self::insert). It needs no pseudo if the target has the `set` as it is.
    #[doc(alias = "emit_move_insn")]
    pub fn force_set(
        &mut self,
        dest: impl Into<Rtx<'a>>,
        src: impl Into<Rtx<'a>>,
        range: MoveRange,
    ) -> Result<Pattern<'a>, Refusal> {
        let set = self.make(rtx!((set {dest.into()} {src.into()})))?;
        self.emit(&set, range, |emitter, set| emitter.force_set(set))
    }

    /// Adds insns that set the register `dest` to `src`, and gives `dest` as it holds that value.
    pub fn assign(
        &mut self,
        dest: impl Into<Rtx<'a>>,
        src: impl Into<Rtx<'a>>,
        range: MoveRange,
    ) -> Result<Pattern<'a>, Refusal> {
        let dest = self.make(dest)?;
        let reg = self.expr(&dest);
        let Some(first) = reg.as_reg() else {
            return Err(Refusal::Malformed("a register is needed"));
        };
        let regs = first.range(self.func().machine().reg_count(first, reg.mode()));
        let reads = regs.map(|reg| Read { resource: reg.into(), value: Value::FromGroup });
        let result = BoundExpr::new(reg.id(), reads.collect());
        let set = self.force_set(dest, src, range)?;
        self.change(InsnChange::insert(set, range));
        Ok(self.pattern(result))
    }

    /// A condition that a jump can test, and that holds when the comparison `test` does.
    pub fn force_condition(
        &mut self,
        test: impl Into<Rtx<'a>>,
        range: MoveRange,
    ) -> Result<Pattern<'a>, Refusal> {
        let test = self.make(test)?;
        self.emit(&test, range, |emitter, test| emitter.force_condition(test))
    }

    fn emit(
        &mut self,
        input: &Pattern<'a>,
        range: MoveRange,
        work: impl FnOnce(&mut Emitter<'_>, ExprId) -> Emitted,
    ) -> Result<Pattern<'a>, Refusal> {
        let mut values = self.bound(input).clone();
        let context = RecogContext::in_block(self.func(), self.ssa().insn(range.last).bb().id());
        let target = self.editor().target();
        let spares = self.editor().spare_regs(self.expr(input), range);
        let mut emitter = Emitter::new(self.func_mut(), target, context, RegSet::new());
        emitter.spares = spares;
        let result = work(&mut emitter, values.expr)?;
        for insn in emitter.take_insns() {
            self.change(InsnChange::insert(self.pattern(values.with_expr(insn)), range));
            // The emitter sets the flags only after its last read of their old value.
            let func = self.func();
            for (dest, _) in func.expr(insn).effects().filter_map(|effect| effect.as_set()) {
                for reg in hard_regs(func, dest) {
                    values.reads.retain(|read| read.resource != reg.into());
                    values.reads.push(Read { resource: reg.into(), value: Value::FromGroup });
                }
            }
        }
        Ok(self.pattern(values.with_expr(result)))
    }
}
