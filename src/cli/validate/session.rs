//! Validating the steps of a compilation on several threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use crate::cli::args::ValidateArgs;
use crate::cli::compilation::{Compilation, DumpFile, Reading};
use crate::cli::compiler_facts::Products;
use crate::cli::diagnostics::some_names;
use crate::cli::input::Problem;
use crate::cli::select::Selection;
use crate::cli::{compile, pipeline};
use crate::interp::{Data, Unit};
use crate::rtl::{Cause, FunctionText};
use crate::smt::Solver;
use crate::validate::{Event, Findings, Reason, Step, Validator, Verdict, Walk};

/// A wrong `--target` makes an error of each function in each dump. The first few tell enough.
const MAX_ERRORS: usize = 10;

pub(super) struct Session<'a> {
    args: &'a ValidateArgs,
    reading: Reading<'a>,
    validator: Validator<'a>,
    selection: Mutex<Selection>,
    functions: usize,
    /// How many dumps were made with options that no reader can use.
    wrong_forms: usize,
    /// How many other functions or dumps could not be read.
    errors: usize,
}

/// What became of an [`Event`].
enum Done {
    Dump,
    Error(Problem),
    Step(Option<Box<Step>>),
}

impl<'a> Session<'a> {
    pub(super) fn new(
        args: &'a ValidateArgs,
        reading: Reading<'a>,
        solver: Option<&'a Solver>,
    ) -> Self {
        let mut validator = Validator::new();
        if args.prove {
            validator = validator.with_proofs(solver);
        }
        let selection = Mutex::new(Selection::new(&args.functions));
        Self { args, reading, validator, selection, functions: 0, wrong_forms: 0, errors: 0 }
    }

    fn selection(&self) -> MutexGuard<'_, Selection> {
        self.selection.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The texts of the functions that `-f` chooses, and the errors between them.
    fn texts(&self, dump: &DumpFile) -> impl Iterator<Item = Result<FunctionText, Problem>> + Send {
        let is_wanted = |text: &FunctionText| self.selection().admits(text.name());
        self.reading.texts(&dump.input).filter(move |text| text.as_ref().map_or(true, is_wanted))
    }

    /// Whether `compilation` may have a chosen function, and so is worth reading.
    pub(super) fn may_concern(&self, compilation: &Compilation) -> bool {
        let dumps = compilation.dumps_with_every_function();
        dumps.is_none_or(|dumps| dumps.iter().any(|dump| self.texts(dump).next().is_some()))
    }

    /// The steps by function, and then in the order of the passes.
    pub(super) fn validate(
        &mut self,
        compilation: &Compilation,
        products: &Products,
    ) -> Result<Vec<Step>> {
        let diagnostics = self.reading.diagnostics;
        let unit = self.unit(compilation, products);
        let validator = self.validator.clone().with_unit(&unit);
        let threads = pipeline::threads(self.args.jobs);

        let dumps = compilation.dumps.iter().map(|dump| (dump.pass.clone(), self.texts(dump)));
        let mut walk = Walk::new(dumps);
        if self.args.new.is_some() {
            walk = walk.expecting_every_function();
        }
        let mut findings = Findings::new();
        let mut errors = Vec::new();
        let (mut dumps_begun, mut steps) = (0, 0);
        let work = |event| work_on(event, &validator);
        pipeline::for_each_in_order(walk.by_ref(), threads, work, |done| -> Result<()> {
            match done {
                Done::Dump => dumps_begun += 1,
                Done::Error(problem) => errors.push((&compilation.dumps[dumps_begun - 1], problem)),
                Done::Step(None) => return Ok(()),
                Done::Step(Some(step)) => {
                    steps += 1;
                    findings.add(*step);
                }
            }
            let (name, dumps) = (&compilation.name, &compilation.dumps);
            let pass = &dumps[dumps_begun - 1].pass.name;
            diagnostics.working_on(format_args!(
                "{name}: {pass}, pass {dumps_begun} of {}; {steps} steps done",
                dumps.len()
            ));
            Ok(())
        })?;
        let functions = walk.function_count();
        drop(walk);

        let bridges = findings.take_bridges().into_iter();
        let work = |bridge| validator.step(bridge);
        pipeline::for_each_in_order(bridges, threads, work, |step| -> Result<()> {
            if let Some(step) = step {
                findings.add_bridge(step);
            }
            Ok(())
        })?;

        self.functions += functions;
        for (dump, problem) in errors {
            self.report(dump, problem);
        }
        if functions > 0 {
            compilation.warn_of_gaps(diagnostics);
        }
        let steps = findings.into_steps();
        self.report_absent_functions(compilation, &steps);
        Ok(steps)
    }

