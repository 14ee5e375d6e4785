//! `rtlssa-dump run`.

use super::*;

/// Adds the first argument to a constant from the pool.
const ADD: &str = r#"
    (insn 1 0 2 2 (set (reg:DI 0 ax) (mem/u/c:DI (symbol_ref/u:DI ("*.LC0")) [0  S8 A64])) -1 (nil))
    (insn 2 1 3 2 (set (reg:DI 0 ax) (plus:DI (reg:DI 0 ax) (reg:DI 5 di))) -1 (nil))
    (insn 3 2 0 2 (use (reg/i:DI 0 ax)) -1 (nil))"#;

fn add(assembly: &str, args: &[&str]) -> Run {
    let folder = Folder::with(&[("f.rtl", ADD), ("f.s", assembly)]);
    run(&[&["run", &folder.path("f.rtl"), "--data", &folder.path("f.s")], args].concat())
}

const POOL: &str = ".section .rodata\n.LC0: .quad 40";

#[test]
fn the_result_is_printed_unsigned() {
    assert_eq!(add(POOL, &["0x2"]).success(), "42\n");
    assert_eq!(add(POOL, &["-41"]).success(), "18446744073709551615\n");
    assert_eq!(add(POOL, &["--", "-0x28"]).success(), "0\n");
}

#[test]
fn an_option_after_the_arguments_tells_the_target() {
    add(POOL, &["2", "--", "-mx32"]).assert_failure(&["cannot be run"]);
}

#[test]
fn a_missing_argument_gets_a_warning() {
    assert!(add(POOL, &[]).err.contains("undefined"));
    assert_eq!(add(POOL, &["1"]).err, "");
}

#[test]
fn a_run_that_stops_says_where_and_why() {
    run_on(ADD, &["run"]).assert_failure(&["insn 1", "`.LC0`", "--data"]);
    add(POOL, &["1", "--max-steps=2"]).assert_failure(&["2 steps", "--max-steps"]);
    add(".data\n.quad ?", &["1"]).assert_failure(&["f.s:2:", "`?`"]);
    run(&["run", "flow.c.details"]).assert_failure(&["-f"]);
    assert_eq!(add(POOL, &["one"]).status, Some(2));
}

#[test]
fn a_function_with_a_convention_of_its_own_stops() {
    let text = "(insn 1 0 2 2 (set (reg/i:SI 0 ax) (reg:SI 1 dx)) -1 (nil))
                (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))";
    let folder = Folder::with(&[("f.rtl", text)]);
    let run = run(&["run", &folder.path("f.rtl"), "--target=i386", "1", "2"]);
    run.assert_failure(&["a value in `dx`"]);
}
