//! Runs passes written against rtlssa inside a stock GCC, on its live RTL.
//!
//! A crate that calls [`plugin!`] becomes a plugin through the script `build` beside this crate,
//! which links it with a C++ shim for one compiler. Cargo alone needs nothing of GCC.
//!
//! GCC prints each function and the reader parses that. Every insn and expression is then tied to
//! GCC's own object, so what a dump leaves out survives. The passes work on this copy, with GCC's
//! `recog` and `insn_cost` as their target. GCC's function changes only at the end, and only if all
//! that they did can be carried back.

mod apply;
mod convert;
mod driver;
mod faithful;
mod gcc;
mod import;
mod model;
mod obstacle;
mod options;
mod position;
mod target;

use rtlssa_passes::{Context, Totals};
use rtlssa_rtl::Function;

/// A pass that a plugin can run.
pub type Pass = fn(&mut Function, &Context<'_>) -> Totals;

/// Makes the crate a GCC plugin that offers the passes named, beside rtlssa's own.
///
/// The crate must depend on `rtlssa`, which gives the argument `check` its interpreter.
///
/// ```ignore
/// rtlssa_gcc_plugin::plugin!("my-pass" => my_pass, "another" => another);
/// ```
#[macro_export]
macro_rules! plugin {
    ($($name:literal => $pass:expr),* $(,)?) => {
        #[allow(unsafe_code, reason = "the shim finds this function by its name")]
        #[unsafe(no_mangle)]
        extern "C" fn rtlssa_start() -> bool {
            use ::rtlssa::interp::{Equivalence, Summary, Verdict};
            use ::rtlssa::rtl::Function;

            struct Interpreter(Summary);

            impl $crate::Checker for Interpreter {
                fn compare(&mut self, old: &Function, new: &Function, runs: u32) -> Option<String> {
                    let verdict = Equivalence::new().with_max_runs(runs).test(old, new);
                    self.0 += Summary::new(old, new, &verdict);
                    let Verdict::Differs(difference) = verdict else { return None };
                    Some(difference.to_string())
                }

                fn summary(&self) -> (String, bool) {
                    (self.0.to_string(), self.0.unchecked().len() == 0)
                }
            }

            $crate::start(&[$(($name, $pass)),*], Box::new(Interpreter(Summary::default())))
        }
    };
}

#[doc(hidden)]
pub use driver::{Checker, start};
