//! The interpreter against the compiled code, run natively or under qemu-user.
//!
//!     cargo test --release --test rtlssa gcc::run -- --ignored --nocapture

mod calls;
mod passes;
mod targets;
mod vectors;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rtlssa::interp::{Data, Interpreter};
use rtlssa::rtl::{Arch, Function, Reader};
use rtlssa_oracle::{Compiler, Source, parallel_map, run};

use self::calls::{Test, compiled_results, tests_in};

const BOTH_LEVELS: &[&str] = &["-O1", "-O2"];
const AFTER_ALLOCATION: &[&str] = &["pro_and_epilogue", "peephole2", "dbr", "shorten"];
const EARLY_PASSES: &[&str] = &["fwprop1", "combine"];
/// The programs that Csmith 2.3.0 makes from these seeds do not end soon.
const ENDLESS_SEEDS: &[u32] = &[25];

/// What is done to a function before it is interpreted.
type Edit<'a> = &'a (dyn Fn(&mut Function) + Sync);

/// What came of all the calls of one function, after one pass.
#[derive(Clone)]
struct Verdict {
    pass: String,
    failure: Option<Failure>,
}

#[derive(Clone)]
enum Failure {
    /// A run stopped, and said why.
    Stopped(String),
    Wrong(String),
}

fn arch_of(compiler: Compiler) -> Arch {
    Arch::from_name(compiler.architecture()).expect("each compiler's target is bundled")
}

fn has_int128(compiler: Compiler) -> bool {
    arch_of(compiler).machine().word_size() == 8
}

/// `source` without the functions that need `__int128`, if `compiler` has none. Each is on one line.
fn suited(source: &Source, compiler: Compiler) -> String {
    let needs_int128 = |line: &str| line.contains("i128") || line.contains("u128");
    let keeps_all = has_int128(compiler);
    let text = fs::read_to_string(source.path()).unwrap();
    let lines =
        text.lines().filter(|line| keeps_all || !(line.starts_with("TEST") && needs_int128(line)));
    lines.collect::<Vec<_>>().join("\n")
}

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
    generated_for(Compiler::X86_64, seed, count)
}

