//! `rtlssa-dump diff` on every pass of a real program.

use std::collections::{BTreeMap, BTreeSet};

use rtlssa::rtl::{Function, read_str};
use rtlssa_oracle::{Compiler, Source};
use serde_json::Value;

use crate::{Folder, run};

/// These work on GCC's side tables or on notes, and so must never be blamed.
const IDLE_PASSES: [&str; 8] =
    ["dfinit", "reginfo", "alignments", "vartrack", "nothrow", "dwarf2", "final", "dfinish"];

fn compile(compiler: Compiler, flags: &[&str]) -> Folder {
    let folder = Folder::with(&[]);
    let source = Source::lua().into_iter().find(|source| source.name() == "lstring.c").unwrap();
    compiler.with(["-O2"].iter().chain(flags).copied()).dump_into(&source, folder.0.path());
    folder
}

fn histories(folder: &Folder) -> Vec<Value> {
    let run = run(&["diff", &folder.path(""), "--format=json"]);
    assert_eq!((run.status, run.err.as_str()), (Some(0), ""));
    run.records()
}

/// The uids of each function's instructions after a pass.
fn uids(folder: &Folder, pass: &str) -> BTreeMap<String, BTreeSet<u64>> {
    let mut paths = folder.0.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let path =
        paths.find(|path| path.extension().is_some_and(|extension| extension == pass)).unwrap();
    let functions = read_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let of_function = |func: &Function| {
        let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
        (func.name().assembler.clone(), insns.map(|insn| insn.uid().0.into()).collect())
    };
    functions.iter().map(of_function).collect()
}

fn check_every_pass(compiler: Compiler) {
    let detailed = compile(compiler, &["-g", "-fdump-rtl-all-blocks-details"]);
    let plain = compile(compiler, &["-g", "-fdump-rtl-all"]);
    let found = histories(&detailed);
    assert!(found == histories(&plain), "the form of the dumps makes a difference");

    // What the passes add and remove leads from the first dump to the last.
    let mut replayed = uids(&plain, "expand");
    assert!(found.len() > 10 && found.len() == replayed.len());
    for history in &found {
        let insns = replayed.get_mut(history["function"].as_str().unwrap()).unwrap();
        for step in history["passes"].as_array().unwrap() {
            assert!(!IDLE_PASSES.contains(&step["pass"].as_str().unwrap()), "{step}");
            let listed =
                |key| step[key].as_array().unwrap().iter().map(|insn| insn["uid"].as_u64());
            assert!(listed("removed").all(|uid| insns.remove(&uid.unwrap())), "{step}");
            assert!(listed("added").all(|uid| insns.insert(uid.unwrap())), "{step}");
        }
    }
    assert_eq!(replayed, uids(&plain, "dfinish"));

    // `-g` shifts the uids and must not change the code; another option does change it.
    let contrast = |flags: &[&str]| {
        let other = compile(compiler, flags);
        run(&["diff", &plain.path(""), &other.path(""), "--format=json"])
    };
    assert_eq!(contrast(&["-fdump-rtl-all"]).success(), "");
    let records = contrast(&["-fdump-rtl-all", "-fno-tree-ter"]).records();
    assert!(records.iter().any(|history| history["passes"][0]["pass"] == "expand"));
}

#[test]
#[ignore = "needs GCC"]
fn every_pass_for_x86_64() {
    check_every_pass(Compiler::X86_64);
}

#[test]
#[ignore = "needs GCC for AArch64"]
fn every_pass_for_aarch64() {
    check_every_pass(Compiler::AARCH64);
}
