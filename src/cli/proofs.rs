//! The solver for `--prove`, and what is said if it fails.

use crate::cli::diagnostics::Diagnostics;
use crate::smt::Solver;

pub(crate) fn solver(diagnostics: &Diagnostics) -> Option<Solver> {
    match Solver::z3() {
        Ok(solver) => Some(solver),
        Err(why) => {
            diagnostics.warning(format_args!(
                "{why}; without a solver, the steps that need one are only tested"
            ));
            None
        }
    }
}
