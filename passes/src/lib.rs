//! Passes over RTL. They use only the public API of the other crates, as a pass of yours would.
//!
//! | Pass | What it does |
//! | --- | --- |
//! | [`fwprop()`] | Propagates copies, constants, addresses and values that are used once |
//! | [`dce()`] | Deletes the insns that nothing needs |
//! | [`combine()`] | Folds definitions into their uses, where the machine has an instruction for both |
//! | [`simplify()`] | Applies the rules to each insn, looking through definitions |
//! | [`ext()`] | Removes needless sign and zero extensions |
//! | [`dse()`] | Forwards stores to loads, and deletes dead stores |
//! | [`ifcvt()`] | Replaces short branches with conditional moves or arithmetic |
//! | [`licm()`] | Hoists what does not change out of loops |
//! | [`unroll()`] | Unrolls counted loops, and peels short ones completely |
//! | [`pair()`] | Joins neighbouring loads, or stores, into one instruction |
//! | [`predict()`] | Guesses a profile for a function that has no measured one |
//!
//! A [`Context`] gives a pass the machine and the rules. [`Context::run`] runs one of your own.
//! A [`Registry`] has the passes by name, and a [`PassManager`] runs and checks a list of them.
//!
//! ```
//! use rtlssa_md::MdTarget;
//! use rtlssa_passes::{Context, dce, fwprop};
//! use rtlssa_rtl::{Arch, read_str};
//!
//! let mut func = read_str(
//!     "(insn 1 0 2 2 (set (reg:DI 90) (plus:DI (reg:DI 19 frame) (const_int -8))) -1 (nil))
//!      (insn 2 1 0 2 (set (mem:DI (reg:DI 90)) (reg:DI 4 si)) -1 (nil))",
//! )?.remove(0);
//! let target = MdTarget::bundled(Arch::X86_64).unwrap();
//! let context = Context::new(&target);
//! fwprop(&mut func, &context);
//! dce(&mut func, &context);
//!
//! let insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block));
//! let left: Vec<_> = insns.map(|insn| insn.slim().to_string()).collect();
//! assert_eq!(left, ["[frame - 8]:DI = si"]);
//! # Ok::<(), rtlssa_rtl::ReadError>(())
//! ```

mod after_gcc;
mod combine;
mod context;
mod dce;
mod dse;
mod ext;
mod fwprop;
mod ifcvt;
mod licm;
mod log;
mod manager;
mod pair;
mod predict;
pub mod random;
mod registry;
mod report;
mod shortcuts;
mod simplify;
mod unroll;

pub use combine::combine;
pub use context::Context;
pub use dce::dce;
pub use dse::dse;
pub use ext::ext;
pub use fwprop::fwprop;
pub use ifcvt::ifcvt;
pub use licm::licm;
pub use log::{Log, LoopTrial, Totals, Trial};
pub use manager::{Outcome, PassFault, PassManager};
pub use pair::pair;
pub use predict::{Heuristic, Prediction, has_measured_profile, predict};
pub use registry::{Needs, Pass, PassFn, Registry, UnknownPass};
pub use report::Report;
pub use simplify::simplify;
pub use unroll::unroll;
