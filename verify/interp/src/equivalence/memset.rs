//! Calls of `memset`. GCC's dead store elimination takes them for stores, so runs must too.

use rtlssa_rtl::{ArgumentPlace, Code};

use super::history::Step;
use super::inputs::Kind;
use super::trace::{Action, Event};
use super::world::{Stop, World};
use crate::cpu::{Access, Call, Frame, Host, width_of};
use crate::value::Value;

/// A longer block is not filled. Only the arguments are compared then.
const MAX_LENGTH: u64 = 1 << 16;
/// How many bytes are filled in one step.
const BYTES_PER_STEP: u64 = 256;

impl<'a> World<'_, '_, 'a> {
    /// If `call` is of `memset`, does its work and gives its result.
    pub(super) fn memset(
        &mut self,
        call: &Call<'a>,
        frame: &Frame<'a>,
    ) -> Result<Option<Value>, Stop> {
        if !self.knowledge.is_named(call.callee, "memset") {
            return Ok(None);
        }
        let (Some([start, filler, length]), Some(mem)) = (
            self.three_arguments(call, frame),
            call.insn.pattern().walk().find(|part| part.code() == Code::Mem),
        ) else {
            return Ok(None);
        };
        if !start.is_defined() || !length.is_defined() {
            self.uses_undefined(None)?;
        }
        let filler = filler.truncate(8);
        if length.bits > MAX_LENGTH.into() {
            let stored = length.with_field(64, 8, filler);
            let event = Event { stored, ..Event::new(Action::VolatileStore, start) };
            self.emit(event, None)?;
            return Ok(Some(start));
        }
        let value = (0..16).fold(filler, |value, byte| value.with_field(byte * 8, 8, filler));
        let length = length.bits as u64;
        for offset in (0..length).step_by(16) {
            if offset % BYTES_PER_STEP == 0 {
                self.tick()?;
            }
            let size = (length - offset).min(16) as u32;
            let address = Value { bits: start.bits + u128::from(offset), ..start };
            let access = Access::within(mem, start, address.truncate(frame.address_width), size);
            self.store(Access { is_computed: true, ..access }, value.truncate(size * 8))?;
        }
        Ok(Some(start))
    }

    fn three_arguments(&mut self, call: &Call<'a>, frame: &Frame<'a>) -> Option<[Value; 3]> {
        let machine = frame.machine;
        let is_tail = call.insn.is_sibcall();
        let mode = machine.pointer_mode;
        let width = width_of(mode).ok()?.min(machine.types.pointer_bits);
        let mut places = machine.argument_places();
        let mut next = || match places.word()? {
            ArgumentPlace::Reg(reg) => {
                let reg = if is_tail { reg } else { machine.outgoing_reg(reg) };
                Some(frame.read(reg, mode, width))
            }
            ArgumentPlace::Stack(_) if is_tail => None,
            ArgumentPlace::Stack(offset) => {
                let address = frame.outgoing_arguments().wrapping_add(offset.into());
                self.history.steps.push(Step::Load(address, width / 8));
                Some(self.stack_contents(address, width / 8, Kind::Integer))
            }
        };
        Some([next()?, next()?, next()?])
    }
}
