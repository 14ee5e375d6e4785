//! GCC's torture tests, from Debian's source package: what passes without the plugin passes with it.

use std::path::{Path, PathBuf};

use rtlssa_oracle::{Compiler, parallel_map, torture_tests};

use crate::toolchain::{BARE_COMPILERS, Build, COMPILERS, MORE_COMPILERS, complaint};
use crate::{EVERYWHERE, WITHOUT_GCCS};

type Test = fn(&Build, &Path) -> Result<(), String>;

fn compiles(build: &Build, source: &Path) -> Result<(), String> {
    complaint(build.try_compile(source))
}

/// Each `step`th test in `folder`, from the `first` on.
fn share(folder: &str, first: usize, step: usize) -> Vec<PathBuf> {
    // The tests of GCC's own limits take minutes.
    let is_quick = |path: &PathBuf| !path.to_string_lossy().contains("/limits-");
    torture_tests(folder).into_iter().filter(is_quick).skip(first).step_by(step).collect()
}

fn stock(compiler: Compiler) -> Build {
    Build::stock(compiler).with("-std=gnu17 -fpermissive -fchecking=2")
}

/// The tests that fail only with our passes in place of GCC's.
fn failures(compiler: Compiler, arguments: &str, sources: &[PathBuf], test: Test) -> Vec<String> {
    let stock = stock(compiler).with(WITHOUT_GCCS);
    let ours = stock.with_plugin(arguments);
    print!("{compiler}, {arguments}: ");
    failures_of(&ours, sources, test)
}

/// The tests that pass without the plugin of `ours`, and fail with it.
fn failures_of(ours: &Build, sources: &[PathBuf], test: Test) -> Vec<String> {
    let stock = ours.clone().without_plugin();
    let outcomes = parallel_map(sources, |source| match test(ours, source) {
        Ok(()) => Some(Ok(())),
        Err(_) if test(&stock, source).is_err() => None,
        Err(why) => Some(Err(format!("{ours}: {}: {why}", source.display()))),
    });
    let passed = outcomes.iter().flatten().flatten().count();
    let unfit = outcomes.iter().filter(|outcome| outcome.is_none()).count();
    println!("{passed} of {} pass; {unfit} fail without it too", sources.len());
    // A handful of tests may all be for other targets.
    assert!(unfit < sources.len().max(10) / 2);
    outcomes.into_iter().flatten().filter_map(Result::err).collect()
}

/// Each fourth test, starting from another one for each compiler. GCC 12 for x86-64 gets all.
fn check(compilers: &[Compiler], folder: &str, test: Test) {
    let mut failed = Vec::new();
    for (number, &compiler) in compilers.iter().enumerate() {
        let step = if compiler == Compiler::X86_64 { 1 } else { 4 };
        failed.extend(failures(compiler, EVERYWHERE, &share(folder, number % step, step), test));
    }
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

/// Each of the three main targets gets another third of the tests.
pub(crate) fn check_thirds(with_plugin: fn(Build) -> Build) {
    let mut failed = Vec::new();
    for (number, compiler) in Compiler::TARGETS.into_iter().enumerate() {
        let ours = with_plugin(stock(compiler));
        for (folder, test) in [("execute", Build::try_run as Test), ("compile", compiles)] {
            print!("{compiler}, {folder}: ");
            failed.extend(failures_of(&ours, &share(folder, number, 3), test));
        }
    }
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

/// Each position gets its own one in `step` of the tests, which the compilers that have it share.
fn check_positions(compilers: &[Compiler], step: usize) {
    let with_positions = |&compiler| (compiler, Build::stock(compiler).positions());
    let offered: Vec<_> = compilers.iter().map(with_positions).collect();
    let mut positions: Vec<_> = offered.iter().flat_map(|(_, positions)| positions).collect();
    positions.sort();
    positions.dedup();
    let mut failed = Vec::new();
    for (number, position) in positions.into_iter().enumerate() {
        let takers = offered.iter().filter(|(_, positions)| positions.contains(position));
        let compilers: Vec<_> = takers.map(|&(compiler, _)| compiler).collect();
        for (turn, &compiler) in compilers.iter().enumerate() {
            for (folder, test) in [("execute", Build::try_run as Test), ("compile", compiles)] {
                let sources = share(folder, number + turn * step, compilers.len() * step);
                print!("{folder}: ");
                failed.extend(failures(compiler, &format!("after={position}"), &sources, test));
            }
        }
    }
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and GCC's source"]
fn long_execute() {
    check(&COMPILERS, "execute", Build::try_run);
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and GCC's source"]
fn long_compile() {
    check(&COMPILERS, "compile", compiles);
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and GCC's source"]
fn a_few_at_each_position() {
    check_positions(&COMPILERS, 100);
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and GCC's source"]
fn long_a_tenth_at_each_position() {
    check_positions(&COMPILERS, 10);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, qemu-user and GCC's source"]
fn long_execute_on_more_targets() {
    check(&MORE_COMPILERS, "execute", Build::try_run);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, qemu-user and GCC's source"]
fn long_compile_on_more_targets() {
    check(&MORE_COMPILERS, "compile", compiles);
}

#[test]
#[ignore = "needs GCC 12 for four targets, with plugin headers, qemu-user and GCC's source"]
fn long_execute_without_a_c_library() {
    check(&BARE_COMPILERS, "execute", Build::try_run);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, qemu-user and GCC's source"]
fn a_few_at_each_position_on_more_targets() {
    check_positions(&[&MORE_COMPILERS[..], &[Compiler::MIPS]].concat(), 200);
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, qemu-user and GCC's source"]
fn long_a_twentieth_at_each_position_on_more_targets() {
    check_positions(&[&MORE_COMPILERS[..], &[Compiler::MIPS]].concat(), 20);
}
