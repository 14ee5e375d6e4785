//! `rtlssa-dump run --each-pass`.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::args::{RunArgs, RunFormat};
use super::{choose, data_of, invocation_of, print, write};
use crate::cli::compilation::{Compilation, Reading};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::input::{self, Input};
use crate::cli::select::Selection;
use crate::cli::usage::WrongUsage;
use crate::interp::{EachPass, Stretch, WrittenArgument};
use crate::rtl::Function;

pub(super) fn run(
    args: &RunArgs,
    written: &[WrittenArgument],
    diagnostics: &Diagnostics,
) -> Result<()> {
    let reading = Reading { target: args.target.as_ref(), compiler: &args.compiler, diagnostics };
    let mut compilation = compilation(args, reading)?;
    compilation.warn_of_gaps(diagnostics);
    let products = compilation.gather(args.data.as_deref(), reading)?;

    let first = &compilation.dumps[0];
    let functions = functions_in(&first.input, reading)?;
    let func = choose(&functions, &first.input, args, diagnostics)?;
    let name = func.name().assembler.clone();
    let data = data_of(Some(&products), func, args, diagnostics)?;
    let (invocation, _) = invocation_of(written, func, Some(&products), args, diagnostics)?;
    let mut passes = EachPass::new(&name, invocation, data, args.max_steps);
    passes.add(&first.pass.name, functions);
    ensure!(
        !passes.never_ends(),
        "{}: no result after {} steps; --max-steps raises the limit",
        first.input.name,
        args.max_steps
    );
    for dump in &compilation.dumps[1..] {
        let functions = functions_in(&dump.input, reading)?;
        if !functions.is_empty() {
            passes.add(&dump.pass.name, functions);
        }
    }
    let text = match args.format {
        RunFormat::Text => print::passes_as_text(&passes, args),
        RunFormat::Json => print::passes_as_json(&name, &passes),
    };
    if !passes.stretches().iter().any(Stretch::has_run) {
        diagnostics.fail();
    }
    write(&text, diagnostics)
}

/// The source's compilation, or the one in the folder that has the function.
fn compilation(args: &RunArgs, reading: Reading<'_>) -> Result<Compilation> {
    let diagnostics = reading.diagnostics;
    let path = &args.input;
    input::check_exists(path)?;
    if !path.is_dir() {
        if !Input::new(path.clone(), None).needs_compiling() {
            let why = "--each-pass takes a source or a folder of dumps, not one dump";
            return Err(WrongUsage(why.into()).into());
        }
        return Compilation::of_source(path, args.target.as_ref(), &args.compiler, diagnostics);
    }
    let mut all = Compilation::all_in(path, diagnostics)?;
    if all.len() > 1 {
        let name = args.function.as_ref().context("name the function with -f")?;
        let mut having = Vec::new();
        for compilation in all {
            let mut selection = Selection::new(std::slice::from_ref(name));
            let functions = functions_in(&compilation.dumps[0].input, reading)?;
            if functions.iter().any(|func| selection.admits(func.name())) {
                having.push(compilation);
            }
        }
        if let [first, second, ..] = &having[..] {
            bail!("{}: both {} and {} have `{name}`", path.display(), first.name, second.name);
        }
        all = having;
    }
    all.pop().ok_or_else(|| anyhow!("{}: no dump has that function", path.display()))
}

fn functions_in(input: &Arc<Input>, reading: Reading<'_>) -> Result<Vec<Function>> {
    let functions: Result<_, _> = reading.texts(input).map(|text| input.parse(&text?)).collect();
    functions.map_err(|problem| input.explain(problem, reading.compiler))
}
