//! Passes over RTL. They use only the public API of the other crates, as a pass of yours would.
//!
//! | Pass | What it does |
//! | --- | --- |
//! | [`fwprop()`] | Propagates copies, constants, addresses and values that are used once |
//! | [`dce()`] | Deletes the insns that nothing needs |
//! | [`combine()`] | Folds definitions into their uses, where the machine has an instruction for both |
//! | [`simplify()`] | Applies the rules to each insn, looking through definitions |
//! | [`licm()`] | Hoists what does not change out of loops |
//! | [`unroll()`] | Unrolls counted loops, and peels short ones completely |
//! | [`predict()`] | Guesses a profile for a function that has no measured one |

mod combine;
mod context;
mod dce;
mod fwprop;
mod licm;
mod predict;
mod simplify;
mod unroll;

pub use combine::combine;
pub use context::{Context, Log, Totals, Trial};
pub use dce::dce;
pub use fwprop::fwprop;
pub use licm::licm;
pub use predict::{Heuristic, Prediction, has_measured_profile, predict};
pub use simplify::simplify;
pub use unroll::unroll;
