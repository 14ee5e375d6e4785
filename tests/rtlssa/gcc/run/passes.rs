//! After our passes, the functions must still give the compiled code's results.

use std::sync::atomic::{AtomicU64, Ordering};

use rtlssa::md::{Description, MdTarget, Port};
use rtlssa::passes::{Context, combine, dce, fwprop};
use rtlssa::rtl::{Arch, Function};
use rtlssa_oracle::{Compiler, Source};

use super::{BOTH_LEVELS, assert_agreement_after, csmith, generated, written};

fn assert_passes_keep_results(options: &[&str], sources: &[Source], dumps: &[&str]) {
    for compiler in Compiler::TARGETS {
        let port = Arch::from_name(compiler.architecture()).and_then(Port::of).unwrap();
        let target = MdTarget::new(Description::read(compiler.description()).unwrap(), port);
        let changes = AtomicU64::new(0);
        let optimise = |func: &mut Function| {
            for pass in [fwprop, combine, dce] {
                changes.fetch_add(pass(func, &Context::new(&target)).committed, Ordering::Relaxed);
            }
        };
        assert_agreement_after(&optimise, &[compiler], options, sources, dumps);
        let changes = changes.into_inner();
        println!("{compiler}: that is after {changes} changes");
        assert!(changes > 100);
    }
}

#[test]
#[ignore = "needs GCC for three targets with its source, and qemu-user"]
fn written_functions() {
    assert_passes_keep_results(&["-O2"], &written(), &["cse1", "combine"]);
}

#[test]
#[ignore = "needs GCC for three targets with its source, and qemu-user"]
fn long_generated_functions() {
    let sources = [generated(0, 100), generated(1, 250)];
    assert_passes_keep_results(&["-O2"], &sources, &["cse1", "combine"]);
    // Soon after expansion there is the most to do.
    assert_passes_keep_results(&["-O1"], &[&sources[..], &written()].concat(), &["vregs", "cse1"]);
}

#[test]
#[ignore = "needs GCC for three targets with its source, qemu-user and Csmith"]
fn long_csmith_programs() {
    assert_passes_keep_results(BOTH_LEVELS, &csmith(10), &["cse1"]);
}
