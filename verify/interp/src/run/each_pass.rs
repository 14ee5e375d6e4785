//! Making one call after each pass, to see at which its result changes.

use rtlssa_rtl::Function;

use super::tables::Tables;
use crate::memory::Memory;
use crate::{Answer, Data, FalseNote, Fault, FrameLayouts, Interpreter, Invocation, RunError};

/// Once the call has returned, a later pass gets so many times its steps, and so many more. An endless
/// loop would otherwise use up the whole limit after each pass.
const SLOWDOWN: u64 = 64;
const SPARE_STEPS: u64 = 100_000;

/// How many passes are kept in the hope that a later one has a note with a constant that they lack.
const MAX_WAITING: usize = 12;

/// Neighbouring passes after which the call does the same.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stretch {
    /// The first of the passes.
    pub first: String,
    /// The last of them.
    pub last: String,
    /// What the call does after the first.
    pub answer: Result<Answer, RunError>,
    /// If that is something new, the last pass after which the call was seen to do the old thing.
    pub changed_since: Option<String>,
    /// The notes that have become false, each with the pass after which it first was.
    pub false_notes: Vec<(String, FalseNote)>,
}

impl Stretch {
    /// Whether the interpreter has found out what the call does, be that only to crash.
    pub fn has_run(&self) -> bool {
        match &self.answer {
            Ok(_) => true,
            Err(error) => error.fault().is_of_the_program(),
        }
    }

    fn is_like(&self, later: &Self) -> bool {
        match (&self.answer, &later.answer) {
            (Ok(old), Ok(new)) => new.keeps(old),
            (Err(old), Err(new)) => match (old.fault(), new.fault()) {
                (Fault::Exit(old), Fault::Exit(new)) => old == new,
                (old, new) => std::mem::discriminant(old) == std::mem::discriminant(new),
            },
            _ => false,
        }
    }
}

/// Takes the dumps of one compilation in the order of its passes.
#[derive(Debug)]
pub struct EachPass {
    function: String,
    invocation: Invocation,
    data: Data,
    step_limit: u64,
    /// The latest version of each function. A pass may leave some out of its dump.
    functions: Vec<Function>,
    layouts: FrameLayouts,
    tables: Tables,
    /// The pooled constants that notes have shown. The assembly lacks those that a pass has folded.
    constants: Option<Memory>,
    /// The last passes, with their functions and tables, if each has stopped for lack of data.
    waiting: Vec<(String, Vec<Function>, Tables)>,
    stretches: Vec<Stretch>,
}

impl EachPass {
    /// Will call the function with the assembler name `function`.
    pub fn new(function: &str, invocation: Invocation, data: Data, step_limit: u64) -> Self {
        Self {
            function: function.to_owned(),
            invocation,
            data,
            step_limit,
            functions: Vec::new(),
            layouts: FrameLayouts::default(),
            tables: Tables::default(),
            constants: None,
            waiting: Vec::new(),
            stretches: Vec::new(),
        }
    }

    /// Makes the call after `pass`, whose dump has `functions`.
    pub fn add(&mut self, pass: &str, functions: Vec<Function>) {
        for new in functions {
            let name = &new.name().assembler;
            match self.functions.iter_mut().find(|old| old.name().assembler == *name) {
                Some(old) => {
                    self.layouts.learn(old, &new);
                    self.tables.update(Some(old), &new);
                    *old = new;
                }
                None => {
                    self.tables.update(None, &new);
                    self.functions.push(new);
                }
            }
        }
        let Some(answer) = self.call(&self.functions, &self.tables) else { return };
        if matches!(&answer, Err(error) if matches!(error.fault(), Fault::MissingData(_))) {
            if self.waiting.len() == MAX_WAITING {
                self.waiting.remove(0);
            }
            self.waiting.push((pass.to_owned(), self.functions.clone(), self.tables.clone()));
            return self.record(pass, answer);
        }
        let waiting = std::mem::take(&mut self.waiting);
        if let Ok(Answer { outcome, .. }) = &answer {
            self.constants = Some(outcome.constants.clone());
            // Those passes are all in the last stretch, and are taken back if they are the whole of it.
            let first = waiting.first().map(|(pass, ..)| pass);
            if self.stretches.pop_if(|last| Some(&last.first) == first).is_some() {
                for (pass, functions, tables) in waiting {
                    if let Some(answer) = self.call(&functions, &tables) {
                        self.record(&pass, answer);
                    }
                }
            }
        }
        self.record(pass, answer);
    }

