//! `rtlssa-dump md`: lists the patterns of a machine description.

use std::path::PathBuf;

use crate::md::{Description, Pattern};
use crate::rtl::Arch;
use anyhow::Result;
use clap::{ValueEnum, ValueHint};
use serde_json::json;

use crate::cli::args::arch_parser;
use crate::cli::format::{Escaped, json_line};
use crate::cli::input;
use crate::cli::output::Output;
use crate::cli::targets::main_file;

#[derive(Debug, clap::Args)]
pub(crate) struct MdArgs {
    /// A `.md` file, or a GCC source tree
    path: PathBuf,

    /// Which port of a source tree to read
    #[arg(long, value_name = "NAME", value_parser = arch_parser(), default_value = "x86_64")]
    target: Arch,

    /// The form of the output
    #[arg(long, default_value = "text")]
    format: Listing,

    /// Write to FILE, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Listing {
    /// One line for each, with its place
    Text,
    /// One object per line
    Json,
    /// Do the work and print no result
    None,
}

fn line(pattern: &Pattern, listing: Listing) -> String {
    let (name, kind, place) = (pattern.name(), pattern.kind().name(), pattern.definition().place());
    match listing {
        Listing::Text => format!("{kind:23} {:40} {}\n", Escaped(name).to_string(), Escaped(place)),
        Listing::Json => {
            let (file, line) = (place.path().to_string_lossy(), place.line());
            json_line(&json!({ "name": name, "kind": kind, "file": file, "line": line }))
        }
        Listing::None => String::new(),
    }
}

pub(crate) fn run(args: &MdArgs) -> Result<()> {
    input::check_exists(&args.path)?;
    let description = Description::read(main_file(&args.path, args.target)?)?;
    let mut output = Output::open(args.output.as_deref())?;
    output.protect(description.files())?;
    for pattern in description.patterns() {
        output.write(line(pattern, args.format).as_bytes())?;
    }
    output.commit()
}
