//! `rtlssa-dump rules`, which lists or proves rules, and the files that `--rules` names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde_json::{Value, json};

use crate::cli::args::{Arithmetic, Listing, RulesArgs};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::output::Output;
use crate::cli::{input, pipeline};
use crate::rules::{Form, Matcher, Number, Prover, Rules, Semantics, Solver, Verdict};
use crate::views::escape::{Escaped, json_line};

/// How many rules that may never fire are named.
const MAX_DOUBTS: usize = 5;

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
        for form in rules.forms() {
            output.write(line(form, None, args.format).as_bytes())?;
        }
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
    let mut prover =
        Prover::new(semantics).with_time_limit(args.timeout.unwrap_or(Prover::DEFAULT_TIME_LIMIT));
    match Solver::z3() {
        Ok(solver) => prover = prover.with_solver(solver),
        Err(why) => diagnostics.warning(format_args!(
            "{why}; rules are only searched for counterexamples, so none is proved"
        )),
    }

    let forms: Vec<_> = rules.simplifications().collect();
    let mut tally = BTreeMap::new();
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
    if let Some(why) = prover.breakdown() {
        diagnostics
            .warning(format_args!("{why}, again and again; the later rules were only searched"));
    }
    let counts = ["proved", "refuted", "unknown", "unsupported"]
        .map(|name| format!("{} {name}", tally.get(name).unwrap_or(&0)));
    if tally.contains_key("refuted") {
        diagnostics.error(counts.join(", "));
    } else {
        diagnostics.note(counts.join(", "));
    }
    Ok(())
}

fn line(form: &Form, verdict: Option<&Verdict>, listing: Listing) -> String {
    let place = form.place();
    let kind = if form.predicate().is_some() { "match" } else { "simplify" };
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
            if let Some(name) = form.predicate() {
                record["name"] = name.into();
            }
            if let Some(verdict) = verdict {
                add_verdict(&mut record, verdict);
            }
            json_line(&record)
        }
    }
}

/// The value is a string, as not every reader of JSON keeps 64 bits.
fn number(Number { value, ty, .. }: Number) -> Value {
    json!({ "value": value.to_string(), "bits": ty.bits, "signed": ty.is_signed })
}

fn add_verdict(record: &mut Value, verdict: &Verdict) {
    record["verdict"] = verdict.name().into();
    match verdict {
        Verdict::Proved(proof) => {
            record["widths"] = proof.widths.clone().into();
            if let Some(name) = &proof.left_out {
                record["left_out"] = name.as_str().into();
            }
        }
        Verdict::Refuted(example) => {
            let captures =
                example.captures.iter().map(|(name, value)| (name.clone(), number(*value)));
            record["counterexample"] = json!({
                "text": example.to_string(),
                "operators": example.operators.iter().cloned().collect::<Value>(),
                "captures": captures.collect::<Value>(),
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
            for line in wrong.to_string().lines() {
                diagnostics.error(line);
            }
            bail!("no pass has run: mend or remove each rule that is wrong");
        }
    };
    for (place, doubt) in matcher.doubts().iter().take(MAX_DOUBTS) {
        diagnostics.warning(format_args!("{place}: {doubt}"));
    }
    if matcher.doubts().len() > MAX_DOUBTS {
        let rest = matcher.doubts().len() - MAX_DOUBTS;
        diagnostics
            .warning(format_args!("{rest} more rules may never fire; `rules --prove` lists them"));
    }
    Ok(matcher.counting())
}

/// Says how often rules have fired: in all, or each.
pub(crate) fn report(matcher: &Matcher, lists_each: bool, diagnostics: &Diagnostics) {
    let fired: Vec<_> = matcher.counts().filter(|&(_, count)| count > 0).collect();
    if lists_each {
        for (form, count) in &fired {
            diagnostics.note(format_args!("{}: {form} fired {count} times", form.place()));
        }
    }
    if !fired.is_empty() {
        let total: u64 = fired.iter().map(|(_, count)| count).sum();
        diagnostics.note(format_args!(
            "rules: {} of {} fired, {total} times in all",
            fired.len(),
            matcher.counts().count()
        ));
    }
}
