//! Mistakes on the command line that its parser cannot see.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap::error::ErrorKind;

use crate::cli::args::{Args, CompilerArgs};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::format::Escaped;
use crate::cli::{compile, targets};

/// A missing input whose name is this like a subcommand's may be a slip of the hand.
const LEAST_SIMILARITY: f64 = 0.85;

/// An error that ends the run with status 2.
#[derive(Debug)]
pub(crate) struct WrongUsage(pub(crate) String);

impl fmt::Display for WrongUsage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for WrongUsage {}

/// Ends the run as the parser does.
pub(crate) fn refuse(args: &Args, message: impl fmt::Display) -> ! {
    let mut tool = Args::command();
    tool.build();
    let used = args.command.as_ref().and(std::env::args_os().nth(1));
    let mut command = used.and_then(|name| tool.find_subcommand(name).cloned()).unwrap_or(tool);
    command.error(ErrorKind::InvalidValue, Escaped(message)).exit()
}

/// For a command line without a subcommand.
pub(crate) fn check(args: &Args, diagnostics: &Diagnostics) -> Result<(), WrongUsage> {
    let missing = args.inputs.first().filter(|path| !path.exists()).and_then(|it| it.to_str());
    for name in Args::command().get_subcommands().map(clap::Command::get_name) {
        if missing == Some(name) {
            return Err(WrongUsage(format!("the subcommand `{name}` must come before any option")));
        } else if missing.is_some_and(|it| strsim::jaro(it, name) >= LEAST_SIMILARITY) {
            diagnostics.note(format_args!("did you mean the subcommand `{name}`?"));
        }
    }
    targets::check_flags(args).map_err(|error| WrongUsage(format!("{error:#}")))?;
    check_inputs(&args.inputs, &args.compiler, diagnostics)
}

pub(crate) fn check_inputs(
    paths: &[PathBuf],
    compiler: &CompilerArgs,
    diagnostics: &Diagnostics,
) -> Result<(), WrongUsage> {
    if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        return Err(WrongUsage("only one input can be stdin".into()));
    } else if paths.iter().any(|path| compile::has_source_extension(path)) {
        return Ok(());
    }
    warn_of_idle_pass(compiler, diagnostics);
    // The target's options count for a dump too.
    let is_idle = |word: &&OsString| !word.to_str().is_some_and(targets::may_concern_a_port);
    compiler.options.iter().find(is_idle).map_or(Ok(()), |word| {
        Err(WrongUsage(format!(
            "`{}` stands after `--` and so is for the compiler, but no input is a source",
            word.display()
        )))
    })
}

/// For a run that compiles for no single pass.
pub(crate) fn warn_of_idle_pass(compiler: &CompilerArgs, diagnostics: &Diagnostics) {
    if compiler.after.is_some() {
        diagnostics.warning("--after has no effect here: it chooses one dump of a C or C++ source");
    }
}
