//! `rtlssa-dump md`.

use crate::{command, finish};

#[test]
fn patterns_are_listed_in_order_with_their_kind() {
    let run = finish(&mut command(&["md", "../../md/tests/toy.md", "--format", "json"]));
    assert_eq!(run.strings("name")[..3], ["movdi", "*double", "adddi3"]);
    assert_eq!(run.strings("kind")[0], "define_insn");
}

#[test]
fn a_bad_description_is_refused_with_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let (tree, file) = (folder.path().to_str().unwrap(), folder.path().join("riscv.md"));
    std::fs::write(file, "\n(define_insn \"cut\"").unwrap();
    let md = |args: &[&str]| finish(command(&["md", tree]).args(args));
    md(&["--target", "riscv64"]).assert_failure(&["riscv.md:2: the file ends inside the form"]);
    md(&[]).assert_failure(&["has no gcc/config/i386/i386.md"]);
}
