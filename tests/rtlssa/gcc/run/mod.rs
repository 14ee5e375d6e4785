//! The interpreter against the compiled code, run natively or under qemu-user.
//!
//!     cargo test --release --test rtlssa gcc::run -- --ignored --nocapture

mod calls;
mod passes;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rtlssa::interp::{Argument, Data, Interpreter};
use rtlssa::rtl::{Function, read_str};
use rtlssa_oracle::{Compiler, Source, parallel_map, run};

use self::calls::{Test, compiled_results, tests_in};

const BOTH_LEVELS: &[&str] = &["-O1", "-O2"];
const EARLY_PASSES: &[&str] = &["fwprop1", "combine"];
/// The programs that Csmith 2.3.0 makes from these seeds do not end soon.
const ENDLESS_SEEDS: &[u32] = &[25];

/// What is done to a function before it is interpreted.
type Edit<'a> = &'a (dyn Fn(&mut Function) + Sync);

fn in_oracle(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/oracle").join(path)
}

fn written() -> [Source; 2] {
    ["integer/arithmetic.c", "integer/memory.c"].map(|path| Source::file(in_oracle(path)))
}

fn switches() -> [Source; 1] {
    [Source::file(in_oracle("integer/switches.c"))]
}

fn generated(seed: u32, count: u32) -> Source {
    let mut generate = Command::new(in_oracle("gen-integer"));
    let output =
        run(generate.args([seed, count].map(|number| number.to_string())), "needs python3");
    Source::text(&format!("random{seed}.c"), output.stdout)
}

/// Csmith's programs for the first `count` seeds, each as a function that returns its checksum.
fn csmith(count: u32) -> Vec<Source> {
    let mut sources = Vec::new();
    for seed in (1..=count).filter(|seed| !ENDLESS_SEEDS.contains(seed)) {
        let source = Source::csmith(seed);
        let program = fs::read_to_string(source.path()).unwrap();
        let text = format!(
            "#include <stdio.h>\n#define printf(...) 0\n#define main program\n{program}\n\
             #define TEST\ntypedef unsigned u32;\n\
             TEST u32 checksum(void) {{ program(); return crc32_context; }}\n"
        );
        sources.push(Source::text(source.name(), text));
    }
    sources
}

/// Makes every call of `test`, and describes the first whose result is not the `expected` one.
fn interpret<'a>(
    interpreter: &Interpreter<'a>,
    functions: &'a [Function],
    test: &Test,
    expected: &[u128],
) -> Result<(), String> {
    let func = functions.iter().find(|func| func.name().assembler == test.name);
    let func = func.ok_or("it is not in the dump")?;
    for (values, &expected) in test.calls.iter().zip(expected) {
        let argument = |(&value, ty): (&u128, &calls::Type)| match ty.bits {
            128 => Argument::Wide(value),
            32 => Argument::from(value as u32),
            _ => Argument::Word(value as u64),
        };
        let arguments: Vec<_> = values.iter().zip(&test.parameters).map(argument).collect();
        let fail = |why: String| format!("{why}, for {arguments:x?}");
        let outcome = interpreter.run(func, &arguments).map_err(|why| fail(why.to_string()))?;
        let result = outcome.result().map(|bits| test.result.truncate(bits));
        let expected = test.result.truncate(expected);
        if result != Some(expected) {
            return Err(fail(format!("{result:x?} instead of {expected:x}")));
        }
        if test.result.truncate(outcome.undefined_bits()) != 0 {
            return Err(fail("the result is right but is said to be undefined".into()));
        }
        if let Some(site) = outcome.undefined_use() {
            return Err(fail(format!("{site}, undefined bits are said to be used")));
        }
    }
    Ok(())
}

/// Compiles `source` once, and gives the verdict on each of its functions after each pass. The
/// dumps stay in the scratch folder if there is a difference.
fn verdicts(
    compiler: Compiler,
    flags: &str,
    source: &Source,
    passes: &[&str],
    edit: Edit<'_>,
) -> Vec<Result<(), String>> {
    let case = format!("{compiler}{}-{}", flags.replace(' ', ""), source.name());
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("run");
    let folder = scratch.join(format!("{case}-{}", passes[0]));
    fs::create_dir_all(&folder).unwrap();
    let assembly = folder.join("code.s");
    let mut gcc = compiler.command();
    gcc.current_dir(&folder).args(["-w", "-S", "-o"]).arg(&assembly).args(flags.split(' '));
    // Dumps that list their edges and dumps that do not are read in different ways.
    let form = if flags == "-O1" { "" } else { "-blocks-details" };
    gcc.args(passes.iter().map(|pass| format!("-fdump-rtl-{pass}{form}={pass}")));
    run(gcc.arg(source.path()), "`.ci/run` installs the compilers");

    let tests = tests_in(&fs::read_to_string(source.path()).unwrap());
    let results = compiled_results(compiler, &tests, &folder, &assembly);
    assert_eq!(results.len(), tests.iter().map(|test| test.calls.len()).sum::<usize>(), "{case}");
    let assembly = fs::read_to_string(assembly).unwrap();

    let mut verdicts = Vec::new();
    for pass in passes {
        let functions = read_str(&fs::read_to_string(folder.join(pass)).unwrap());
        let mut functions = functions.unwrap_or_else(|error| panic!("{case} {pass}: {error}"));
        for func in &mut functions {
            edit(func);
        }
        let data = Data::from_assembly(&assembly, functions[0].machine().arch.unwrap()).unwrap();
        let interpreter = Interpreter::new(&functions).with_data(data);
        let mut rest = &results[..];
        for test in &tests {
            let expected = rest.split_off(..test.calls.len()).unwrap();
            let verdict = interpret(&interpreter, &functions, test, expected);
            verdicts.push(verdict.map_err(|why| format!("{case} {pass} {}: {why}", test.name)));
        }
    }
    if verdicts.iter().all(Result::is_ok) {
        fs::remove_dir_all(folder).unwrap();
    }
    verdicts
}

