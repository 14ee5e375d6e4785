//! `rtlssa-dump run`: interprets one function and prints its result.

use std::path::PathBuf;

use crate::interp::{Argument, Data, Fault, Interpreter, RunError};
use crate::rtl::{Arch, Function};
use anyhow::{Context, Result, anyhow, bail};
use clap::ValueHint;

use crate::cli::args::{CompilerArgs, arch_parser};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::input;
use crate::cli::output::Output;
use crate::cli::select::Selection;
use crate::cli::usage::{self, WrongUsage};

#[derive(Debug, clap::Args)]
pub(crate) struct RunArgs {
    /// A dump, a snippet of RTL, `-` for stdin, or a C or C++ source
    input: PathBuf,

    /// The function to call; may be left out if there is only one
    #[arg(short, long, value_name = "NAME", value_hint = ValueHint::Other)]
    function: Option<String>,

    /// Integers, in decimal or 0x hexadecimal; end one with `i128` to pass an `__int128`, or with
    /// `u32` to pass an `unsigned int`
    #[arg(value_name = "ARG", allow_negative_numbers = true, value_parser = parse_argument, value_hint = ValueHint::Other)]
    arguments: Vec<Argument>,

    /// The same compilation's assembly, for its variables and pooled constants
    #[arg(long, value_name = "FILE.s", value_hint = ValueHint::FilePath)]
    data: Option<PathBuf>,

    /// Give up after this many steps
    #[arg(long, value_name = "N", default_value_t = Interpreter::DEFAULT_STEP_LIMIT, value_hint = ValueHint::Other)]
    max_steps: u64,

    /// The instruction set [default: detected]
    #[arg(long, value_name = "NAME", value_parser = arch_parser())]
    target: Option<Arch>,

    #[command(flatten)]
    compiler: CompilerArgs,
}

fn parse_argument(text: &str) -> Result<Argument, String> {
    if let Some(digits) = text.strip_suffix("u32") {
        return match parse_argument(digits)? {
            Argument::Word(word) if word >> 32 == 0 => Ok((word as u32).into()),
            _ => Err("it is not an unsigned integer of up to 32 bits".into()),
        };
    }
    let digits = text.strip_suffix("i128").or(text.strip_suffix("u128"));
    let (is_wide, digits) = (digits.is_some(), digits.unwrap_or(text));
    let (is_negative, digits) = digits.strip_prefix('-').map_or((false, digits), |it| (true, it));
    let magnitude = match digits.strip_prefix("0x") {
        Some(hex) => u128::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    let magnitude = magnitude.ok().filter(|&it| !is_negative || it <= 1 << 127);
    let magnitude = magnitude.ok_or("it is not an integer of up to 128 bits")?;
    let bits = if is_negative { magnitude.wrapping_neg() } else { magnitude };
    let fits_word = magnitude <= if is_negative { 1 << 63 } else { u64::MAX.into() };
    Ok(if fits_word && !is_wide { Argument::Word(bits as u64) } else { Argument::Wide(bits) })
}

pub(crate) fn run(args: &RunArgs, diagnostics: &Diagnostics) -> Result<()> {
    if args.input.is_dir() {
        bail!("{}: `run` takes one dump, not a folder", args.input.display());
    }
    let input = input::Input::new(args.input.clone(), None);
    let place = input.place(&args.compiler);
    let mut arguments = args.arguments.clone();
    if !input.needs_compiling() {
        usage::warn_of_idle_pass(&args.compiler, diagnostics);
        // With no compiler to take them, the words after `--` can only be arguments.
        for word in args.compiler.options.iter().map(|word| word.to_string_lossy()) {
            arguments
                .push(parse_argument(&word).map_err(|why| WrongUsage(format!("`{word}`: {why}")))?);
        }
    }
    let texts = input::texts(&input, args.target, &args.compiler, diagnostics);
    let functions = texts.map(|text| input.parse(&text?));
    let functions = functions.collect::<Result<Vec<_>, _>>();
    let functions = functions.map_err(|problem| input.explain(problem, &args.compiler))?;
    let func = choose(&functions, args.function.as_ref()).context(place.clone())?;
    if let Some(why) = func.machine().unmodelled {
        bail!("{}: `{}` cannot be run: {why}", input.name, func.name().assembler);
    }

    let mut interpreter = Interpreter::new(&functions).with_step_limit(args.max_steps);
    if let Some(path) = &args.data {
        let arch = func.machine().arch.context("--data needs a known target")?;
        let name = path.display();
        let text = std::fs::read(path).with_context(|| format!("{name}: cannot open it"))?;
        let data = Data::from_assembly(&String::from_utf8_lossy(&text), arch)
            .map_err(|error| anyhow!("{name}:{}: {}", error.line(), error.cause()))?;
        interpreter = interpreter.with_data(data);
    }
    let outcome = interpreter
        .run(func, &arguments)
        .map_err(|error| anyhow!("{place}: {error}{}", advice(&error, args)))?;

    let question = "are all the arguments given?";
    if let Some(site) = outcome.undefined_use() {
        diagnostics.warning(format_args!("{site}: {}; {question}", Fault::Undefined));
    } else if outcome.undefined_bits() != 0 {
        let bits = outcome.undefined_bits();
        diagnostics.warning(format_args!("bits {bits:#x} of the result are undefined; {question}"));
    }
    if func.machine().arch == Some(Arch::Riscv64) {
        // The dump seldom shows an argument's type, and RISC-V sign-extends an `unsigned int`.
        let narrowed = arguments.iter().map(|&argument| match argument {
            Argument::Word(word) => u32::try_from(word).map_or(argument, Argument::from),
            _ => argument,
        });
        let narrowed: Vec<_> = narrowed.collect();
        let result = || interpreter.run(func, &narrowed).ok()?.result();
        if narrowed != arguments && result() != outcome.result() {
            diagnostics
                .warning("the result is for 64-bit arguments; end an `unsigned int` with `u32`");
        }
    }
    let Some(result) = outcome.result() else {
        diagnostics.note(format_args!("`{}` returns no value", func.name().source));
        return Ok(());
    };
    let mut output = Output::open(None)?;
    diagnostics
        .suspend(|| output.write(format!("{result}\n").as_bytes()).and_then(|()| output.commit()))
}

fn choose<'a>(functions: &'a [Function], name: Option<&String>) -> Result<&'a Function> {
    let mut selection = Selection::new(name.map_or(&[], std::slice::from_ref));
    let chosen: Vec<_> = functions.iter().filter(|func| selection.admits(func.name())).collect();
    let is_exact = |func: &&&Function| Some(&func.name().assembler) == name;
    match (chosen.iter().find(is_exact), chosen.as_slice()) {
        (Some(func), _) | (_, [func]) => Ok(func),
        (_, []) => bail!(selection.complaints().next().unwrap_or("it has no function".into())),
        (_, [first, second, ..]) => bail!(
            "name one function with -f: it could be any of {}, such as `{}` or `{}`",
            chosen.len(),
            first.name().assembler,
            second.name().assembler
        ),
    }
}

fn advice(error: &RunError, args: &RunArgs) -> &'static str {
    match error.fault() {
        Fault::MissingData(_) if args.data.is_some() => " or in the --data file",
        Fault::MissingData(_) => "; supply the assembly with --data FILE.s",
        Fault::UnprintedTable(_) => "; use a dump from outof_cfglayout or later",
        Fault::StepLimit(_) => "; --max-steps raises the limit",
        _ => "",
    }
}
