//! x86-64 and i386.

use rtlssa_rtl::Arch;

use crate::Port;

pub(super) fn install(port: &mut Port, arch: Arch) {
    port.set("TARGET_64BIT", arch == Arch::X86_64);
}
