//! The main job: read each function, analyse it and print the result.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use crate::cli::analyses::{self, Totals, timed};
use crate::cli::args::{Args, Show};
use crate::cli::diagnostics::{Diagnostics, Warnings};
use crate::cli::format::{Formatter, Origin};
use crate::cli::input::{self, Input, Problem};
use crate::cli::output::Output;
use crate::cli::questions;
use crate::cli::select::Selection;
use crate::cli::targets::{self, Targets};
use crate::cli::{passes, pipeline, proofs, rules, unit};
use crate::md::NameError;
use crate::passes::{Needs, PassManager, Report};
use crate::rtl::{Assumption, Cause, Function, FunctionText, Purposes, Target, Unit, Unmodelled};
use crate::rules::Matcher;

/// What became of one function that could be read.
struct Processed {
    name: String,
    output: Vec<u8>,
    assumptions: Vec<Assumption>,
    check: Result<()>,
    passes: Report,
    explanation: String,
    totals: Totals,
}

pub(crate) fn run(args: &Args, diagnostics: &Diagnostics) -> Result<()> {
    let targets = Targets::new(args, diagnostics)?;
    let inputs = input::list(&args.inputs, diagnostics);
    let output = Output::open(args.output.as_deref())?;
    input::protect(&inputs, args.target.as_ref(), &args.compiler, &output)?;
    output.protect(targets.files())?;
    output.protect(&args.data)?;
    let unit_names = inputs.iter().filter_map(|input| Some(input.dump_name()?.unit)).collect();
    let unit = unit::of_dumps(args, &unit_names)?;
    let solver = if args.prove { proofs::solver(diagnostics) } else { None };
    let manager = passes::manager(args, solver.as_ref());
    let mut matcher = None;
    if manager.needs().contains(Needs::RULES) || !args.rules.is_empty() {
        matcher = Some(rules::matcher(&args.rules, &output, diagnostics)?);
    }
    let formatter = Formatter::new(args, &inputs, &output);
    let mut selection = Selection::new(&args.functions);

    // Each input is opened, or compiled, only when the one before has been read.
    let port = args.md.as_deref().and_then(targets::port_named_by);
    let mut open_ns = 0;
    let mut texts = inputs.iter().enumerate().flat_map(|(input_index, input)| {
        let open = || {
            input::texts(input, args.target.as_ref(), port.as_deref(), &args.compiler, diagnostics)
        };
        let texts = timed(&mut open_ns, open).enumerate();
        texts.map(move |(function_index, text)| {
            (Origin { input, input_index, function_index }, text)
        })
    });
    let mut read_ns = 0;
    let mut bytes = 0;
    let wanted = std::iter::from_fn(|| timed(&mut read_ns, || texts.next())).filter(|(_, text)| {
        let Ok(text) = text else { return true };
        diagnostics.count_read(text.as_bytes().len());
        bytes += text.as_bytes().len() as u64;
        selection.admits(text.name())
    });
    let worker = Worker {
        args,
        manager: &manager,
        targets: &targets,
        matcher: matcher.as_ref(),
        formatter: &formatter,
    };
    let mut collector = Collector::new(&worker, diagnostics, output);
    pipeline::for_each_in_order(
        wanted,
        pipeline::threads(args.jobs),
        |(origin, text)| {
            let unit = origin.input.unit.get().unwrap_or(&unit);
            (origin.input, text.and_then(|text| worker.process(text, unit, origin)))
        },
        |(input, result)| collector.take(input, result),
    )?;

    // To open a source is to run the compiler, which is no part of reading.
    collector.totals.read_ns += read_ns.saturating_sub(open_ns);
    collector.totals.bytes += bytes;
    if let Some(matcher) = &matcher {
        rules::report(matcher, args.explain, diagnostics);
    }
    // Only now is it known which files the descriptions include.
    collector.output.protect(targets.files())?;
    collector.finish(&inputs, &selection)
}

/// What the threads share.
struct Worker<'a> {
    args: &'a Args,
    manager: &'a PassManager<'a>,
    targets: &'a Targets<'a>,
    matcher: Option<&'a Matcher>,
    formatter: &'a Formatter<'a>,
}

