//! Runs GCC's RTL.
//!
//! [`Interpreter`] calls a function with integer arguments and gives its result. It shares no code
//! with dataflow, SSA or simplification, so it can judge them.

mod address;
mod cpu;
mod data;
mod error;
mod memory;
mod ops;
mod run;
mod value;

pub use self::data::{Data, DataError};
pub use self::error::{Fault, RunError, Site};
pub use self::run::{Argument, Interpreter, Outcome};
