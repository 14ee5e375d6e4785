//! Random functions, the test that runs a pass on them, and the bundled passes under that test.

mod analyses;
mod bundled;
mod functions;
mod helper;

use rtlssa_md::MdTarget;
use rtlssa_passes::random::AnyInsn;
use rtlssa_rtl::{Arch, Target};

fn target_of(arch: Arch) -> Box<dyn Target> {
    match MdTarget::bundled(arch) {
        Some(target) => Box::new(target),
        None => Box::new(AnyInsn),
    }
}
