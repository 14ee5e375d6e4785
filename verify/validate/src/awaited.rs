//! Stands in for the prover and for the tester's corpus until they land.
#![allow(missing_docs)]

use rtlssa_interp::{Suggestion, Unit};
use rtlssa_rtl::Function;
use rtlssa_smt::{Solver, SolverError};

#[derive(Debug, Default)]
pub struct Corpus;

#[derive(Clone, Debug)]
pub struct Proof {
    pub assumptions: Vec<String>,
}

pub(crate) struct Unproved {
    pub(crate) reason: String,
    pub(crate) suggestions: Vec<Suggestion>,
    pub(crate) solver_error: Option<SolverError>,
}

pub(crate) fn prove(
    _: &Function,
    _: &Function,
    _: &Unit,
    _: Option<&Solver>,
) -> Result<Proof, Unproved> {
    Err(Unproved { reason: "no prover yet".into(), suggestions: Vec::new(), solver_error: None })
}
