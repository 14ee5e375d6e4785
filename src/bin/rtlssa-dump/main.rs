//! `rtlssa-dump`: shows the CFG, liveness, loops and SSA form of GCC's RTL dumps.

mod analyses;
mod args;
mod compile;
mod compiler_facts;
mod completions;
mod diagnostics;
mod diff;
mod dump;
mod examples;
mod format;
mod heap;
mod input;
mod interrupt;
mod md;
mod output;
mod passes;
mod pipeline;
mod rules;
mod run;
mod select;
mod targets;
mod unit;
mod usage;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::args::{Args, Command};
use crate::diagnostics::Diagnostics;
use crate::usage::WrongUsage;

fn main() -> ExitCode {
    heap::keep_freed_memory();
    let args = Args::parse();
    let diagnostics = Diagnostics::new();
    match run(&args, &diagnostics) {
        // Whoever reads our output has seen enough, as `head` does.
        Err(error) if output::is_closed_pipe(&error) => {}
        Err(error) if error.is::<WrongUsage>() => {
            diagnostics.finish();
            usage::refuse(&args, error);
        }
        Err(error) => diagnostics.error(format_args!("{error:#}")),
        Ok(()) => {}
    }
    diagnostics.finish()
}

fn run(args: &Args, diagnostics: &Diagnostics) -> Result<()> {
    match &args.command {
        Some(Command::Diff(args)) => diff::run(args, diagnostics),
        Some(Command::Run(args)) => run::run(args, diagnostics),
        Some(Command::Md(args)) => md::run(args),
        Some(Command::Rules(args)) => rules::run(args, diagnostics),
        Some(Command::Completions(args)) => completions::run(args),
        None => {
            usage::check(args, diagnostics)?;
            dump::run(args, diagnostics)
        }
    }
}
