//! The compilers that rtlssa is tested against, and the probe plugin for each.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fmt};

use crate::{Compilation, cache, own_file, read, run};

/// One build of GCC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Compiler {
    major: u32,
    origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Origin {
    /// Debian's compiler for the host, which is taken to be x86-64.
    Debian,
    /// A Debian cross compiler: GCC's name for the architecture, and Debian's.
    DebianCross(&'static str, &'static str),
    /// One of conda-forge's: GCC's name for the architecture, and conda's.
    CondaForge(&'static str, &'static str),
}

const CONDA_X86_64: Origin = Origin::CondaForge("x86_64", "64");

impl Compiler {
    /// Debian's GCC 12 for x86-64.
    pub const X86_64: Self = Self { major: 12, origin: Origin::Debian };
    /// Debian's GCC 12 for AArch64.
    pub const AARCH64: Self = Self { major: 12, origin: Origin::DebianCross("aarch64", "arm64") };
    /// Debian's GCC 12 for RISC-V.
    pub const RISCV64: Self = Self { major: 12, origin: Origin::DebianCross("riscv64", "riscv64") };
    /// Debian's GCC 11 for x86-64. It writes dumps, but is too old for the probe.
    pub const GCC_11: Self = Self { major: 11, origin: Origin::Debian };
    /// conda-forge's GCC 13 for x86-64.
    pub const GCC_13: Self = Self { major: 13, origin: CONDA_X86_64 };
    /// conda-forge's GCC 14 for x86-64.
    pub const GCC_14: Self = Self { major: 14, origin: CONDA_X86_64 };
    /// conda-forge's GCC 15 for x86-64.
    pub const GCC_15: Self = Self { major: 15, origin: CONDA_X86_64 };
    /// conda-forge's GCC 16 for x86-64.
    pub const GCC_16: Self = Self { major: 16, origin: CONDA_X86_64 };
    /// conda-forge's GCC 14 for AArch64.
    pub const AARCH64_GCC_14: Self =
        Self { major: 14, origin: Origin::CondaForge("aarch64", "aarch64") };

    /// GCC 12 for each target.
    pub const TARGETS: [Self; 3] = [Self::X86_64, Self::AARCH64, Self::RISCV64];
    /// Each release for x86-64, oldest first.
    pub const RELEASES: [Self; 6] =
        [Self::GCC_11, Self::X86_64, Self::GCC_13, Self::GCC_14, Self::GCC_15, Self::GCC_16];

    /// This compiler with some options. None is implied, not even `-O2`.
    pub fn with<'a>(self, flags: impl IntoIterator<Item = &'a str>) -> Compilation {
        Compilation::new(self, flags.into_iter().map(String::from).collect())
    }

    /// The first part of the target triple.
    pub fn architecture(self) -> &'static str {
        match self.origin {
            Origin::DebianCross(architecture, _) | Origin::CondaForge(architecture, _) => {
                architecture
            }
            Origin::Debian => "x86_64",
        }
    }

    /// Whether the probe can record this compiler's SSA form, which takes GCC's source.
    pub fn records_ssa(self) -> bool {
        self.major == 12
    }

    /// A command that runs the driver.
    pub fn command(self) -> Command {
        let major = self.major;
        Command::new(match self.origin {
            Origin::Debian => format!("gcc-{major}").into(),
            Origin::DebianCross(arch, _) => format!("{arch}-linux-gnu-gcc-{major}").into(),
            Origin::CondaForge(arch, _) => {
                self.conda_prefix().join(format!("bin/{arch}-conda-linux-gnu-gcc"))
            }
        })
    }

    fn conda_prefix(self) -> PathBuf {
        let root = env::var_os("RTLSSA_GCC_ROOT").map(PathBuf::from);
        let name = match self.architecture() {
            "x86_64" => format!("gcc{}", self.major),
            _ => self.to_string(),
        };
        root.unwrap_or_else(|| cache::root().join("toolchains")).join(name)
    }

    /// How to install the compiler.
    pub(crate) fn advice(self) -> String {
        let major = self.major;
        let install = match self.origin {
            Origin::Debian => format!("apt-get install gcc-{major} g++-{major}"),
            Origin::DebianCross(arch, debian_arch) => format!(
                "apt-get install gcc-{major}-{arch}-linux-gnu g++-{major}-{arch}-linux-gnu \
                 libc6-dev-{debian_arch}-cross"
            ),
            Origin::CondaForge(_, platform) => format!(
                "micromamba create -p {} -c conda-forge gcc_impl_linux-{platform}={major} \
                 gxx_impl_linux-{platform}={major}",
                self.conda_prefix().display()
            ),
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
        let packages = match self.origin {
            Origin::Debian => " gcc-12-source gcc-12-plugin-dev".into(),
            Origin::DebianCross(arch, _) => {
                format!(" gcc-12-source gcc-12-plugin-dev-{arch}-linux-gnu")
            }
            Origin::CondaForge(..) => String::new(),
        };
        let advice = format!("the probe needs: apt-get install g++ libgmp-dev{packages}");
        let inputs = (self.version(), read(&own_file("probe.cc")), read(&own_file("build")));
        let folder = cache::folder(&format!("{self}-probe"), inputs, |folder| {
            let mut build = Command::new(own_file("build"));
            build.arg(self.command().get_program()).arg(folder.join("probe.so"));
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
