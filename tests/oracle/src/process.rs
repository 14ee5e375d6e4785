//! Running other programs.

use std::process::{Command, Output};

/// Runs `command` to its end.
///
/// # Panics
/// If it cannot be started or fails, with its diagnostics and `advice`.
pub fn run(command: &mut Command, advice: &str) -> Output {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}\n{advice}"));
    let diagnostics = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{diagnostics}{advice}", output.status);
    output
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "install the package")]
    fn a_missing_program_is_reported_with_the_advice() {
        run(&mut Command::new(crate::own_file("no-such-program")), "install the package");
    }
}
