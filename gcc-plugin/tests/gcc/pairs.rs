//! `pair` inside GCC for AArch64.

use rtlssa_oracle::{Compiler, Source, parallel_map};

use crate::toolchain::{Build, own_file};

const PASSES: &str = "after=combine,peephole2 passes=fwprop,combine,pair,dce";

/// The `ldp` and `stp` instructions of some assembly.
#[derive(Debug, Default)]
struct Pairs {
    /// Those that have callee-saved registers and the stack pointer. Their number follows the
    /// pressure on the registers, so a pass that lowers that leaves fewer.
    saves: usize,
    others: usize,
}

impl Pairs {
    fn count(build: &Build, sources: &[Source]) -> Self {
        let mut pairs = Self::default();
        let files = parallel_map(sources, |source| build.assembly(source.path()));
        for line in files.iter().flat_map(|assembly| assembly.lines()) {
            let words: Vec<_> = line.split([',', ' ', '\t']).filter(|it| !it.is_empty()).collect();
            let ["ldp" | "ldpsw" | "stp", first, second, base, ..] = words[..] else { continue };
            if is_callee_saved(first) && is_callee_saved(second) && base.starts_with("[sp") {
                pairs.saves += 1;
            } else {
                pairs.others += 1;
            }
        }
        pairs
    }
}

fn is_callee_saved(name: &str) -> bool {
    let (class, number) = name.split_at(1);
    matches!((class, number.parse()), ("x", Ok(19..=30)) | ("d", Ok(8..=15)))
}

/// Prints the counts, and returns the share of pairs other than saves that the passes add.
fn gain(sources: &[Source]) -> f64 {
    let stock = Build::stock(Compiler::AARCH64);
    let [stock, _, _, all] = [
        ("stock", stock.clone()),
        ("pair", stock.clone().with_plugin("after=combine,peephole2 passes=pair")),
        ("fwprop,combine,dce", stock.clone().with_plugin("after=combine,peephole2")),
        ("fwprop,combine,pair,dce", stock.with_plugin(PASSES)),
    ]
    .map(|(title, build)| {
        let pairs = Pairs::count(&build, sources);
        println!("{title:<24}{:>7} in all, {pairs:?}", pairs.saves + pairs.others);
        pairs
    });
    all.others as f64 / stock.others as f64 - 1.0
}

#[test]
#[ignore = "needs GCC 12 for AArch64 with plugin headers, and QEMU"]
fn pairs_survive_a_large_frame_and_spills() {
    let stock = Build::stock(Compiler::AARCH64).with("-fchecking=2");
    let ours = stock.clone().with_plugin(PASSES);
    let source = [Source::file(own_file("tests/programs/pairs.c"))];
    ours.try_run(source[0].path()).unwrap();
    assert!(Pairs::count(&ours, &source).others > Pairs::count(&stock, &source).others);
}

#[test]
#[ignore = "needs GCC 12 for AArch64 with plugin headers"]
fn long_lua() {
    assert!(gain(&Source::lua()) >= 0.03);
}

#[test]
#[ignore = "needs GCC 12 for AArch64 with plugin headers"]
fn long_sqlite() {
    assert!(gain(&[Source::sqlite()]) >= 0.03);
}
