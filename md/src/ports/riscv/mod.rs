//! RISC-V.

use crate::Port;

pub(super) fn install(port: &mut Port) {
    port.set("TARGET_64BIT", true);
}