    /// What GCC's passes know of the unit, as far as its files show it.
    fn unit(&self, compilation: &Compilation, products: &Products) -> Unit {
        let mut unit = Unit::new();
        let told = self.args.compiler.options.iter().filter_map(|option| option.to_str());
        unit.add_options(products.options().split_whitespace().chain(told));
        unit.add_trees(&products.trees);
        unit.add_typedefs(&products.preprocessed);
        // A damaged function is reported when the walk comes to it.
        let texts = compilation.dump("final").into_iter().flat_map(|dump| self.reading.texts(dump));
        for func in texts.filter_map(|text| text.ok()?.parse().ok()) {
            unit.add_final(&func);
        }
        let Some(machine) = &compilation.machine else { return unit };
        if products.assembly.is_empty() {
            return unit;
        }
        match Data::for_machine(&products.assembly, machine) {
            Ok(data) => unit.with_data(data),
            Err(error) => {
                let name = &compilation.name;
                self.reading.diagnostics.warning(format_args!("{name}: its assembly: {error}"));
                unit
            }
        }
    }

    fn report(&mut self, dump: &DumpFile, problem: Problem) {
        if let Problem::Read(error) = &problem
            && matches!(error.cause(), Cause::Slim | Cause::Unnumbered)
        {
            self.wrong_forms += 1;
            if self.wrong_forms > 1 {
                return;
            }
        }
        self.errors += 1;
        if self.errors > MAX_ERRORS {
            return;
        }
        let error = dump.input.explain(problem, self.reading.compiler);
        self.reading.diagnostics.error(format_args!("{error:#}"));
    }

    fn report_absent_functions(&self, compilation: &Compilation, steps: &[Step]) {
        let diagnostics = self.reading.diagnostics;
        let names = |pass, reason: fn(&Reason) -> bool| {
            let steps = steps.iter().filter(|step| {
                matches!(&step.outcome.verdict, Verdict::Unknown(why) if reason(why) && step.pass == pass)
            });
            let names: Vec<_> = steps.map(|step| step.function.assembler.as_str()).collect();
            if names.is_empty() {
                None
            } else {
                Some(some_names(names.iter().copied(), names.len()))
            }
        };
        for dump in &compilation.dumps[1..] {
            let name = &dump.input.name;
            if let Some(names) = names(dump.pass.clone(), |why| matches!(why, Reason::Missing)) {
                // Of two dumps that the user chose, the second may be of a pass that skips some.
                if self.args.new.is_some() {
                    diagnostics.warning(format_args!("{name}: it lacks {names}"));
                } else {
                    diagnostics.error(format_args!("{name}: it is damaged, as it lacks {names}"));
                }
            }
            if let Some(names) = names(dump.pass.clone(), |why| matches!(why, Reason::NoOriginal)) {
                diagnostics.warning(format_args!("{name}: no earlier dump shows {names}"));
            }
        }
    }

    pub(super) fn finish(&self) {
        let diagnostics = self.reading.diagnostics;
        if self.wrong_forms > 1 {
            diagnostics.note(format_args!("the same goes for {} more", self.wrong_forms - 1));
        }
        if self.errors > MAX_ERRORS {
            let more = self.errors - MAX_ERRORS;
            diagnostics.note(format_args!("errors that are not shown: {more}"));
        }
        if self.validator.has_given_up_solver() {
            diagnostics
                .warning("the solver kept failing, so later steps that need one are only tested");
        }
        if diagnostics.has_failed() {
            return;
        }
        for complaint in self.selection().complaints() {
            diagnostics.error(complaint);
        }
        let is_source = compile::has_source_extension(&self.args.input);
        if self.functions == 0 && !is_source && !diagnostics.has_failed() {
            diagnostics
                .error(format_args!("{}: no dump has a function", self.args.input.display()));
        }
    }
}

fn work_on(event: Event<Problem>, validator: &Validator<'_>) -> Done {
    match event {
        Event::Dump(_) => Done::Dump,
        Event::Error(_, problem) => Done::Error(problem),
        Event::Unseen(step) => Done::Step(Some(step)),
        Event::Transition(transition) => Done::Step(validator.step(transition).map(Box::new)),
    }
}
