//! `rtlssa-dump`: shows the CFG, liveness, loops and SSA form of GCC's RTL dumps.

mod analyses;
mod args;
mod compile;
mod diagnostics;
mod dump;
mod format;
mod input;
mod md;
mod output;
mod passes;
mod pipeline;
mod rules;
mod run;
mod select;
mod targets;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use crate::args::{Args, Command};
use crate::diagnostics::Diagnostics;

fn main() -> ExitCode {
    let args = Args::parse();
    if let Err(error) = targets::check_flags(&args) {
        Args::command().error(ErrorKind::InvalidValue, format!("{error:#}")).exit();
    }
    let diagnostics = Diagnostics::new();
    let result = match &args.command {
        Some(Command::Run(args)) => run::run(args, &diagnostics),
        Some(Command::Md(args)) => md::run(args),
        Some(Command::Rules(args)) => rules::run(args, &diagnostics),
        None => dump::run(&args, &diagnostics),
    };
    match result {
        // Whoever reads our output has seen enough, as `head` does.
        Err(error) if output::is_closed_pipe(&error) => {}
        Err(error) => diagnostics.error(format_args!("{error:#}")),
        Ok(()) => {}
    }
    diagnostics.finish()
}
