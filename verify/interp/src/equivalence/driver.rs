//! Taking one version of a function from its entry to its end, and playing its callees.

use rtlssa_rtl::{Arch, Code, Expr, Flow, Function, Insn, Mode, RegNo, RegSet, RtxFlags, Stage};

use super::Equivalence;
use super::inputs::{InputPlace, Kind};
use super::slice::Step;
use super::stack::{Reach, as_pointer};
use super::trace::{Action, Event, Slot, departs};
use super::world::{Stop, World};
use crate::address::STACK_TOP;
use crate::cpu::{Call, Cpu, Frame, Host, Pause, result_regs, width_of};
use crate::value::{Value, mix, mix_wide};
use crate::{Fault, ops};

/// The most bytes of one call's stack arguments that are compared.
const MAX_ARGUMENT_BYTES: u64 = 1 << 12;

/// The registers through which a function meets its caller.
pub(super) struct Interface {
    inputs: Vec<(RegNo, Kind, u32)>,
    outputs: Vec<Slot>,
}

fn is_pointer(expr: Expr<'_>) -> bool {
    expr.flags().contains(RtxFlags::FRAME_RELATED)
}

fn register_slot(expr: Expr<'_>) -> Result<Slot, Fault> {
    let reg = expr.as_reg().ok_or_else(|| crate::cpu::unsupported(expr))?;
    Ok(Slot::Register(reg, expr.mode(), width_of(expr.mode())?))
}

impl Interface {
    pub(super) fn new(versions: [&Function; 2], options: &Equivalence<'_>) -> Result<Self, Fault> {
        let original = versions[0];
        let (machine, implicit) = (original.machine(), original.implicit_regs());
        // A snippet starts in the middle of a function, where any register may have a value.
        let is_snippet = original.name().assembler == "snippet";
        let mut given = implicit.entry_defs.clone();
        given.union_with(&machine.callee_saved);
        given.union_with(&original.global_regs());
        given.extend(machine.int_args.iter().chain(&machine.float_args).copied());
        if machine.arch == Some(Arch::Riscv64) {
            given.extend([RegNo(3), RegNo(4)]);
        }

        let (mut inputs, mut named) = (Vec::new(), RegSet::new());
        for insn in
            versions.iter().flat_map(|func| func.chain()).filter(|it| it.kind().is_nondebug())
        {
            let copy = insn.pattern().as_set();
            for expr in insn.usage().chain([insn.pattern()]).flat_map(Expr::walk) {
                let Some(first) = expr.as_reg().filter(|&reg| is_snippet || machine.is_hard(reg))
                else {
                    continue;
                };
                let feeds_pointer = copy.is_some_and(|(dest, src)| src == expr && is_pointer(dest));
                let kind = Kind::of(expr.mode(), is_pointer(expr) || feeds_pointer);
                for reg in first.range(machine.reg_count(first, expr.mode())) {
                    if named.insert(reg) && (is_snippet || given.contains(reg)) {
                        let is_wide =
                            machine.reg_count(reg, Mode::TI) == 1 && expr.mode().size() > Some(8);
                        let is_int = options.has_int_arguments
                            && kind == Kind::Integer
                            && machine.int_args.contains(&reg);
                        inputs.push((
                            reg,
                            kind,
                            if is_wide {
                                128
                            } else if is_int {
                                32
                            } else {
                                64
                            },
                        ));
                    }
                }
            }
        }

        let mut outputs =
            result_regs(original).into_iter().map(register_slot).collect::<Result<Vec<_>, _>>()?;
        let mut kept = original.global_regs();
        if original.stage() == Stage::WithPrologue {
            kept.extend(named.intersection(&machine.callee_saved).chain(machine.stack_pointer));
            kept.extend(machine.link_reg);
        }
        kept.extend(implicit.exit_uses.iter().filter(|&reg| !machine.is_hard(reg)));
        for (reg, mode) in
            kept.iter().map(|reg| (reg, Mode::DI)).chain(options.outputs.iter().copied())
        {
            outputs.push(Slot::Register(reg, mode, width_of(mode)?));
        }
        Ok(Self { inputs, outputs })
    }

    /// The registers that the caller may read, whether or not they are compared at the return.
    pub(super) fn output_regs(&self, func: &Function) -> Vec<RegNo> {
        let mut regs: Vec<_> = func.implicit_regs().exit_uses.iter().collect();
        for &slot in &self.outputs {
            if let Slot::Register(reg, mode, _) = slot {
                regs.extend(reg.range(func.machine().reg_count(reg, mode)));
            }
        }
        regs
    }
}

