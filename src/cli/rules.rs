//! `rtlssa-dump rules`, which lists or proves rules, and the files that `--rules` names.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::rules::{Form, Matcher, Number, Prover, Rules, Semantics, Solver, Verdict};
use anyhow::{Result, bail};
use clap::{ValueEnum, ValueHint};
use serde_json::{Value, json};

use crate::cli::diagnostics::Diagnostics;
use crate::cli::format::{Escaped, json_line};
use crate::cli::md::Listing;
use crate::cli::output::Output;
use crate::cli::{input, pipeline};

/// How many rules that may never fire are named.
const MAX_DOUBTS: usize = 5;

#[derive(Debug, clap::Args)]
pub(crate) struct RulesArgs {
    /// A file in the match.pd language
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,

    /// Prove each rule on integers, with the `z3` on PATH; fail if one is refuted
    #[arg(long)]
    prove: bool,

    /// What arithmetic means
    #[arg(long, default_value = "tree", requires = "prove")]
    semantics: Arithmetic,

    /// The solver's time for one query; a rule gets ten times as much [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "prove", value_hint = ValueHint::Other)]
    timeout: Option<Duration>,

    /// The form of the output
    #[arg(long, default_value = "text")]
    format: Listing,

    /// The number of threads [default: one per core]
    #[arg(short, long, value_name = "N", value_hint = ValueHint::Other)]
    jobs: Option<NonZeroUsize>,