impl Worker<'_> {
    fn process(
        &self,
        text: FunctionText,
        unit: &Arc<Unit>,
        origin: Origin<'_>,
    ) -> Result<Processed, Problem> {
        let mut totals = Totals::default();
        let mut func = timed(&mut totals.read_ns, move || origin.input.parse(&text))?;
        func.set_unit(unit.clone());
        totals.functions = 1;
        if self.args.time {
            let insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block));
            totals.insns = insns.count() as u64;
        }

        let needs = self.manager.needs();
        if needs.contains(Needs::INSNS) {
            check_changeable(&func)?;
        }
        let purposes = purposes(needs, &self.args.show);
        let questions = questions::settle(&func, purposes).map_err(Problem::Other)?;
        let mut target = None;
        if purposes.contains(Purposes::RECOG) {
            target = Some(self.targets.of(&func, origin.input).map_err(Problem::Fatal)?);
        }
        let target = target.as_deref();
        let for_passes = target.map(|target| target as &dyn Target);
        let (outcome, tried) =
            passes::run(self.manager, &mut func, for_passes, self.matcher, self.args);
        totals.passes_ns = outcome.report.time().as_nanos() as u64;

        let analyses = analyses::run(&func, &mut totals);
        let check = match outcome.fault {
            Some(fault) => Err(fault.into()),
            None if self.args.check => analyses::verify(&analyses),
            None => Ok(()),
        };
        let coverage = passes::coverage(&outcome.report, self.args);
        let output =
            self.formatter.format(&analyses, target, coverage.as_ref(), &tried.trials, origin);
        analyses::free(analyses, &mut totals);

        let name = func.name().assembler.clone();
        let mut assumptions = func.assumptions().to_vec();
        assumptions.extend(questions.into_iter().map(Assumption::Unsettled));
        timed(&mut totals.read_ns, || drop(func));
        Ok(Processed {
            name,
            output: output.map_err(problem_of_output)?,
            assumptions,
            check,
            passes: outcome.report,
            explanation: tried.explanation,
            totals,
        })
    }
}

fn problem_of_output(error: anyhow::Error) -> Problem {
    if error.is::<NameError>() { Problem::Fatal(error) } else { Problem::Other(error) }
}

fn purposes(needs: Needs, show: &[Show]) -> Purposes {
    let shows_values = [Show::Scev, Show::Counts, Show::Deps].iter().any(|it| show.contains(it));
    let mut purposes = Purposes::DATAFLOW;
    purposes.set(Purposes::VALUES, shows_values);
    purposes.set(Purposes::RECOG, needs.contains(Needs::TARGET) || show.contains(&Show::Recog));
    purposes.set(Purposes::CHANGES, needs.contains(Needs::INSNS));
    purposes
}

fn check_changeable(func: &Function) -> Result<(), Problem> {
    let name = &func.name().assembler;
    if func.has_delay_slots() {
        let why = "its delay slots are filled; use the dump of an earlier pass";
        return Err(Problem::Other(anyhow!("`{name}` cannot be changed: {why}")));
    }
    let Some(why) = func.machine().unmodelled else { return Ok(()) };
    Err(match why {
        // These may concern this function alone.
        Unmodelled::Convention | Unmodelled::Cc0 | Unmodelled::Rewritten => {
            Problem::Other(anyhow!("`{name}` cannot be changed: {why}"))
        }
        _ => Problem::WholeInput(anyhow!("its functions cannot be changed: {why}")),
    })
}

/// Takes the results in order, prints them and keeps count.
struct Collector<'a> {
    args: &'a Args,
    diagnostics: &'a Diagnostics,
    formatter: &'a Formatter<'a>,
    output: Output,
    warnings: Warnings,
    passes: Report,
    totals: Totals,
    /// The last input that gave a function.
    last_good: Option<&'a Arc<Input>>,
    skipped: BTreeSet<&'a str>,
}

impl<'a> Collector<'a> {
    fn new(worker: &Worker<'a>, diagnostics: &'a Diagnostics, output: Output) -> Self {
        Self {
            args: worker.args,
            diagnostics,
            formatter: worker.formatter,
            output,
            warnings: Warnings::default(),
            passes: worker.manager.empty_report(),
            totals: Totals::default(),
            last_good: None,
            skipped: BTreeSet::new(),
        }
    }

