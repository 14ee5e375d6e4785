//! One run: the frames of its active calls, and how control passes between them.

use rtlssa_rtl::{Expr, Function, Mode, RegKind, RegNo, RegNoteKind, Stage};
use rustc_hash::FxHashMap;

use super::outcome::{Outcome, Returned, read_result};
use super::process::{Process, Stop};
use super::setjmp::Landing;
use super::{Argument, Interpreter, arguments, library};
use crate::cpu::{
    Call, Cpu, Entry, Frame, Host, Pause, Refuted, has_register_stack, result_regs, stack_regs,
    width_of,
};
use crate::value::Value;
use crate::{Fault, Site, UndefinedSource};

/// How many registers all active calls may have together.
const MAX_LIVE_REGS: usize = 1 << 24;

pub(super) struct Run<'r, 'a> {
    interpreter: &'r Interpreter<'a>,
    /// How each function that has been called is entered, by its number.
    entries: FxHashMap<usize, Entry>,
    /// The same for the top of the x87's stack, if the function counts registers from there.
    top_registers: FxHashMap<usize, Option<RegNo>>,
    pub(super) process: Process<'r, 'a>,
    pub(super) frames: Vec<Frame<'a>>,
    /// The call that each frame but the last is waiting in.
    pub(super) calls: Vec<Call<'a>>,
    /// The calls of `setjmp` whose callers have not returned, the innermost last.
    pub(super) landings: Vec<Landing<'a>>,
    live_regs: usize,
    traces_undefined: bool,
}

impl<'r, 'a> Run<'r, 'a> {
    pub(super) fn new(
        interpreter: &'r Interpreter<'a>,
        process: Process<'r, 'a>,
        traces_undefined: bool,
    ) -> Self {
        Self {
            interpreter,
            entries: FxHashMap::default(),
            top_registers: FxHashMap::default(),
            process,
            frames: Vec::new(),
            calls: Vec::new(),
            landings: Vec::new(),
            live_regs: 0,
            traces_undefined,
        }
    }

