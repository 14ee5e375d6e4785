//! The compilers that rtlssa is tested against, and the probe plugin for each.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fmt};

use crate::target::{self, Execution, Target, Toolchain};
use crate::{Compilation, cache, own_file, read, run};

/// One build of GCC, with the options that choose one of its targets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Compiler {
    major: u32,
    origin: Origin,
    pub(crate) target: Target,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Origin {
    Debian,
    CondaForge,
}

impl Compiler {
    /// Debian's GCC 12 for x86-64.
    pub const X86_64: Self = Self::debian(12, target::X86_64);
    /// Debian's GCC 12 for x86-64, with `-m32`.
    pub const I386: Self = Self::debian(12, target::I386);
    /// Debian's GCC 12 for x86-64 Windows.
    pub const WINDOWS: Self = Self::debian(12, target::WINDOWS);
    /// Debian's GCC 12 for AArch64.
    pub const AARCH64: Self = Self::debian(12, target::AARCH64);
    /// Debian's GCC 12 for AArch64, with `-mbig-endian`.
    pub const AARCH64_BE: Self = Self::debian(12, target::AARCH64_BE);
    /// Debian's GCC 12 for RISC-V.
    pub const RISCV64: Self = Self::debian(12, target::RISCV64);
    /// Debian's GCC 12 for RISC-V, with `-march=rv32gc -mabi=ilp32d`.
    pub const RISCV32: Self = Self::debian(12, target::RISCV32);
    /// Debian's GCC 12 for ARM, with `-marm`.
    pub const ARM: Self = Self::debian(12, target::ARM);
    /// Debian's GCC 12 for ARM, which writes Thumb-2 by default.
    pub const THUMB: Self = Self::debian(12, target::THUMB);
    /// Debian's GCC 12 for little-endian 64-bit PowerPC.
    pub const POWERPC64LE: Self = Self::debian(12, target::POWERPC64LE);
    /// Debian's GCC 12 for s390x.
    pub const S390X: Self = Self::debian(12, target::S390X);
    /// Debian's GCC 12 for MIPS, with `-EB`.
    pub const MIPS: Self = Self::debian(12, target::MIPS);
    /// Debian's GCC 12 for little-endian MIPS.
    pub const MIPSEL: Self = Self::debian(12, target::MIPSEL);
    /// Debian's GCC 12 for SPARC64.
    pub const SPARC64: Self = Self::debian(12, target::SPARC64);
    /// Debian's GCC 12 for m68k.
    pub const M68K: Self = Self::debian(12, target::M68K);
    /// Debian's GCC 12 for SH4.
    pub const SH4: Self = Self::debian(12, target::SH4);
    /// Debian's GCC 12 for Xtensa LX106.
    pub const XTENSA: Self = Self::debian(12, target::XTENSA);
    /// Debian's GCC 5 for AVR. It writes dumps, but is too old for the probe.
    pub const AVR: Self = Self::debian(5, target::AVR);
    /// Debian's GCC 11 for x86-64. It writes dumps, but is too old for the probe.
    pub const GCC_11: Self = Self::debian(11, target::X86_64);
    /// conda-forge's GCC 13 for x86-64.
    pub const GCC_13: Self = Self::conda_forge(13, target::X86_64);
    /// conda-forge's GCC 14 for x86-64.
    pub const GCC_14: Self = Self::conda_forge(14, target::X86_64);
    /// conda-forge's GCC 15 for x86-64.
    pub const GCC_15: Self = Self::conda_forge(15, target::X86_64);
    /// conda-forge's GCC 16 for x86-64.
    pub const GCC_16: Self = Self::conda_forge(16, target::X86_64);
    /// conda-forge's GCC 14 for AArch64.
    pub const AARCH64_GCC_14: Self = Self::conda_forge(14, target::AARCH64);

    /// GCC 12 for the three targets that most tests use.
    pub const TARGETS: [Self; 3] = [Self::X86_64, Self::AARCH64, Self::RISCV64];
    /// Debian's compiler for each bundled target.
    pub const ALL_TARGETS: [Self; 18] = [
        Self::X86_64,
        Self::WINDOWS,
        Self::I386,
        Self::AARCH64,
        Self::AARCH64_BE,
        Self::RISCV64,
        Self::RISCV32,
        Self::ARM,
        Self::THUMB,
        Self::POWERPC64LE,
        Self::S390X,
        Self::MIPS,
        Self::MIPSEL,
        Self::SPARC64,
        Self::M68K,
        Self::SH4,
        Self::XTENSA,
        Self::AVR,
    ];
    /// Each release for x86-64, oldest first.
    pub const RELEASES: [Self; 6] =
        [Self::GCC_11, Self::X86_64, Self::GCC_13, Self::GCC_14, Self::GCC_15, Self::GCC_16];

    const fn debian(major: u32, target: Target) -> Self {
        Self { major, origin: Origin::Debian, target }
    }

    const fn conda_forge(major: u32, target: Target) -> Self {
        Self { major, origin: Origin::CondaForge, target }
    }

