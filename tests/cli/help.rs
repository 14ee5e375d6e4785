//! `--help`, its examples, and shell completions.

use std::process::Command;

use crate::{Folder, finish, run};

const SUBCOMMANDS: [&str; 7] = ["diff", "validate", "run", "machine", "md", "rules", "completions"];

#[test]
fn help_is_a_subcommand_too() {
    assert_eq!(run(&["help", "diff"]).success(), run(&["diff", "--help"]).success());
}

#[test]
fn each_shell_gets_a_script_that_knows_the_subcommands_and_options() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = run(&["completions", shell]).success();
        for word in SUBCOMMANDS.into_iter().chain(["exit-code", "target-flags", "max-steps"]) {
            assert!(script.contains(word), "{shell} lacks {word}");
        }
    }
    assert_eq!(run(&["completions", "csh"]).status, Some(2));
}

#[test]
fn only_paths_complete_as_files() {
    let script = run(&["completions", "zsh"]).success();
    let actions = |option: &str| -> Vec<_> {
        let lines = script.lines().filter(|line| line.contains(option));
        lines.map(|line| line.ends_with(":_files' \\")).collect()
    };
    assert_eq!(actions("'--output="), [true; 6]);
    assert_eq!(actions("'--data="), [true; 3]);
    assert_eq!(actions("--function="), [false; 4]);
}

#[test]
#[ignore = "needs bash"]
fn bash_completes_subcommands_options_and_values() {
    let script = Folder::with(&[("script", &run(&["completions", "bash"]).success())]);
    let complete = |line: &str| {
        let driver = r#". "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            read -r -a spec < <(complete -p rtlssa-dump | grep -o -e '-F .*')
            "${spec[1]}" "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
        let mut bash = Command::new("bash");
        finish(bash.args(["-c", driver, &script.path("script")]).args(line.split(' '))).success()
    };
    assert_eq!(complete("rtlssa-dump di"), "diff\n");
    assert_eq!(complete("rtlssa-dump diff --ins"), "--insn\n");
    assert_eq!(complete("rtlssa-dump diff --match c"), "content\n");
    assert_eq!(complete("rtlssa-dump --target ri"), "riscv32 riscv64\n");
}

#[test]
fn every_command_has_examples_that_the_parser_accepts() {
    for args in SUBCOMMANDS.map(|name| vec![name, "--help"]).into_iter().chain([vec!["--help"]]) {
        let help = run(&args).success();
        // The parser reads a machine file, so it must exist.
        let help = help.replace("mine.toml", "../../rtl/machines/arm.12.toml");
        let lines = help.lines().skip_while(|line| *line != "Examples:");
        let examples: Vec<_> =
            lines.filter_map(|line| line.strip_prefix("  rtlssa-dump ")).collect();
        assert!(!examples.is_empty(), "{args:?}");
        for example in examples {
            let words =
                example.split_whitespace().take_while(|word| !["|", ">", "--"].contains(word));
            // The parser comes to `--help` only if it has taken all before it.
            run(&Vec::from_iter(words.chain(["--help"]))).success();
        }
    }
}

const SOURCE: &str = "
long sum (const int *p, long n) { long s = 0; while (n--) s += *p++; return s; }
int gcd (int a, int b) { while (b) { int r = a % b; a = b; b = r; } return a; }
";

#[test]
#[cfg(unix)]
#[ignore = "needs GCC, Graphviz and Z3"]
fn every_example_runs() {
    let description = std::fs::read_to_string("lang/md/tests/toy.md").unwrap();
    let folder = Folder::with(&[
        ("x.c", SOURCE),
        ("y.c", &SOURCE.replace("+=", "-=")),
        ("mine.md", &description),
        ("mine.pd", "(simplify (bit_and @x @x) @x)"),
    ]);
    let (port, completions) =
        ("gcc-12/gcc/config/riscv", ".local/share/bash-completion/completions");
    for name in [".zfunc", ".config/fish/completions", completions, port] {
        std::fs::create_dir_all(folder.path(name)).unwrap();
    }
    std::fs::write(folder.path(&format!("{port}/riscv.md")), description).unwrap();
    let tools = std::path::Path::new(env!("CARGO_BIN_EXE_rtlssa-dump")).parent().unwrap();
    let path = format!("{}:{}", tools.display(), std::env::var("PATH").unwrap());

    // The tool's own come last, as they read a folder that those of `diff` fill.
    for args in SUBCOMMANDS.map(|name| vec![name, "--help"]).into_iter().chain([vec!["--help"]]) {
        let help = run(&args).success();
        let lines = help.lines().skip_while(|line| *line != "Examples:").skip(1);
        let examples: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        assert!(!examples.is_empty(), "{args:?}");
        for example in examples {
            let mut shell = Command::new("bash");
            shell.args(["-o", "pipefail", "-c", example]).current_dir(folder.path(""));
            let run = finish(shell.env("PATH", &path).env("HOME", folder.path("")));
            assert_eq!(run.status, Some(0), "{example}: {}", run.err);
        }
    }
}
