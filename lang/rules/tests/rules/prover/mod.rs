//! The prover, with a solver and without.
//!
//!     cargo test --release -p rtlssa-rules --test rules -- --include-ignored --nocapture prover::

mod faulty_solvers;
mod files;
mod helpers;
mod limits;
mod mutants;
mod verdicts;

use std::time::Duration;

use rtlssa_rules::{Prover, Rules, Semantics, Solver, Verdict};

/// The time limit is one that a loaded machine keeps to as well.
fn with_z3(semantics: Semantics) -> Prover {
    let solver = Solver::z3().expect("the prover needs: apt-get install z3");
    Prover::new(semantics).with_solver(solver).with_time_limit(Duration::from_secs(10))
}

/// The verdict on the last form.
#[track_caller]
fn judge(prover: &Prover, text: &str) -> Verdict {
    let rules = Rules::parse("test.pd", text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    prover.prove(&rules, rules.forms().last().unwrap())
}

/// Each rule's verdict must start with the words given.
#[track_caller]
fn assert_verdicts(prover: &Prover, cases: &[(&str, &str)]) {
    for (rule, expected) in cases {
        let found = judge(prover, rule).to_string();
        assert!(found.starts_with(expected), "{rule}\n{found}");
    }
}
