//! `rtlssa-dump run`: interprets one function and prints its result.

use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow, bail};

use crate::cfg::BlockId;
use crate::cli::args::{RunArgs, WrittenArgument, parse_argument};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::output::Output;
use crate::cli::select::Selection;
use crate::cli::usage::{self, WrongUsage};
use crate::cli::{compile, input, questions, targets};
use crate::dataflow::Dataflow;
use crate::interp::{Argument, Data, Fault, Interpreter, RunError, parameter_types};
use crate::rtl::{Function, Purposes, RegNo};

pub(crate) fn run(args: &RunArgs, diagnostics: &Diagnostics) -> Result<()> {
    if args.input.is_dir() {
        bail!("{}: `run` takes one dump, not a folder", args.input.display());
    }
    let input = input::Input::to_run(args.input.clone());
    let place = input.place(&args.compiler);
    let mut written = args.arguments.clone();
    if !input.needs_compiling() {
        usage::warn_of_idle_pass(&args.compiler, diagnostics);
        // With no compiler to take them, the words after `--` are arguments, or tell the target.
        let words = args.compiler.options.iter().map(|word| word.to_string_lossy());
        for word in words.filter(|word| !targets::may_concern_a_port(word)) {
            let argument =
                parse_argument(&word).map_err(|why| WrongUsage(format!("`{word}`: {why}")))?;
            written.push(argument);
        }
    }
    let texts = input::texts(&input, args.target.as_ref(), None, &args.compiler, diagnostics);
    let functions = texts.map(|text| input.parse(&text?));
    let functions = functions.collect::<Result<Vec<_>, _>>();
    let functions = functions.map_err(|problem| input.explain(problem, &args.compiler))?;
    let func = choose(&functions, &args.function).context(place.clone())?;
    if let Some(why) = func.machine().unmodelled {
        bail!("{}: `{}` cannot be run: {why}", input.name, func.name().assembler);
    }

    for question in questions::settle(func, Purposes::RUN).context(input.name.clone())? {
        diagnostics.warning(question);
    }

    let machine = func.machine();
    let products = input.products.as_ref().and_then(OnceLock::get);
    let mut interpreter = Interpreter::new(&functions).with_step_limit(args.max_steps);
    if let Some(path) = &args.data {
        let name = path.display();
        let text = std::fs::read(path).with_context(|| format!("{name}: cannot open it"))?;
        let data = Data::for_machine(&String::from_utf8_lossy(&text), machine)
            .map_err(|error| anyhow!("{name}:{}: {}", error.line(), error.cause()))?;
        interpreter = interpreter.with_data(data);
    } else if let Some(products) = products {
        // The function may need no data.
        match Data::for_machine(&products.assembly, machine) {
            Ok(data) => interpreter = interpreter.with_data(data),
            Err(error) => {
                diagnostics.warning(format_args!("{}: its assembly: {error}", input.name))
            }
        }
    }
    let typed = products.and_then(|products| typed_arguments(&written, func, products, args));
    let has_types = typed.is_some();
    if products.is_some() && !has_types && !written.is_empty() {
        diagnostics.warning(format_args!(
            "the parameters of `{}` are not all known to be integers or pointers, so the arguments \
             are passed as they are written",
            func.name().source
        ));
    }
    let arguments = typed.unwrap_or_else(|| written.iter().map(|it| it.argument).collect());
    let outcome = interpreter
        .run(func, &arguments)
        .map_err(|error| anyhow!("{place}: {error}{}", advice(&error, args, products.is_some())))?;

    if outcome.undefined_use().is_some() || outcome.undefined_bits() != 0 {
        check_convention(func).context(place)?;
    }
    let question = if machine.word_size() == 4 && !has_types {
        "are all the arguments given, and do those of 64 bits end with `i64`?"
    } else {
        "are all the arguments given?"
    };
    if let Some(site) = outcome.undefined_use() {
        diagnostics.warning(format_args!("{site}: {}; {question}", Fault::Undefined));
    } else if outcome.undefined_bits() != 0 {
        let bits = outcome.undefined_bits();
        diagnostics.warning(format_args!("bits {bits:#x} of the result are undefined; {question}"));
    }
    if !has_types && machine.passing.as_ref().is_some_and(|it| it.sign_extends_unsigned) {
        // The dump seldom shows an argument's type, and here an `unsigned int` differs from a word.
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
    diagnostics.suspend(|| {
        output.write(format!("{result}\n").as_bytes())?;
        output.commit()
    })
}

/// Fails if `func` reads a register that no argument was put in, as a static function on i386 may.
fn check_convention(func: &Function) -> Result<()> {
    let (machine, dataflow) = (func.machine(), Dataflow::build(func));
    let is_read = |reg: &&RegNo| dataflow.lr_out(BlockId::ENTRY).contains(**reg);
    if let Some(&reg) = machine.other_args.iter().find(is_read) {
        let name = machine.reg_name(reg).unwrap_or_default();
        bail!("unsupported: a value in `{name}`, where the convention passes no argument");
    }
    Ok(())
}

/// The arguments, converted to the types that the source gives its parameters.
fn typed_arguments(
    written: &[WrittenArgument],
    func: &Function,
    products: &input::Products,
    args: &RunArgs,
) -> Option<Vec<Argument>> {
    if written.is_empty() {
        return None;
    }
    let name = &func.name().assembler;
    let types = parameter_types(&products.trees, name, |text| {
        compile::parsed_after(&args.input, text, &args.compiler)
    })?;
    let mut arguments: Vec<_> = written.iter().map(|it| it.argument).collect();
    for ((argument, written), ty) in arguments.iter_mut().zip(written).zip(types) {
        *argument = ty.convert(written.bits);
    }
    Some(arguments)
}

fn choose<'a>(functions: &'a [Function], name: &Option<String>) -> Result<&'a Function> {
    let mut selection = Selection::new(name.as_slice());
    let chosen: Vec<_> = functions.iter().filter(|func| selection.admits(func.name())).collect();
    // A symbol wins over the source names that are spelt the same.
    if let Some(func) = chosen.iter().find(|func| Some(&func.name().assembler) == name.as_ref()) {
        return Ok(func);
    }
    match chosen.as_slice() {
        [func] => Ok(func),
        [] => bail!(selection.complaints().next().unwrap_or("it has no function".into())),
        [first, second, ..] => bail!(
            "name one function with -f: it could be any of {}, such as `{}` or `{}`",
            chosen.len(),
            first.name().assembler,
            second.name().assembler
        ),
    }
}

fn advice(error: &RunError, args: &RunArgs, is_source: bool) -> &'static str {
    match error.fault() {
        Fault::MissingData(_) if args.data.is_some() => " or in the --data file",
        Fault::MissingData(_) if is_source => " or in the assembly",
        Fault::MissingData(_) => "; supply the assembly with --data FILE.s",
        Fault::UnprintedTable(_) => "; use a dump from outof_cfglayout or later",
        Fault::UnprintedEdge => "; make the dump with -fdump-rtl-PASS-blocks-details",
        Fault::StepLimit(_) => "; --max-steps raises the limit",
        _ => "",
    }
}