fn generated_for(compiler: Compiler, seed: u32, count: u32) -> Source {
    let widest = if has_int128(compiler) { 128 } else { 64 };
    let mut generate = Command::new(in_oracle("gen-integer"));
    generate.args([seed, count, widest].map(|number| number.to_string()));
    let output = run(&mut generate, "needs python3");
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
) -> Result<(), Failure> {
    let func = functions.iter().find(|func| func.name().assembler == test.name);
    let func = func.ok_or(Failure::Wrong("it is not in the dump".into()))?;
    for (values, &expected) in test.calls.iter().zip(expected) {
        let arguments = test.arguments(values);
        let fail = |why: String| Failure::Wrong(format!("{why}, for {arguments:x?}"));
        let outcome =
            interpreter.run(func, &arguments).map_err(|why| Failure::Stopped(why.to_string()))?;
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

/// Holds a function that GCC may have got wrong to the `real_results` of its own code. That code is
/// run only if the interpreter finds that it ends, and uses no undefined value.
fn judge_miscompiled<'a>(
    interpreter: &Interpreter<'a>,
    functions: &'a [Function],
    test: &Test,
    real_results: impl FnOnce() -> Vec<u128>,
) -> Option<Failure> {
    let func = functions.iter().find(|func| func.name().assembler == test.name).unwrap();
    let is_defined = |values: &Vec<u128>| {
        interpreter.run(func, &test.arguments(values)).is_ok_and(|outcome| {
            outcome.undefined_use().is_none() && test.result.truncate(outcome.undefined_bits()) == 0
        })
    };
    if !test.calls.iter().all(is_defined) {
        return Some(Failure::Stopped("some call is undefined or does not end".into()));
    }
    interpret(interpreter, functions, test, &real_results()).err()
}

/// Compiles `source` once, and gives the verdict on each of its functions after each pass. The
/// dumps stay in the scratch folder if there is a difference.
fn verdicts(
    compiler: Compiler,
    flags: &str,
    source: &Source,
    passes: &[&str],
    edit: Edit<'_>,
) -> Vec<Verdict> {
    let case = format!("{compiler}{}-{}", flags.replace(' ', ""), source.name());
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("run");
    let folder = scratch.join(format!("{case}-{}", passes[0]));
    fs::create_dir_all(&folder).unwrap();
    let text = suited(source, compiler);
    fs::write(folder.join("code.c"), &text).unwrap();
    let compile = |compiler: Compiler, assembly: &Path, dumps: &[&str]| {
        let mut gcc = compiler.command();
        gcc.current_dir(&folder).args(["-w", "-S", "-o"]).arg(assembly).args(flags.split(' '));
        if compiler == Compiler::S390X {
            // Only this says which entry of a literal pool an insn reads.
            gcc.arg("-dp");
        }
        // Dumps that list their edges and dumps that do not are read in different ways.
        let form = if flags == "-O1" { "" } else { "-blocks-details" };
        gcc.args(dumps.iter().map(|pass| format!("-fdump-rtl-{pass}{form}={pass}")));
        run(
            gcc.arg("-I").arg(in_oracle("integer")).arg("code.c"),
            "`.ci/run` installs the compilers",
        );
    };
    let assembly = folder.join("code.s");
    compile(compiler, &assembly, passes);

    let tests = tests_in(&text);
    // Nothing here runs Xtensa's code, and the code for SH4 is often wrong. RV32 has the same types
    // and byte order as both.
    let results = if [Compiler::XTENSA, Compiler::SH4].contains(&compiler) {
        let stand_in = folder.join("stand-in.s");
        compile(Compiler::RISCV32, &stand_in, &[]);
        compiled_results(Compiler::RISCV32, &tests, &folder, &stand_in)
    } else {
        compiled_results(compiler, &tests, &folder, &assembly)
    };
    assert_eq!(results.len(), tests.iter().map(|test| test.calls.len()).sum::<usize>(), "{case}");
    let assembly_text = fs::read_to_string(&assembly).unwrap();

    let mut verdicts = Vec::new();
    for pass in passes {
        let dump = fs::File::open(folder.join(pass)).unwrap();
        let reader = Reader::new(dump).with_confirmed_arch(arch_of(compiler));
        let functions: Result<Vec<_>, _> = reader.map(|text| text?.parse()).collect();
        let mut functions = functions.unwrap_or_else(|error| panic!("{case} {pass}: {error}"));
        for func in &mut functions {
            edit(func);
        }
        let data = Data::for_machine(&assembly_text, functions[0].machine());
        let data = data.unwrap_or_else(|error| panic!("{case}: {error}"));
        // After `split1`, the pass `sh_treg_combine2` of GCC 12.2 deletes tests that are needed.
        let may_be_miscompiled = compiler == Compiler::SH4 && AFTER_ALLOCATION.contains(pass);
        let step_limit = if may_be_miscompiled { 100_000 } else { Interpreter::DEFAULT_STEP_LIMIT };
        let interpreter = Interpreter::new(&functions).with_data(data).with_step_limit(step_limit);
        let mut rest = &results[..];
        for test in &tests {
            let expected = rest.split_off(..test.calls.len()).unwrap();
            let mut failure = interpret(&interpreter, &functions, test, expected).err();
            if may_be_miscompiled && matches!(failure, Some(Failure::Wrong(_))) {
                failure = judge_miscompiled(&interpreter, &functions, test, || {
                    compiled_results(compiler, std::slice::from_ref(test), &folder, &assembly)
                });
            }
            if let Some(Failure::Stopped(why) | Failure::Wrong(why)) = &mut failure {
                *why = format!("{case} {pass} {}: {why}", test.name);
            }
            verdicts.push(Verdict { pass: pass.to_string(), failure });
        }
    }
    if verdicts.iter().all(|verdict| verdict.failure.is_none()) {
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
    let (dropped, failures): (Vec<_>, Vec<_>) = all
        .iter()
        .filter_map(|verdict| verdict.failure.clone())
        .map(|(Failure::Stopped(why) | Failure::Wrong(why))| why)
        .partition(is_dropped);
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
    assert_agreement(&Compiler::TARGETS, &["-O3"], &written(), EARLY_PASSES);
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
