//! Calls that return twice, such as `setjmp`. Any later call may come back there.
//!
//! Memory is then as the later call has left it, and the hard registers as `setjmp` found them. GCC
//! keeps a pseudo that lives across such a call in the stack, so pseudos count as memory. In C, a
//! variable that is not volatile has no value if it has changed in between.

use rtlssa_rtl::{Code, Expr, Flow, Insn, RegNo, RegNoteKind, SymbolFlags};

use super::history::Step;
use super::inputs::{InputPlace, Kind};
use super::world::{Stop, World};
use crate::cpu::{Call, Cpu, Frame, Host, width_of};
use crate::ops::Scalar;
use crate::value::Value;

/// How often one run may come back. More would only use up its steps.
const MAX_RETURNS: u32 = 2;

/// The last call that may return again.
pub(super) struct SavePoint<'a> {
    call: Call<'a>,
    frame: Frame<'a>,
    /// How long the history was.
    steps: usize,
    returns_left: u32,
}

/// Whether the callee of `call` may jump to a `setjmp`. The C library marks the functions that
/// cannot as unable to throw.
fn may_jump(call: Insn<'_>) -> bool {
    let callee = call.pattern().walk().find_map(Expr::as_symbol);
    let is_external = callee.is_some_and(|it| it.flags.contains(SymbolFlags::EXTERNAL));
    let region = call.find_note(RegNoteKind::EhRegion).and_then(Expr::as_int);
    let is_leaf =
        is_external && region.is_some_and(|region| region == 0 || region == i32::MIN.into());
    !call.is_sibcall() && (!is_leaf || matches!(call.flow(), Flow::Stop))
}

impl<'a> World<'_, '_, 'a> {
    /// Notes the state in which `call` is made, if it may return twice. Otherwise the callee, whose
    /// call has `key`, may come back at the last such call; the result says whether it has.
    pub(super) fn save_or_come_back(
        &mut self,
        call: &Call<'a>,
        key: Value,
        frame: &mut Frame<'a>,
    ) -> Result<bool, Stop> {
        if call.insn.find_note(RegNoteKind::SetJmp).is_some() {
            let returns_left = self.save_point.as_ref().map_or(MAX_RETURNS, |it| it.returns_left);
            let steps = self.history.steps.len();
            let point = SavePoint { call: call.clone(), frame: frame.clone(), steps, returns_left };
            self.save_point = Some(Box::new(point));
            return Ok(false);
        }
        if self.save_point.as_ref().is_none_or(|it| it.returns_left == 0) || !may_jump(call.insn) {
            return Ok(false);
        }
        // To the search for inputs, this is a branch.
        let choice = self.callee_value(key, u64::MAX, InputPlace::ComesBack, Kind::Integer, 1);
        self.on_compare(Scalar::Int(1), choice, Value::new(0));
        if choice.bits == 0 {
            return Ok(false);
        }
        let Some(mut point) = self.save_point.take() else { return Ok(false) };
        point.returns_left -= 1;
        self.come_back(&point, key, frame)?;
        self.save_point = Some(point);
        Ok(true)
    }

    fn come_back(
        &mut self,
        point: &SavePoint<'a>,
        key: Value,
        frame: &mut Frame<'a>,
    ) -> Result<(), Stop> {
        let now = std::mem::replace(frame, point.frame.clone());
        let first_pseudo = frame.machine.first_ordinary_pseudo().0;
        for reg in (first_pseudo..now.regs.len() as u32).map(RegNo) {
            let (old, new) = (frame.get(reg), now.get(reg));
            if (old.bits, old.undefined) != (new.bits, new.undefined) {
                frame.set(reg, new.undefined_if(true));
            }
        }
        let mut is_volatile = false;
        for &step in &self.history.steps[point.steps..] {
            match step {
                Step::Insn(insn) => {
                    let mut parts = frame.func.insn(insn).pattern().walk();
                    is_volatile = parts.any(|part| part.code() == Code::Mem && part.is_volatile());
                }
                Step::Store(address, size) if !is_volatile => self.stack.spoil(address, size),
                _ => {}
            }
        }

        self.on_insn(point.call.insn, &frame.regs);
        Cpu::new(frame, self).end_call(&point.call)?;
        for result in &point.call.results {
            let Some(reg) = result.as_reg() else { continue };
            let width = width_of(result.mode())?;
            // `setjmp` gives an `int` that is not zero.
            let value = self.callee_value(key, u64::MAX - 1, InputPlace::Result, Kind::Integer, 32);
            let value = if value.bits == 0 { Value::new(1) } else { value };
            frame.write(reg, result.mode(), width, value.sign_extend(32));
        }
        Ok(())
    }
}
