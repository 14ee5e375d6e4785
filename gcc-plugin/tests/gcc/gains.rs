//! How many instructions our passes save.

use std::time::Instant;

use rtlssa_oracle::{Compiler, Source, parallel_map};

use crate::toolchain::Build;
use crate::{EVERYWHERE, WITHOUT_GCCS};

fn instructions(title: &str, build: &Build, sources: &[Source]) -> f64 {
    let (build, start) = (build.clone().with("-dp"), Instant::now());
    let counts =
        parallel_map(sources, |source| build.assembly(source.path()).matches("\t[c=").count());
    let count: usize = counts.into_iter().sum();
    println!("{title:<24}{count:>8} instructions{:>7.1} s", start.elapsed().as_secs_f64());
    count as f64
}

/// The share of the loss that ours win back in place of GCC's, and what they save on top of them.
fn gains(sources: &[Source]) -> (f64, f64) {
    let stock = Build::stock(Compiler::X86_64);
    let without = stock.clone().with(WITHOUT_GCCS);
    let [stock, without, in_place, _, added] = [
        ("stock", stock.clone()),
        ("without GCC's passes", without.clone()),
        ("ours in their place", without.clone().with_plugin("after=ud_dce")),
        ("and after allocation", without.with_plugin(EVERYWHERE)),
        ("ours added", stock.with_plugin("after=combine,peephole2")),
    ]
    .map(|(title, build)| instructions(title, &build, sources));
    let (won_back, saved) = ((without - in_place) / (without - stock), 1.0 - added / stock);
    println!("won back: {:.1}%; saved: {:.2}%", 100.0 * won_back, 100.0 * saved);
    (won_back, saved)
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn long_lua() {
    let (won_back, saved) = gains(&Source::lua());
    assert!(won_back >= 0.75 && saved >= 0.004);
}

#[test]
#[ignore = "needs GCC 12 with plugin headers"]
fn long_sqlite() {
    let (won_back, saved) = gains(&[Source::sqlite()]);
    assert!(won_back >= 0.75 && saved > 0.0);
}
