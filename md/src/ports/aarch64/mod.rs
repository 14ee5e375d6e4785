//! AArch64.

use crate::Port;

pub(super) fn install(port: &mut Port) {
    port.set("TARGET_ILP32", false);
}
