//! Programs that are built through the plugin print what their stock builds do.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rtlssa_oracle::{Application, Compiler, Source, parallel_map};

use crate::toolchain::{Build, COMPILERS, MORE_COMPILERS, own_file};
use crate::{EVERYWHERE, WITHOUT_GCCS};

/// Our passes have the most to do where GCC's are off.
pub(crate) fn demanding(build: Build) -> Build {
    build.with(WITHOUT_GCCS).with("-fchecking=2").with_plugin(EVERYWHERE)
}

fn assert_same_output(build: Build, sources: &[PathBuf], input: Option<&Path>) {
    let output = |build: Build| build.output(sources, input, 600).expect("it ends");
    let expected = output(build.clone());
    assert!(expected.lines().count() > 3);
    assert_eq!(output(demanding(build)), expected);
}

pub(crate) fn sources_of(application: &Application) -> Vec<PathBuf> {
    let mut sources: Vec<PathBuf> =
        application.library.iter().map(|source| source.path().into()).collect();
    sources.push(application.main.clone());
    sources
}

fn assert_same_results(compiler: Compiler, application: &Application) {
    let build = Build::stock(compiler).with(&application.include_option());
    assert_same_output(build, &sources_of(application), Some(&application.thorough_script));
}

/// Compares the programs of `seeds` that end within a second in the stock build, and counts them.
fn csmith(compiler: Compiler, seeds: Range<u32>) -> usize {
    let compared = parallel_map(&Vec::from_iter(seeds), |&seed| {
        let sources = [Source::csmith(seed).path().into()];
        let level = ["-O1", "-O2", "-O3", "-Os", "-O2 -g"][seed as usize % 5];
        let build = Build::stock(compiler).with("-w").with(level);
        let Some(expected) = build.output(&sources, None, 1) else { return 0 };
        let found = demanding(build).output(&sources, None, 60);
        assert_eq!(found, Some(expected), "{compiler}, seed {seed}");
        1
    });
    compared.into_iter().sum()
}

fn compare_debug(compiler: Compiler, sources: &[Source]) {
    let build = demanding(Build::stock(compiler).with("-g -fcompare-debug"));
    let folder = tempfile::tempdir().unwrap();
    parallel_map(sources, |source| {
        let dumps = format!("-dumpdir {}/{}.", folder.path().display(), source.name());
        assert!(build.clone().with(&dumps).assembly(source.path()).contains(".debug_info"));
    });
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and qemu-user"]
fn a_program_that_throws() {
    for compiler in COMPILERS {
        assert_same_output(Build::stock(compiler), &[own_file("tests/programs/throws.cc")], None);
    }
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn lua_on_x86_64() {
    assert_same_results(Compiler::X86_64, &Application::lua());
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and csmith"]
fn a_few_random_programs() {
    for (first, compiler) in (1..).step_by(3).zip(COMPILERS) {
        assert!(csmith(compiler, first..first + 3) > 0);
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers"]
fn debug_insns_change_no_code_in_a_part_of_lua() {
    for compiler in COMPILERS {
        compare_debug(compiler, &Source::lua()[..2]);
    }
}

#[test]
#[ignore = "needs GCC 12 for seven targets and GCC 16, with plugin headers"]
fn awkward_forms_are_carried_over() {
    for compiler in COMPILERS.into_iter().chain(MORE_COMPILERS) {
        parallel_map(&Source::samples(compiler), |source| {
            let build = Build::stock(compiler).with(&source.flags().join(" "));
            let build = build.with("-fexceptions");
            assert!(!demanding(build).assembly(source.path()).is_empty());
        });
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and qemu-user"]
fn long_lua() {
    for &compiler in &COMPILERS[1..] {
        assert_same_results(compiler, &Application::lua());
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers"]
fn long_debug_insns_change_no_code_in_lua() {
    for compiler in COMPILERS {
        compare_debug(compiler, &Source::lua());
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, and qemu-user"]
fn long_sqlite() {
    for compiler in COMPILERS {
        assert_same_results(compiler, &Application::sqlite());
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets and GCC 16, with plugin headers, qemu-user and csmith"]
fn long_random_programs() {
    // About one program in eight does not end.
    for (compiler, seeds) in COMPILERS.into_iter().zip([0..580, 580..700, 700..820, 820..880]) {
        let (total, compared) = (seeds.len(), csmith(compiler, seeds));
        println!("{compiler}: {compared} of {total} programs end, and agree");
        assert!(compared > total / 2);
    }
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn long_lua_is_the_same_and_smaller_on_more_targets() {
    let lua = Application::lua();
    let sources = sources_of(&lua);
    for compiler in MORE_COMPILERS {
        let build = Build::stock(compiler).with(&lua.include_option());
        let [late, both] = ["after=peephole2", "after=combine,peephole2"]
            .map(|positions| build.clone().with_plugin(positions).program(&sources));
        let stock = build.program(&sources);
        for script in [&lua.typical_script, &lua.thorough_script] {
            let expected = stock.output(Some(script), 600).expect("it ends");
            for ours in [&late, &both] {
                assert_eq!(ours.output(Some(script), 600).as_ref(), Some(&expected), "{compiler}");
            }
        }
        let [stock, late, both] = [stock, late, both].map(|program| program.code_size());
        println!("{compiler}: {stock} bytes; {late} after peephole2; {both} after combine too");
        assert!(late < stock, "{compiler}");
        // On these, the ends of the opcodes become equal. More of them then meet in one block than
        // GCC's cross-jumping will look at.
        let loses_cross_jumping = [Compiler::POWERPC64LE, Compiler::MIPSEL].contains(&compiler);
        assert!(both < stock || loses_cross_jumping, "{compiler}");
    }
}

#[test]
#[ignore = "needs GCC 12 for ARM, PowerPC, s390x and MIPS, with plugin headers, and qemu-user"]
fn long_a_program_that_throws_on_more_targets() {
    for compiler in MORE_COMPILERS {
        assert_same_output(Build::stock(compiler), &[own_file("tests/programs/throws.cc")], None);
    }
}