fn assert_agreement(compilers: &[Compiler], options: &[&str], sources: &[Source], passes: &[&str]) {
    assert_agreement_after(&|_| {}, compilers, options, sources, passes);
}

fn assert_agreement_after(
    edit: Edit<'_>,
    compilers: &[Compiler],
    options: &[&str],
    sources: &[Source],
    passes: &[&str],
) {
    let builds = compilers.iter().flat_map(|&gcc| options.iter().map(move |&flags| (gcc, flags)));
    let jobs: Vec<_> =
        builds.flat_map(|build| sources.iter().map(move |source| (build, source))).collect();
    let all =
        parallel_map(&jobs, |&((gcc, flags), source)| verdicts(gcc, flags, source, passes, edit));
    let all = all.concat();
    // A later pass may drop a pooled constant, and then not even the assembly has it.
    let is_dropped = |why: &String| why.contains("the contents of `.LC");
    let (dropped, failures): (Vec<_>, Vec<_>) =
        all.iter().filter_map(|verdict| verdict.clone().err()).partition(is_dropped);
    assert!(dropped.len() <= all.len() / 1000, "{}", dropped.join("\n"));
    assert!(
        failures.is_empty(),
        "{} of {} differ\n{}",
        failures.len(),
        all.len(),
        failures.join("\n")
    );
    let dumps = compilers.len() * options.len() * passes.len();
    assert!(!all.is_empty(), "the sources have no TEST function");
    let (functions, dropped) = (all.len() / dumps, dropped.len());
    println!(
        "{functions} functions in each of {dumps} dumps: {dropped} cannot run, the rest agree"
    );
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn written_functions() {
    assert_agreement(&Compiler::TARGETS, BOTH_LEVELS, &written(), EARLY_PASSES);
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn generated_functions() {
    assert_agreement(&Compiler::TARGETS, BOTH_LEVELS, &[generated(0, 100)], EARLY_PASSES);
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn jump_tables() {
    let options = ["-O1", "-O2", "-O2 -fno-pie"];
    assert_agreement(&Compiler::TARGETS, &options, &switches(), &["outof_cfglayout"]);
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn long_more_generated_functions() {
    let sources: Vec<_> = (1..=4).map(|seed| generated(seed, 250)).collect();
    assert_agreement(&Compiler::TARGETS, BOTH_LEVELS, &sources, EARLY_PASSES);
}

#[test]
#[ignore = "needs GCC for three targets, qemu-user and Csmith"]
fn long_csmith_programs() {
    assert_agreement(&Compiler::TARGETS, BOTH_LEVELS, &csmith(40), EARLY_PASSES);
}

#[test]
#[ignore = "needs GCC 11 to 16"]
fn long_other_releases() {
    let releases: Vec<_> =
        Compiler::RELEASES.into_iter().filter(|&gcc| gcc != Compiler::X86_64).collect();
    assert_agreement(&releases, BOTH_LEVELS, &written(), EARLY_PASSES);
    // At -O1, GCC 11 drops stores to the local arrays of some of these, and then reads the arrays.
    assert_agreement(&releases[1..], BOTH_LEVELS, &[generated(5, 150)], EARLY_PASSES);
    assert_agreement(&releases, BOTH_LEVELS, &switches(), &["outof_cfglayout"]);
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn long_other_options() {
    let options = ["-Os", "-O2 -g -fPIC -fstack-protector-strong"];
    assert_agreement(&Compiler::TARGETS, &options, &written(), EARLY_PASSES);
    // AArch64 would load several vectors at once, which is more than 128 bits.
    assert_agreement(&[Compiler::X86_64, Compiler::RISCV64], &["-O3"], &written(), EARLY_PASSES);
}

#[test]
#[ignore = "needs GCC for three targets, and qemu-user"]
fn long_other_passes() {
    let passes = ["expand", "outof_cfglayout"];
    let sources = [&written()[..], &switches()].concat();
    assert_agreement(&Compiler::TARGETS, &["-O2"], &sources, &passes);
}

#[test]
#[ignore = "needs GCC for RISC-V, qemu-user, and an x86 processor with BMI2"]
fn long_bit_manipulation_extensions() {
    let sources = [&written()[..], &[generated(6, 150)]].concat();
    let x86 = ["-O2 -mbmi2 -mpopcnt"];
    assert_agreement(
        &[Compiler::RISCV64],
        &["-O2 -march=rv64gc_zba_zbb_zbs"],
        &sources,
        EARLY_PASSES,
    );
    assert_agreement(&[Compiler::X86_64, Compiler::GCC_16], &x86, &sources, EARLY_PASSES);
}
