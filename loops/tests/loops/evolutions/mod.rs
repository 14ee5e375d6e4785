//! Scalar evolutions, against the values that the interpreter finds in the registers.

mod nest;
mod watch;

use std::cell::RefCell;
use std::path::Path;

use rtlssa_cfg::DomTree;
use rtlssa_cfg::arbitrary::check;
use rtlssa_interp::Data;
use rtlssa_loops::{Extension, LoopTree, Scev, Width};
use rtlssa_oracle::{Compiler, Source};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::{Arch, InsnUid, read_str};
use rtlssa_ssa::Ssa;

use self::watch::{Compared, check_run};

#[test]
fn random_nests() {
    let total = RefCell::new(Compared::default());
    check(600, |(steps, a, b): &(Vec<nest::Step>, u64, u8)| {
        let arguments = [(*a).into(), u64::from(*b).into()];
        *total.borrow_mut() += check_run(&nest::build(steps), &Data::default(), &arguments);
    });
    assert!(total.borrow().recurrences > 100_000, "{total:?}");
}

#[test]
fn random_functions() {
    let total = RefCell::new(Compared::default());
    check(200, |(recipe, a, b): &(FunctionRecipe, u64, u8)| {
        let func = recipe.build_runnable();
        *total.borrow_mut() +=
            check_run(&func, &Data::default(), &[(*a).into(), u64::from(*b).into()]);
    });
    assert!(total.borrow().values > 10_000, "{total:?}");
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn compiled_loops() {
    let oracle = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/oracle");
    let files = oracle.join("loops").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "c"));
    let sources: Vec<_> =
        files.chain([oracle.join("integer/memory.c")]).map(Source::file).collect();
    let settings = [(&["-O1", "-fno-tree-loop-optimize"][..], "fwprop1"), (&["-O2"], "combine")];
    for compiler in Compiler::TARGETS {
        let (arch, mut total) =
            (Arch::from_name(compiler.architecture()).unwrap(), Compared::default());
        for (source, (flags, pass)) in
            sources.iter().flat_map(|source| settings.map(|setting| (source, setting)))
        {
            let gcc = compiler.with(flags.iter().copied());
            let data = Data::from_assembly(&gcc.assembly(source).0, arch).unwrap();
            let dump = std::fs::read_to_string(gcc.record(source, pass).dump()).unwrap();
            for func in read_str(&dump).unwrap() {
                total += check_run(&func, &data, &[3, 40, 7, 2].map(|value: u64| value.into()));
            }
        }
        println!("{compiler}: {total:?}");
        assert!(total.recurrences > 10_000, "{compiler}: {total:?}");
    }
}

