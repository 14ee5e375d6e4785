//! The ports and the descriptions that come with the library.

mod aarch64;
mod generic;
mod riscv;
mod x86;

use std::sync::Arc;

use rtlssa_rtl::{Arch, Machine};

use crate::{Description, MdTarget, Port};

/// A port that has code and a description here.
struct Coded {
    /// GCC's folder for it.
    name: &'static str,
    install: fn(&mut Port),
    description: &'static str,
}

static CODED: [Coded; 3] = [
    Coded {
        name: "i386",
        install: x86::install,
        description: include_str!("../../descriptions/x86.md"),
    },
    Coded {
        name: "aarch64",
        install: aarch64::install,
        description: include_str!("../../descriptions/aarch64.md"),
    },
    Coded {
        name: "riscv",
        install: riscv::install,
        description: include_str!("../../descriptions/riscv.md"),
    },
];

impl Coded {
    fn of(machine: &Machine) -> Option<&'static Self> {
        // None of them knows the addresses of x32 or of AArch64's ILP32.
        if machine.types.pointer_bits != 8 * machine.word_size() {
            return None;
        }
        CODED.iter().find(|coded| coded.name == machine.port)
    }
}

impl Port {
    /// The port that [`for_machine`](Self::for_machine) gives a bundled machine. Each has one.
    pub fn of(arch: Arch) -> Option<Self> {
        Some(Self::for_machine(arch.machine()))
    }

    /// The port for any machine.
    ///
    /// That of x86, AArch64 or RISC-V has Debian's default flags: the base instruction set, and
    /// PIE. It suits both GCC 12's description and the [bundled](Description::bundled) one. Any
    /// other machine gets the [generic](Self::generic) port.
    pub fn for_machine(machine: Arc<Machine>) -> Self {
        let Some(coded) = Coded::of(&machine) else { return Self::generic(machine) };
        let mut port = Self::new(machine);
        (coded.install)(&mut port);
        port
    }

    /// A port that knows what the machine file says: the registers, their classes and modes, and
    /// the sizes and order of words. Flags, addresses, constants and costs are unknown.
    pub fn generic(machine: Arc<Machine>) -> Self {
        let mut port = Self::new(machine);
        generic::install(&mut port);
        port
    }
}

impl Description {
    /// The library's own description of the common scalar instructions of `arch`, if it has one.
    pub fn bundled(arch: Arch) -> Option<Self> {
        Self::bundled_for(&arch.machine())
    }

    /// Whether [`bundled_for`](Self::bundled_for) has a description, and so whether the port of
    /// `machine` is more than the [generic](Port::generic) one.
    pub fn is_bundled_for(machine: &Machine) -> bool {
        Coded::of(machine).is_some()
    }

    /// The library's own description for any machine of x86, AArch64 or RISC-V.
    pub fn bundled_for(machine: &Machine) -> Option<Self> {
        let text = Coded::of(machine)?.description;
        let mut description = Self::parse(text).expect("the tests read every bundled description");
        description.is_bundled = true;
        Some(description)
    }
}

impl MdTarget {
    /// The [bundled description](Description::bundled) of `arch` with its [port](Port::of).
    pub fn bundled(arch: Arch) -> Option<Self> {
        Some(Self::new(Description::bundled(arch)?, Port::of(arch)?))
    }
}
