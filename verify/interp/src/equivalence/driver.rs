//! Taking one version of a function from its entry to its end, and standing in for its callees.

use rtlssa_rtl::{Code, Expr, Flow, Insn, Mode, RegNo};

use super::history::Step;
use super::inputs::{InputPlace, Kind, is_pointer};
use super::interface::{InputReg, Interface};
use super::stack::Reach;
use super::trace::{Action, Event, Local, Slot, differs};
use super::world::{Stop, World};
use crate::cpu::{Call, Cpu, Frame, Host, Pause, width_of};
use crate::value::{Value, mix, mix_wide};
use crate::{Fault, ops};

/// The most bytes of one call's stack arguments that are compared.
const MAX_ARGUMENT_BYTES: u64 = 1 << 12;

/// A register that a callee sets.
#[derive(Clone, Copy)]
struct Output {
    reg: RegNo,
    mode: Mode,
    kind: Kind,
}

impl<'a> World<'_, '_, 'a> {
    /// Runs the function of `frame` until nothing more can be seen of it.
    pub(super) fn run(&mut self, frame: &mut Frame<'a>, interface: &Interface) -> Result<(), Stop> {
        frame.reset();
        for &InputReg { reg, kind, width } in &interface.inputs {
            let key = mix(!0, reg.0.into());
            let value = self.inputs.keyed(key, InputPlace::Register(reg), kind, width);
            let junk = Value::junk(Self::JUNK);
            frame.set(reg, junk.with_field(0, width.max(frame.word), value.sign_extend(width)));
        }
        // Jump tables and offsets count from the global offset table, which is at address zero.
        if let Some(reg) = frame.machine.pic_reg
            && frame.is_program_reg(reg)
        {
            frame.set(reg, Value::new(0));
        }
        frame.enter_with(frame.space.stack_top, interface.entry);
        let mut tail_results = Vec::new();
        loop {
            match Cpu::new(frame, self).run() {
                Ok(Pause::Call(call)) => {
                    let comes_back = self.call(&call, frame)?;
                    if !comes_back {
                        return Ok(());
                    }
                    if call.insn.is_sibcall() {
                        tail_results = returned_by_tail_call(&call, frame)?;
                    }
                }
                Ok(Pause::Return) => {
                    let slots = interface.outputs.iter().copied().chain(tail_results);
                    let event = self.event(Action::Return, Value::new(0), slots, frame);
                    return self.emit(event, Some(frame));
                }
                Err(Stop::Fault(Fault::Trap)) => {
                    return self.emit(Event::new(Action::Trap, Value::new(0)), None);
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    /// An event at which `slots` are compared. Only the original's events list them.
    fn event(
        &self,
        action: Action,
        subject: Value,
        slots: impl Iterator<Item = Slot>,
        frame: &Frame<'a>,
    ) -> Event {
        let mut event = Event::new(action, subject);
        if self.is_original() {
            event.slots.extend(slots.map(|slot| (slot, self.read_slot(slot, frame))));
        }
        event
    }

    /// Where the arguments of `call` are.
    fn arguments(&mut self, call: &Call<'a>, frame: &mut Frame<'a>) -> Result<Vec<Slot>, Stop> {
        let mut slots = Vec::new();
        for argument in call.arguments() {
            if argument.code() == Code::Reg {
                slots.push(Slot::of_register(argument)?);
            } else if let Some(attrs) = argument.mem_attrs()
                && argument.operand(0).code() != Code::Scratch
            {
                let width = frame.address_width;
                let start = Cpu::new(frame, self).eval(argument.operand(0), width)?.bits as u64;
                let stated = attrs.size.map(|size| size.constant as u64);
                let size = argument.mode().size().map(u64::from).or(stated).unwrap_or(0);
                slots.extend(stack_words(start, size, frame.word / 8));
            }
        }
        // Where arguments are pushed, the call does not list them.
        if frame.machine.stack.return_address_size > 0 {
            let start =
                if call.insn.is_sibcall() { frame.arguments } else { frame.outgoing_arguments() };
            slots.extend(stack_words(start, call.pushed, frame.word / 8));
        }
        slots.extend(frame.func.global_regs().iter().map(|reg| Slot::whole(frame.machine, reg)));
        Ok(slots)
    }

    /// Stands in for the callee of `call`. Returns whether control comes back.
    fn call(&mut self, call: &Call<'a>, frame: &mut Frame<'a>) -> Result<bool, Stop> {
        let insn = call.insn;
        let arguments = self.arguments(call, frame)?;
        let returned_argument = match call.returned_argument() {
            Some(argument) => Some(frame.read_expr(argument)?),
            None => None,
        };
        // Not coming back is an effect, whatever GCC calls the function.
        let never_returns = matches!(insn.flow(), Flow::Stop);
        let has_effects = never_returns || !insn.is_const_call() && !insn.is_pure_call();
        let key = if has_effects {
            self.call_with_effects(call, &arguments, frame)?
        } else {
            self.digest_of_call(call, &arguments, frame)
        };

        let mut throws = None;
        // Where control goes, if the callee throws.
        let mut landing_pad = None;
        if let Some(pad) = call.landing_pad() {
            let choice = self.callee_value(key, 0, InputPlace::Throws, Kind::Rare, 1);
            throws = Some(choice);
            if choice.bits != 0 {
                landing_pad = Some(pad);
            }
        }
        let mut results = Vec::new();
        for output in outputs_of(call, frame, landing_pad.is_some(), has_effects) {
            let width = width_of(output.mode)?;
            let part = 1 + u64::from(output.reg.0);
            let mut value = self.callee_value(key, part, InputPlace::Result, output.kind, width);
            if let Some(argument) = returned_argument
                && results.is_empty()
                && landing_pad.is_none()
            {
                value = argument;
            }
            results.push((output, width, value));
        }

        // To the search for inputs, an exception is a branch.
        if let Some(throws) = throws {
            self.on_compare(ops::Scalar::Int(1), throws, Value::new(0));
            if !throws.is_defined() {
                self.uses_undefined(None)?;
            }
        }
        if landing_pad.is_none() && never_returns {
            return Ok(false);
        }
        let mut cpu = Cpu::new(frame, self);
        cpu.end_call(call)?;
        for (output, width, value) in results {
            cpu.frame.write(output.reg, output.mode, width, value.sign_extend(width));
        }
        if let Some(pad) = landing_pad {
            cpu.enter(pad);
        }
        Ok(true)
    }

    /// One `part` of what the call with `key` gives. It is the same in both versions.
    fn callee_value(
        &mut self,
        key: Value,
        part: u64,
        place: InputPlace,
        kind: Kind,
        width: u32,
    ) -> Value {
        let value = self.inputs.keyed(mix(key.bits as u64, part), place, kind, width);
        value.undefined_if(!key.is_defined()).truncate(width)
    }

    /// A hash of all that a const or pure function can read.
    fn digest_of_call(&mut self, call: &Call<'a>, arguments: &[Slot], frame: &Frame<'a>) -> Value {
        let mut digest =
            if call.insn.is_pure_call() { self.memory_digest() } else { Value::new(0) };
        digest.bits ^= u128::from(call.callee);
        for (index, &slot) in arguments.iter().enumerate() {
            let (position, value) = match slot {
                Slot::Register(reg, ..) => (reg.0.into(), self.read_slot(slot, frame)),
                Slot::Stack(address, size) => {
                    self.history.steps.push(Step::Load(address, size));
                    // Padding between arguments is never written, and must not count as undefined.
                    (!(index as u64), self.stack.memory.read_or_zero(address, size))
                }
            };
            digest.bits ^= u128::from(mix_wide(position, value.bits));
            digest = digest.undefined_if(!value.is_defined());
        }
        if call.insn.is_pure_call() {
            let state = self.state_of_locals(digest.bits as u64, arguments, frame);
            digest.bits ^= u128::from(state.map_or(u64::MAX, |index| mix(index as u64, 0)));
        }
        digest
    }

    /// A number for the state of the locals that a pure call with the given digest can read. The
    /// versions need not name their stores alike, so the original lists each state and the revised
    /// function looks its own up.
    fn state_of_locals(
        &mut self,
        digest: u64,
        arguments: &[Slot],
        frame: &Frame<'a>,
    ) -> Option<usize> {
        if let Some(expected) = self.expected {
            return self.find_state(expected.pure_calls.get(&digest)?);
        }
        let values = arguments.iter().map(|&slot| self.read_slot(slot, frame));
        let pointers: Vec<_> = values.filter_map(|value| self.stack.as_pointer(value)).collect();
        let exposure = self.stack.exposure(pointers, &self.knowledge.variables);
        let mut state = Vec::new();
        for store in exposure.stores {
            if store.reach == Reach::Certain {
                let value = self.stack.read(store.address, store.size, Self::JUNK);
                state.push(Local { address: store.address, size: store.size, value });
            }
        }
        // The original must look its own up too, as two states may differ only by stores that change
        // nothing.
        let mut states = self.record.pure_calls.remove(&digest).unwrap_or_default();
        let found = self.find_state(&states);
        if found.is_none_or(|index| states[index].len() < state.len()) {
            states.push(state);
        }
        let found = self.find_state(&states);
        self.record.pure_calls.insert(digest, states);
        found
    }

    /// The index of the fullest of `states` that the stack is in.
    fn find_state(&mut self, states: &[Vec<Local>]) -> Option<usize> {
        let mut fullest: Option<usize> = None;
        for (index, state) in states.iter().enumerate() {
            let holds = state.iter().all(|local| {
                !differs(local.value, self.stack_contents(local.address, local.size, Kind::Integer))
            });
            if holds && fullest.is_none_or(|other| states[other].len() <= state.len()) {
                fullest = Some(index);
            }
        }
        for local in &states[fullest?] {
            self.history.steps.push(Step::Load(local.address, local.size));
        }
        fullest
    }

    /// Shows the arguments and memory, lets the callee change memory, and returns a key for the call.
    /// The arguments need not be in the key, as they have just been compared.
    fn call_with_effects(
        &mut self,
        call: &Call<'a>,
        arguments: &[Slot],
        frame: &Frame<'a>,
    ) -> Result<Value, Stop> {
        let event = self.event(Action::Call, call.callee.into(), arguments.iter().copied(), frame);
        self.run_other_code(event, Some(frame))?;
        // A callee may change its arguments on the stack.
        for &slot in arguments {
            if let Slot::Stack(address, size) = slot {
                self.stack.memory.write(address, size, Value::junk(Self::JUNK));
            }
        }
        Ok(mix(!1, self.event_count as u64).into())
    }
}

/// The slots of the arguments in `size` bytes of the stack.
fn stack_words(start: u64, size: u64, word: u32) -> impl Iterator<Item = Slot> {
    let offsets = (0..size.min(MAX_ARGUMENT_BYTES)).step_by(word as usize);
    offsets.map(move |offset| {
        Slot::Stack(start.wrapping_add(offset), (size - offset).min(word.into()) as u32)
    })
}

/// The results of a tail call that are the function's own. If it has no other way out, no `use`
/// names them.
fn returned_by_tail_call(call: &Call<'_>, frame: &Frame<'_>) -> Result<Vec<Slot>, Fault> {
    let mut slots = Vec::new();
    for &result in &call.results {
        let slot = Slot::of_register(result)?;
        if result.as_reg().is_some_and(|reg| frame.func.implicit_regs().exit_uses.contains(reg)) {
            slots.push(slot);
        }
    }
    Ok(slots)
}

/// The registers that the callee sets, its result first.
fn outputs_of(call: &Call<'_>, frame: &Frame<'_>, throws: bool, has_effects: bool) -> Vec<Output> {
    let word = |reg| Output { reg, mode: frame.machine.word_mode, kind: Kind::Integer };
    let mut outputs = Vec::new();
    if throws {
        outputs.extend(frame.machine.eh_data.iter().copied().map(word));
    } else {
        // Only the pseudo that a result is copied to shows whether it is a pointer.
        let gives_pointer = match next_set(call.insn) {
            Some((dest, src)) if call.results.contains(&src) => is_pointer(dest),
            _ => true,
        };
        for result in &call.results {
            let Some(reg) = result.as_reg() else { continue };
            let mode = result.mode();
            outputs.push(Output {
                reg,
                mode,
                kind: Kind::of(mode, gives_pointer && mode == frame.machine.pointer_mode),
            });
        }
    }
    if has_effects {
        outputs.extend(frame.func.global_regs().iter().map(word));
    }
    outputs
}

/// The `set` of the instruction that follows `insn` in its block.
fn next_set(insn: Insn<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    let mut after = std::iter::successors(insn.next(), |insn| insn.next());
    after.find(|insn| insn.kind().is_nondebug())?.single_set()
}
