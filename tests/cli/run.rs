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
#[ignore = "needs GCC"]
fn a_source_takes_arguments_before_the_options_for_its_compiler() {
    let folder =
        Folder::with(&[("f.c", "int f (double a, int b) { return a < -1e308 ? b * N : 0; }")]);
    assert_eq!(run(&["run", &folder.path("f.c"), "--", "-inf", "6", "-DN=7"]).success(), "42\n");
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

/// Stores a double and a newline through two pointers, and returns twice a float.
const STORE_AND_DOUBLE: &str = r#"
    (insn 1 0 2 2 (set (mem:DF (reg:DI 5 di) [0  S8 A64]) (reg:DF 20 xmm0)) -1 (nil))
    (insn 2 1 3 2 (set (mem:QI (reg:DI 4 si) [0  S1 A8]) (const_int 10)) -1 (nil))
    (insn 3 2 4 2 (set (reg:SF 20 xmm0) (plus:SF (reg:SF 21 xmm1) (reg:SF 21 xmm1))) -1 (nil))
    (insn 4 3 0 2 (use (reg/i:SF 20 xmm0)) -1 (nil))"#;

#[test]
fn floats_strings_and_buffers_are_passed_and_printed() {
    let folder = Folder::with(&[("f.rtl", STORE_AND_DOUBLE)]);
    let call =
        |args: &[&str]| run(&[&["run", &folder.path("f.rtl"), "--target=x86_64"], args].concat());
    assert_eq!(
        call(&["f64:1,2", "str:abc", "-0.1", "1.25f32"]).success(),
        "2.5\nargument 1: f64:-0.1,2.0\nargument 2: str:\\nbc\n"
    );
    let records = call(&["buf:8", "hex:ff01", "1.0", "nanf32", "--format=json"]).records();
    assert_eq!(records[0]["result"], "NaN");
    assert_eq!(records[0]["buffers"][0]["contents"], "hex:000000000000f03f");
    assert_eq!(records[0]["undefined"], Value::Null);
    call(&["buf:7", "str:", "1.0", "1f32"]).assert_failure(&["insn 1", "no object"]);
    for wrong in ["hex:f", "buf:-1", "buf:99999999", "u8:256", "i7:1", "é:1", "1.2.3", "f64:"] {
        assert_eq!(call(&[wrong]).status, Some(2), "{wrong}");
    }
}

#[test]
fn undefined_bits_are_traced_to_the_insn_that_made_them() {
    let text = "(insn 1 0 2 2 (set (reg:QI 90) (reg:QI 5 di)) -1 (nil))
                (insn 2 1 3 2 (set (reg:SI 91) (subreg:SI (reg:QI 90) 0)) -1 (nil))
                (insn 3 2 4 2 (set (mem:SI (reg:DI 7 sp) [0  S4 A32]) (reg:SI 91)) -1 (nil))
                (insn 4 3 5 2 (set (reg:SI 0 ax) (not:SI (mem:SI (reg:DI 7 sp) [0  S4 A32]))) -1 (nil))
                (insn 5 4 0 2 (use (reg/i:SI 0 ax)) -1 (nil))";
    let folder = Folder::with(&[("f.rtl", text)]);
    let err = run(&["run", &folder.path("f.rtl"), "--target=x86_64", "1"]).err;
    assert!(err.contains("bits 0xffffff00") && err.contains("insn 2 of"), "{err}");
    assert!(err.contains("`subreg:SI`") && !err.contains("arguments"), "{err}");
    assert!(add(POOL, &[]).err.contains("di that nothing has set; are all the arguments given?"));
}

#[test]
fn false_notes_are_reported() {
    let text = "(insn 1 0 2 2 (set (reg:SI 90) (plus:SI (reg:SI 5 di) (const_int 1))) -1
                    (expr_list:REG_DEAD (reg:SI 5 di) (expr_list:REG_EQUAL (const_int 7) (nil))))
                (insn 2 1 3 2 (set (reg:SI 0 ax) (plus:SI (reg:SI 90) (reg:SI 5 di))) -1
                    (expr_list:REG_DEAD (reg:SI 90) (nil)))
                (insn 3 2 0 2 (use (reg/i:SI 0 ax)) -1 (nil))";
    let folder = Folder::with(&[("f.rtl", text)]);
    let call =
        |args: &[&str]| run(&[&["run", &folder.path("f.rtl"), "--target=x86_64"], args].concat());
    assert_eq!(call(&["6"]).err, "");
    assert!(call(&["1"]).err.contains("is false: the insn gives 0x2, and the note 0x7"));
    let err = call(&["6", "--dead-notes"]).err;
    assert!(err.contains("insn 2 reads di afterwards") && err.lines().count() == 1, "{err}");
}

