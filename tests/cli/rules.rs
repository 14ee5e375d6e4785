//! `rtlssa-dump rules`, and `--rules`.

use serde_json::json;

use crate::{Folder, Run, command, finish, run};

const RULES: &str = "(match (twice @x) (plus @x @x))
(for op (bit_and bit_ior)
  (simplify (op:c @x (op @x @y)) (op @x @y)))
(simplify (rdiv @x real_onep) @x)
";
const WRONG: &str = "(simplify (rshift integer_all_onesp@ones @n) @ones)\n";

/// Runs the tool with a file that holds `text` in place of each `FILE`.
fn run_on(text: &str, has_path: bool, args: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.pd");
    std::fs::write(&file, text).unwrap();
    let args: Vec<_> =
        args.iter().map(|&arg| if arg == "FILE" { file.to_str().unwrap() } else { arg }).collect();
    let mut command = command(&args);
    finish(if has_path { &mut command } else { command.env("PATH", folder.path()) })
}

#[test]
fn rules_are_listed() {
    let text = run_on(RULES, false, &["rules", "FILE"]).success();
    assert!(text.contains("mine.pd:3:3: simplify (op:c @x (op @x @y)) [4]\n"), "{text}");
    assert_eq!(
        run_on(RULES, false, &["rules", "FILE", "--format", "json"]).strings("kind"),
        ["match", "simplify", "simplify"]
    );
    run_on("(simplify\n (plus @0) @0)", false, &["rules", "FILE"])
        .assert_failure(&["mine.pd:2:3: `plus` takes 2"]);
    run_on("", false, &["rules", "missing.pd"]).assert_failure(&["missing.pd", "cannot open it"]);
}

#[test]
fn without_z3_it_says_so_and_a_refuted_rule_fails_the_run() {
    let args = ["rules", "FILE", "--prove", "--format", "json"];
    let run = run_on(RULES, false, &args);
    assert!(run.err.contains("cannot run `z3`") && run.status == Some(0), "{}", run.err);
    assert_eq!(run.strings("verdict"), ["unknown", "unsupported"]);

    let run = run_on(&format!("{WRONG}{RULES}"), false, &args);
    run.assert_failure(&["1 refuted"]);
    assert_eq!(run.strings("verdict"), ["refuted", "unknown", "unsupported"]);
    assert_eq!(run.records()[0]["counterexample"]["original"]["signed"], json!(false));
}

#[test]
#[ignore = "needs z3"]
fn with_z3_a_proof_has_its_widths() {
    let run = run_on(
        RULES,
        true,
        &["rules", "FILE", "--prove", "--semantics", "rtl", "--format", "json"],
    );
    let proof = &run.records()[0];
    assert_eq!(
        [&proof["line"], &proof["verdict"], &proof["widths"]],
        [&json!(3), &json!("proved"), &json!([8, 16, 32, 64])]
    );
}

#[test]
fn the_passes_take_a_users_rules_and_refuse_a_wrong_one() {
    let dump = "../../examples/sum.c.fwprop1";
    let args = [dump, "--rules", "FILE", "--passes", "simplify", "--explain"];
    let wrong = "(simplify (mult @x INTEGER_CST@c) (if (wi::to_wide (@c) == 12345) @x))";
    let run = run_on(&format!("{RULES}{wrong}"), false, &args);
    run.assert_failure(&["mine.pd:5:1: the rule is wrong on RTL: @c = ", "no pass has run"]);
    assert!(!run.err.contains("fired"), "{}", run.err);

    let right =
        "(simplify (plus @x INTEGER_CST@c) (if (wi::to_wide (@c) == 4) (minus @x (neg @c))))
(simplify (abs @x) (if (is_cheap (@x)) @x))";
    let run = run_on(right, false, &args);
    for words in
        ["mine.pd:1:1: (plus @x INTEGER_CST@c) fired", "mine.pd:2:1: the rule may never fire"]
    {
        assert!(run.err.contains(words), "{}", run.err);
    }
    run.success();
    run_on("(simplify (oops @x) @x)", false, &args).assert_failure(&["mine.pd:1:12"]);
}

#[test]
fn passes_warn_of_a_file_with_no_rules() {
    let folder = Folder::with(&[("empty.pd", "")]);
    let run = run(&["small.c.details", "--passes=simplify", "--rules", &folder.path("empty.pd")]);
    assert!(run.err.contains("empty.pd has no `simplify` form"), "{}", run.err);
    run.success();
}
