//! `setjmp` and `longjmp`.
//!
//! As on the hardware, a jump brings back the hard registers that `setjmp` saw. A pseudo keeps its
//! latest value, because allocation puts each one that lives across `setjmp` in memory.

use rtlssa_rtl::RegNo;

use super::arguments::Arguments;
use super::calls::Run;
use super::process::Stop;
use crate::Fault;
use crate::cpu::{Call, Position};
use crate::value::Value;

/// A call of `setjmp`, to which control may come back.
pub(super) struct Landing<'a> {
    /// How many frames there were.
    pub(super) depth: usize,
    /// What the call has put in its buffer, which no other call has.
    token: u32,
    buffer: u64,
    call: Call<'a>,
    position: Position<'a>,
    /// The hard and the virtual registers.
    regs: Vec<Value>,
}

impl<'a> Run<'_, 'a> {
    /// Makes `call` if `name` is a kind of `setjmp` or `longjmp`, and says whether it is.
    pub(super) fn call_for_jump(&mut self, name: &str, call: &Call<'a>) -> Result<bool, Stop> {
        let name = name.trim_start_matches('_');
        match name.strip_prefix("sig").unwrap_or(name) {
            "setjmp" => self.setjmp(call)?,
            "longjmp" | "longjmp_chk" => self.longjmp(call)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn setjmp(&mut self, call: &Call<'a>) -> Result<(), Stop> {
        let depth = self.frames.len();
        let frame = &self.frames[depth - 1];
        let mut arguments = Arguments::of_call(call, frame);
        let buffer = arguments.take(frame.address_width, frame, &self.process)?.bits as u64;
        // No two calls are at the same step, and a buffer that was never set has zero.
        let token = self.process.steps as u32 | 1 << 31;
        self.process.write(buffer, 4, Value::new(token.into()))?;
        let count = frame.machine.first_ordinary_pseudo().0 as usize;
        let (position, regs) = (frame.position(), frame.regs[..count].to_vec());
        // A loop may call it again and again.
        let is_repeated = |old: &Landing<'_>| {
            old.depth == depth && old.buffer == buffer && old.call.insn.id() == call.insn.id()
        };
        if self.landings.last().is_some_and(is_repeated) {
            self.landings.pop();
        }
        self.landings.push(Landing { depth, token, buffer, call: call.clone(), position, regs });
        self.finish_built_in(call, Value::new(0))
    }

    fn longjmp(&mut self, call: &Call<'a>) -> Result<(), Stop> {
        let frame = &self.frames[self.frames.len() - 1];
        let mut arguments = Arguments::of_call(call, frame);
        let buffer = arguments.take(frame.address_width, frame, &self.process)?.bits as u64;
        let code = arguments.take(32, frame, &self.process)?;
        let token = self.process.read(buffer, 4, None)?.defined_bits();
        let index = self.landings.iter().rposition(|landing| token == Some(landing.token.into()));
        let index = index.ok_or(Fault::DeadJumpBuffer)?;
        while self.frames.len() > self.landings[index].depth {
            self.pop();
        }
        let landing = &self.landings[index];
        let frame = &mut self.frames[landing.depth - 1];
        frame.go_back_to(landing.position);
        for (reg, &value) in (0..).map(RegNo).zip(&landing.regs) {
            if !frame.func.global_regs().contains(reg) {
                frame.set(reg, value);
            }
        }
        // Only the registers that a callee saves are in the buffer.
        for reg in frame.machine.call_abis[0].clobbered.iter() {
            if !frame.is_program_reg(reg) {
                frame.clobber(reg);
            }
        }
        if let Some(notes) = frame.note_watch() {
            notes.forget_claims();
        }
        let call = landing.call.clone();
        self.overwrite_below_stack(&call);
        self.finish_built_in(&call, Value { bits: code.bits.max(1), ..code }.sign_extend(32))
    }
}
