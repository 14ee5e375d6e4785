//! Running a compiled program, natively or under qemu-user.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::Compiler;
use crate::target::{Execution, Toolchain};

/// The exit statuses of `timeout` itself.
const TIMED_OUT: i32 = 124;
const NOT_FOUND: i32 = 127;

/// One run of a program, in the program's own folder and with a time limit.
#[derive(Clone, Debug)]
pub struct Runner {
    compiler: Compiler,
    program: PathBuf,
    seconds: u32,
    arguments: Vec<OsString>,
    qemu_plugin: Option<PathBuf>,
}

impl Runner {
    /// Runs `program`, which `compiler` has linked, for at most `seconds`.
    pub fn new(compiler: Compiler, program: &Path, seconds: u32) -> Self {
        let program = std::path::absolute(program).expect("the path of a program is not empty");
        Self { compiler, program, seconds, arguments: Vec::new(), qemu_plugin: None }
    }

    /// Passes more arguments to the program.
    #[must_use]
    pub fn with_args(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Runs the program under QEMU with a plugin, even if it could run natively.
    #[must_use]
    pub fn with_qemu_plugin(self, plugin: &Path) -> Self {
        Self { qemu_plugin: Some(plugin.into()), ..self }
    }

    /// How the program ends, whether or not it succeeds.
    ///
    /// # Panics
    /// If it cannot be started. Otherwise two builds that never ran would seem to agree.
    pub fn output(&self) -> Output {
        let mut command = self.command();
        let output = command.output().expect("`timeout` needs: apt-get install coreutils");
        let messages = String::from_utf8_lossy(&output.stderr);
        if output.status.code() == Some(NOT_FOUND) && messages.starts_with("timeout: ") {
            panic!("{command:?}: {messages}other targets need: apt-get install qemu-user");
        }
        output
    }

    /// What the program prints, or `None` if it runs out of time.
    ///
    /// # Panics
    /// If it fails.
    pub fn printed(&self) -> Option<Vec<u8>> {
        let Output { status, stdout, stderr } = self.output();
        if status.code() == Some(TIMED_OUT) {
            return None;
        }
        let messages = String::from_utf8_lossy(&stderr);
        assert!(status.success(), "{:?}: {status}\n{messages}", self.command());
        Some(stdout)
    }

    fn command(&self) -> Command {
        let mut command = Command::new("timeout");
        command.current_dir(self.program.with_file_name("")).arg(self.seconds.to_string());
        let target = self.compiler.target;
        match target.execution {
            Execution::Native if self.qemu_plugin.is_some() => {
                command.arg(format!("qemu-{}", self.compiler.architecture()));
            }
            Execution::Native => {}
            Execution::Emulated(qemu) => {
                command.arg(qemu);
                if let Toolchain::Linux { triple, .. } = target.toolchain {
                    command.arg("-L").arg(format!("/usr/{triple}"));
                }
            }
            Execution::Impossible => panic!("nothing runs the programs of {}", self.compiler),
        }
        if let Some(plugin) = &self.qemu_plugin {
            command.arg("-plugin").arg(plugin);
        }
        command.arg(&self.program).args(&self.arguments);
        command
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "no-such-program")]
    fn a_program_that_cannot_be_started_has_no_output() {
        Runner::new(Compiler::X86_64, &crate::own_file("no-such-program"), 1).output();
    }
}
