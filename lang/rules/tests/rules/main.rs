//! The tests of rules.

mod language;
mod prover;
