//! `rtlssa-dump` against GCC's own answers about real programs. See `tests/oracle/README.md`.
//!
//!     cargo test --release --test rtlssa gcc::agreement -- --ignored

use std::fs;
use std::path::Path;
use std::process::Command;

use rtlssa_oracle::{Compiler, Record, Source, parallel_map};

/// A pass after which answers are compared, with the options that it needs.
type Pass = (&'static str, &'static [&'static str]);

const EARLY: Pass = ("fwprop1", &[]);
/// A dump does not say which registers `-fipa-ra` lets a call keep.
const LATE: Pass = ("peephole2", &["-fno-ipa-ra"]);
const PASSES: [Pass; 3] = [EARLY, ("combine", &[]), LATE];

/// Checks every function of `sources` after every pass, and reports all that differ.
fn assert_agreement(compiler: Compiler, flags: &[&str], sources: &[Source]) {
    assert_agreement_after(&PASSES, compiler, flags, sources);
}

fn assert_agreement_after(passes: &[Pass], compiler: Compiler, flags: &[&str], sources: &[Source]) {
    let jobs: Vec<_> =
        sources.iter().flat_map(|source| passes.iter().map(move |&pass| (source, pass))).collect();
    let outcomes = parallel_map(&jobs, |&(source, (pass, pass_flags))| {
        let gcc = compiler.with([&["-O2"], flags, pass_flags].concat());
        let record = gcc.record(source, pass);
        let functions = record.function_count();
        if functions > 0 {
            let name = format!("{compiler}{}-{pass}-{}", flags.concat(), source.name());
            check(
                compiler,
                &record,
                &Path::new(env!("CARGO_TARGET_TMPDIR")).join("agreement").join(&name),
            )
            .map_err(|why| format!("{name} ({}):\n{}", record.dump().display(), head(&why)))?;
        }
        Ok::<_, String>(functions)
    });
    let failures: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.clone().err()).collect();
    assert!(failures.is_empty(), "{} dumps differ\n{}", failures.len(), failures.join("\n\n"));

    let functions: usize = outcomes.iter().flatten().sum();
    assert!(functions > 0, "the probe recorded no function");
    println!("{compiler} {flags:?}: {functions} functions agree, over {} passes", passes.len());
}

/// Compares our answers with GCC's, and with ours for the dump without its annotations. What it
/// writes in `scratch` stays there if they differ.
fn check(compiler: Compiler, record: &Record, scratch: &Path) -> Result<(), String> {
    fs::create_dir_all(scratch).unwrap();
    let (ours, bare) = (scratch.join("ours.jsonl"), scratch.join("bare.rtl"));
    let answers = analyse(record.dump(), &[])?;
    let first = answers.split(|&byte| byte == b'\n').next().unwrap();
    let first: serde_json::Value = serde_json::from_slice(first).unwrap();
    let target = first["target"].as_str().unwrap();
    if !super::is_fair_guess(target, compiler.architecture()) {
        return Err(format!("it is taken for {target}"));
    }
    fs::write(&ours, &answers).unwrap();
    record.compare(&ours)?;

    let dump = fs::read_to_string(record.dump()).unwrap();
    let stripped = without_annotations(&dump);
    assert!(stripped.len() < dump.len(), "{} has no annotations", record.dump().display());
    fs::write(&bare, stripped).unwrap();
    // After allocation, only the names of the patterns tell ARM from Thumb.
    if analyse(&bare, &["--target", target])? != answers {
        return Err(format!("the answers for {} are not {}", bare.display(), ours.display()));
    }
    fs::remove_dir_all(scratch).unwrap();
    Ok(())
}

fn analyse(dump: &Path, options: &[&str]) -> Result<Vec<u8>, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    let output =
        command.args(["--format", "json", "--check"]).args(options).arg(dump).output().unwrap();
    if !output.status.success() {
        let diagnostics = String::from_utf8_lossy(&output.stderr);
        return Err(format!("rtlssa-dump: {}\n{diagnostics}", output.status));
    }
    Ok(output.stdout)
}

/// `dump` without its `;; lr` and `;; live` lines and its `{pattern-name}`s.
fn without_annotations(dump: &str) -> String {
    let is_liveness = |line: &str| line.starts_with(";; lr ") || line.starts_with(";; live ");
    let kept = dump.lines().filter(|line| !is_liveness(line));
    kept.flat_map(|line| [before_pattern_name(line).unwrap_or(line), "\n"]).collect()
}

/// A pattern's name ends its line, and follows the pattern's number.
fn before_pattern_name(line: &str) -> Option<&str> {
    let (before, _name) = line.strip_suffix('}')?.rsplit_once(" {")?;
    if before.ends_with(|c: char| c.is_ascii_digit()) { Some(before) } else { None }
}

/// The first lines of a report, as one fault can show in thousands of functions.
fn head(report: &str) -> String {
    report.lines().take(8).map(|line| format!("    {line:.300}\n")).collect()
}

#[test]
fn stripping_removes_only_the_annotations() {
    let dump = ";; bb 2 artificial_defs: { }\n;; lr  in  \t 7 [sp]\n;; live  gen \t 0 [ax]\n\
                (jump_insn 9 8 0 2 (simple_return) \"a.c\":1:2 924 {*return}\n     (nil))\n";
    let bare = ";; bb 2 artificial_defs: { }\n\
                (jump_insn 9 8 0 2 (simple_return) \"a.c\":1:2 924\n     (nil))\n";
    assert_eq!(without_annotations(dump), bare);
}

