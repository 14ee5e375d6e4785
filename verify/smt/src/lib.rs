//! Bit-vector terms, their evaluation, and a client of an SMT solver.
//!
//! Make variables in an [`Arena`] and combine them into [`Term`]s. A term of one bit is a truth value.
//! As a [`Formula`] it can be evaluated, searched for values that satisfy it, or given to a [`Solver`].
//! To prove a claim, show that nothing satisfies its negation.
//!
//! ```
//! use rtlssa_smt::{Arena, Formula};
//!
//! let arena = Arena::default();
//! let x = arena.variable("x", 8);
//!
//! // The claim is that `x < x + 1`, for a signed `x`.
//! let claim = x.less(x + x.like(1), true);
//! let counterexample = Formula::new(!claim).exhaust().unwrap();
//! assert_eq!(counterexample["x"], 127);
//!
//! let claim = (!x + x.like(1)).equals(-x);
//! assert_eq!(Formula::new(!claim).exhaust(), None);
//! ```

mod formula;
mod function;
mod node;
mod solver;
mod term;
#[cfg(test)]
mod tests;

pub use self::formula::{Assignment, Formula};
pub use self::function::{Arithmetic, mask, signed};
pub use self::solver::{Answer, Solver, SolverError, Theory};
pub use self::term::{Arena, Term, TermId};
