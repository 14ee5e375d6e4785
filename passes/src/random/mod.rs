//! Random functions that give a pass something to do, and a test that runs a pass on them.
//!
//! ```
//! use rtlssa_md::MdTarget;
//! use rtlssa_passes::Registry;
//! use rtlssa_passes::random::{Construct, Functions, RandomTest};
//! use rtlssa_rtl::Arch;
//!
//! let target = MdTarget::bundled(Arch::Riscv64).unwrap();
//! let functions =
//!     Functions::new(Arch::Riscv64.machine(), &target).with_weight(Construct::Copy, 20);
//! let passes = Registry::new().find_all("fwprop")?;
//! let findings = RandomTest::new(functions).with_count(10).run(passes)?;
//! assert!(findings.share("fwprop") > 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod control;
mod failure;
mod functions;
mod legalize;
mod memory;
mod recipe;
mod template;
mod test;
mod values;
mod writer;

use rtlssa_rtl::{Expr, Recog, RecogContext, Recognized, Target};

pub use self::failure::{Counterexample, TestFailure};
pub use self::functions::{Construct, Functions};
pub use self::test::{Findings, RandomTest};

/// A stand-in for a machine that has no description. Every short pattern is an instruction, and
/// all cost the same.
#[derive(Clone, Copy, Debug, Default)]
pub struct AnyInsn;

impl Target for AnyInsn {
    fn recog(&self, pattern: Expr<'_>, _: &RecogContext) -> Recog {
        const MAX_NODES: usize = 24;
        if pattern.walk().count() > MAX_NODES {
            return Recog::No;
        }
        Recog::Yes(Recognized::default())
    }
}
