//! Our canonical forms are GCC's: simplifying its insns leaves them instructions.
//!
//!     cargo test -p rtlssa-md --test md -- --ignored --nocapture gcc::simplify

use std::fs::File;

use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_oracle::{Compiler, Source};
use rtlssa_rtl::{Arch, InsnKind, Reader, Recog, RecogContext, Target};
use rtlssa_rules::Matcher;

/// Simplifies each of Lua's insns after `pass`, and returns the patterns that stop being recognised.
fn lost_patterns(compiler: Compiler, pass: &str) -> Vec<String> {
    let port = Port::of(Arch::from_name(compiler.architecture()).unwrap()).unwrap();
    let target = MdTarget::new(Description::read(compiler.description()).unwrap(), port);
    let rules = Matcher::bundled();
    let is_real = |kind| matches!(kind, InsnKind::Plain | InsnKind::Jump | InsnKind::Call);
    let (mut count, mut changed, mut lost) = (0, 0, Vec::new());
    for source in Source::lua() {
        let record = compiler.with(["-O2"]).record(&source, pass);
        for text in Reader::new(File::open(record.dump()).unwrap()).take(record.function_count()) {
            let func = text.unwrap().parse().unwrap();
            let mut pool = func.exprs().clone();
            for insn in func.chain().filter(|insn| is_real(insn.kind())) {
                count += 1;
                let new = pool.simplify(insn.pattern().id(), &rules);
                if new == insn.pattern().id() {
                    continue;
                }
                changed += 1;
                let mut context = RecogContext::of(insn);
                context.may_add_clobbers = true;
                if !matches!(target.recog(pool.get(new), &context), Recog::Yes(_)) {
                    lost.push(insn.pattern().to_string());
                }
            }
        }
    }
    println!("{compiler} {pass}: {count} insns, {changed} changed, {} lost", lost.len());
    assert!(count > 30_000 && changed < count / 500);
    lost
}

#[test]
#[ignore = "needs GCC 12 with its source"]
fn simplifying_loses_no_insn_after_combine() {
    for compiler in Compiler::TARGETS {
        assert_eq!(lost_patterns(compiler, "combine"), [""; 0]);
    }
}

/// x86 subtracts a constant, against the rule, where the borrow matters.
#[test]
#[ignore = "needs GCC 12 with its source"]
fn long_simplifying_loses_only_borrows_after_peephole2() {
    for compiler in Compiler::TARGETS {
        for pattern in lost_patterns(compiler, "peephole2") {
            assert!(pattern.contains("(minus") && pattern.contains("(reg:CC 17"), "{pattern}");
        }
    }
}
