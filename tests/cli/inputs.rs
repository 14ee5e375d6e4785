use crate::{Folder, data, run, run_json, run_on};

#[test]
fn stdin_is_like_a_file() {
    assert_eq!(run_on(&data("small.c.plain"), &[]).success(), run(&["small.c.plain"]).success());
}

#[test]
fn either_name_or_a_glob_selects_a_function() {
    for (args, expected) in [
        (&["-f", "helper.constprop"][..], &["helper.constprop.0"][..]),
        (&["-f", "helper.constprop.0"], &["helper.constprop.0"]),
        (&["-f", "c*"], &["constant", "caller"]),
        (&["-f", "caller", "--function", "t?xt"], &["text", "caller"]),
    ] {
        assert_eq!(run_json(&[args, &["odd.c.expand"]].concat()).strings("function"), expected);
    }
}

#[test]
fn a_name_that_is_no_glob_selects_too() {
    let text = data("small.c.plain").replace("Function count (count", "Function operator[] (*a$é");
    for name in ["operator[]", "*a$é", "a$é"] {
        assert_eq!(run_on(&text, &["--format=json", "-f", name]).strings("name"), ["operator[]"]);
    }
}

#[test]
fn an_unknown_name_suggests_near_ones() {
    let near = run_json(&["small.c.plain", "-f", "cuont", "-f", "check"]);
    near.assert_failure(&["no function is called `cuont`; did you mean `count`?"]);
    assert_eq!(near.strings("function"), ["check"]);
    run(&["small.c.plain", "-f", "zzz"]).assert_failure(&["no function is called `zzz`\n"]);
}

#[test]
fn functions_of_one_name_in_two_files_stay_apart() {
    let run = run_json(&["small.c.plain", "small.c.riscv64", "-f", "count"]);
    assert_eq!(run.strings("file"), ["small.c.plain", "small.c.riscv64"]);
    assert_eq!(run.strings("target"), ["x86_64", "riscv64"]);
}

#[test]
fn unusable_forms_are_refused_once_with_a_remedy() {
    for (file, cause) in [
        ("small.c.slim", "slim dump"),
        ("small.c.unnumbered", "drop -fdump-unnumbered"),
        ("small.c.final-insns", "-fdump-final-insns"),
        ("small.c.dP", "assembly from -dP"),
        ("small.c.gimple", "GIMPLE dump"),
        ("README.md", "not an RTL dump"),
    ] {
        let run = run(&[file]);
        run.assert_failure(&[&format!("error: {file}:"), cause, "-fdump-rtl-PASS-blocks-details"]);
        assert_eq!((run.err.lines().count(), run.out.as_str()), (1, ""));
    }
    run_on("", &[]).assert_failure(&["<stdin>:1:1: the input is empty"]);
}

#[test]
fn the_dump_of_the_pass_cp_is_no_cxx_source() {
    let folder = Folder::with(&[("a.c.081i.cp", "IPA constant propagation start:\n")]);
    let run = run(&[&folder.path("a.c.081i.cp"), "--cc", "no-such-cc"]);
    run.assert_failure(&["a.c.081i.cp: this is a GIMPLE dump"]);
}

#[test]
fn a_truncated_dump_gives_its_whole_functions_and_fails() {
    let text = data("small.c.plain");
    let between_insns = text.rfind("(code_label").unwrap();
    for cut in [between_insns, between_insns + 15] {
        let run = run_on(&text[..cut], &["--format=json"]);
        run.assert_failure(&["<stdin>:", "in `check`: the dump is truncated"]);
        assert_eq!(run.strings("function"), ["count"]);
    }
}

#[test]
fn a_bad_function_or_file_does_not_stop_the_others() {
    let folder = Folder::with(&[("bad", &data("small.c.plain").replacen("(plus", "(plos", 1))]);
    let run = run_json(&["missing", &folder.path("bad"), "small.c.i386"]);
    let line = folder.read("bad").lines().position(|line| line.contains("(plos")).unwrap() + 1;
    let place = format!("bad:{line}:18: in `count`: \"plos\" is not an RTL code");
    run.assert_failure(&["missing: cannot open it", &place]);
    assert_eq!(run.strings("function"), ["check", "count", "check"]);
}

#[test]
fn a_folder_gives_its_dumps_in_order_whatever_their_passes_are_called() {
    let dump = data("small.c.plain");
    let folder = Folder::with(&[
        ("a.c.999r.pre", &dump),
        ("a.c.001r.unheard_of", &dump),
        ("a.c.002r.hoist", ""),
        ("a.c.999r.pre.dot", "digraph \"a\" {\n}\n"),
        ("a.c.006t.gimple", "void f ()\n{\n  __asm__(\"\" : \n(insn 1 0 0 2 (pc))\");\n}\n"),
        ("a.c", &data("small.c")),
        ("a.s", &data("small.c.dP")),
        ("tree", &data("small.c.gimple")),
    ]);
    let run = run_json(&[&folder.path(""), "-f", "count"]);
    assert_eq!(
        run.strings("file"),
        ["a.c.001r.unheard_of", "a.c.999r.pre"].map(|name| folder.path(name))
    );
    assert_eq!(run.err.lines().filter(|line| line.starts_with("note: skipped")).count(), 6);
    run.success();
}

#[test]
fn a_folder_does_not_hide_a_bad_dump() {
    let dump = data("small.c.plain");
    for bad in [&dump[..5], &dump[..5000], &data("small.c.slim")] {
        let folder = Folder::with(&[("a.c.260r.cse1", bad), ("a.c.261r.fwprop1", &dump)]);
        run(&[&folder.path("")]).assert_failure(&["a.c.260r.cse1:"]);
    }
    run(&[&Folder::with(&[("notes", "none")]).path("")]).assert_failure(&["holds no RTL dump"]);
}

#[test]
fn the_wrong_target_is_bad_input() {
    run(&["small.c.plain", "--target", "aarch64"]).assert_failure(&["aarch64 has no register"]);
}

#[test]
fn wrong_usage_has_status_2() {
    for args in [&[][..], &["-", "--show=all"], &["-", "-j0"], &["-", "--target=vax"], &["--no"]] {
        let run = run(args);
        assert_eq!((run.status, run.out.as_str()), (Some(2), ""), "{args:?}");
    }
    assert!(run(&["--help"]).success().contains("Examples:"));
}
