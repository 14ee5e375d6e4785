//! Faults that show in no result: a new access, a forgotten callee, a broken promise or note.

use rtlssa_interp::Equivalence;
use rtlssa_rtl::read_str;

use crate::common::{branch, call};
use crate::{GIVE, LOAD, ZERO, differs, gaps, passes};

#[track_caller]
fn file_differs(text: &str, words: &str) {
    let functions = read_str(text).unwrap();
    let verdict = Equivalence::new().test(&functions[0], &functions[1]);
    assert!(verdict.differs() && verdict.to_string().contains(words), "{verdict}");
}

#[test]
fn a_load_may_not_come_to_run_where_it_did_not() {
    file_differs(include_str!("cases/speculated-load.rtl"), "a load from 0x0 may fault");
    let unless = |label| branch("(eq $si (const_int 0))", label);
    let guarded = [ZERO, &unless(5), LOAD, GIVE, "label"];
    differs(&guarded, &[ZERO, LOAD, &unless(5), GIVE, "label"], "may fault");
    let choice =
        "(set $ax (if_then_else:DI (eq $si (const_int 0)) (const_int 0) (mem:DI $di [0  S8 A64])))";
    differs(&guarded, &[choice], "may fault");

    // The call may not return.
    let (f, keep) = (call("f", ""), "(set $u $di)");
    let constant = "(set $ax (mem/u:DI $u [0  S8 A64]))";
    differs(&[keep, &f, constant], &[keep, constant, &f, constant], "may fault");
}

#[test]
fn a_load_may_be_added_where_memory_is_known_to_be() {
    let global = "(set $t (mem:DI (symbol_ref:DI (\"g\")) [0  S8 A64]))";
    passes(&[ZERO], &[global, ZERO]);
    passes(&[LOAD, ZERO], &[LOAD, LOAD, ZERO]);
    let byte = "(set $t (zero_extend:DI (mem:QI $di [0  S1 A8])))";
    passes(&[byte, ZERO], &[LOAD, ZERO]);
    differs(&[byte, ZERO], &[&LOAD.replace("A64", "A8"), ZERO], "may fault");
}

fn local(offset: i32, name: &str) -> String {
    format!("(mem/c:DI (plus:DI $frame (const_int {offset})) [0 {name} S8 A64])")
}

fn address(dest: &str, offset: i32) -> String {
    format!("(set {dest} (plus:DI $frame (const_int {offset})))")
}

/// A function that stores to `mem`, does `between` and returns `mem`; and one that forwards the store.
fn forwarding(mem: &str, between: &[&str], judge: impl FnOnce(&[&str], &[&str])) {
    let (store, load) = (format!("(set {mem} $t)"), format!("(set $ax {mem})"));
    let start = [&[store.as_str()], between].concat();
    judge(&[&start[..], &[&load]].concat(), &[&start[..], &[GIVE]].concat());
}

#[test]
fn a_callee_writes_any_part_of_a_local_that_it_can_reach() {
    file_differs(include_str!("cases/forwarded-past-call.rtl"), "x0:DI");
    let is_wrong = |original: &[&str], revised: &[&str]| differs(original, revised, "ax:DI");
    let (f, pass, pass_nothing) = (call("f", ""), address("$di", -16), "(set $di (const_int 0))");
    for name in ["", "s.b+0", "s+8"] {
        let mem = local(-8, name);
        forwarding(&mem, &[&pass, &f], is_wrong);
        // By way of a global, and of another local.
        let publish = "(set (mem:DI (symbol_ref:DI (\"g\")) [0  S8 A64]) $di)";
        forwarding(&mem, &[&pass, publish, pass_nothing, &f], is_wrong);
        let wrap = format!("(set {} $di)", local(-64, "holder+0"));
        forwarding(&mem, &[&pass, &wrap, &address("$di", -64), &f], is_wrong);
    }
    forwarding(
        &local(-24, "s+0"),
        &[&format!("(set {} $t)", local(-16, "s+8")), &pass, &f],
        is_wrong,
    );

    // An earlier callee may have kept the address, and need not write the same again.
    let (load, give) =
        (format!("(set $t {})", local(-8, "")), format!("(set $ax {})", local(-8, "")));
    is_wrong(
        &[&pass, &f, load.as_str(), pass_nothing, &f, &give],
        &[&pass, &f, &load, pass_nothing, &f, GIVE],
    );
}

#[test]
fn a_callee_leaves_other_locals_and_spills_alone() {
    let (f, pass) = (call("f", ""), address("$di", -16));
    for mem in [local(-8, "other+0"), local(-24, "other+0"), local(-8, "%sfp+-8")] {
        forwarding(&mem, &[&pass, &f], |original, revised| _ = passes(original, revised));
    }
    // This may be an earlier member of the same local, or not.
    forwarding(&local(-24, ""), &[&pass, &f], |original, revised| {
        assert_eq!(gaps(original, revised), ["runs do not model where a local starts"]);
    });
}

#[test]
fn a_pure_callee_reads_the_local_that_it_is_given() {
    let (f, pass) = (call("f", "/i"), address("$di", -8));
    let store = format!("(set {} $t)", local(-8, "x+0"));
    differs(&[&store, &pass, &f], &[&pass, &f, &store], "ax:DI");
    passes(&[&store, &pass, &f], &[&pass, &store, &f]);
}

#[test]
fn the_promise_of_a_promoted_subreg_must_be_kept() {
    let original = include_str!("cases/promoted.rtl");
    let extension = "(sign_extend:DI (subreg:SI (reg:DI <0>) 0))";
    for wrong in ["(reg:DI <0>)", "(zero_extend:DI (subreg:SI (reg:DI <0>) 0))"] {
        let revised = original.replace(extension, wrong);
        file_differs(&format!("{original}{revised}"), "the register of a promoted subreg");
    }
}

#[test]
fn a_note_must_stay_true() {
    let original = include_str!("cases/stale-note.rtl");
    let extension = "(sign_extend:DI (subreg:SI (reg:DI <0>) 0))";
    let stale = original.replacen(extension, "(reg:DI <0>)", 1);
    file_differs(&format!("{original}{stale}"), "the value of a REG_EQUAL note");

    // The revised function is not blamed for a note that was false before.
    let mended = original.replace(extension, "(reg:DI <0>)");
    for text in [format!("{original}{mended}"), format!("{stale}{stale}")] {
        let functions = read_str(&text).unwrap();
        let verdict = Equivalence::new().test(&functions[0], &functions[1]);
        assert!(verdict.is_checked(), "{verdict}");
    }
}

#[test]
fn folding_long_double_is_no_fault() {
    let store = |value: &str| format!("(set (mem:XF $di [0  S16 A128]) {value})");
    let three = "3.0e+0 [0x0.cp+2]";
    let extended = store(&format!("(float_extend:XF (const_double:SF {three}))"));
    let constant = store(&format!("(const_double:XF {three})"));
    assert!(gaps(&[&extended, ZERO], &[&constant, ZERO]).is_empty());
    differs(&[&extended, ZERO], &[&constant.replace("0.cp", "0.dp"), ZERO], "the memory at");

    let sum =
        store("(plus:XF (const_double:XF 1.0e+0 [0x0.8p+1]) (const_double:XF 2.0e+0 [0x0.8p+2]))");
    let verdict = crate::test(&[&sum, ZERO], &[&constant, ZERO]);
    assert!(
        !verdict.is_checked() && verdict.to_string().contains("arithmetic in this"),
        "{verdict}"
    );
}