    /// Write to FILE, which is replaced only by a whole report
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Arithmetic {
    /// As in GIMPLE, with and without -fwrapv and -ftrapv
    Tree,
    /// Everything wraps; a file needs this proof before it is used on RTL
    Rtl,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("it is not a positive number of seconds")
}

fn read(path: &Path, output: &Output, diagnostics: &Diagnostics) -> Result<Rules> {
    input::check_exists(path)?;
    let rules = Rules::read(path)?;
    output.protect([path])?;
    output.protect(rules.included_files())?;
    if rules.simplifications().next().is_none() {
        diagnostics.warning(format_args!("{} has no `simplify` form", path.display()));
    }
    Ok(rules)
}

pub(crate) fn run(args: &RulesArgs, diagnostics: &Diagnostics) -> Result<()> {
    let mut output = Output::open(args.output.as_deref())?;
    let rules = read(&args.file, &output, diagnostics)?;
    if args.prove {
        prove(&rules, args, &mut output, diagnostics)?;
    } else {
        rules
            .forms()
            .try_for_each(|form| output.write(line(form, None, args.format).as_bytes()))?;
    }
    // With a rule refuted the report is whole, and wanted all the more.
    output.commit()
}

fn prove(
    rules: &Rules,
    args: &RulesArgs,
    output: &mut Output,
    diagnostics: &Diagnostics,
) -> Result<()> {
    let semantics = match args.semantics {
        Arithmetic::Tree => Semantics::Tree,
        Arithmetic::Rtl => Semantics::Rtl,
    };
    let do_without = |why: &_| {
        diagnostics.warning(format_args!(
            "{why}; rules are only searched for counterexamples, so none is proved"
        ))
    };
    let mut prover =
        Prover::new(semantics).with_time_limit(args.timeout.unwrap_or(Prover::DEFAULT_TIME_LIMIT));
    match Solver::z3() {
        Ok(solver) => prover = prover.with_solver(solver),
        Err(why) => do_without(&why),
    }

    let (forms, mut tally) = (rules.simplifications().collect::<Vec<_>>(), BTreeMap::new());
    pipeline::for_each_in_order(
        forms.iter().enumerate(),
        pipeline::threads(args.jobs),
        |(number, &form)| {
            diagnostics.working_on(format_args!("proving rule {} of {}", number + 1, forms.len()));
            (form, prover.prove(rules, form))
        },
        |(form, verdict)| {
            *tally.entry(verdict.name()).or_insert(0) += 1;
            diagnostics.suspend(|| output.write(line(form, Some(&verdict), args.format).as_bytes()))
        },
    )?;
    prover.breakdown().inspect(|why| {
        diagnostics
            .warning(format_args!("{why}, again and again; the later rules were only searched"))
    });
    let counts = ["proved", "refuted", "unknown", "unsupported"]
        .map(|name| format!("{} {name}", tally.get(name).unwrap_or(&0)));
    match tally.contains_key("refuted") {
        true => diagnostics.error(counts.join(", ")),
        false => diagnostics.note(counts.join(", ")),
    }
    Ok(())
}

fn line(form: &Form, verdict: Option<&Verdict>, listing: Listing) -> String {
    let (place, kind) =
        (form.place(), if form.predicate().is_some() { "match" } else { "simplify" });
    match (listing, verdict) {
        (Listing::None, _) => String::new(),
        (Listing::Text, Some(verdict)) => {
            format!("{}: {}\n    {form}\n", Escaped(place), Escaped(verdict))
        }
        (Listing::Text, None) => {
            let name = form.predicate().map(|name| format!(" {name}")).unwrap_or_default();
            format!("{}: {kind}{name} {form} [{}]\n", Escaped(place), form.instance_count())
        }
        (Listing::Json, _) => {
            let mut record = json!({
                "file": place.file(), "line": place.line(), "column": place.column(),
                "kind": kind, "pattern": form.to_string(), "instances": form.instance_count(),
            });
            form.predicate().into_iter().for_each(|name| record["name"] = name.into());
            verdict.into_iter().for_each(|verdict| add_verdict(&mut record, verdict));
            json_line(&record)
        }
    }
}

fn add_verdict(record: &mut Value, verdict: &Verdict) {
    record["verdict"] = verdict.name().into();
    match verdict {
        Verdict::Proved(proof) => {
            record["widths"] = proof.widths.clone().into();
            proof.left_out.iter().for_each(|name| record["left_out"] = name.as_str().into());
        }
        Verdict::Refuted(example) => {
            // A string, as not every reader of JSON keeps 64 bits.
            let number = |it: Number| json!({ "value": it.value.to_string(), "bits": it.ty.bits, "signed": it.ty.is_signed });
            record["counterexample"] = json!({
                "text": example.to_string(),
                "operators": example.operators.iter().cloned().collect::<Value>(),
                "captures": example.captures.iter().map(|(name, value)| (name.clone(), number(*value))).collect::<Value>(),
                "setting": example.setting,
                "original": number(example.original),
                "result": example.result.map(number),
            });
        }
        Verdict::Unknown(why) | Verdict::Unsupported(why) => record["reason"] = why.as_str().into(),
    }
}

/// The rules in `paths`, and then the bundled ones. It fails if it finds one wrong on RTL.
pub(crate) fn matcher(
    paths: &[PathBuf],
    output: &Output,
    diagnostics: &Diagnostics,
) -> Result<Matcher> {
    let files =
        paths.iter().map(|path| read(path, output, diagnostics)).collect::<Result<Vec<_>>>()?;
    diagnostics.working_on("testing the rules");
    let matcher = match Matcher::tested(&files) {
        Ok(matcher) => matcher,
        Err(wrong) => {
            wrong.to_string().lines().for_each(|line| diagnostics.error(line));
            bail!("no pass has run: mend or remove each rule that is wrong");
        }
    };
    for (place, doubt) in matcher.doubts().iter().take(MAX_DOUBTS) {
        diagnostics.warning(format_args!("{place}: {doubt}"));
    }
    if let Some(rest @ 1..) = matcher.doubts().len().checked_sub(MAX_DOUBTS) {
        diagnostics
            .warning(format_args!("{rest} more rules may never fire; `rules --prove` lists them"));
    }
    Ok(matcher.counting())
}

/// Says how often rules have fired: in all, or each.
pub(crate) fn report(matcher: &Matcher, lists_each: bool, diagnostics: &Diagnostics) {
    let fired: Vec<_> = matcher.counts().filter(|it| it.1 > 0).collect();
    for (form, count) in fired.iter().filter(|_| lists_each) {
        diagnostics.note(format_args!("{}: {form} fired {count} times", form.place()));
    }
    if !fired.is_empty() {
        let total: u64 = fired.iter().map(|it| it.1).sum();
        diagnostics.note(format_args!(
            "rules: {} of {} fired, {total} times in all",
            fired.len(),
            matcher.counts().count()
        ));
    }
}