    fn take(&mut self, input: &'a Arc<Input>, result: Result<Processed, Problem>) -> Result<()> {
        // Other threads may have been ahead of the decision.
        if input.is_abandoned() {
            return Ok(());
        }
        let function = match result {
            Ok(function) => function,
            Err(problem) => return self.complain(input, problem),
        };
        if self.last_good.is_none() {
            self.print(self.formatter.opening().as_bytes())?;
        }
        self.last_good = Some(input);
        self.totals += function.totals;
        self.passes += function.passes;
        if !function.explanation.is_empty() {
            self.diagnostics.relay(function.explanation.as_bytes());
        }
        self.warnings.add(&function.name, &function.assumptions);
        self.print(&function.output)?;
        if let Err(fault) = function.check {
            let name = function.name;
            self.diagnostics.error(format_args!("{}: in `{name}`: {fault:#}", input.name));
        }
        Ok(())
    }

    fn print(&mut self, bytes: &[u8]) -> Result<()> {
        if self.output.is_terminal() {
            self.diagnostics.suspend(|| self.output.write(bytes))
        } else {
            self.output.write(bytes)
        }
    }

    fn complain(&mut self, input: &'a Arc<Input>, problem: Problem) -> Result<()> {
        let is_first = !self.last_good.is_some_and(|good| Arc::ptr_eq(good, input));
        match problem {
            Problem::Fatal(error) => return Err(error),
            Problem::Other(error) => {
                self.diagnostics.error(format_args!("{}: {error:#}", input.name))
            }
            Problem::WholeInput(error) => {
                self.complain(input, Problem::Other(error))?;
                input.abandon();
            }
            Problem::Skipped(reason) => self.skip(input, reason),
            Problem::Read(error) if is_first && input.may_skip(error.cause()) => {
                let is_empty = matches!(error.cause(), Cause::Empty);
                self.skip(input, if is_empty { "empty" } else { "not an RTL dump" });
            }
            Problem::Read(error) if is_first && self.is_for_other_target(input, error.cause()) => {
                self.diagnostics.error(format_args!(
                    "{}: `{}` compiles for another machine: {}; --target does not choose the \
                     compiler, but --cc does",
                    input.name,
                    self.args.compiler.of(&input.path).cc.display(),
                    error.cause()
                ));
                input.abandon();
            }
            Problem::Read(error) => {
                self.diagnostics
                    .error(format_args!("{}:{error}", input.place(&self.args.compiler)));
                if is_first && error.cause().concerns_whole_input() {
                    input.abandon();
                }
            }
        }
        Ok(())
    }

    /// Whether `input` is a source, and was compiled for a machine that `--target` rules out.
    fn is_for_other_target(&self, input: &Input, cause: &Cause) -> bool {
        self.args.target.is_some()
            && matches!(cause, Cause::WrongRegister { .. })
            && input.needs_compiling()
    }

    fn skip(&mut self, input: &'a Input, reason: &str) {
        self.diagnostics.note(format_args!("skipped {}: {reason}", input.name));
        self.skipped.insert(&input.name);
        input.abandon();
    }

    fn finish(mut self, inputs: &[Arc<Input>], selection: &Selection) -> Result<()> {
        if self.last_good.is_some() {
            self.print(self.formatter.closing().as_bytes())?;
        }
        let diagnostics = self.diagnostics;
        for folder in self.args.inputs.iter().filter(|path| path.is_dir()) {
            let mut files = inputs.iter().filter(|input| input.folder.as_ref() == Some(folder));
            if files.all(|file| self.skipped.contains(file.name.as_str())) {
                diagnostics
                    .error(format_args!("{}: the folder holds no RTL dump", folder.display()));
            }
        }
        // Where nothing could be read, that is why no function matched.
        if self.totals.bytes > 0 || !diagnostics.has_failed() {
            for complaint in selection.complaints() {
                diagnostics.error(complaint);
            }
        }
        self.warnings.report(diagnostics);
        passes::print_report(&self.passes, self.args, diagnostics);
        if self.args.time {
            diagnostics.relay((serde_json::to_string(&self.totals)? + "\n").as_bytes());
        }
        self.output.conclude(diagnostics)
    }
}