/// Calls `ask` with the analysis of a loop of `body`, whose insns have the uids 10, 11 and so on.
fn with_loop(body: &[&str], ask: impl FnOnce(&mut Scev<'_>)) {
    let insns =
        (10..).zip(body).map(|(uid, pattern)| format!("(insn {uid} 0 0 3 {pattern} -1 (nil))\n"));
    let text = format!(
        "(insn 1 0 0 2 (set (reg:DI 90) (const_int 0)) -1 (nil))
         (insn 2 0 0 2 (set (reg:DI 91) (reg:DI 10 a0)) -1 (nil))
         (code_label 3 0 0 3 1 (nil) [1 uses])
         {}(jump_insn 30 0 0 3 (set (pc) (if_then_else (ne (reg:DI 11 a1) (const_int 0)) (label_ref 3) (pc))) -1 (nil) -> 3)
         (insn 31 0 0 4 (use (reg:DI 90)) -1 (nil))",
        insns.collect::<String>()
    );
    let func = read_str(&text).unwrap().remove(0);
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    ask(&mut Scev::new(&func, &Ssa::build(&func), &loops));
}

/// The chrec of what the last insn of `body` sets.
fn last_result(scev: &mut Scev<'_>, body: &[&str]) -> rtlssa_loops::Chrec {
    let insn = scev.func().find_insn(InsnUid(9 + body.len() as u32)).unwrap();
    let def = scev.ssa().rtl_insn(insn.id()).unwrap().defs().next().unwrap();
    scev.analyze(def.id(), Width::new(64).unwrap())
}

#[test]
fn chrecs_print_as_gccs_do() {
    const COUNT: &str = "(set (reg:DI 90) (plus:DI (reg:DI 90) (const_int 1)))";
    let cases: [(&[&str], &str); 6] = [
        (&[COUNT], "{1, +, 1}_1"),
        (
            &[COUNT, "(set (reg:DI 91) (plus:DI (reg:DI 91) (reg:DI 90)))"],
            "{a0@entry + 1, +, {2, +, 1}_1}_1",
        ),
        (
            &[
                "(set (reg:DI 92) (reg:DI 91))",
                COUNT,
                "(set (reg:DI 91) (reg:DI 90))",
                "(set (reg:DI 93) (reg:DI 92))",
            ],
            "(a0@entry, then {0, +, 1}_1)_1",
        ),
        (
            &[
                COUNT,
                "(set (reg:DI 92) (ashift:DI (reg:DI 90) (const_int 32)))",
                "(set (reg:DI 92) (lshiftrt:DI (reg:DI 92) (const_int 30)))",
            ],
            "4 * zext32({1, +, 1}_1)",
        ),
        (&["(set (reg:DI 91) (mult:DI (reg:DI 91) (const_int 3)))"], "3 * r91@phi3"),
        // A write of the low byte is no increment of the whole.
        (
            &[
                "(set (strict_low_part (subreg:QI (reg:DI 90) 0)) (plus:QI (subreg:QI (reg:DI 90) 0) (const_int 1)))",
            ],
            "r90@10",
        ),
    ];
    for (body, expected) in cases {
        with_loop(body, |scev| {
            let chrec = last_result(scev, body);
            assert_eq!(scev.display(chrec).to_string(), expected);
        });
    }
}

#[test]
fn a_narrow_counter_in_a_wide_register_keeps_its_extension() {
    let body = [
        "(set (reg:DI 92) (plus:DI (mult:DI (reg:DI 91) (const_int 8)) (const_int 16)))",
        "(set (reg:DI 91) (sign_extend:DI (plus:SI (subreg:SI (reg:DI 91) 0) (const_int -2))))",
        "(set (reg:DI 93) (reg:DI 92))",
    ];
    with_loop(&body, |scev| {
        let chrec = last_result(scev, &body);
        let id = scev.chrecs().scope(chrec).id();
        assert_eq!(scev.simple_iv(chrec, id), None);
        let iv = scev.rtl_iv(chrec, id).unwrap();
        let parts = [iv.counter.base, iv.counter.step, iv.delta, iv.mult, iv.first.unwrap()];
        assert_eq!(
            parts.map(|part| scev.display(part).to_string()),
            ["a0@entry", "-2", "16", "8", "8 * a0@entry + 16"]
        );
        assert_eq!(
            (iv.extend, scev.chrecs().width(iv.counter.step).bits()),
            (Some(Extension::Sign), 32)
        );
    });
}

/// The offset of `a[i * factor]` in a loop that counts an `int` from 0 while it is less than `bound`,
/// and whether that is a simple induction variable.
fn offset_of_element(factor: i32, bound: &str) -> (String, bool) {
    let text = format!(
        "(insn 1 0 0 2 (set (reg:DI 90) (const_int 0)) -1 (nil))
         (insn 2 0 0 2 (set (reg:DI 91) {bound}) -1 (nil))
         (code_label 3 0 0 3 1 (nil) [1 uses])
         (insn 9 0 0 3 (set (reg:SI 92) (mult:SI (subreg:SI (reg:DI 90) 0) (const_int {factor}))) -1 (nil))
         (insn 10 0 0 3 (set (reg:DI 93) (ashift:DI (sign_extend:DI (reg:SI 92)) (const_int 2))) -1 (nil))
         (insn 11 0 0 3 (set (reg:DI 90) (sign_extend:DI (plus:SI (subreg:SI (reg:DI 90) 0) (const_int 1)))) -1 (nil))
         (jump_insn 30 0 0 3 (set (pc) (if_then_else (lt (reg:DI 90) (reg:DI 91)) (label_ref 3) (pc))) -1 (nil) -> 3)
         (insn 31 0 0 4 (use (reg:DI 10 a0)) -1 (nil))"
    );
    let func = read_str(&text).unwrap().remove(0);
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    let ssa = Ssa::build(&func);
    let mut scev = Scev::new(&func, &ssa, &loops);
    let chrec = last_result(&mut scev, &["the shift"]);
    let is_simple = scev.simple_iv(chrec, scev.chrecs().scope(chrec).id()).is_some();
    (scev.display(chrec).to_string(), is_simple)
}

#[test]
fn a_recurrence_that_cannot_wrap_loses_its_extension() {
    let unknown = "(sign_extend:DI (reg:SI 11 a1))";
    for (factor, bound, expected, is_simple) in [
        (3, "(const_int 100)", "{0, +, 12}_1", true),
        (-3, "(const_int 100)", "{0, +, -12}_1", true),
        (1, unknown, "{0, +, 4}_1", true),
        (3, unknown, "4 * sext32({0, +, 3}_1)", false),
        // The last subscript is 2^31 - 2, and then 2^31 + 1.
        (3, "(const_int 715827883)", "{0, +, 12}_1", true),
        (3, "(const_int 715827884)", "4 * sext32({0, +, 3}_1)", false),
    ] {
        assert_eq!(offset_of_element(factor, bound), (expected.to_owned(), is_simple), "{bound}");
    }
}
