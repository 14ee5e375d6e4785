//! Running a function for its result.

mod arguments;
mod event;
mod library;
mod process;
mod signature;

use std::cell::RefCell;

use rtlssa_rtl::{Expr, Function, Mode, RegNo, Stage};
use rustc_hash::FxHashMap;

pub use self::arguments::Argument;
pub use self::event::{Event, Registers};
use self::process::{Observer, Process, Stop};
pub use self::signature::{IntegerType, parameter_types};
use crate::address::plain_name;
use crate::cpu::{Call, Cpu, Entry, Frame, Host, Pause, result_regs, width_of};
use crate::value::{MAX_WIDTH, Value};
use crate::{Data, Fault, RunError, Site};

/// How many registers all active calls may have together.
const MAX_LIVE_REGS: usize = 1 << 24;

/// Runs the functions of one dump. They may call each other.
///
/// ```
/// use rtlssa_interp::Interpreter;
///
/// let functions = rtlssa_rtl::read_str(
///     "(insn 1 0 2 2 (set (reg:SI 0 ax) (mult:SI (reg:SI 5 di) (reg:SI 4 si))) -1 (nil))
///      (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))",
/// )?;
/// let outcome = Interpreter::new(&functions).run(&functions[0], &[6.into(), 7.into()])?;
/// assert_eq!(outcome.result(), Some(42));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interpreter<'a> {
    functions: &'a [Function],
    /// The number of the function with each name.
    numbers: FxHashMap<&'a str, usize>,
    data: Data,
    step_limit: u64,
    registers: Vec<(RegNo, u128)>,
}

/// What a run that returned has left.
#[derive(Clone, Debug)]
pub struct Outcome {
    result: Option<Returned>,
    regs: Vec<Value>,
    steps: u64,
    undefined_use: Option<Site>,
}

/// A function's result.
#[derive(Clone, Copy, Debug)]
struct Returned {
    value: Value,
    mode: Mode,
}

impl Outcome {
    /// The bits of the result, or `None` if the function has none.
    pub fn result(&self) -> Option<u128> {
        self.result.map(|result| result.value.bits)
    }

    /// The mode of the result's register, or `TI` if the result is in several or in memory.
    pub fn result_mode(&self) -> Option<Mode> {
        self.result.map(|result| result.mode)
    }

    /// The bits of the result that the RTL leaves open, such as padding.
    pub fn undefined_bits(&self) -> u128 {
        self.result.map_or(0, |result| result.value.undefined)
    }

    /// The first branch or address that depended on undefined bits. If there is one, the compiled
    /// code may behave otherwise.
    pub fn undefined_use(&self) -> Option<&Site> {
        self.undefined_use.as_ref()
    }

    /// The low bits of one register at the end, as many as `mode` has, if they are all defined.
    pub fn register(&self, reg: RegNo, mode: Mode) -> Option<u128> {
        self.regs.get(reg.0 as usize)?.truncate(width_of(mode).ok()?).defined_bits()
    }

    /// How many steps the run took: one for each insn, fall-through edge and word of a block move.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

impl<'a> Interpreter<'a> {
    /// The step limit, unless [another](Self::with_step_limit) is set.
    pub const DEFAULT_STEP_LIMIT: u64 = 100_000_000;

    /// An interpreter for a program of `functions`, with no data.
    pub fn new(functions: &'a [Function]) -> Self {
        let names = functions.iter().map(|func| plain_name(&func.name().assembler));
        Self {
            functions,
            numbers: names.zip(0..).collect(),
            data: Data::default(),
            step_limit: Self::DEFAULT_STEP_LIMIT,
            registers: Vec::new(),
        }
    }

    /// Supplies the program's variables and pooled constants. Each run starts from these contents.
    #[must_use]
    pub fn with_data(mut self, mut data: Data) -> Self {
        // It fails only for a new symbol, and reading the data has placed them all.
        _ = data.link(self.functions);
        self.data = data;
        self
    }

    /// Ends a run with [`Fault::StepLimit`] after so many [steps](Outcome::steps).
    #[must_use]
    pub fn with_step_limit(self, step_limit: u64) -> Self {
        Self { step_limit, ..self }
    }

