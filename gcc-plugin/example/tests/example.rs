//! The example's tool. The plugin's own tests load the same pass into GCC.

use std::process::Command;

/// The output and the messages of a run that succeeds.
fn run(arguments: &str) -> (String, String) {
    let mut tool = Command::new(env!("CARGO_BIN_EXE_my-dump"));
    let output = tool.args(arguments.split(' ')).output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{messages}");
    (String::from_utf8(output.stdout).unwrap(), messages)
}

#[test]
fn the_pass_is_explained_checked_and_shown_beside_the_bundled_ones() {
    let (page, messages) =
        run("tests/double.rtl --passes double-by-adding,dce --check --explain --format html");
    assert!(messages.contains("twice: double-by-adding: "), "{messages}");
    assert!(messages.contains("r73:DI = r72 + r72; done"), "{messages}");
    assert!(messages.contains("changes checked: 1; not checked: 0"), "{messages}");
    assert!(page.contains("<html") && page.contains("double-by-adding"));
}

#[test]
fn the_help_and_the_completions_know_the_pass() {
    assert!(run("--help").0.contains("Turn x << 1 into x + x"));
    let script = run("completions bash").0;
    assert!(script.contains("double-by-adding") && script.contains(" my-dump\n"));
}
