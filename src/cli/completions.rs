//! `rtlssa-dump completions`: prints the script with which a shell completes our command line.

use std::path::PathBuf;

use anyhow::Result;
use clap_complete::Shell;

use crate::cli::args::{self, CompletionsArgs};
use crate::cli::output::Output;
use crate::passes::Registry;

pub(crate) fn run(args: &CompletionsArgs, registry: &Registry) -> Result<()> {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let name = program.file_stem().unwrap_or_default().to_string_lossy();
    // For bash, the generator spells a name with a hyphen in two ways, and so loses the
    // subcommands.
    let alias = if args.shell == Shell::Bash { name.replace('-', "_") } else { name.to_string() };
    // It panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut args::command(registry), &alias, &mut script);
    let script = String::from_utf8(script)?.replace(&format!(" {alias}\n"), &format!(" {name}\n"));
    let mut output = Output::open(None)?;
    output.write(script.as_bytes())?;
    output.commit()
}