#[test]
fn each_pass_names_the_pass_at_which_the_result_changes() {
    let dump = |source: &str| {
        format!(
            ";; Function f (f, funcdef_no=0)\n\n\
             (insn 1 0 2 2 (set (reg:SI 0 ax) {source}) -1 (nil))\n\
             (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))\n"
        )
    };
    let folder = Folder::with(&[
        ("x.c.253r.expand", &dump("(mult:SI (reg:SI 5 di) (const_int 2))")),
        ("x.c.254r.vregs", &dump("(ashift:SI (reg:SI 5 di) (const_int 1))")),
        ("x.c.255r.into_cfglayout", ""),
        ("x.c.260r.cse1", &dump("(plus:SI (reg:SI 5 di) (const_int 2))")),
        ("x.c.285r.combine", &dump("(unspec:SI [(reg:SI 5 di)] UNSPEC_NEW)")),
    ]);
    let call = |args: &[&str]| {
        run(&[&["run", &folder.path(""), "--each-pass", "--target=x86_64"], args].concat())
    };
    let text = call(&["5"]).success();
    assert!(
        text.starts_with("expand to vregs  10\ncse1             7\ncombine          cannot be run"),
        "{text}"
    );
    assert!(text.ends_with("The result changes at cse1.\n"), "{text}");
    assert!(
        call(&["2"]).success().contains("the same from expand on, wherever the call could be run")
    );
    let records = call(&["5", "--format=json"]).records();
    let changed: Vec<_> = records.iter().filter(|record| record["changed"] == true).collect();
    assert_eq!(changed.len(), 1);
    assert_eq!(
        [&changed[0]["pass"], &changed[0]["since"], &changed[0]["result"]],
        ["cse1", "vregs", "7"]
    );
    assert_eq!(run(&["run", &folder.path("x.c.253r.expand"), "--each-pass"]).status, Some(2));
}

/// Each function needs something of the hardware's that a plain call does not.
const CALLS: &str = r#"
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>
#define KEPT __attribute__((noipa))
KEPT double mix(int a, float b, double c, long d, float e) { return a + b * 2 + c * 4 + d * 8 + e * 16; }
KEPT long shout(char *to, const char *from) { char *end = stpcpy(to, from); end[-1] ^= 32; return !strcmp(to, "abC"); }
KEPT long ten(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j)
{ volatile long kept[2] = { i, j }; return a + g * 10 + kept[0] * 100 + kept[1] * 1000; }
KEPT long sum(int n, ...) { va_list ap; long s = 0; va_start(ap, n); while (n--) s += va_arg(ap, long); return s; }
static jmp_buf back;
KEPT void deep(int n) { if (n == 0) longjmp(back, 7); deep(n - 1); asm(""); }
KEPT long again(void) { volatile int count = 0; int code = setjmp(back); if (++count < 3) deep(4); return code * 10 + count; }
static __attribute__((noinline)) int apart(int a, int b) { return a - b; }
KEPT int kept(int a, int b) { int first = apart(a, b); return first * apart(first, b); }
long double small = 1, large = 2;
KEPT int is_less(void) { return small < large; }
KEPT long all(int which) {
  switch (which) {
  case 0: return mix(1, 2, 3, 4, 5);
  case 1: return again() + 1;
  case 2: return ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10) + again() + kept(3, 3) + sum(9, 1L, 2L, 3L, 4L, 5L, 6L, 7L, 8L, 9L);
  case 3: return sum(1, 2L) * 2;
  case 4: return again() * 3;
  case 5: return sum(0) - 1;
  }
  return 0;
}
"#;

#[test]
#[ignore = "needs GCC for five targets"]
fn each_pass_of_right_code_gives_the_same() {
    let folder = Folder::with(&[("x.c", CALLS)]);
    for target in [
        "x86_64-linux-gnu",
        "aarch64-linux-gnu",
        "riscv64-linux-gnu",
        "arm-linux-gnueabihf",
        "s390x-linux-gnu",
    ] {
        let cc = format!("--cc={target}-gcc-12");
        let call =
            |args: &[&str]| run(&[&["run", &folder.path("x.c"), &cc], args].concat()).success();
        let text = call(&["--each-pass", "-f", "all", "2"]);
        assert!(text.starts_with("expand to dfinish  11089\n"), "{target}: {text}");
        assert!(text.contains("The result is the same from expand on."), "{target}: {text}");
        assert_eq!(call(&["-f", "all", "2", "--after=postreload"]), "11089\n", "{target}");
        assert_eq!(call(&["-f", "mix", "1", "2", "0.25", "-3", "1.5"]), "6.0\n", "{target}");
        if target.starts_with("x86") {
            assert_eq!(call(&["-f", "is_less", "--after=final"]), "1\n");
        }
        let text = call(&["-f", "shout", "str:xxxx", "str:abc"]);
        assert_eq!(text, "1\nargument 1: str:abC\\x00\nargument 2: str:abc\n", "{target}");
    }
}

#[test]
#[ignore = "needs GCC 12.2 for x86-64 and AArch64"]
fn each_pass_finds_the_passes_of_real_bugs() {
    let mut count = 0;
    for file in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/gcc-bugs")).unwrap()
    {
        let path = file.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        // The first two lines have such fields as `| pass: combine`.
        let fields: Vec<_> = text
            .lines()
            .take(2)
            .flat_map(|line| line.trim_matches(['/', '*']).split('|'))
            .collect();
        let field = |name: &str| fields.iter().find_map(|field| field.trim().strip_prefix(name));
        let Some(arguments) = field("args: ") else { continue };
        let mut args = vec!["run", path.to_str().unwrap(), "--each-pass", "--format=json"];
        args.extend(["--cc", field("cc: ").unwrap(), "-f", field("entry: ").unwrap()]);
        args.extend(arguments.split(' ').chain(["--"]).chain(field("flags: ").unwrap().split(' ')));
        let records = run(&args).records();
        assert_eq!(records.len(), 2, "{path:?}: {records:?}");
        assert_eq!(
            [&records[0]["pass"], &records[0]["result"]],
            ["expand", field("right: ").unwrap()]
        );
        assert_eq!(records[1]["pass"], field("pass: ").unwrap(), "{path:?}");
        // Two of them return whatever the flags or the stack happen to hold.
        if records[1]["undefined"].is_null() {
            assert_eq!(records[1]["result"], field("wrong: ").unwrap(), "{path:?}");
        }
        count += 1;
    }
    assert!(count >= 8);
}
