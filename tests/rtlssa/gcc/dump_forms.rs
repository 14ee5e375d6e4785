//! Every pass, form and release of GCC's dumps reads whole and passes `--check`.
//!
//!     cargo test --release --test rtlssa gcc::dump_forms -- --ignored

use std::fs;
use std::path::Path;
use std::process::Command;

use rtlssa_oracle::{Compiler, Source, parallel_map, run};
use serde_json::Value;

const FORMS: [&str; 7] = [
    "-fdump-rtl-all",
    "-fdump-rtl-all-details",
    "-fdump-rtl-all-blocks",
    "-fdump-rtl-all-all",
    "-da",
    "-fdump-rtl-all-blocks-details -fdump-noaddr",
    "-fdump-rtl-all -fdump-unnumbered-links",
];

const LEVELS: [&str; 7] = ["-O2", "-O0", "-O1", "-O3", "-Os", "-O2 -g", "-O2 -m32"];

fn compilers() -> Vec<Compiler> {
    Compiler::RELEASES.into_iter().chain([Compiler::AARCH64, Compiler::RISCV64]).collect()
}

/// Checks that each function in the folder's dumps is read, for the right target.
fn check_folder(folder: &Path, target: &str) -> usize {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let texts = files.map(|path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned());
    let is_header = |line: &&str| line.starts_with(";; Function ") && line.contains("funcdef_no=");
    let headers: usize = texts.map(|text| text.lines().filter(is_header).count()).sum();

    let mut command = Command::new(env!("CARGO_BIN_EXE_rtlssa-dump"));
    let output = run(command.args(["--check", "--format", "json", "-j1"]).arg(folder), "");
    let output = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.lines().count(), headers, "in {}", folder.display());
    for line in output.lines() {
        let function: Value = serde_json::from_str(line).unwrap();
        // With no pointer in sight, i386 looks like x86-64; with no register, anything does.
        let mut reads = function["ssa"].as_array().unwrap().iter().map(|insn| &insn["uses"]);
        let is_blank = target == "i386" || reads.all(|uses| uses.as_array().unwrap().is_empty());
        let found = function["target"].as_str().unwrap();
        let is_right = super::is_fair_guess(found, target) || is_blank && found == "x86_64"
            // With no insn, nothing shows the size of a word.
            || (found, target) == ("riscv64", "riscv32") && is_blank;
        assert!(
            is_right,
            "{} in {} is for {}",
            function["function"], function["file"], function["target"]
        );
    }
    headers
}

fn check_samples(combinations: impl Iterator<Item = (Compiler, &'static str, &'static str)>) {
    let mut jobs = Vec::new();
    for (compiler, form, level) in combinations {
        let target = if level.contains("-m32") { "i386" } else { compiler.architecture() };
        if !level.contains("-m32") || compiler.architecture() == "x86_64" {
            let suits = |source: &Source| source.suits(target);
            let samples = Source::samples(compiler).into_iter().filter(suits);
            jobs.extend(samples.map(|source| (compiler, form, level, target, source)));
        }
    }
    let counts = parallel_map(&jobs, |(compiler, form, level, target, source)| {
        let folder = tempfile::tempdir().unwrap();
        compiler.with(form.split(' ').chain(level.split(' '))).dump_into(source, folder.path());
        check_folder(folder.path(), target)
    });
    assert!(counts.iter().all(|&count| count > 0));
    println!("{} compilations, {} functions", counts.len(), counts.iter().sum::<usize>());
}

/// Each compiler in two forms and at two levels, so that every form and level is met.
#[test]
#[ignore = "needs GCC 11 to 16"]
fn some_combinations() {
    let combine = |(index, compiler)| (compiler, FORMS[index % 7], LEVELS[(index * 3 + 1) % 7]);
    check_samples(compilers().into_iter().enumerate().map(combine));
}

#[test]
#[ignore = "needs GCC 11 to 16, and half an hour"]
fn long_all_combinations() {
    let forms = compilers().into_iter().flat_map(|compiler| FORMS.map(|form| (compiler, form)));
    check_samples(forms.flat_map(|(compiler, form)| LEVELS.map(|level| (compiler, form, level))));
}

/// The first passes, which have no summary, and the last, which have delay slots and constant pools.
#[test]
#[ignore = "needs the compiler of each bundled target"]
fn some_passes_on_every_target() {
    const FORM: &str = "-fdump-rtl-expand -fdump-rtl-combine-blocks-details -fdump-rtl-reload \
                        -fdump-rtl-final -fdump-rtl-dfinish";
    check_samples(Compiler::ALL_TARGETS.into_iter().map(|compiler| (compiler, FORM, "-O2")));
}

#[test]
#[ignore = "needs the compiler of each bundled target"]
fn long_every_pass_on_every_target() {
    let form = "-fdump-rtl-all-blocks-details";
    check_samples(Compiler::ALL_TARGETS.into_iter().map(|compiler| (compiler, form, "-O2")));
}

#[test]
#[ignore = "needs the compiler of each bundled target"]
fn long_other_options_on_every_target() {
    let levels = |compiler| ["-O0", "-Os -g", "-O3 -fpic"].map(|level| (compiler, FORMS[0], level));
    check_samples(Compiler::ALL_TARGETS.into_iter().flat_map(levels));
}

const PROGRAM: &str = "
    #include <stdlib.h>
    static __attribute__((noinline)) int step(int n) { return n & 1 ? 3 * n + 1 : n / 2; }
    int never(int n) { while (n % 7) n = step(n); return n; }
    int main(int argc, char **argv) {
      int steps = 0;
      for (int n = 26 + argc; n != 1; n = step(n))
        if (++steps > 1000) abort();
      return argc > 5 ? never(steps) : 0;
    }";

/// Links [`PROGRAM`] in `folder`, with any dumps going to `folder/dumps`.
fn link(compiler: Compiler, folder: &Path, flags: &[&str]) {
    fs::create_dir_all(folder.join("dumps")).unwrap();
    fs::write(folder.join("p.c"), PROGRAM).unwrap();
    let mut gcc = compiler.command();
    run(
        gcc.current_dir(folder).args(["-O2", "p.c", "-o", "p", "-dumpdir", "dumps/"]).args(flags),
        "",
    );
}

#[test]
#[ignore = "needs GCC 11 to 16"]
fn profile_use() {
    for (compiler, form) in Compiler::RELEASES.into_iter().zip(["-da", "-fdump-rtl-all"].repeat(3))
    {
        let folder = tempfile::tempdir().unwrap();
        link(compiler, folder.path(), &["-fprofile-generate"]);
        run(&mut Command::new(folder.path().join("p")), "");
        link(compiler, folder.path(), &["-fprofile-use", "-Werror=missing-profile", form]);
        assert!(check_folder(&folder.path().join("dumps"), "x86_64") > 100);
    }
}

#[test]
#[ignore = "needs GCC 11 to 16"]
fn link_time_optimisation() {
    for (compiler, form) in Compiler::RELEASES.into_iter().zip(["-fdump-rtl-all", "-da"].repeat(3))
    {
        let folder = tempfile::tempdir().unwrap();
        link(compiler, folder.path(), &["-flto", form]);
        assert!(check_folder(&folder.path().join("dumps"), "x86_64") > 100);
    }
}