    fn new_frame(&mut self, func: &'a Function, number: usize) -> Result<Frame<'a>, Fault> {
        let mut frame = Frame::new(func, number, Process::JUNK)?;
        frame.top_register = *self.top_registers.entry(number).or_insert_with(|| {
            if has_register_stack(func) { stack_regs(func.machine())?.iter().next() } else { None }
        });
        if self.interpreter.checks_notes {
            frame.watch_notes();
        }
        if self.traces_undefined {
            frame.watch_undefined();
        }
        Ok(frame)
    }

    pub(super) fn main(
        &mut self,
        func: &'a Function,
        arguments: &[Argument],
    ) -> Result<Outcome, Stop> {
        let functions = self.interpreter.functions;
        let number = functions.iter().position(|other| std::ptr::eq(other, func));
        let mut frame = self.new_frame(func, number.unwrap_or(functions.len()))?;
        for reg in func.machine().callee_saved.iter() {
            frame.set(reg, Value::new(0));
        }
        frame.clear_program_regs();
        let top = frame.space.stack_top;
        self.process.place_buffers(&self.interpreter.buffers)?;
        let passed = arguments::pass(arguments, top, &mut frame, &mut self.process)?;
        let mut entry = Entry::of(func);
        // The function may have no need to store the register, and then it does not show.
        let has_room = func.machine().passing.as_ref().is_some_and(|it| it.first_slot > 0);
        if passed.has_split && entry.pretend_size == 0 && !has_room {
            entry.pretend_size = func.machine().stack.boundary.into();
        }
        self.enter(&mut frame, top, entry)?;
        for &(reg, bits) in &self.interpreter.registers {
            frame.set(reg, Value::new(bits));
        }
        self.frames.push(frame);

        let mut results = result_regs(func);
        let mut undefined_use = None;
        loop {
            let depth = self.frames.len();
            let frame = &mut self.frames[depth - 1];
            let pause = Cpu::new(frame, &mut self.process).run()?;
            if let Some(insn) = self.process.undefined_use.take() {
                undefined_use.get_or_insert_with(|| Site::new(frame.func, insn));
            }
            match pause {
                Pause::Call(call) => {
                    // A function that only makes a tail call has its result where that puts it.
                    if depth == 1 && results.is_empty() && call.insn.is_sibcall() {
                        results = call.results.to_vec();
                    }
                    self.call(call)?;
                }
                Pause::Return if depth > 1 => self.return_to_caller()?,
                Pause::Return => {
                    return Ok(self.outcome(&results, passed.result, undefined_use)?);
                }
            }
        }
    }

    /// What the first function has left. Its result is in `regs`, unless it is `in_memory`.
    fn outcome(
        &mut self,
        regs: &[Expr<'a>],
        in_memory: Option<(u64, u32)>,
        undefined_use: Option<Site>,
    ) -> Result<Outcome, Fault> {
        let result = match in_memory {
            Some((address, size)) => {
                let value = self.process.read(address, size, None)?;
                Some(Returned { value, mode: Mode::TI })
            }
            None => read_result(&self.frames[0], regs)?,
        };
        let buffers = self.process.read_buffers(&self.interpreter.buffers)?;
        let undefined_source = match result {
            Some(result) if !result.value.is_defined() => {
                self.undefined_source(regs, in_memory, &buffers)
            }
            _ => self.undefined_source(&[], None, &buffers),
        };
        let frame = &mut self.frames[0];
        let refuted = frame.note_watch().map(|watch| std::mem::take(&mut watch.refuted));
        Ok(Outcome {
            result,
            regs: std::mem::take(&mut frame.regs),
            buffers,
            constants: self.process.constants.take(),
            steps: self.process.steps,
            undefined_use,
            undefined_source,
            false_notes: refuted.into_iter().flatten().map(Refuted::describe).collect(),
        })
    }

    /// Where the undefined bits come from that were used first, or that the run has left.
    fn undefined_source(
        &mut self,
        regs: &[Expr<'a>],
        in_memory: Option<(u64, u32)>,
        buffers: &[Vec<Option<u8>>],
    ) -> Option<UndefinedSource> {
        let frame = &mut self.frames[0];
        let is_undefined =
            |reg: &&Expr<'a>| frame.read_expr(**reg).is_ok_and(|it| !it.is_defined());
        let reg = regs.iter().find(is_undefined).and_then(|reg| reg.as_reg());
        let byte = buffers.iter().enumerate().find_map(|(index, bytes)| {
            let offset = bytes.iter().position(Option::is_none)?;
            Some((self.process.buffer_address(index) + offset as u64, 1))
        });
        let (last, watch) = (frame.insn?, frame.undefined_watch()?);
        let culprit = match (watch.first_use, reg, in_memory.or(byte)) {
            (Some((_, culprit)), ..) => culprit,
            (_, Some(reg), _) => watch.of_register(reg, last),
            (.., Some((address, size))) => watch.of_memory(address, size, last),
            _ => return None,
        };
        Some(culprit.describe())
    }

    /// Sets up `frame` for a call whose arguments on the stack are at `arguments`.
    fn enter(&mut self, frame: &mut Frame<'a>, arguments: u64, entry: Entry) -> Result<(), Fault> {
        let mut entry = entry;
        let layout = self.interpreter.layouts.of(frame.func);
        if let Some(layout) = layout {
            entry.pretend_size = entry.pretend_size.max(layout.pretend_size);
        }
        let stated = self.interpreter.data.pretend_size(&frame.func.name().assembler);
        match stated {
            Some(size) if frame.func.stage() == Stage::Unallocated || layout.is_some() => {
                entry.pretend_size = size;
                let word = frame.machine.word_size();
                let regs = frame.machine.int_args.iter().rev();
                for (&reg, count) in regs.zip(1..=size / u64::from(word)) {
                    let address = arguments.wrapping_sub(count * u64::from(word));
                    self.process.write(address, word, frame.get(reg))?;
                }
            }
            None if entry.may_be_variadic => {
                let name = &frame.func.name().assembler;
                return Err(Fault::Unsupported(format!(
                    "the arguments of `{name}`, which may be variadic, before it has a prologue"
                )));
            }
            _ => {}
        }
        frame.enter_with(arguments, entry);
        if frame.func.stage() != Stage::WithPrologue {
            self.save_arguments(frame)?;
        }
        if let Some(layout) = layout {
            layout.apply(frame, entry.pretend_size);
        }
        Ok(())
    }

    /// Saves the registers of arguments in the caller's frame, as a variadic function's prologue will.
    fn save_arguments(&mut self, frame: &mut Frame<'a>) -> Result<(), Fault> {
        let Some(area) = frame.family.save_area else { return Ok(()) };
        let machine = frame.machine;
        let base = frame.arguments.wrapping_sub(machine.stack.pointer_offset as u64);
        if let Some(pointer) = machine.find_reg(area.pointer) {
            frame.set(pointer, (base + area.pointer_offset).into());
        }
        let floats = machine.float_args.chunk_by(|a, b| a.0 + 1 == b.0).next().unwrap_or_default();
        for (offset, regs) in
            [(area.int_offset, &machine.int_args[..]), (area.float_offset, floats)]
        {
            for (address, &reg) in (base + offset..).step_by(8).zip(regs) {
                self.process.write(address, 8, frame.get(reg))?;
            }
        }
        Ok(())
    }

    /// Starts a call, or makes all of it if the callee is built in.
    fn call(&mut self, call: Call<'a>) -> Result<(), Stop> {
        self.overwrite_below_stack(&call);
        let depth = self.frames.len();
        let name = self.process.name_at(call.callee).ok_or(Fault::BadJump(call.callee))?;
        let Some(&number) = self.interpreter.numbers.get(name) else {
            let name = name.to_owned();
            if self.call_for_jump(&name, &call)? {
                return Ok(());
            }
            let result = library::call(&name, &call, &self.frames[depth - 1], &mut self.process)?;
            return self.finish_built_in(&call, result);
        };
        let func = &self.interpreter.functions[number];
        let mut callee = self.new_frame(func, number)?;
        let caller = &mut self.frames[depth - 1];
        callee.copy_hard_regs(caller);
        let mut arguments = caller.arguments;
        if !call.insn.is_sibcall() {
            arguments = caller.outgoing_arguments();
            for &reg in &callee.machine.int_args {
                callee.copy_reg(reg, caller, callee.machine.outgoing_reg(reg));
            }
        }
        pass_watches(caller, &mut callee);
        let entry = *self.entries.entry(number).or_insert_with(|| Entry::of(func));
        self.enter(&mut callee, arguments, entry)?;
        let is_in_stack = callee.space.stack.contains(&callee.outgoing_arguments());
        self.live_regs += callee.regs.len();
        if !is_in_stack && callee.machine.stack_pointer.is_some() || self.live_regs > MAX_LIVE_REGS
        {
            return Err(Fault::OutOf("stack").into());
        }
        self.frames.push(callee);
        self.calls.push(call);
        Ok(())
    }

    /// The callee of the innermost frame's `call` may put anything below the stack pointer.
    pub(super) fn overwrite_below_stack(&mut self, call: &Call<'a>) {
        let Some(frame) = self.frames.last_mut() else { return };
        let Some(reg) = frame.machine.stack_pointer else { return };
        let pointer = frame.get(reg).truncate(frame.address_width).bits as u64;
        self.process.forget_stack_below(pointer, |word| {
            if let Some(watch) = frame.undefined_watch() {
                watch.on_overwritten(word, call.insn);
            }
        });
    }

    /// Ends the innermost frame's `call` of a function that is built in.
    pub(super) fn finish_built_in(&mut self, call: &Call<'a>, result: Value) -> Result<(), Stop> {
        let Some(caller) = self.frames.last_mut() else { return Ok(()) };
        Cpu::new(caller, &mut self.process).end_call(call)?;
        for &dest in &call.results {
            let (Some(reg), width) = (dest.as_reg(), width_of(dest.mode())?) else { continue };
            if width <= caller.word {
                caller.set(reg, result.truncate(caller.word));
            } else {
                caller.write(reg, dest.mode(), width, result);
            }
        }
        Ok(())
    }

    /// Takes off the innermost frame, unless it is the first, and gives it with the call that made it.
    pub(super) fn pop(&mut self) -> Option<(Frame<'a>, Call<'a>)> {
        let (call, mut callee) = (self.calls.pop()?, self.frames.pop()?);
        self.live_regs = self.live_regs.saturating_sub(callee.regs.len());
        while self.landings.last().is_some_and(|landing| landing.depth > self.frames.len()) {
            self.landings.pop();
        }
        pass_watches(&mut callee, self.frames.last_mut()?);
        Some((callee, call))
    }

    fn return_to_caller(&mut self) -> Result<(), Stop> {
        let (Some((callee, call)), Some(caller)) = (self.pop(), self.frames.last_mut()) else {
            return Ok(());
        };
        for reg in left_by(&callee) {
            // Nothing is written, as far as the caller's notes go, unless the callee changed it.
            let (old, new) = (caller.get(reg), callee.get(reg));
            if old.bits != new.bits || old.undefined != new.undefined {
                caller.copy_reg(reg, &callee, reg);
            }
        }
        Cpu::new(caller, &mut self.process).end_call(&call)?;
        // With `-fipa-ra`, even `cse1` may leave an argument in its register for the next call.
        if callee.func.stage() == Stage::Unallocated
            && call.insn.find_note(RegNoteKind::CallDecl).is_some()
        {
            let machine = callee.machine;
            for &reg in machine.int_args.iter().chain(&machine.float_args) {
                if machine.outgoing_reg(reg) == reg
                    && !machine.callee_saved.contains(reg)
                    && !callee.get(reg).is_unknown(8)
                {
                    caller.copy_reg(reg, &callee, reg);
                }
            }
        }
        let results = call.results.iter().flat_map(|&dest| callee.covered(dest));
        let machine = callee.machine;
        for reg in results {
            // With register windows, the callee has another number for it.
            let is_its_own =
                |own: &&RegNo| !call.insn.is_sibcall() && machine.outgoing_reg(**own) == reg;
            let from = *machine.int_args.iter().find(is_its_own).unwrap_or(&reg);
            caller.copy_reg(reg, &callee, from);
        }
        for reg in callee.func.global_regs().iter() {
            caller.copy_reg(reg, &callee, reg);
        }
        self.overwrite_below_stack(&call);
        Ok(())
    }
}

/// The registers in which a caller finds what `callee` has left, as on the hardware. With `-fipa-ra`
/// it counts on some to be untouched, and it always counts on the epilogue to restore others.
fn left_by<'f>(callee: &'f Frame<'_>) -> impl Iterator<Item = RegNo> + 'f {
    let machine = callee.machine;
    let stage = callee.func.stage();
    let has_windows = machine.int_args.iter().any(|&reg| machine.outgoing_reg(reg) != reg);
    // ARM's plain `return` may pop the frame too, although its pattern does not say so.
    let return_address = machine.stack.return_address_size.into();
    let has_epilogue = stage == Stage::WithPrologue
        && callee.outgoing_arguments().wrapping_add(return_address) == callee.arguments;
    let count = if stage == Stage::Unallocated || has_windows { 0 } else { machine.regs.len() };
    RegNo(0).range(count as u32).filter(move |&reg| {
        let is_restored = has_epilogue && Some(reg) != machine.link_reg;
        let is_own = !machine.callee_saved.contains(reg) || is_restored;
        let kind = machine.regs[reg.0 as usize].kind;
        is_own
            && matches!(kind, RegKind::General | RegKind::Float)
            && !machine.fixed_regs.contains(reg)
            && Some(reg) != machine.stack_pointer
    })
}

/// Hands over what the watches know of the whole run, as control passes between two frames.
fn pass_watches<'a>(from: &mut Frame<'a>, to: &mut Frame<'a>) {
    if let (Some(from), Some(to)) = (from.undefined_watch(), to.undefined_watch()) {
        from.pass_to(to);
    }
    if let (Some(from), Some(to)) = (from.note_watch(), to.note_watch()) {
        to.refuted = std::mem::take(&mut from.refuted);
    }
}
