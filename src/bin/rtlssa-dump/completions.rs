//! `rtlssa-dump completions`: prints the script with which a shell completes our command line.

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Args;
use crate::output::Output;

const NAME: &str = env!("CARGO_BIN_NAME");

#[derive(Debug, clap::Args)]
pub(crate) struct CompletionsArgs {
    /// The shell that is to read the script
    shell: Shell,
}

pub(crate) fn run(args: &CompletionsArgs) -> Result<()> {
    // For bash, the generator spells a name with a hyphen in two ways, and so loses the subcommands.
    let alias = if args.shell == Shell::Bash { NAME.replace('-', "_") } else { NAME.into() };
    // It panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Args::command(), &alias, &mut script);
    let script = String::from_utf8(script)?.replace(&format!(" {alias}\n"), &format!(" {NAME}\n"));
    let mut output = Output::open(None)?;
    output.write(script.as_bytes())?;
    output.commit()
}
