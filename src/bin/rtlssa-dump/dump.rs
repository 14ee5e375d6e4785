//! The main job: read each function, analyse it and print the result.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use rtlssa::rtl::{Assumption, Cause, Function, FunctionText, Target, Unit, Unmodelled};
use rtlssa::rules::Matcher;

use crate::analyses::{Analyses, Totals, timed};
use crate::args::{Args, Show};
use crate::diagnostics::{Diagnostics, Warnings};
use crate::format::{Formatter, Origin};
use crate::input::{self, Input, Problem};
use crate::output::Output;
use crate::passes::{Outcome, Pass};
use crate::select::Selection;
use crate::targets::Targets;
use crate::{pipeline, rules, unit};

/// What became of one function that could be read.
struct Report {
    name: String,
    output: Vec<u8>,
    assumptions: Vec<Assumption>,
    check: Result<()>,
    passes: Outcome,
    totals: Totals,
}

pub(crate) fn run(args: &Args, diagnostics: &Diagnostics) -> Result<()> {
    let targets = Targets::new(args)?;
    let inputs = input::list(&args.inputs, diagnostics);
    let output = Output::open(args.output.as_deref())?;
    input::protect(&inputs, &args.compiler, &output)?;
    output.protect(targets.files())?;
    output.protect(&args.data)?;
    let unit = unit::of_dumps(args, &inputs)?;
    let needs_rules = args.passes.iter().any(|pass| pass.simplifies()) || !args.rules.is_empty();
    let matcher =
        needs_rules.then(|| rules::matcher(&args.rules, &output, diagnostics)).transpose()?;
    let has_many = inputs.len() > 1 || inputs.iter().any(|input| input.folder.is_some());
    let formatter = Formatter::new(args, output.is_terminal());
    let mut selection = Selection::new(&args.functions);
    let mut finding = Totals::default();

    let (mut read_ns, mut open_ns) = (0, 0);
    let mut texts = inputs.iter().enumerate().flat_map(|(number, input)| {
        let open = || input::texts(input, args.target, &args.compiler, diagnostics);
        timed(&mut open_ns, open)
            .enumerate()
            .map(move |(index, text)| (Origin { input, has_many, position: (number, index) }, text))
    });
    let wanted = std::iter::from_fn(|| timed(&mut read_ns, || texts.next())).filter(|(_, text)| {
        let Ok(text) = text else { return true };
        diagnostics.count_read(text.as_bytes().len());
        finding.bytes += text.as_bytes().len() as u64;
        selection.admits(text.name())
    });
    let mut collector = Collector::new(args, diagnostics, &formatter, output);
    pipeline::for_each_in_order(
        wanted,
        pipeline::threads(args.jobs),
        |(origin, text)| {
            let unit = origin.input.unit.get().unwrap_or(&unit);
            let work =
                |text| process(text, unit, origin, args, &targets, matcher.as_ref(), &formatter);
            (origin.input, text.and_then(work))
        },
        |(input, result)| collector.take(input, result),
    )?;

    // To open a source is to run the compiler, which is no part of reading.
    finding.read_ns = read_ns.saturating_sub(open_ns);
    collector.totals += finding;
    matcher.inspect(|matcher| rules::report(matcher, args.explain, diagnostics));
    // Only now is it known which files the descriptions include.
    collector.output.protect(targets.files())?;
    collector.finish(&inputs, &selection)
}

fn process(
    text: FunctionText,
    unit: &Arc<Unit>,
    origin: Origin<'_>,
    args: &Args,
    targets: &Targets<'_>,
    matcher: Option<&Matcher>,
    formatter: &Formatter<'_>,
) -> Result<Report, Problem> {
    let mut totals = Totals::default();
    let mut func = timed(&mut totals.read_ns, move || origin.input.parse(&text))?;
    func.set_unit(unit.clone());
    totals.functions = 1;
    totals.insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block)).count() as u64;

    if args.passes.iter().any(|&pass| pass != Pass::Predict) {
        check_changeable(&func)?;
    }
    let needs_target =
        args.show.contains(&Show::Recog) || args.passes.iter().any(|pass| pass.needs_target());
    let target = needs_target.then(|| targets.of(&func)).transpose().map_err(Problem::Fatal)?;
    let mut passes = Outcome::default();
    let check = passes.run(
        &mut func,
        target.map(|it| it as &dyn Target),
        matcher,
        args,
        &mut totals.passes_ns,
    );
    let analyses = Analyses::run(&func, &mut totals);
    let check = check.and_then(|()| if args.check { analyses.check() } else { Ok(()) });
    let output = formatter.format(&analyses, target, &passes, origin).map_err(Problem::Other)?;
    analyses.free(&mut totals);

    let (name, assumptions) = (func.name().assembler.clone(), func.assumptions().to_vec());
    timed(&mut totals.read_ns, || drop(func));
    Ok(Report { name, output, assumptions, check, passes, totals })
}

fn check_changeable(func: &Function) -> Result<(), Problem> {
    let Some(why) = func.machine().unmodelled else { return Ok(()) };
    let name = &func.name().assembler;
    Err(match why {
        // An attribute may have given it to this function alone.
        Unmodelled::Convention => Problem::Other(anyhow!("`{name}` cannot be changed: {why}")),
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
    passes: Outcome,
    totals: Totals,
    /// The last input that gave a function.
    last_good: Option<&'a Arc<Input>>,
    skipped: BTreeSet<&'a str>,
}

impl<'a> Collector<'a> {
    fn new(
        args: &'a Args,
        diagnostics: &'a Diagnostics,
        formatter: &'a Formatter<'a>,
        output: Output,
    ) -> Self {
        let (warnings, passes, totals, skipped) = Default::default();
        Self {
            args,
            diagnostics,
            formatter,
            output,
            warnings,
            passes,
            totals,
            last_good: None,
            skipped,
        }
    }

    fn take(&mut self, input: &'a Arc<Input>, result: Result<Report, Problem>) -> Result<()> {
        match result {
            // Other threads may have been ahead of the decision.
            _ if input.is_abandoned() => {}
            Err(problem) => self.complain(input, problem)?,
            Ok(Report { name, output, assumptions, check, passes, totals }) => {
                if self.last_good.replace(input).is_none() {
                    self.print(self.formatter.opening().as_bytes())?;
                }
                self.totals += totals;
                self.passes.absorb(passes, self.diagnostics);
                self.warnings.add(&name, &assumptions);
                self.print(&output)?;
                if let Err(fault) = check {
                    self.diagnostics.error(format_args!("{}: in `{name}`: {fault:#}", input.name));
                }
            }
        }
        Ok(())
    }

    fn print(&mut self, bytes: &[u8]) -> Result<()> {
        match self.output.is_terminal() {
            true => self.diagnostics.suspend(|| self.output.write(bytes)),
            false => self.output.write(bytes),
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
                    self.args.compiler.cc.display(),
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
            selection.complaints().for_each(|complaint| diagnostics.error(complaint));
        }
        self.warnings.report(diagnostics);
        self.passes.report(self.args, diagnostics);
        if self.args.time {
            diagnostics.relay((serde_json::to_string(&self.totals)? + "\n").as_bytes());
        }
        self.output.conclude(diagnostics)
    }
}