    /// Starts each run with `bits` in one register: a float argument, or a pseudo of a snippet.
    #[must_use]
    pub fn with_register(mut self, reg: RegNo, bits: u128) -> Self {
        self.registers.push((reg, bits));
        self
    }

    /// Calls `func` with `arguments`, passed by its machine's convention.
    ///
    /// Where the function promises that an argument is extended from a narrower type, it is.
    pub fn run(&self, func: &'a Function, arguments: &[Argument]) -> Result<Outcome, RunError> {
        self.run_with(func, arguments, None)
    }

    /// The same, showing `observer` each block, insn and access to memory, those of callees too.
    pub fn observe(
        &self,
        func: &'a Function,
        arguments: &[Argument],
        observer: impl FnMut(Event<'_>),
    ) -> Result<Outcome, RunError> {
        let observer = RefCell::new(observer);
        self.run_with(func, arguments, Some(&|event| observer.borrow_mut()(event)))
    }

    fn run_with(
        &self,
        func: &'a Function,
        arguments: &[Argument],
        observer: Option<Observer<'_>>,
    ) -> Result<Outcome, RunError> {
        let mut arguments = arguments.to_vec();
        // The run starts again each time that an argument is extended, which happens at most once
        // for each width.
        let mut restarts_left = 4 * arguments.len();
        loop {
            let machine = func.machine();
            let mut process = Process::new(&self.data, machine, self.step_limit);
            if restarts_left > 0 {
                process.arguments = arguments.iter().map(|it| it.as_passed(machine).0).collect();
            }
            process.observer = observer;
            process.notify(Event::Start);
            let mut run = Run {
                interpreter: self,
                entries: FxHashMap::default(),
                process,
                frames: Vec::new(),
                calls: Vec::new(),
            };
            let stop = match run.main(func, &arguments) {
                Ok(outcome) => return Ok(outcome),
                Err(stop) => stop,
            };
            match stop {
                Stop::Extend { argument, bits } => arguments[argument] = Argument::Word(bits),
                Stop::Fault(fault) => {
                    let site = run.frames.last().map_or(Site::new(func, None), Frame::site);
                    return Err(RunError { site, fault });
                }
            }
            restarts_left -= 1;
        }
    }
}

struct Run<'r, 'a> {
    interpreter: &'r Interpreter<'a>,
    /// How each function that has been called is entered, by its number.
    entries: FxHashMap<usize, Entry>,
    process: Process<'r, 'a>,
    frames: Vec<Frame<'a>>,
    /// The call that each frame but the last is waiting in.
    calls: Vec<Call<'a>>,
}

impl<'a> Run<'_, 'a> {
    fn main(&mut self, func: &'a Function, arguments: &[Argument]) -> Result<Outcome, Stop> {
        let functions = self.interpreter.functions;
        let number = functions.iter().position(|other| std::ptr::eq(other, func));
        let mut frame = Frame::new(func, number.unwrap_or(functions.len()), Process::JUNK)?;
        for reg in func.machine().callee_saved.iter() {
            frame.set(reg, Value::new(0));
        }
        frame.clear_program_regs();
        let top = frame.space.stack_top;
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
        let mut live_regs = 0usize;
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
                    live_regs += self.call(call)?;
                    if live_regs > MAX_LIVE_REGS {
                        return Err(Fault::OutOf("stack").into());
                    }
                }
                Pause::Return if depth > 1 => {
                    live_regs = live_regs.saturating_sub(self.return_to_caller()?)
                }
                Pause::Return => {
                    let result = match passed.result {
                        Some((address, size)) => {
                            let value = self.process.read(address, size, None)?;
                            Some(Returned { value, mode: Mode::TI })
                        }
                        None => read_result(frame, &results)?,
                    };
                    let regs = std::mem::take(&mut frame.regs);
                    return Ok(Outcome { result, regs, steps: self.process.steps, undefined_use });
                }
            }
        }
    }

    /// Sets up `frame` for a call whose arguments on the stack are at `arguments`.
    fn enter(&mut self, frame: &mut Frame<'a>, arguments: u64, entry: Entry) -> Result<(), Fault> {
        let mut entry = entry;
        let stated = self.interpreter.data.pretend_size(&frame.func.name().assembler);
        match stated {
            Some(size) if frame.func.stage() == Stage::Unallocated => {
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
        Ok(())
    }

    /// Starts a call, or makes all of it if the callee is built in. Returns how many registers
    /// that adds.
    fn call(&mut self, call: Call<'a>) -> Result<usize, Stop> {
        let depth = self.frames.len();
        let caller = &mut self.frames[depth - 1];
        let name = self.process.name_at(call.callee).ok_or(Fault::BadJump(call.callee))?;
        let Some(&number) = self.interpreter.numbers.get(name) else {
            let name = name.to_owned();
            let result = library::call(&name, &call, caller, &mut self.process)?;
            Cpu::new(caller, &mut self.process).end_call(&call)?;
            for &dest in &call.results {
                let (Some(reg), width) = (dest.as_reg(), width_of(dest.mode())?) else { continue };
                if width <= caller.word {
                    caller.set(reg, result.truncate(caller.word));
                } else {
                    caller.write(reg, dest.mode(), width, result);
                }
            }
            return Ok(0);
        };
        let func = &self.interpreter.functions[number];
        let mut callee = Frame::new(func, number, Process::JUNK)?;
        callee.copy_hard_regs(caller);
        let mut arguments = caller.arguments;
        if !call.insn.is_sibcall() {
            arguments = caller.outgoing_arguments();
            for &reg in &callee.machine.int_args {
                callee.set(reg, caller.get(callee.machine.outgoing_reg(reg)));
            }
        }
        let entry = *self.entries.entry(number).or_insert_with(|| Entry::of(func));
        self.enter(&mut callee, arguments, entry)?;
        if !callee.space.stack.contains(&callee.outgoing_arguments())
            && callee.machine.stack_pointer.is_some()
        {
            return Err(Fault::OutOf("stack").into());
        }
        let added = callee.regs.len();
        self.frames.push(callee);
        self.calls.push(call);
        Ok(added)
    }

    /// Ends the innermost call. Returns how many registers that frees.
    fn return_to_caller(&mut self) -> Result<usize, Stop> {
        let (Some(callee), Some(call), Some(caller)) =
            (self.frames.pop(), self.calls.pop(), self.frames.last_mut())
        else {
            return Ok(0);
        };
        Cpu::new(caller, &mut self.process).end_call(&call)?;
        let results = call.results.iter().flat_map(|&dest| callee.covered(dest));
        let machine = callee.machine;
        for reg in results {
            // With register windows, the callee has another number for it.
            let is_its_own =
                |own: &&RegNo| !call.insn.is_sibcall() && machine.outgoing_reg(**own) == reg;
            caller.copy_reg(
                reg,
                &callee,
                *machine.int_args.iter().find(is_its_own).unwrap_or(&reg),
            );
        }
        for reg in callee.func.global_regs().iter() {
            caller.set(reg, callee.get(reg));
        }
        Ok(callee.regs.len())
    }
}

/// The result that `regs` hold together. They are in the order of its parts in memory.
fn read_result(frame: &Frame<'_>, regs: &[Expr<'_>]) -> Result<Option<Returned>, Fault> {
    let mut result: Option<Returned> = None;
    let mut width = 0;
    let mut regs = regs.to_vec();
    if frame.machine.order.words_big_endian {
        regs.reverse();
    }
    for reg in regs {
        let part = frame.read_expr(reg)?;
        let part_width = width_of(reg.mode())?;
        result = Some(match result {
            None => Returned { value: part, mode: reg.mode() },
            Some(low) => {
                Returned { value: low.value.with_field(width, part_width, part), mode: Mode::TI }
            }
        });
        width += part_width;
    }
    if width > MAX_WIDTH {
        return Err(Fault::Unsupported(format!("a result of {width} bits")));
    }
    Ok(result)
}
