//! What the tests know of each target: its compiler, its packages and its emulator.

/// One of rtlssa's bundled targets, as Debian provides for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target {
    /// rtlssa's name for the target.
    pub name: &'static str,
    /// GCC's folder for it, under `gcc/config`.
    pub port: &'static str,
    pub toolchain: Toolchain,
    /// The options that make the toolchain's compiler produce code for this target.
    pub options: &'static [&'static str],
    /// Whether a C library can be linked under those options.
    pub has_c_library: bool,
    pub execution: Execution,
}

/// A set of Debian's packages with one driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Toolchain {
    /// The compiler for the host, which is taken to be x86-64.
    Host,
    /// A cross compiler for Linux. `debian` is Debian's name for the architecture.
    Linux { triple: &'static str, debian: &'static str },
    /// A compiler that comes in one release only, with its plugin headers.
    Single { driver: &'static str, packages: &'static str },
}

/// How a program for a target is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Execution {
    Native,
    /// Under the program of qemu-user with this name.
    Emulated(&'static str),
    Impossible,
}

const fn linux(
    name: &'static str,
    port: &'static str,
    triple: &'static str,
    debian: &'static str,
    qemu: &'static str,
) -> Target {
    let toolchain = Toolchain::Linux { triple, debian };
    let execution = Execution::Emulated(qemu);
    Target { name, port, toolchain, options: &[], has_c_library: true, execution }
}

const fn single(
    name: &'static str,
    port: &'static str,
    driver: &'static str,
    packages: &'static str,
) -> Target {
    let toolchain = Toolchain::Single { driver, packages };
    let execution = Execution::Impossible;
    Target { name, port, toolchain, options: &[], has_c_library: false, execution }
}

/// A target that shares the compiler of `base`, but not its libraries.
const fn bare(
    name: &'static str,
    base: Target,
    options: &'static [&'static str],
    qemu: &'static str,
) -> Target {
    Target { name, options, has_c_library: false, execution: Execution::Emulated(qemu), ..base }
}

pub(crate) const X86_64: Target = Target {
    name: "x86_64",
    port: "i386",
    toolchain: Toolchain::Host,
    options: &[],
    has_c_library: true,
    execution: Execution::Native,
};
pub(crate) const I386: Target = bare("i386", X86_64, &["-m32"], "qemu-i386");
pub(crate) const WINDOWS: Target = single(
    "x86_64_windows",
    "i386",
    "x86_64-w64-mingw32-gcc-win32",
    "gcc-mingw-w64-x86-64-win32 g++-mingw-w64-x86-64-win32",
);
pub(crate) const AARCH64: Target =
    linux("aarch64", "aarch64", "aarch64-linux-gnu", "arm64", "qemu-aarch64");
pub(crate) const AARCH64_BE: Target =
    bare("aarch64_be", AARCH64, &["-mbig-endian"], "qemu-aarch64_be");
pub(crate) const RISCV64: Target =
    linux("riscv64", "riscv", "riscv64-linux-gnu", "riscv64", "qemu-riscv64");
pub(crate) const RISCV32: Target =
    bare("riscv32", RISCV64, &["-march=rv32gc", "-mabi=ilp32d"], "qemu-riscv32");
pub(crate) const THUMB: Target = linux("thumb", "arm", "arm-linux-gnueabihf", "armhf", "qemu-arm");
pub(crate) const ARM: Target = Target { name: "arm", options: &["-marm"], ..THUMB };
pub(crate) const POWERPC64LE: Target =
    linux("powerpc64le", "rs6000", "powerpc64le-linux-gnu", "ppc64el", "qemu-ppc64le");
pub(crate) const S390X: Target = linux("s390x", "s390", "s390x-linux-gnu", "s390x", "qemu-s390x");
pub(crate) const MIPSEL: Target =
    linux("mipsel", "mips", "mipsel-linux-gnu", "mipsel", "qemu-mipsel");
pub(crate) const MIPS: Target = bare("mips", MIPSEL, &["-EB"], "qemu-mips");
pub(crate) const SPARC64: Target =
    linux("sparc64", "sparc", "sparc64-linux-gnu", "sparc64", "qemu-sparc64");
pub(crate) const M68K: Target = linux("m68k", "m68k", "m68k-linux-gnu", "m68k", "qemu-m68k");
pub(crate) const SH4: Target = linux("sh4", "sh", "sh4-linux-gnu", "sh4", "qemu-sh4");
pub(crate) const XTENSA: Target =
    single("xtensa", "xtensa", "xtensa-lx106-elf-gcc", "gcc-xtensa-lx106");
pub(crate) const AVR: Target = single("avr", "avr", "avr-gcc", "gcc-avr");