    /// This compiler with some options. Only [`Self::options`] are implied, and not even `-O2`.
    pub fn with<'a>(self, flags: impl IntoIterator<Item = &'a str>) -> Compilation {
        Compilation::new(self, flags.into_iter().map(String::from).collect())
    }

    /// rtlssa's name for the target, such as `aarch64_be`.
    pub fn architecture(self) -> &'static str {
        self.target.name
    }

    /// GCC's folder for the target, such as `rs6000`.
    pub fn port(self) -> &'static str {
        self.target.port
    }

    /// The first part of the release's number.
    pub fn major(self) -> u32 {
        self.major
    }

    /// The options that choose the target, such as `-mbig-endian`. Most targets need none.
    pub fn options(self) -> &'static [&'static str] {
        self.target.options
    }

    /// Whether a program can be linked with a C library. If not, it needs `-nostdlib`.
    pub fn has_c_library(self) -> bool {
        self.target.has_c_library
    }

    /// Whether a [`Runner`](crate::Runner) can run this compiler's programs.
    pub fn can_run(self) -> bool {
        self.target.execution != Execution::Impossible
    }

    /// Whether the probe can record this compiler's SSA form, which takes GCC's source.
    pub fn records_ssa(self) -> bool {
        self.major == 12
    }

    /// The driver's name or path.
    pub fn driver(self) -> PathBuf {
        let Self { major, target: Target { name, toolchain, .. }, origin } = self;
        if origin == Origin::CondaForge {
            return self.conda_prefix().join(format!("bin/{name}-conda-linux-gnu-gcc"));
        }
        match toolchain {
            Toolchain::Host => format!("gcc-{major}").into(),
            Toolchain::Linux { triple, .. } => format!("{triple}-gcc-{major}").into(),
            Toolchain::Single { driver, .. } => driver.into(),
        }
    }

    /// A command that runs the driver with [`Self::options`].
    pub fn command(self) -> Command {
        let mut command = Command::new(self.driver());
        command.args(self.options());
        if !self.has_c_library() {
            // With these, the headers of the driver's usual target serve this one too.
            command.arg("-idirafter").arg(own_file("include"));
        }
        command
    }

    fn conda_prefix(self) -> PathBuf {
        let root = env::var_os("RTLSSA_GCC_ROOT").map(PathBuf::from);
        let name = match self.target.toolchain {
            Toolchain::Host => format!("gcc{}", self.major),
            _ => self.to_string(),
        };
        root.unwrap_or_else(|| cache::root().join("toolchains")).join(name)
    }

    /// How to install the compiler.
    pub(crate) fn advice(self) -> String {
        let major = self.major;
        let install = match (self.origin, self.target.toolchain) {
            (Origin::Debian, Toolchain::Host) => format!("apt-get install gcc-{major} g++-{major}"),
            (Origin::Debian, Toolchain::Linux { triple, debian }) => format!(
                "apt-get install gcc-{major}-{triple} g++-{major}-{triple} libc6-dev-{debian}-cross"
            ),
            (Origin::Debian, Toolchain::Single { packages, .. }) => {
                format!("apt-get install {packages}")
            }
            (Origin::CondaForge, toolchain) => {
                let platform = if toolchain == Toolchain::Host { "64" } else { self.target.name };
                format!(
                    "micromamba create -p {} -c conda-forge gcc_impl_linux-{platform}={major} \
                     gxx_impl_linux-{platform}={major}",
                    self.conda_prefix().display()
                )
            }
        };
        format!("{self} needs: {install}")
    }

    /// Text that changes when the compiler is upgraded.
    pub(crate) fn version(self) -> Vec<u8> {
        run(self.command().arg("--version"), &self.advice()).stdout
    }

    /// The probe plugin for this compiler, built on first use.
    pub fn probe(self) -> PathBuf {
        assert!(self.major >= 12, "the probe needs GCC 12 or later, not {self}");
        let packages = match (self.origin, self.target.toolchain) {
            (Origin::CondaForge, _) => String::new(),
            (_, Toolchain::Host) => " gcc-12-source gcc-12-plugin-dev".into(),
            (_, Toolchain::Linux { triple, .. }) => {
                format!(" gcc-12-source gcc-12-plugin-dev-{triple}")
            }
            (_, Toolchain::Single { .. }) => " gcc-12-source".into(),
        };
        let advice = format!("the probe needs: apt-get install g++ libgmp-dev{packages}");
        let inputs = (self.version(), read(&own_file("probe.cc")), read(&own_file("build")));
        // Targets that share a driver share the probe.
        let label = format!("gcc{}-{}-probe", self.major, self.port());
        let folder = cache::folder(&label, inputs, |folder| {
            let mut build = Command::new(own_file("build"));
            build.arg(self.driver()).arg(folder.join("probe.so"));
            if !self.records_ssa() {
                build.env("GCC_SRC", "");
            }
            // The script only warns of missing source, and records would then lack the SSA form.
            let notes = String::from_utf8_lossy(&run(&mut build, &advice).stderr).into_owned();
            let has_headers = !notes.contains("no rtl-ssa headers");
            assert!(has_headers || !self.records_ssa(), "{notes}{advice}");
        });
        folder.join("probe.so")
    }
}

impl fmt::Display for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "gcc{}-{}", self.major, self.architecture())
    }
}
