//! Runs each `.rtl` file under this folder as a test. README.md describes the files.

#[allow(dead_code, reason = "the example has a `main` of its own")]
#[path = "../../examples/fuse.rs"]
mod fuse;
mod runner;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};
use rtlssa::passes::{Pass, Registry};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files");

/// The passes that a case can name: the bundled ones, and any that you add here.
fn registry() -> Registry {
    Registry::new().with(Pass::new("fuse", fuse::fuse))
}

fn main() -> ExitCode {
    let mut trials = vec![
        Trial::test("runner::each_snapshot_has_its_case", each_snapshot_has_its_case),
        Trial::test("runner::a_faulty_case_fails", runner::faults::a_faulty_case_fails),
    ];
    for path in files("rtl") {
        let name = path.strip_prefix(FOLDER).unwrap().with_extension("").display().to_string();
        trials.push(Trial::test(name, move || run_file(&path)));
    }
    // Output is not captured, so threads would mix the differences of two snapshots.
    let mut arguments = Arguments::from_args();
    arguments.test_threads.get_or_insert(1);
    libtest_mimic::run(&arguments, trials).exit_code()
}

fn files(extension: &str) -> Vec<PathBuf> {
    let pattern = format!("{}/**/*.{extension}", glob::Pattern::escape(FOLDER));
    glob::glob(&pattern).unwrap().map(Result::unwrap).collect()
}

fn run_file(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    let listing = runner::run(&text, &registry())
        .map_err(|error| format!("{}: {error:#}", path.display()))?;

    let name = path.file_stem().unwrap().display().to_string();
    insta::with_settings!({
        snapshot_path => path.parent().unwrap(),
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, {
        insta::assert_snapshot!(name, listing);
    });
    Ok(())
}

fn each_snapshot_has_its_case() -> Result<(), Failed> {
    for snapshot in files("snap") {
        if !snapshot.with_extension("rtl").exists() {
            return Err(format!("{} has no case", snapshot.display()).into());
        }
    }
    Ok(())
}
