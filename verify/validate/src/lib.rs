//! Tests and proves that a pass kept the meaning of a function.
//!
//! A [`Validator`] judges one step, from a function before a pass to the same function after it.
//!
//! ```
//! use rtlssa_validate::{Validator, VerdictKind};
//!
//! let returning = |value: &str| {
//!     let text = format!(
//!         "(insn 1 0 2 2 (set (reg:SI 0 ax) {value}) -1 (nil))
//!          (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))"
//!     );
//!     rtlssa_rtl::read_str(&text).unwrap().remove(0)
//! };
//! let original = returning("(mult:SI (reg:SI 5 di) (const_int 2))");
//! let right = returning("(ashift:SI (reg:SI 5 di) (const_int 1))");
//! let wrong = returning("(ashift:SI (reg:SI 5 di) (const_int 2))");
//!
//! let validator = Validator::new();
//! assert_eq!(validator.validate(&original, &right).verdict.kind(), VerdictKind::Tested);
//! assert_eq!(validator.validate(&original, &wrong).verdict.kind(), VerdictKind::Differs);
//! ```
//!
//! For a whole compilation, a [`Walk`] reads its dumps one after the other and yields the
//! [`Transition`]s. [`Validator::step`] judges each, on any thread, and [`Findings`] gathers the steps.

mod changed;
mod findings;
mod fingerprint;
mod placement;
mod prove;
mod step;
mod tally;
mod validator;
mod verdict;
mod walk;

pub use self::changed::is_changed;
pub use self::findings::Findings;
pub use self::placement::place_of_dump;
pub use self::prove::{Assumption, Proof, Unproved, prove};
pub use self::step::{Step, Transition};
pub use self::tally::{Counts, Tally};
pub use self::validator::Validator;
pub use self::verdict::{Outcome, Reason, Verdict, VerdictKind};
pub use self::walk::{Event, Walk, passes_without_dump};
