//! The options of `validate`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ColorChoice, ValueEnum, ValueHint};

use super::{ChosenTarget, CompilerArgs, TargetParser};

#[derive(Debug, clap::Args)]
pub(crate) struct ValidateArgs {
    /// A C or C++ source, a folder of -fdump-rtl-all dumps, or the dump from before a pass
    #[arg(value_hint = ValueHint::AnyPath)]
    pub(crate) input: PathBuf,

    /// The dump from after that pass
    #[arg(value_hint = ValueHint::FilePath)]
    pub(crate) new: Option<PathBuf>,

    /// Only the function with this source name, assembler name or glob; may repeat
    #[arg(short, long = "function", value_name = "NAME", value_hint = ValueHint::Other)]
    pub(crate) functions: Vec<String>,

    /// Try to prove each step too, with the `z3` on PATH
    #[arg(long)]
    pub(crate) prove: bool,

    /// List every step, and not only the faults
    #[arg(long)]
    pub(crate) details: bool,

    /// For dumps, the same compilation's assembly [default: x.s beside the dumps of x.c]
    #[arg(long, value_name = "FILE.s", value_hint = ValueHint::FilePath)]
    pub(crate) data: Option<PathBuf>,

    /// The form of the output
    #[arg(long, default_value = "text")]
    pub(crate) format: ValidateFormat,

    /// A bundled machine, or a file from `rtlssa-dump machine` [default: detected]
    #[arg(long, value_name = "NAME|FILE", value_parser = TargetParser)]
    pub(crate) target: Option<ChosenTarget>,

    /// The number of threads [default: one per core]
    #[arg(short, long, value_name = "N", value_hint = ValueHint::Other)]
    pub(crate) jobs: Option<NonZeroUsize>,

    /// Write to FILE, which is replaced only by a whole report
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) output: Option<PathBuf>,

    /// When to colour the text
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub(crate) color: ColorChoice,

    #[command(flatten)]
    pub(crate) compiler: CompilerArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum ValidateFormat {
    /// For people: a report on each fault, and the verdicts by pass
    Text,
    /// One object per line, for each function and pass that changed it
    Json,
    /// One page, with the two versions side by side for each fault
    Html,
}
