//! `--passes --check`, which runs the verifiers and the interpreter.

use std::process::Command;

use rtlssa_oracle::{Compiler, Source, parallel_map};

use super::{EARLY, LATE};

const PASSES: &str = "fwprop,combine,dce";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Md {
    Bundled,
    Real,
}

/// The number that follows `words` in `report`.
fn count_after(report: &str, words: &str) -> usize {
    let (_, rest) = report.split_once(words).unwrap_or_else(|| panic!("no {words:?} in {report}"));
    rest.split(|char: char| !char.is_ascii_digit()).next().unwrap().parse().unwrap()
}

/// Returns how many functions were compared and how many could not be run, or else the faults. Most
/// changes must be checked.
fn check(
    compiler: Compiler,
    sources: &[Source],
    after: &str,
    md: Md,
    options: &[&str],
) -> Result<(usize, usize), String> {
    let records = parallel_map(sources, |source| compiler.with(["-O2"]).record(source, after));
    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    command.args(["--passes", PASSES, "--check", "--format", "none"]).args(options);
    if md == Md::Real {
        command.arg("--md").arg(compiler.description());
    }
    command.args(
        records.iter().filter(|record| record.function_count() > 0).map(|record| record.dump()),
    );
    let output = command.output().unwrap();
    let report = String::from_utf8_lossy(&output.stderr);
    let report = format!("{compiler}, after {after}, {md:?}:\n{report}");
    println!("{report}");
    if !output.status.success() {
        return Err(report);
    }
    let checked = count_after(&report, "changes checked: ");
    assert!(checked >= count_after(&report, "; not checked: "), "{report}");
    Ok((count_after(&report, "and after: "), count_after(&report, "not be run: ")))
}

fn check_program(
    sources: &[Source],
    options: &[&str],
    cases: impl IntoIterator<Item = (Compiler, &'static str, Md)>,
) {
    let mut faults = String::new();
    for (compiler, after, md) in cases {
        match check(compiler, sources, after, md, options) {
            Ok((compared, not_run)) => {
                // GCC leaves little to do after register allocation.
                assert!(compared >= if after == EARLY { 100 } else { 10 });
                assert!(not_run <= compared / 20);
            }
            Err(report) => faults += &report,
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

fn all_cases() -> impl Iterator<Item = (Compiler, &'static str, Md)> {
    let steps = [(EARLY, Md::Real), (LATE, Md::Real), (EARLY, Md::Bundled), (LATE, Md::Bundled)];
    steps.into_iter().flat_map(|(after, md)| Compiler::TARGETS.map(|gcc| (gcc, after, md)))
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn a_part_of_lua_in_three_ways() {
    let cases = [
        (Compiler::X86_64, EARLY, Md::Real),
        (Compiler::AARCH64, LATE, Md::Real),
        (Compiler::RISCV64, EARLY, Md::Bundled),
    ];
    check_program(&Source::lua()[..4], &["--check-runs", "12"], cases);
}

/// Exceptions, asms, atomics and wide vectors, not all of which can be run.
#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn awkward_forms() {
    for (compiler, after, md) in all_cases().filter(|case| case.2 == Md::Real) {
        let counts = check(compiler, &Source::samples(compiler), after, md, &[]);
        let (compared, _) = counts.unwrap_or_else(|report| panic!("{report}"));
        assert!(after == LATE || compared > 10);
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn long_lua_in_every_way() {
    check_program(&Source::lua(), &[], all_cases());
}

#[test]
#[ignore = "needs GCC 12 for three targets, with its source"]
fn long_sqlite_in_every_way() {
    check_program(&[Source::sqlite()], &["--check-runs", "12"], all_cases());
}