#[test]
#[ignore = "needs GCC 16"]
fn a_part_of_lua_on_gcc_16() {
    assert_agreement(Compiler::GCC_16, &[], &Source::lua()[..4]);
}

#[test]
#[ignore = "needs GCC 16"]
fn long_lua_on_gcc_16() {
    assert_agreement(Compiler::GCC_16, &[], &Source::lua());
}

fn target_case(name: &str) -> Source {
    Source::file(format!("tests/data/targets/{name}"))
}

/// From this release on, the number that names a call's convention has another meaning.
#[test]
#[ignore = "needs GCC 14 for AArch64"]
fn calls_on_gcc_14_for_aarch64() {
    let mut sources = Source::lua()[..4].to_vec();
    sources.extend(
        ["calls.c", "sve.c"].map(|name| Source::file(format!("tests/oracle/sources/{name}"))),
    );
    sources.push(target_case("callee-abi.c"));
    assert_agreement(Compiler::AARCH64_GCC_14, &["-fPIC"], &sources);
}

#[test]
#[ignore = "needs GCC 14 for AArch64"]
fn long_lua_on_gcc_14_for_aarch64() {
    assert_agreement(Compiler::AARCH64_GCC_14, &[], &Source::lua());
}

/// After allocation, GCC puts a `vzeroupper` before calls and returns.
#[test]
#[ignore = "needs GCC 12 and 16"]
fn vzeroupper_and_ms_abi() {
    let sources = ["vzeroupper.c", "ms-abi.c"].map(target_case);
    for compiler in [Compiler::X86_64, Compiler::GCC_16] {
        assert_agreement(compiler, &["-O3", "-mavx2"], &[&sources, &Source::lua()[..2]].concat());
    }
}

#[test]
#[ignore = "needs GCC 12"]
fn long_lua_with_avx2() {
    assert_agreement(Compiler::X86_64, &["-O3", "-mavx2"], &Source::lua());
}

macro_rules! for_each_target {
    ($($target:ident: $compiler:expr,)*) => {$(
        mod $target {
            use super::*;

            #[test]
            #[ignore = "needs GCC 12"]
            fn samples() {
                assert_agreement($compiler, &[], &Source::samples($compiler));
            }

            #[test]
            #[ignore = "needs GCC 12"]
            fn long_lua() {
                assert_agreement($compiler, &[], &Source::lua());
            }

            #[test]
            #[ignore = "needs GCC 12"]
            fn a_part_of_lua_with_debug_insns() {
                assert_agreement($compiler, &["-g"], &Source::lua()[..6]);
            }

            #[test]
            #[ignore = "needs GCC 12"]
            fn long_lua_with_debug_insns() {
                assert_agreement($compiler, &["-g"], &Source::lua());
            }

            #[test]
            #[ignore = "needs GCC 12 and several minutes"]
            fn long_sqlite() {
                assert_agreement($compiler, &[], &[Source::sqlite()]);
            }
        }
    )*};
}

for_each_target! {
    x86_64: Compiler::X86_64,
    aarch64: Compiler::AARCH64,
    riscv64: Compiler::RISCV64,
}

macro_rules! for_each_further_target {
    ($($target:ident: $compiler:expr,)*) => {$(
        mod $target {
            use super::*;

            #[test]
            #[ignore = "needs GCC 12"]
            fn long_lua() {
                assert_agreement_after(&[EARLY, LATE], $compiler, &[], &Source::lua());
            }

            #[test]
            #[ignore = "needs GCC 12"]
            fn long_samples() {
                for flags in ["-O2", "-Os", "-fPIC"] {
                    let samples = Source::samples($compiler);
                    assert_agreement_after(&[EARLY, LATE], $compiler, &[flags], &samples);
                }
            }
        }
    )*};
}

for_each_further_target! {
    arm: Compiler::ARM,
    thumb: Compiler::THUMB,
    riscv32: Compiler::RISCV32,
    aarch64_be: Compiler::AARCH64_BE,
    powerpc64le: Compiler::POWERPC64LE,
    s390x: Compiler::S390X,
    mips: Compiler::MIPS,
}

#[test]
#[ignore = "needs GCC 12 for seven targets"]
fn a_few_files_on_further_targets() {
    let samples = ["calls.c", "except.cc", "nonlocal.c", "sync.c"];
    let mut sources =
        samples.map(|name| Source::file(format!("tests/oracle/sources/{name}"))).to_vec();
    sources.extend(Source::lua().into_iter().filter(|source| source.name() == "lobject.c"));
    let compilers = [
        Compiler::ARM,
        Compiler::THUMB,
        Compiler::RISCV32,
        Compiler::AARCH64_BE,
        Compiler::POWERPC64LE,
        Compiler::S390X,
        Compiler::MIPS,
    ];
    // Most of the time goes into the probes.
    parallel_map(&compilers[1..], |compiler| compiler.probe());
    for compiler in compilers {
        assert_agreement_after(&[EARLY, LATE], compiler, &[], &sources);
    }
}
