//! The programs in `tests/wrong-code` act as their stock builds do.
//!
//! The first line of each gives the compiler, its options and the plugin's arguments. The second
//! says what can go wrong.

use std::fs;
use std::path::Path;

use rtlssa_oracle::{Compiler, parallel_map};

use crate::toolchain::{Build, own_file};

#[derive(Debug, PartialEq)]
enum Outcome {
    /// With the compiler's messages.
    NotBuilt(String),
    /// With the assembler's messages.
    Warned(String),
    Compiled,
    /// With the exit status and the output.
    Ran(Option<i32>, String),
}

fn outcome(case: &Path, flags: &str, build: &Build) -> Outcome {
    let has_flag = |flag| flags.split_whitespace().any(|given| given == flag);
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("program");
    let mut compile = build.command();
    compile.arg(case).arg("-static").arg("-o").arg(&program);
    if !has_flag("-nostdlib") {
        compile.args(["-lstdc++", "-lm"]);
    }
    let built = compile.output().unwrap();
    let said = String::from_utf8_lossy(&built.stderr).into_owned();
    if !built.status.success() {
        return Outcome::NotBuilt(said);
    } else if said.contains("Warning: ") {
        return Outcome::Warned(said);
    } else if has_flag("-c") {
        return Outcome::Compiled;
    }
    let mut runner = build.runner(&program, 20);
    if has_flag("-mbig-endian") {
        runner = rtlssa_oracle::Runner::new(Compiler::AARCH64_BE, &program, 20);
    }
    let ran = runner.output();
    Outcome::Ran(ran.status.code(), String::from_utf8_lossy(&ran.stdout).into())
}

fn fault(case: &Path) -> Option<String> {
    let text = fs::read_to_string(case).unwrap();
    let field = |name| {
        let mut fields = text.lines().next().unwrap().trim_matches(['/', '*']).split('|');
        fields.find_map(|field| field.trim().strip_prefix(name)).expect(name)
    };
    let compiler = match field("cc: ").split('-').next() {
        Some("gcc" | "g++") => Compiler::X86_64,
        Some("aarch64") => Compiler::AARCH64,
        Some("riscv64") => Compiler::RISCV64,
        Some("arm") => Compiler::THUMB,
        Some("powerpc64le") => Compiler::POWERPC64LE,
        Some("s390x") => Compiler::S390X,
        Some("mipsel") => Compiler::MIPSEL,
        _ => panic!("{case:?} names an unknown compiler"),
    };
    let flags = field("flags: ");
    let stock = Build::stock(compiler).with(flags);
    let expected = outcome(case, flags, &stock);
    assert!(
        matches!(expected, Outcome::Compiled | Outcome::Ran(Some(_), _)),
        "{case:?}: {expected:?}"
    );
    match outcome(case, flags, &stock.with_plugin(field("plugin: "))) {
        found if found == expected => None,
        Outcome::NotBuilt(said)
            if text.contains("A refusal") && said.contains("the positions that work") =>
        {
            None
        }
        found => Some(format!("{}: {found:?}, for {expected:?}", case.display())),
    }
}

#[test]
#[ignore = "needs GCC 12 for seven targets, with plugin headers, and qemu-user"]
fn each_case_acts_as_its_stock_build() {
    let entries = fs::read_dir(own_file("tests/wrong-code")).unwrap();
    let cases: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!cases.is_empty());
    let faults: Vec<_> = parallel_map(&cases, |case| fault(case)).into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
