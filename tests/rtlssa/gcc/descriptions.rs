//! GCC's own machine descriptions.
//!
//!     cargo test --release --test rtlssa gcc::descriptions -- --ignored --nocapture

use std::collections::BTreeSet;
use std::fs::File;

use rtlssa::md::{Description, MdTarget, Port, Verdict};
use rtlssa::rtl::{Arch, Reader, RecogContext};
use rtlssa_oracle::{Compiler, Source};

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn the_expanded_names_are_gccs() {
    for compiler in Compiler::TARGETS {
        let description = Description::read(compiler.description()).unwrap();
        let names = description.patterns().iter().map(|pattern| pattern.name().to_owned());
        let ours: BTreeSet<_> =
            names.filter(|name| !name.is_empty() && !name.starts_with('*')).collect();
        let theirs = compiler.pattern_names();
        let differences: Vec<_> = ours.symmetric_difference(&theirs).take(20).collect();
        assert!(differences.is_empty(), "{compiler}: {differences:?}");
        println!("{compiler}: {} patterns, {} names", description.patterns().len(), ours.len());
    }
}

fn outcome(verdict: &Verdict<'_>) -> Option<(bool, *const rtlssa::md::Pattern)> {
    match verdict {
        Verdict::Yes(found) => Some((true, found.pattern())),
        Verdict::Unknown(pattern, _) => Some((false, *pattern)),
        Verdict::No => None,
    }
}

/// A port that knows no flag can prove little, but it must never refute what GCC recognised.
#[test]
#[ignore = "needs GCC 12 with its source"]
fn an_empty_port_refutes_none_of_luas_insns_and_the_tree_agrees_with_a_scan() {
    for compiler in Compiler::TARGETS {
        let machine = Arch::from_name(compiler.architecture()).unwrap().machine();
        let target =
            MdTarget::new(Description::read(compiler.description()).unwrap(), Port::new(machine));
        let mut count = 0;
        for source in Source::lua() {
            let record = compiler.with(["-O2"]).record(&source, "combine");
            let texts =
                Reader::new(File::open(record.dump()).unwrap()).take(record.function_count());
            for func in texts.map(|text| text.unwrap().parse().unwrap()) {
                let is_named = |name| func.exprs().text(name) != "NOOP_MOVE";
                for insn in func.chain().filter(|insn| {
                    insn.printed_code().and_then(|code| code.name).is_some_and(is_named)
                }) {
                    let context = RecogContext::of(insn);
                    let verdict = outcome(&target.find(insn.pattern(), &context));
                    assert!(verdict.is_some(), "{compiler}: {insn}");
                    if count % 50 == 0 {
                        assert_eq!(
                            verdict,
                            outcome(&target.find_by_scan(insn.pattern(), &context)),
                            "{insn}"
                        );
                    }
                    count += 1;
                }
            }
        }
        assert!(count > 30_000, "{compiler}: only {count} insns");
    }
}
