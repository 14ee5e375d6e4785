//! The ports and the descriptions that come with the library.

mod aarch64;
mod riscv;
mod x86;

use rtlssa_rtl::Arch;

use crate::{Description, MdTarget, Port};

impl Port {
    /// The port for `arch`, with Debian's default flags: the base instruction set, and PIE.
    ///
    /// It suits both GCC 12's description and the [bundled](Description::bundled) one.
    pub fn of(arch: Arch) -> Option<Self> {
        let mut port = Self::new(arch.machine());
        match arch {
            Arch::X86_64 | Arch::I386 => x86::install(&mut port, arch),
            Arch::Aarch64 => aarch64::install(&mut port),
            Arch::Riscv64 => riscv::install(&mut port),
            _ => return None,
        }
        Some(port)
    }
}

impl Description {
    /// The library's own description of the common scalar instructions of `arch`.
    pub fn bundled(arch: Arch) -> Option<Self> {
        let text = match arch {
            Arch::X86_64 | Arch::I386 => include_str!("../../descriptions/x86.md"),
            Arch::Aarch64 => include_str!("../../descriptions/aarch64.md"),
            Arch::Riscv64 => include_str!("../../descriptions/riscv.md"),
            _ => return None,
        };
        Some(Self::parse(text).expect("the tests read every bundled description"))
    }
}

impl MdTarget {
    /// The [bundled description](Description::bundled) of `arch` with its [port](Port::of).
    pub fn bundled(arch: Arch) -> Option<Self> {
        Some(Self::new(Description::bundled(arch)?, Port::of(arch)?))
    }
}
