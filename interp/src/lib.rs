//! Runs GCC's RTL, and tests functions for equivalence.
//!
//! [`Interpreter`] calls a function with integer arguments and gives its result. [`Equivalence`]
//! tests whether two versions of a function behave alike. Neither shares code with dataflow, SSA or
//! simplification, so they can judge those.

mod address;
mod cpu;
mod data;
mod equivalence;
mod error;
mod memory;
mod ops;
mod run;
mod value;

pub use self::data::{Data, DataError};
pub use self::equivalence::{Coverage, Difference, Equivalence, InputPlace, InputValue, Verdict};
pub use self::error::{Fault, RunError, Site};
pub use self::run::{Argument, Event, Interpreter, Outcome, Registers};
