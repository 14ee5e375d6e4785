//! Stage 3: deciding which machine a file is for. No line of a dump names it.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `survey` | Looks at the first functions, until they leave no doubt |
//! | `evidence`, `shapes` | What their registers, addresses and subregs show, whatever the machine |
//! | `numbering` | Which bundled machines, and which releases, have those registers |
//! | `objections`, `convention` | What speaks against each of those |
//! | `ports` | The hand-written signs, such as the options that choose a byte order |
//! | `choose` | Takes the machine with the least against it |
//! | `unknown` | Makes one up, if none has the registers |
//!
//! All that is known of a machine comes from the files in `rtl/machines`.

mod choose;
mod convention;
mod evidence;
mod numbering;
mod objections;
mod ports;
mod shapes;
mod survey;
mod unknown;

pub(super) use self::choose::{Choice, Wanted};
pub(super) use self::convention::is_other_convention;
pub(crate) use self::ports::Port;
pub(super) use self::survey::{Survey, Verdict};
