//! Stage 3: deciding which machine a file is for. No line of a dump names it.
//!
//! The `survey` gathers `evidence` from the registers of the first functions, and `signs` of a
//! variant such as another byte order. `choose` picks the machine that fits them.

mod choose;
mod evidence;
mod signs;
mod survey;

pub(super) use self::choose::{Choice, Wanted};
pub(super) use self::survey::{Survey, Verdict};
