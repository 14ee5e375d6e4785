//! Passes over RTL. They use only the public API of the other crates, as a pass of yours would.
//!
//! | Pass | What it does |
//! | --- | --- |
//! | [`predict()`] | Guesses a profile for a function that has no measured one |

mod context;
mod predict;

pub use context::{Context, Log, Totals, Trial};
pub use predict::{Heuristic, Prediction, has_measured_profile, predict};
