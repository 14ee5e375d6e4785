//! `rtlssa-dump diff`: what changed between two dumps, or from pass to pass in a folder.
//!
//! Insns are matched first ([`by_uid`] or [`by_content`]), then [`blocks`] by their insns, and then
//! [`edges`] by their blocks. [`compare`] gathers what is left over into [`changes`].

mod blocks;
mod by_content;
mod by_uid;
mod changes;
mod compare;
mod describe;
mod dumps;
mod edges;
mod folder;
mod history;
mod insns;
mod json;
mod listing;
mod order;
mod pair;
mod sides;
mod signature;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::rtl::{Arch, InsnUid};
use anyhow::{Context, Result, bail};
use clap::{ColorChoice, ValueEnum, ValueHint};

use self::dumps::Session;
use self::history::History;
use self::pair::FunctionDiff;
use self::sides::Both;
use crate::cli::args::{CompilerArgs, arch_parser};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::input::{self, Input};
use crate::cli::output::Output;
use crate::cli::usage::{self, WrongUsage};
use crate::cli::{compile, format};

#[derive(Debug, clap::Args)]
pub(crate) struct DiffArgs {
    /// A dump, `-` for stdin, a C or C++ source, or a folder of -fdump-rtl-all dumps
    #[arg(value_hint = ValueHint::AnyPath)]
    old: PathBuf,

    /// What to compare it with; without it, each pass of a folder or a source is compared with the
    /// one before
    #[arg(value_hint = ValueHint::AnyPath)]
    new: Option<PathBuf>,

    /// Only the function with this source name, assembler name or glob; may repeat
    #[arg(short, long = "function", value_name = "NAME", value_hint = ValueHint::Other)]
    functions: Vec<String>,

    /// Only what happens to the insn with this number, its notes included
    #[arg(long, value_name = "UID", value_hint = ValueHint::Other, requires = "functions")]
    insn: Option<u32>,

    /// List the changes of each pass, and not only their numbers
    #[arg(long)]
    details: bool,

    /// Compare these too
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    also: Vec<Also>,

    /// How to tell which insn is which [default: detected]
    #[arg(long = "match", value_name = "BY")]
    matching: Option<Matching>,

    /// Exit with status 1 if anything differs
    #[arg(long)]
    exit_code: bool,

    /// The form of the output
    #[arg(long, default_value = "text")]
    format: Form,

    /// The instruction set [default: detected]
    #[arg(long, value_name = "NAME", value_parser = arch_parser())]
    target: Option<Arch>,

    /// The number of threads [default: one per core]
    #[arg(short, long, value_name = "N", value_hint = ValueHint::Other)]
    jobs: Option<NonZeroUsize>,

    /// Write to FILE, which is replaced only by a whole report
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// When to colour the text
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,

    #[command(flatten)]
    compiler: CompilerArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Also {
    /// Notes such as REG_EQUAL; never REG_DEAD or REG_UNUSED
    Notes,
    /// Marks such as /f, and the attributes of registers and memory
    Attrs,
    /// Debug insns
    Debug,
    /// Each insn's line and column in the source
    Locations,
    /// The probabilities of edges
    Profile,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Matching {
    /// By their numbers, for two passes of one compilation
    Uid,
    /// By what they do, for two compilations
    Content,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Form {
    /// For people
    Text,
    /// One object per line and function
    Json,
}

/// What is printed for one function.
enum Report {
    Diff(FunctionDiff),
    History(History),
}

impl Matching {
    fn name(self) -> &'static str {
        if self == Self::Uid { "uid" } else { "content" }
    }
}

impl DiffArgs {
    fn followed(&self) -> Option<InsnUid> {
        self.insn.map(InsnUid)
    }
}

pub(crate) fn run(args: &DiffArgs, diagnostics: &Diagnostics) -> Result<()> {
    let paths: Vec<_> = [&args.old].into_iter().chain(&args.new).cloned().collect();
    for path in paths.iter().filter(|path| *path != Path::new("-")) {
        input::check_exists(path)?;
    }
    usage::check_inputs(&paths, &args.compiler, diagnostics)?;
    let inputs = input::list(&paths, diagnostics);
    let mut output = Output::open(args.output.as_deref())?;
    input::protect(&inputs, &args.compiler, &output)?;
    let has_color = format::has_color(args.color, output.is_terminal());
    let session = Session::new(args, diagnostics);
    let mut differs = false;
    let printed = compare_inputs(&session, &mut |report| {
        differs |= match &report {
            Report::Diff(_) => true,
            Report::History(history) => !history.steps.is_empty(),
        };
        let text = match args.format {
            Form::Text => text::report(&report, args, has_color),
            Form::Json => json::report(&report, args),
        };
        diagnostics.suspend(|| output.write(text.as_bytes()))
    });
    let result = printed.and_then(|()| {
        session.finish();
        output.conclude(diagnostics)
    });
    if differs && args.exit_code {
        diagnostics.fail();
    }
    result
}

fn compare_inputs(
    session: &Session<'_>,
    print: &mut dyn FnMut(Report) -> Result<()>,
) -> Result<()> {
    let (args, diagnostics) = (session.args, session.diagnostics);
    let is_folder = |path: &PathBuf| path != Path::new("-") && path.is_dir();
    match args.new.as_ref().map(|new| Both { old: &args.old, new }) {
        None if is_folder(&args.old) => {
            history::follow(session, &folder::units(&args.old, diagnostics)?, print)
        }
        None if Input::new(args.old.clone(), None).needs_compiling() => {
            usage::warn_of_idle_pass(&args.compiler, diagnostics);
            let place = args.old.display().to_string();
            let dumps =
                compile::all_dumps(&args.old, &args.compiler, diagnostics).context(place)?;
            history::follow(
                session,
                &folder::units_of_source(&args.old, dumps.path(), diagnostics)?,
                print,
            )
        }
        None => {
            bail!(WrongUsage("name two dumps to compare, or one folder or source to follow".into()))
        }
        Some(paths) if paths.map(is_folder).differ() => {
            bail!(WrongUsage("a folder can be compared only with another folder".into()))
        }
        Some(paths) if is_folder(paths.old) && args.insn.is_some() => {
            bail!(WrongUsage("--insn follows an insn through one folder, not two".into()))
        }
        Some(paths) if is_folder(paths.old) => {
            let [old, new] = [paths.old, paths.new].map(|path| folder::units(path, diagnostics));
            history::contrast(session, Both { old: old?, new: new? }, print)
        }
        Some(paths) => pair::run(session, paths.map(|path| Input::new(path.clone(), None)), print),
    }
}
