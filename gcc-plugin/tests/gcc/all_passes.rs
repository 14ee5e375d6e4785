//! All the bundled passes together, under GCC's own checks, leave no function untouched and no fault.

use std::path::PathBuf;

use rtlssa_oracle::{Application, Compiler};

use crate::programs::sources_of;
use crate::toolchain::{Build, own_file};
use crate::{ALL_PASSES, hostile, torture};

fn with_all_passes(stock: Build) -> Build {
    let build = stock.with("-fchecking=2 -g -fcompare-debug");
    build.with_plugin(&format!("passes={ALL_PASSES} after=combine,peephole2"))
}

fn assert_same_results(application: &Application) {
    let sources = sources_of(application);
    for compiler in Compiler::TARGETS {
        let build = Build::stock(compiler).with(&application.include_option());
        let stock = build.program(&sources);
        let ours = with_all_passes(build).program(&sources);
        for script in [&application.typical_script, &application.thorough_script] {
            let expected = stock.output(Some(script), 600).expect("it ends");
            assert_eq!(ours.output(Some(script), 600), Some(expected), "{compiler}");
        }
        println!("{compiler}: {} bytes, for {}", ours.code_size(), stock.code_size());
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn each_kind_of_edge() {
    let sources: [PathBuf; 1] = [own_file("tests/programs/flow.c")];
    for compiler in Compiler::TARGETS {
        let stock = Build::stock(compiler);
        let expected = stock.output(&sources, None, 60).expect("it ends");
        assert_eq!(with_all_passes(stock).output(&sources, None, 60), Some(expected), "{compiler}");
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn some_hostile_programs() {
    hostile::compare(&Compiler::TARGETS, 0..50, &[with_all_passes]);
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn long_lua() {
    assert_same_results(&Application::lua());
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn long_sqlite() {
    assert_same_results(&Application::sqlite());
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, and qemu-user"]
fn long_hostile_programs() {
    hostile::compare(&Compiler::TARGETS, 0..1000, &[with_all_passes]);
}

#[test]
#[ignore = "needs GCC 12 for three targets, with plugin headers, qemu-user and GCC's source"]
fn long_torture_tests() {
    torture::check_thirds(with_all_passes);
}
