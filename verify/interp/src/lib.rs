//! Runs GCC's RTL, and tests functions for equivalence.
//!
//! [`Interpreter`] calls a function with arguments and gives its result. [`Equivalence`]
//! tests whether two versions of a function behave alike. Neither shares code with dataflow, SSA or
//! simplification, so they can judge those.
//!
//! ```
//! use rtlssa_interp::{Equivalence, Interpreter};
//!
//! let scaled = |how| {
//!     rtlssa_rtl::read_str(&format!(
//!         "(insn 1 0 2 2 (set (reg:SI 0 ax) ({how}:SI (reg:SI 5 di) (const_int 2))) -1 (nil))
//!          (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))"
//!     ))
//! };
//! let (product, shift) = (scaled("mult")?, scaled("ashift")?);
//!
//! let outcome = Interpreter::new(&product).run(&product[0], &[21.into()])?;
//! assert_eq!(outcome.result(), Some(42));
//! assert!(Equivalence::new().test(&product[0], &shift[0]).differs());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod cpu;
mod data;
mod equivalence;
mod error;
mod family;
mod frame_map;
mod memory;
mod ops;
mod port;
mod run;
mod unit;
mod value;
mod wide;

pub use self::cpu::{FalseNote, UndefinedSource};
pub use self::data::{Data, DataError};
pub use self::equivalence::{
    Change, Coverage, Difference, Equivalence, Gap, InputPlace, InputValue, Mismatch, Suggestion,
    Summary, Unchecked, Verdict,
};
pub use self::error::{Fault, RunError, Site};
pub use self::frame_map::FrameMap;
pub use self::port::Port;
pub use self::run::{
    Answer, Argument, EachPass, Event, FrameLayouts, Interpreter, Invocation, NotAPointer, Outcome,
    ParameterType, Registers, Stretch, WrittenArgument, parameter_types,
};
pub use self::unit::{Promotion, Unit};
