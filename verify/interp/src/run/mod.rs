//! Running a function for its result.

mod arguments;
mod calls;
mod each_pass;
mod event;
mod invocation;
mod layouts;
mod library;
mod outcome;
mod process;
mod setjmp;
mod signature;
mod tables;
mod written;

use std::cell::RefCell;

use rtlssa_rtl::{Function, RegNo};
use rustc_hash::FxHashMap;

pub use self::arguments::Argument;
use self::calls::Run;
pub use self::each_pass::{EachPass, Stretch};
pub use self::event::{Event, Registers};
pub use self::invocation::{Answer, Invocation, NotAPointer};
pub use self::layouts::FrameLayouts;
pub use self::outcome::Outcome;
use self::process::{Observer, Process, Stop};
pub use self::signature::{ParameterType, parameter_types};
use self::tables::Tables;
pub use self::written::WrittenArgument;
use crate::address::plain_name;
use crate::cpu::Frame;
use crate::memory::Memory;
use crate::{Data, RunError, Site};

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
    buffers: Vec<Vec<u8>>,
    layouts: FrameLayouts,
    checks_notes: bool,
    tables: Tables,
    /// Pooled constants that the data lacks, as the notes of another pass have them.
    constants: Option<Memory>,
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
            buffers: Vec::new(),
            layouts: FrameLayouts::default(),
            checks_notes: false,
            tables: Tables::default(),
            constants: None,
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

    /// Ends a run with [`Fault::StepLimit`](crate::Fault::StepLimit) after so many [steps](Outcome::steps).
    #[must_use]
    pub fn with_step_limit(self, step_limit: u64) -> Self {
        Self { step_limit, ..self }
    }

    /// Starts each run with `bits` in one register, such as a pseudo of a snippet.
    #[must_use]
    pub fn with_register(mut self, reg: RegNo, bits: u128) -> Self {
        self.registers.push((reg, bits));
        self
    }

    /// Adds a buffer, which each run starts with `bytes` in. [`Argument::Buffer`] passes its address.
    #[must_use]
    pub fn with_buffer(mut self, bytes: Vec<u8>) -> Self {
        self.buffers.push(bytes);
        self
    }

    /// Gives the arguments on the stack their values between register allocation and the prologue.
    #[must_use]
    pub fn with_layouts(self, layouts: FrameLayouts) -> Self {
        Self { layouts, ..self }
    }

    /// Has each run look for [false notes](Outcome::false_notes).
    #[must_use]
    pub fn with_notes_checked(self) -> Self {
        Self { checks_notes: true, ..self }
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
        let mut outcome = self.run_once(func, arguments, observer, false)?;
        // Tracing is slow, and few runs need it.
        if outcome.has_undefined_bits() {
            outcome.undefined_source = self.run_once(func, arguments, None, true)?.undefined_source;
        }
        Ok(outcome)
    }

    fn run_once(
        &self,
        func: &'a Function,
        arguments: &[Argument],
        observer: Option<Observer<'_>>,
        traces_undefined: bool,
    ) -> Result<Outcome, RunError> {
        let mut arguments = arguments.to_vec();
        // The run starts again each time that an argument is extended, which happens at most once
        // for each width.
        let mut restarts_left = 4 * arguments.len();
        loop {
            let machine = func.machine();
            let mut process = Process::new(&self.data, &self.tables, machine, self.step_limit);
            if restarts_left > 0 {
                process.arguments = arguments.iter().map(|it| it.as_passed(machine).0).collect();
            }
            if let Some(constants) = &self.constants {
                process.constants = constants.clone();
            }
            process.observer = observer;
            process.notify(Event::Start);
            let mut run = Run::new(self, process, traces_undefined);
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
