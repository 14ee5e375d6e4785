//! Running a function for its result.

mod arguments;
mod event;
mod library;
mod process;

use std::cell::RefCell;

use rtlssa_rtl::{Expr, Function, Mode, RegNo};
use rustc_hash::FxHashMap;

pub use self::arguments::Argument;
pub use self::event::{Event, Registers};
use self::process::{Observer, Process, Stop};
use crate::cpu::{Call, Cpu, Frame, Host, Pause, result_regs, width_of};
use crate::value::{MAX_WIDTH, Value};
use crate::{Data, Fault, RunError, Site, address};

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

    /// The mode of the result's register, or `TI` if the result is in several.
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
        Self {
            functions,
            data: Data::default(),
            step_limit: Self::DEFAULT_STEP_LIMIT,
            registers: Vec::new(),
        }
    }

    /// Supplies the program's variables and pooled constants. Each run starts from these contents.
    #[must_use]
    pub fn with_data(mut self, mut data: Data) -> Self {
        data.link(self.functions);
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
        let mut callees = FxHashMap::default();
        for (number, callee) in self.functions.iter().enumerate() {
            callees.insert(self.data.address(&callee.name().assembler), number);
        }
        // The run starts again each time that an argument is extended, which happens at most once
        // for each width.
        let mut restarts_left = 4 * arguments.len();
        loop {
            let mut process =
                Process::new(&self.data, self.step_limit, &arguments, restarts_left > 0);
            process.observer = observer;
            process.notify(Event::Start);
            let mut run = Run {
                interpreter: self,
                callees: &callees,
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
    /// The number of the function at each address.
    callees: &'r FxHashMap<u64, usize>,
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
        frame.set_up_stack(address::STACK_TOP);
        arguments::pass(arguments, &mut frame, &mut self.process.memory);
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
                    let result = read_result(frame, &results)?;
                    let regs = std::mem::take(&mut frame.regs);
                    return Ok(Outcome { result, regs, steps: self.process.steps, undefined_use });
                }
            }
        }
    }

    /// Starts a call, or makes all of it if the callee is built in. Returns how many registers
    /// that adds.
    fn call(&mut self, call: Call<'a>) -> Result<usize, Stop> {
        let depth = self.frames.len();
        let caller = &mut self.frames[depth - 1];
        let Some(&number) = self.callees.get(&call.callee) else {
            let name = self.process.name_at(call.callee).ok_or(Fault::BadJump(call.callee))?;
            let result = library::call(&name, &call, caller, &mut self.process)?;
            Cpu::new(caller, &mut self.process).end_call(&call)?;
            for &dest in &call.results {
                let regs = caller.covered(dest).zip([result.field(0, 64), result.field(64, 64)]);
                for (reg, word) in regs {
                    caller.set(reg, word);
                }
            }
            return Ok(0);
        };
        let mut callee = Frame::new(&self.interpreter.functions[number], number, Process::JUNK)?;
        let hard = caller.machine.regs.len().min(callee.machine.regs.len());
        callee.regs[..hard].copy_from_slice(&caller.regs[..hard]);
        let arguments =
            if call.insn.is_sibcall() { caller.arguments } else { caller.stack_pointer() };
        callee.set_up_stack(arguments);
        if !address::STACK.contains(&callee.stack_pointer())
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
        for reg in results.chain(callee.func.global_regs().iter()) {
            caller.set(reg, callee.get(reg));
        }
        Ok(callee.regs.len())
    }
}

/// The result that `regs` hold together, the least significant part first.
fn read_result(frame: &Frame<'_>, regs: &[Expr<'_>]) -> Result<Option<Returned>, Fault> {
    let mut result: Option<Returned> = None;
    let mut width = 0;
    for &reg in regs {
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