    /// `None` if the function is not among `functions`.
    fn call(&self, functions: &[Function], tables: &Tables) -> Option<Result<Answer, RunError>> {
        let func = functions.iter().find(|func| func.name().assembler == self.function)?;
        let mut interpreter = Interpreter::new(functions)
            .with_data(self.data.clone())
            .with_layouts(self.layouts.clone())
            .with_step_limit(self.step_limit)
            .with_notes_checked();
        interpreter.tables = tables.clone();
        interpreter.constants = self.constants.clone();
        Some(self.invocation.run(&interpreter, func))
    }

    fn record(&mut self, pass: &str, answer: Result<Answer, RunError>) {
        let mut false_notes = Vec::new();
        if let Ok(Answer { outcome, .. }) = &answer {
            let enough = outcome.steps().saturating_mul(SLOWDOWN).saturating_add(SPARE_STEPS);
            // A call that has nearly reached the limit must not seem to change for a few more steps.
            self.step_limit = self.step_limit.max(outcome.steps().saturating_mul(4)).min(enough);
            let known = || self.stretches.iter().flat_map(|stretch| &stretch.false_notes);
            for note in outcome.false_notes() {
                if !known().any(|(_, old)| old.site == note.site && old.kind == note.kind) {
                    false_notes.push((pass.to_owned(), note.clone()));
                }
            }
        }
        let (first, last) = (pass.to_owned(), pass.to_owned());
        self.push(Stretch { first, last, answer, changed_since: None, false_notes });
    }

    fn push(&mut self, mut new: Stretch) {
        if let Some(last) = self.stretches.last_mut()
            && last.is_like(&new)
        {
            last.last = new.last;
            last.false_notes.append(&mut new.false_notes);
            return;
        }
        if let Some(earlier) = self.stretches.iter().rfind(|stretch| stretch.has_run())
            && new.has_run()
            && !earlier.is_like(&new)
        {
            new.changed_since = Some(earlier.last.clone());
        }
        self.stretches.push(new);
    }

    /// Whether the call has reached the step limit after the first pass, as it would after all others.
    pub fn never_ends(&self) -> bool {
        let first = self.stretches.first().and_then(|first| first.answer.as_ref().err());
        first.is_some_and(|error| matches!(error.fault(), Fault::StepLimit(_)))
    }

    /// What the call has done so far, in the order of the passes.
    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    /// A sentence that says at which passes the result changes, or that it never does.
    pub fn conclusion(&self) -> String {
        let mut places = Vec::new();
        for (before, stretch) in self.stretches.iter().zip(self.stretches.iter().skip(1)) {
            match stretch.changed_since {
                Some(_) if before.has_run() => places.push(format!("at {}", stretch.first)),
                Some(ref since) => places.push(format!("after {since} and by {}", stretch.first)),
                None => {}
            }
        }
        if !places.is_empty() {
            return format!("The result changes {}.", places.join(", and "));
        }
        let Some(first) = self.stretches.iter().find(|stretch| stretch.has_run()) else {
            return "The call could not be run after any pass.".to_owned();
        };
        let mut text = format!("The result is the same from {} on", first.first);
        if !self.stretches.iter().all(Stretch::has_run) {
            return text + ", wherever the call could be run.";
        }
        if first.first == "expand" {
            text += ". If it is wrong, the fault is in expand or earlier, or in the assembly that `final` writes";
        }
        text + "."
    }
}
