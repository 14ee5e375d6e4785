//! Random sequences of CFG edits, on random functions and on Lua's.

mod edits;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fs::File;

use quickcheck::{Arbitrary, Gen};
use rtlssa::cfg::arbitrary::check;
use rtlssa::cfg::{BlockId, Count, Inconsistency, Quality, Tolerance};
use rtlssa::interp::{Equivalence, Fault, Verdict};
use rtlssa::rtl::arbitrary::FunctionRecipe;
use rtlssa::rtl::{Function, FunctionText, Reader, read_str};
use rtlssa::ssa::Ssa;
use rtlssa_oracle::{Compiler, Source, parallel_map};

use self::edits::{Edit, Kind};

/// How many inputs are tried after each edit.
const RUNS: u32 = 6;

/// Each edit may round a count once more, and add up the rounding of two probabilities.
fn faults_beyond_rounding(func: &Function, edits: u64) -> Vec<Inconsistency> {
    let mut faults = func.cfg().profile_inconsistencies(Tolerance::relative(1e-6));
    faults.retain(|fault| match fault {
        Inconsistency::Counts { incoming, count, .. } => {
            incoming.value().abs_diff(count.value()) > 2 * edits
        }
        _ => true,
    });
    faults
}

/// Applies `edits` in turn, and returns the kind of each that changed the function, and after
/// how many of those the two versions could be run side by side.
fn check_edits(original: &Function, edits: &[Edit]) -> (Vec<Kind>, usize) {
    original.verify_flow().unwrap();
    let mut func = original.clone();
    // GCC's own counts often do not add up. In an endless loop no counts can.
    func.recompute_counts();
    let adds_up = func.cfg().profile_inconsistencies(Tolerance::ROUNDING).is_empty();
    let mut text = func.to_string();
    let (mut effective, mut compared) = (Vec::new(), 0);
    for (step, &edit) in edits.iter().enumerate() {
        let outcome = edit.apply(&mut func);
        let before = std::mem::replace(&mut text, func.to_string());
        let context = || {
            format!("step {step}, {edit:?}, made this:\n{before:.6000}\ninto this:\n{text:.6000}")
        };
        assert!(outcome.is_ok() || text == before, "{outcome:?}, and yet {}", context());
        if text != before {
            effective.push(edit.kind);
            func.verify_flow().unwrap_or_else(|fault| panic!("{fault}: {}", context()));
            let faults = faults_beyond_rounding(&func, step as u64 + 1);
            assert!(!adds_up || faults.is_empty(), "{faults:?}: {}", context());
            match Equivalence::new().with_max_runs(RUNS).test(original, &func) {
                Verdict::NoDifference(coverage) => {
                    // After many edits, the entries of an unprinted table cannot all be matched.
                    let mut stops = coverage.unchecked.iter().filter_map(|it| it.stop.as_ref());
                    let is_lost = stops.any(|it| matches!(it.fault(), Fault::UnprintedTable(_)));
                    assert!(coverage.unfinished_runs == 0 || is_lost, "it hangs: {}", context());
                    let checks_nothing =
                        coverage.changes > 0 && coverage.unchecked.len() == coverage.changes;
                    compared += usize::from(!checks_nothing);
                }
                Verdict::CouldNotRun { .. } => {}
                differs => panic!("{differs}: {}", context()),
            }
        }
    }
    Ssa::build(&func).verify(&func).unwrap();
    assert_eq!(read_str(&text).unwrap()[0].to_string(), text);
    (effective, compared)
}

#[test]
fn random_functions() {
    let (effective, all_compared) = (RefCell::new(BTreeMap::new()), Cell::new(0));
    check(300, |(recipe, edits): &(FunctionRecipe, Vec<Edit>)| {
        let mut recipe = recipe.clone();
        recipe.allow_undefined = false;
        let mut func = recipe.build();
        func.block_mut(BlockId::ENTRY).count = Some(Count::new(1 << 24, Quality::Precise));
        func.recompute_counts();
        let (kinds, compared) = check_edits(&func, edits);
        all_compared.set(all_compared.get() + compared);
        for kind in kinds {
            *effective.borrow_mut().entry(kind).or_insert(0) += 1;
        }
    });
    // The others loop for ever on every input.
    let (compared, all) = (all_compared.get(), effective.borrow().values().sum::<usize>());
    println!("{all} edits changed something, {compared} were run");
    assert!(2 * compared > all, "most random functions can be run");
    // Random functions have no computed jump, and nothing is dead.
    let idle: Vec<_> =
        Kind::ALL.into_iter().filter(|kind| !effective.borrow().contains_key(kind)).collect();
    assert!(
        idle.iter().all(|kind| [Kind::Purge, Kind::Factor, Kind::Unfactor].contains(kind)),
        "{idle:?}"
    );
}

fn check_real_functions(
    compiler: Compiler,
    sources: &[Source],
    passes: &[&str],
    edits_each: usize,
) {
    let jobs: Vec<_> =
        sources.iter().flat_map(|source| passes.iter().map(move |pass| (source, pass))).collect();
    let outcomes = parallel_map(&jobs, |(source, pass)| {
        let dump = compiler.with(["-O2"]).dump(source, &format!("{pass}-blocks-details"));
        let texts = dump.into_iter().flat_map(|dump| Reader::new(File::open(dump).unwrap()));
        let texts =
            texts.filter(|text| !text.as_ref().is_err_and(|error| error.cause().is_not_a_dump()));
        let edit = |(seed, text): (u64, Result<FunctionText, _>)| {
            let func = text.unwrap().parse().unwrap();
            let mut random = Gen::from_size_and_seed(
                100,
                seed + source.name().bytes().map(u64::from).sum::<u64>(),
            );
            let edits: Vec<_> = (0..edits_each).map(|_| Edit::arbitrary(&mut random)).collect();
            check_edits(&func, &edits)
        };
        (0..).zip(texts).map(edit).collect::<Vec<_>>()
    });
    let (kinds, compared): (Vec<_>, Vec<_>) = outcomes.concat().into_iter().unzip();
    let (kinds, compared) = (kinds.concat(), compared.iter().sum::<usize>());
    let mut counts = BTreeMap::new();
    for &kind in &kinds {
        *counts.entry(kind).or_insert(0) += 1;
    }
    println!(
        "{compiler}: {} edits changed something, {compared} were run: {counts:?}",
        kinds.len()
    );
    assert!(compared * 10 >= kinds.len() * 8, "most functions can be run");
    assert!(counts.contains_key(&Kind::Duplicate));
}

/// One pass in the free layout, one in the linear one, and one with a prologue and sections.
const PASSES: [&str; 3] = ["fwprop1", "ira", "sched2"];

#[test]
#[ignore = "needs GCC 12"]
fn lua() {
    check_real_functions(Compiler::X86_64, &Source::lua(), &["fwprop1", "sched2"], 6);
}

#[test]
#[ignore = "needs GCC 12"]
fn samples() {
    check_real_functions(Compiler::X86_64, &Source::samples(Compiler::X86_64), &PASSES, 60);
}

#[test]
#[ignore = "needs GCC 12, and several minutes"]
fn long_three_targets() {
    for compiler in Compiler::TARGETS {
        check_real_functions(
            compiler,
            &[Source::lua(), Source::samples(compiler)].concat(),
            &PASSES,
            50,
        );
    }
}
