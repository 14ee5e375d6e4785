//! Taking one version of a function from its entry to its end, and standing in for its callees.

use rtlssa_rtl::{CallAbiId, Code, Expr, Flow, Insn, Mode, RegNo, Stage};

use super::inputs::{InputPlace, Kind, is_pointer};
use super::interface::{InputReg, Interface};
use super::trace::{Action, Event, Slot};
use super::world::{Stop, World};
use crate::cpu::{Call, Cpu, Frame, Host, Pause, Piece, width_of};
use crate::unit::known_callee;
use crate::value::{Value, mix};
use crate::wide::is_wide;
use crate::{Fault, Unit, ops};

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
        self.enter(frame, interface);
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
                    let mut event = self.event(Action::Return, Value::new(0), slots, frame);
                    self.add_promises(&mut event, frame);
                    return self.emit(event, Some(frame));
                }
                Err(Stop::Fault(Fault::Trap)) => {
                    return self.emit(Event::new(Action::Trap, Value::new(0)), None);
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    /// Gives the registers their values at the entry.
    fn enter(&mut self, frame: &mut Frame<'a>, interface: &Interface) {
        frame.reset();
        for &InputReg { reg, kind, width, promotion } in &interface.inputs {
            let key = mix(!0, reg.0.into());
            let value = self.inputs.keyed(key, InputPlace::Register(reg), kind, width);
            let (value, width) = match promotion {
                Some(it) if it.is_signed => (value.sign_extend(width), it.to_bits),
                Some(it) => (value, it.to_bits),
                None => (value.sign_extend(width), width.max(frame.word)),
            };
            frame.set(reg, Value::junk(Self::JUNK).with_field(0, width, value));
        }
        for &piece in &interface.wide_inputs {
            let key = mix(!u64::from(piece.chunk + 1), piece.reg.0.into());
            let place = InputPlace::UpperBits { reg: piece.reg, start: piece.chunk * 128 };
            frame.write_piece(piece, self.inputs.keyed(key, place, Kind::Integer, piece.width));
        }
        // Jump tables and offsets count from the global offset table, which is at address zero.
        if let Some(reg) = frame.machine.pic_reg
            && frame.is_program_reg(reg)
        {
            frame.set(reg, Value::new(0));
        }
        let stack = &frame.machine.stack;
        let return_address = frame.space.stack_top - u64::from(stack.return_address_size);
        for &slot in &interface.preserved {
            let Slot::Register(reg, ..) = slot else { continue };
            let value = if Some(reg) == frame.machine.stack_pointer {
                return_address.wrapping_sub(stack.pointer_offset as u64).into()
            } else {
                self.read_slot(slot, frame)
            };
            self.promised.push((slot, value));
        }
        self.knowledge.relation.enter(frame, self.side());
        self.watch_stack(frame, return_address);
    }

    /// Adds to the original's return what the prologue and the epilogue must see to.
    fn add_promises(&mut self, event: &mut Event, frame: &Frame<'a>) {
        if !self.is_original() {
            return;
        }
        let machine = frame.machine;
        let is_tail = frame.insn.is_some_and(Insn::is_sibcall);
        let is_link =
            |slot| matches!(slot, Slot::Register(reg, ..) if Some(reg) == machine.link_reg);
        event.slots.extend(self.promised.iter().filter(|&&(slot, _)| !(is_tail && is_link(slot))));
        let size = machine.stack.return_address_size;
        let has_prologue = frame.func.stage() == Stage::WithPrologue;
        if size > 0 && (has_prologue || self.knowledge.relation.adds_prologue) {
            let slot = Slot::Stack(frame.arguments - u64::from(size), size);
            event.slots.push((slot, self.read_slot(slot, frame)));
        }
    }

    /// An event at which `slots` are compared. Only the original's events list them.
    fn event(
        &mut self,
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
                slots.extend(Slot::of_register(argument, frame.machine)?);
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
        let mut returned_argument = match call.returned_argument() {
            Some(argument) => Some(frame.read_expr(argument)?),
            None => None,
        };
        // Not coming back is an effect, whatever GCC calls the function.
        let never_returns = matches!(insn.flow(), Flow::Stop);
        let filled = if never_returns { None } else { self.memset(call, frame)? };
        let is_pure = self.knowledge.relation.is_pure(insn);
        let has_effects = never_returns || !is_pure && filled.is_none();
        let key = if filled.is_some() {
            returned_argument = filled;
            Value::new(0)
        } else if has_effects {
            self.call_with_effects(call, &arguments, frame)?
        } else {
            self.key_of_pure_call(call, &arguments, frame)
        };

        // Whatever GCC calls the function, it has a frame, and it owns its arguments.
        for &slot in &arguments {
            if let Slot::Stack(address, size) = slot {
                self.stack.write(address, size, Value::junk(Self::JUNK));
            }
        }
        if let Some(reg) = frame.machine.stack_pointer
            && !insn.is_sibcall()
        {
            let pointer = frame.get(reg).truncate(frame.address_width).bits as u64;
            self.stack.destroy_below(pointer);
        }
        if has_effects && self.save_or_come_back(call, key, frame)? {
            return Ok(true);
        }
        if has_effects && self.goes_to_nonlocal_label(call, key, frame)? {
            return Ok(true);
        }

        if is_pure && call.landing_pad().is_none() && self.throws_to_caller(insn, key) {
            self.emit(Event::new(Action::Throw, call.callee.into()), None)?;
            return Ok(false);
        }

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
        let mut wide_results = Vec::new();
        for output in outputs_of(call, frame, landing_pad.is_some(), has_effects) {
            if is_wide(output.mode) {
                for piece in Piece::all(frame.machine, output.reg, output.mode)? {
                    let part = mix(piece.reg.0.into(), piece.chunk.into());
                    let value =
                        self.callee_value(key, part, InputPlace::Result, output.kind, piece.width);
                    wide_results.push((piece, value));
                }
                continue;
            }
            let width = width_of(output.mode)?;
            let part = 1 + u64::from(output.reg.0);
            let mut value = self.callee_value(key, part, InputPlace::Result, output.kind, width);
            if let Some(argument) = returned_argument
                && results.is_empty()
                && landing_pad.is_none()
            {
                value = argument;
            }
            if let Some(promotion) = frame.func.promotion_of_result(call.insn.id())
                && call.results.iter().any(|result| result.as_reg() == Some(output.reg))
                && landing_pad.is_none()
            {
                let bits = width_of(promotion.from)?;
                value = match promotion.code {
                    Code::SignExtend => value.sign_extend(bits).truncate(width),
                    _ => value.truncate(bits),
                };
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
        self.end_call(call, frame)?;
        let mut cpu = Cpu::new(frame, self);
        for (output, width, value) in results {
            cpu.frame.write(output.reg, output.mode, width, value.sign_extend(width));
        }
        for (piece, value) in wide_results {
            cpu.frame.write_piece(piece, value);
        }
        if let Some(pad) = landing_pad {
            cpu.enter(pad);
        }
        Ok(true)
    }

    /// Whether a const or pure call throws, where a pass has to keep that.
    fn throws_to_caller(&mut self, call: Insn<'a>, key: Value) -> bool {
        let is_kept = self.knowledge.relation.unit.is_some_and(Unit::keeps_dead_exceptions);
        if !is_kept || !call.may_throw() || !key.is_defined() {
            return false;
        }
        let choice = self.callee_value(key, 0, InputPlace::Throws, Kind::Rare, 1);
        self.on_compare(ops::Scalar::Int(1), choice, Value::new(0));
        choice.bits != 0
    }

    /// Destroys the registers that the callee does not keep.
    fn end_call(&mut self, call: &Call<'a>, frame: &mut Frame<'a>) -> Result<(), Stop> {
        if known_callee(call.insn).is_none() {
            if let (Some(bits), Some(CallAbiId::USUAL)) =
                (frame.family.partly_saved_bits, call.insn.call_abi())
            {
                for reg in frame.func.call_abi(CallAbiId::USUAL).maybe_clobbered.iter() {
                    frame.set(reg, Value::junk(Self::JUNK).with_field(0, bits, frame.get(reg)));
                }
            }
            return Cpu::new(frame, self).end_call(call);
        }
        // Under `-fipa-ra`, passes before allocation keep values in hard registers too.
        let hard_regs = frame.regs[..frame.machine.regs.len()].to_vec();
        let is_unallocated = frame.func.stage() == Stage::Unallocated;
        Cpu::new(frame, self).end_call(call)?;
        let side = self.side();
        let destroyed = self.knowledge.relation.destroyed_by(call.insn, side);
        let clobbered = &frame.func.call_abi(call.insn.call_abi().unwrap_or_default()).clobbered;
        for reg in clobbered.iter() {
            if is_unallocated && !destroyed.contains(reg) {
                frame.set(reg, hard_regs[reg.0 as usize]);
            }
        }
        for reg in destroyed.iter() {
            if !frame.machine.fixed_regs.contains(reg) {
                frame.clobber(reg);
            }
        }
        Ok(())
    }

    /// Lets the callee jump to a label of the function, and returns whether it has.
    fn goes_to_nonlocal_label(
        &mut self,
        call: &Call<'a>,
        key: Value,
        frame: &mut Frame<'a>,
    ) -> Result<bool, Stop> {
        let labels = call.nonlocal_labels();
        if labels.is_empty() {
            return Ok(false);
        }
        let choice = self.callee_value(key, u64::MAX - 2, InputPlace::ComesBack, Kind::Integer, 3);
        self.on_compare(ops::Scalar::Int(3), choice, Value::new(0));
        if choice.bits == 0 {
            return Ok(false);
        }
        // The jump restores the pointers into the frame, and nothing else.
        self.end_call(call, frame)?;
        let machine = frame.machine;
        for reg in machine.callee_saved.iter() {
            let is_kept = [machine.hard_frame_pointer, machine.pic_reg].contains(&Some(reg));
            if !is_kept && !machine.fixed_regs.contains(reg) {
                frame.clobber(reg);
            }
        }
        Cpu::new(frame, self).enter(labels[choice.bits as usize % labels.len()]);
        Ok(true)
    }

    /// One `part` of what the call with `key` gives. It is the same in both versions.
    pub(super) fn callee_value(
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

    /// Shows the arguments and memory, lets the callee change memory, and returns a key for the call.
    /// The arguments need not be in the key, as they have just been compared.
    fn call_with_effects(
        &mut self,
        call: &Call<'a>,
        arguments: &[Slot],
        frame: &Frame<'a>,
    ) -> Result<Value, Stop> {
        let mut slots = arguments.to_vec();
        let is_tail = call.insn.is_sibcall();
        // The arguments are somewhere among the stores, and no pass at this stage deletes a store.
        let has_stack_arguments = slots.iter().any(|slot| matches!(slot, Slot::Stack(..)));
        if is_tail && has_stack_arguments && !self.knowledge.relation.knows_arguments {
            slots.retain(|slot| !matches!(slot, Slot::Stack(..)));
            slots.extend(self.stack.all_stores());
        }
        let link = frame.machine.link_reg.filter(|_| is_tail);
        if frame.func.stage() == Stage::WithPrologue {
            slots.extend(link.map(|reg| Slot::whole(frame.machine, reg)));
        }
        let mut event = self.event(Action::Call, call.callee.into(), slots.into_iter(), frame);
        let is_link = |slot| matches!(slot, Slot::Register(reg, ..) if Some(reg) == link);
        event.slots.extend(self.promised.iter().filter(|&&(slot, _)| is_link(slot)));
        event.ends_frame = is_tail;
        self.run_other_code(event, Some(frame))?;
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
        let own = Slot::of_register(result, frame.machine)?;
        if result.as_reg().is_some_and(|reg| frame.func.implicit_regs().exit_uses.contains(reg)) {
            slots.extend(own);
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
