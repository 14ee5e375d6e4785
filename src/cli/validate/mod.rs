//! `rtlssa-dump validate`: tests or proves what each pass did to each function.

mod print;
mod session;

use std::path::Path;

use anyhow::{Result, bail};

use self::print::Printer;
use self::session::Session;
use crate::cli::args::ValidateArgs;
use crate::cli::compilation::{Compilation, NoFunction, Reading};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::input::{self, Input, is_folder};
use crate::cli::output::Output;
use crate::cli::usage::{self, WrongUsage};
use crate::cli::{compile, proofs};

pub(crate) fn run(args: &ValidateArgs, diagnostics: &Diagnostics) -> Result<()> {
    let paths: Vec<_> = [&args.input].into_iter().chain(&args.new).cloned().collect();
    for path in paths.iter().filter(|path| *path != Path::new("-")) {
        input::check_exists(path)?;
    }
    usage::check_inputs(&paths, &args.compiler, diagnostics)?;
    let mut output = Output::open(args.output.as_deref())?;
    input::protect(
        &input::list(&paths, diagnostics),
        args.target.as_ref(),
        &args.compiler,
        &output,
    )?;
    output.protect(&args.data)?;

    let reading = Reading { target: args.target.as_ref(), compiler: &args.compiler, diagnostics };
    let compilations = compilations(args, reading)?;
    if args.data.is_some() && compilations.len() > 1 {
        bail!(WrongUsage("--data is for one compilation, and the dumps are of several".into()));
    }
    let solver = if args.prove { proofs::solver(diagnostics) } else { None };
    let mut session = Session::new(args, reading, solver.as_ref());
    let mut printer = Printer::new(args, diagnostics, &mut output);
    for mut compilation in compilations {
        if !session.may_concern(&compilation) {
            continue;
        }
        let products = compilation.gather(args.data.as_deref(), reading)?;
        let steps = session.validate(&compilation, &products)?;
        printer.steps(&steps, &compilation, &products)?;
    }
    session.finish();
    let differs = printer.finish()?;
    output.conclude(diagnostics)?;
    // Only now, as a failed run would not write its file.
    if differs {
        diagnostics.fail();
    }
    Ok(())
}

fn compilations(args: &ValidateArgs, reading: Reading<'_>) -> Result<Vec<Compilation>> {
    let Reading { target, compiler, diagnostics } = reading;
    let path = &args.input;
    if let Some(new) = &args.new {
        let is_dump =
            |path: &Path| !is_folder(path) && !Input::new(path.into(), None).needs_compiling();
        if !is_dump(path) || !is_dump(new) {
            bail!(WrongUsage("OLD and NEW must be dumps; name a source or a folder alone".into()));
        }
        return Ok(vec![Compilation::of_two_dumps(path, new)]);
    }
    if is_folder(path) {
        return Compilation::all_in(path, diagnostics);
    }
    if !compile::has_source_extension(path) {
        bail!(WrongUsage("name a source, a folder of dumps, or two dumps OLD NEW".into()));
    }
    usage::warn_of_idle_pass(compiler, diagnostics);
    match Compilation::of_source(path, target, compiler, diagnostics) {
        // In a loop over a program's sources, one that holds only data is no failure.
        Err(error) if error.downcast_ref().is_some_and(|why: &NoFunction| !why.is_put_off) => {
            diagnostics.note(error);
            Ok(Vec::new())
        }
        compiled => Ok(vec![compiled?]),
    }
}