impl<'a> World<'_, '_, 'a> {
    /// Runs the function of `frame` until nothing more can be seen of it.
    pub(super) fn run(&mut self, frame: &mut Frame<'a>, interface: &Interface) -> Result<(), Stop> {
        frame.reset();
        for &(reg, kind, width) in &interface.inputs {
            let value =
                self.inputs.keyed(mix(!0, reg.0.into()), InputPlace::Register(reg), kind, width);
            frame.set(
                reg,
                Value::junk(Self::JUNK).with_field(0, width.max(64), value.sign_extend(width)),
            );
        }
        frame.set_up_stack(STACK_TOP);
        let mut tail_results = Vec::new();
        loop {
            match Cpu::new(frame, self).run() {
                Ok(Pause::Call(call)) => {
                    if !self.call(&call, frame)? {
                        return Ok(());
                    }
                    if call.insn.is_sibcall() {
                        tail_results = call
                            .results
                            .iter()
                            .map(|&it| register_slot(it))
                            .collect::<Result<_, _>>()?;
                    }
                }
                Ok(Pause::Return) => {
                    // A function that has a result and no other way out has no `use` of it.
                    let is_result = |slot: &Slot| matches!(slot, Slot::Register(reg, ..) if frame.func.implicit_regs().exit_uses.contains(*reg));
                    let slots = interface
                        .outputs
                        .iter()
                        .copied()
                        .chain(tail_results.into_iter().filter(is_result));
                    let event = self.observe(Action::Return, Value::new(0), slots, frame);
                    return self.happen(event, Some(frame));
                }
                Err(Stop::Fault(Fault::Trap)) => {
                    return self.happen(Event::new(Action::Trap, Value::new(0)), None);
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    fn observe(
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

    fn arguments(&mut self, call: &Call<'a>, frame: &mut Frame<'a>) -> Result<Vec<Slot>, Stop> {
        let words = |start: u64, bytes: u64| {
            let offsets = (0..bytes.min(MAX_ARGUMENT_BYTES)).step_by(8);
            offsets.map(move |at| Slot::Stack(start.wrapping_add(at), (bytes - at).min(8) as u32))
        };
        let mut slots = Vec::new();
        for argument in call.arguments() {
            match (argument.code(), argument.mem_attrs()) {
                (Code::Reg, _) => slots.push(register_slot(argument)?),
                (_, Some(attrs)) if argument.operand(0).code() != Code::Scratch => {
                    let start = Cpu::new(frame, self).eval(argument.operand(0), 64)?.bits as u64;
                    let stated = attrs.size.map(|size| size.constant as u64);
                    slots.extend(words(
                        start,
                        argument.mode().size().map(u64::from).or(stated).unwrap_or(0),
                    ));
                }
                _ => {}
            }
        }
        if ops::is_x86(frame.machine.arch) {
            let start =
                if call.insn.is_sibcall() { frame.arguments } else { frame.stack_pointer() };
            slots.extend(words(start, call.pushed));
        }
        slots.extend(frame.func.global_regs().iter().map(|reg| Slot::Register(reg, Mode::DI, 64)));
        Ok(slots)
    }

    /// Plays the callee of `call`. Returns whether control comes back.
    fn call(&mut self, call: &Call<'a>, frame: &mut Frame<'a>) -> Result<bool, Stop> {
        let (insn, arguments) = (call.insn, self.arguments(call, frame)?);
        let returned = call.returned_argument().map(|it| frame.read_expr(it)).transpose()?;
        // Not coming back is an effect, whatever GCC calls the function.
        let ends = matches!(insn.flow(), Flow::Stop);
        let has_effects = ends || !insn.is_const_call() && !insn.is_pure_call();
        let key = match has_effects {
            true => self.call_with_effects(call, &arguments, frame)?,
            false => self.digest_of_call(call, &arguments, frame),
        };
        let mut answer = |part: u64, place, kind, width| {
            let value = self.inputs.keyed(mix(key.bits as u64, part), place, kind, width);
            value.undefined_if(!key.is_defined()).truncate(width)
        };

        let pad = call.landing_pad();
        let throws = pad.map(|_| answer(0, InputPlace::Throws, Kind::Rare, 1));
        let pad = pad.filter(|_| throws.is_some_and(|it| it.bits != 0));
        let mut results = Vec::new();
        let mut add = |reg: RegNo, mode, kind| {
            let width = width_of(mode)?;
            let value = answer(1 + u64::from(reg.0), InputPlace::Result, kind, width);
            results.push((reg, mode, width, value));
            Ok::<_, Fault>(())
        };
        match pad {
            Some(_) => frame
                .machine
                .eh_data
                .iter()
                .try_for_each(|&reg| add(reg, Mode::DI, Kind::Integer))?,
            None => {
                let copy = next_set(insn).filter(|(_, src)| call.results.contains(src));
                let gives_pointer = copy.is_none_or(|(dest, _)| is_pointer(dest));
                for (result, reg) in call.results.iter().filter_map(|it| Some((it, it.as_reg()?))) {
                    add(reg, result.mode(), Kind::of(result.mode(), gives_pointer))?;
                }
            }
        }
        if has_effects {
            frame
                .func
                .global_regs()
                .iter()
                .try_for_each(|reg| add(reg, Mode::DI, Kind::Integer))?;
        }
        if let (Some(argument), Some(result), None) = (returned, results.first_mut(), pad) {
            result.3 = argument;
        }

        if let Some(throws) = throws {
            self.on_compare(ops::Scalar::Int(1), throws, Value::new(0));
            if !throws.is_defined() {
                self.uses_undefined(None)?;
            }
        }
        if pad.is_none() && ends {
            return Ok(false);
        }
        let mut cpu = Cpu::new(frame, self);
        cpu.end_call(call)?;
        for (reg, mode, width, value) in results {
            cpu.frame.write(reg, mode, width, value.sign_extend(width));
        }
        pad.inspect(|&pad| cpu.enter(pad));
        Ok(true)
    }

    /// Stands for all that a const or pure function can read.
    fn digest_of_call(&mut self, call: &Call<'a>, arguments: &[Slot], frame: &Frame<'a>) -> Value {
        let mut digest =
            if call.insn.is_pure_call() { self.memory_digest() } else { Value::new(0) };
        digest.bits ^= u128::from(call.callee);
        for (index, &slot) in arguments.iter().enumerate() {
            let (position, value) = match slot {
                Slot::Register(reg, ..) => (reg.0.into(), self.read_slot(slot, frame)),
                // Padding is no argument.
                Slot::Stack(address, size) => {
                    self.course.steps.push(Step::Load(address, size));
                    (!(index as u64), self.stack.memory.read(address, size).0)
                }
            };
            digest.bits ^= u128::from(mix_wide(position, value.bits));
            digest = digest.undefined_if(!value.is_defined());
        }
        if call.insn.is_pure_call() {
            digest.bits ^= u128::from(self.state_of_locals(digest.bits as u64, arguments, frame));
        }
        digest
    }

    /// Stands for the locals that a pure call with the given digest can read. The versions need not
    /// name their stores alike, so the original lists each state and the other looks its own up.
    fn state_of_locals(&mut self, digest: u64, arguments: &[Slot], frame: &Frame<'a>) -> u64 {
        let Some(expected) = self.expected else {
            let values = arguments.iter().map(|&slot| self.read_slot(slot, frame));
            let pointers: Vec<_> = values.filter_map(as_pointer).collect();
            let exposure =
                self.stack.exposure(pointers.into_iter(), &self.constants.variables, false);
            let mut state = Vec::new();
            for (address, size, reach) in exposure.stores {
                if reach == Reach::Certain {
                    let slot = Slot::Stack(address, size);
                    state.push((slot, self.read_slot(slot, frame)));
                }
            }
            // It must look its own up too, as two states may differ only by stores that change nothing.
            let mut states = self.record.pure_calls.remove(&digest).unwrap_or_default();
            let found = self.find_state(&states);
            if found.is_none_or(|index| states[index].len() < state.len()) {
                states.push(state);
            }
            let found = self.find_state(&states);
            self.record.pure_calls.insert(digest, states);
            return found.map_or(u64::MAX, |index| mix(index as u64, 0));
        };
        let found = expected.pure_calls.get(&digest).and_then(|states| self.find_state(states));
        found.map_or(u64::MAX, |index| mix(index as u64, 0))
    }

    /// The index of the fullest of `states` that the stack is in.
    fn find_state(&mut self, states: &[Vec<(Slot, Value)>]) -> Option<usize> {
        let mut holds = |&(slot, value): &(Slot, Value)| match slot {
            Slot::Stack(address, size) => {
                !departs(value, self.stack_contents(address, size, Kind::Integer))
            }
            Slot::Register(..) => true,
        };
        let matching = (0..states.len()).filter(|&index| states[index].iter().all(&mut holds));
        let index = matching.max_by_key(|&index| states[index].len())?;
        for &(slot, _) in &states[index] {
            if let Slot::Stack(address, size) = slot {
                self.course.steps.push(Step::Load(address, size));
            }
        }
        Some(index)
    }

    /// Shows the arguments and memory, lets the callee change memory, and returns a key that stands
    /// for the call. The arguments need not be in it, as they have just been compared.
    fn call_with_effects(
        &mut self,
        call: &Call<'a>,
        arguments: &[Slot],
        frame: &Frame<'a>,
    ) -> Result<Value, Stop> {
        let event =
            self.observe(Action::Call, call.callee.into(), arguments.iter().copied(), frame);
        self.yield_to_others(event, Some(frame))?;
        for &slot in arguments {
            if let Slot::Stack(address, size) = slot {
                self.stack.memory.write(address, size, Value::junk(Self::JUNK));
            }
        }
        Ok(mix(!1, self.event_count as u64).into())
    }
}

/// The first `set` after `insn` in its block.
fn next_set(insn: Insn<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    let mut after = std::iter::successors(insn.next(), |insn| insn.next());
    after.find(|insn| insn.kind().is_nondebug())?.single_set()
}
