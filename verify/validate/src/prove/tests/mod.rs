//! The prover against the interpreter. The worked steps are file tests, in `tests/files/proofs`.

mod codes;
mod mutants;
mod units;
