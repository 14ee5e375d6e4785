//! The loop edits and the loop passes must pass the verifiers, and keep what a function does.
//!
//!     cargo test -p rtlssa-passes --test passes loop_edits -- --include-ignored --nocapture

mod counted;
mod edits;
mod sequences;

use std::cell::RefCell;
use std::fs::File;

use rtlssa_interp::Equivalence;
use rtlssa_md::MdTarget;
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Arch, Reader};

use self::edits::{Edit, Tally};

#[test]
fn random_functions() {
    let (tally, target) =
        (RefCell::new(Tally::default()), MdTarget::bundled(Arch::X86_64).unwrap());
    check(60, |recipe: &FunctionRecipe| {
        let mut own = Tally::default();
        own.check_all(&recipe.build(), &target, &Equivalence::new().with_max_runs(4));
        tally.borrow_mut().absorb(own);
    });
    let Tally { made, checked, .. } = tally.take();
    for edit in [Edit::SplitExit, Edit::CreateIv, Edit::Peel, Edit::Repeat, Edit::RemovePath] {
        assert!(made[&edit] >= 10, "{made:?}");
    }
    // Few random loops go round and then end, so it is compiled code that must cover each edit.
    assert!(checked.values().sum::<usize>() >= 50, "{checked:?}");
}

fn check_compiled(compiler: Compiler, sources: &[Source], pass: &str, runs: u32) -> Tally {
    let target = MdTarget::bundled(Arch::from_name(compiler.architecture()).unwrap()).unwrap();
    let mut total = Tally::default();
    let tallies = parallel_map(sources, |source| {
        let (record, mut tally) = (compiler.with(["-O2"]).record(source, pass), Tally::default());
        for text in Reader::new(File::open(record.dump()).unwrap()).take(record.function_count()) {
            let func = text.unwrap().parse().unwrap();
            tally.check_all(&func, &target, &Equivalence::new().with_max_runs(runs));
        }
        tally
    });
    tallies.into_iter().for_each(|tally| total.absorb(tally));
    println!("{compiler}, after {pass}: {total:?}");
    assert!(total.not_run.len() * 20 <= total.made.values().sum());
    for (edit, &made) in &total.made {
        // Nothing reads a new induction variable, so there is no effect of it to compare.
        let has_effect = *edit != Edit::CreateIv;
        assert!(made < 10 || !has_effect || total.checked[edit] > 0, "{edit:?}: {total:?}");
    }
    total
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn a_part_of_lua() {
    for (compiler, pass) in Compiler::TARGETS.into_iter().zip(["fwprop1", "peephole2", "combine"]) {
        assert!(check_compiled(compiler, &Source::lua()[..4], pass, 48).loops > 20);
    }
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_every_loop_of_lua() {
    for compiler in Compiler::TARGETS {
        assert!(
            check_compiled(compiler, &Source::lua(), "fwprop1", 48).made[&Edit::Unroll(4)] > 50
        );
    }
}
