//! What the equivalence test must tell apart, and what it must let pass.

mod changes;
#[path = "../common/mod.rs"]
mod common;
mod faults;

use common::{RETURN, branch, call, snippet};
use rtlssa_interp::{Coverage, Equivalence, Fault, InputPlace, Verdict};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Arch, Code, FunctionBuilder, Mode, RegNo};

const LOAD: &str = "(set $t (mem:DI $di [0  S8 A64]))";
const STORE: &str = "(set (mem:DI $di [0  S8 A64]) $si)";
const ZERO: &str = "(set $ax (const_int 0))";
const GIVE: &str = "(set $ax $t)";

fn test(original: &[&str], revised: &[&str]) -> Verdict {
    let [original, revised] = [original, revised].map(|it| snippet(&[it, &[RETURN]].concat()));
    Equivalence::new().test(&original, &revised)
}

#[track_caller]
fn passes(original: &[&str], revised: &[&str]) -> Coverage {
    match test(original, revised) {
        Verdict::NoDifference(coverage) => coverage,
        other => panic!("{other}"),
    }
}

/// Why each change that is not checked is not.
#[track_caller]
fn gaps(original: &[&str], revised: &[&str]) -> Vec<String> {
    passes(original, revised).unchecked.iter().map(|unchecked| unchecked.gap.to_string()).collect()
}

#[track_caller]
fn differs(original: &[&str], revised: &[&str], words: &str) {
    let verdict = test(original, revised);
    assert!(verdict.differs() && verdict.to_string().contains(words), "{verdict}");
}

#[test]
fn the_search_finds_the_one_input_that_differs() {
    let guard = branch("(ne (plus:DI $di (const_int 5)) (const_int 123456789))", 4);
    let verdict = test(&[ZERO, &guard, "(set $ax (const_int 1))", "label"], &[ZERO]);
    let Verdict::Differs(difference) = verdict else { panic!("{verdict}") };
    let di = difference.input.iter().find(|it| it.place == InputPlace::Register(RegNo(5)));
    assert_eq!(di.unwrap().bits, 123_456_784);
    assert_eq!(difference.description, "at the return, ax:DI is 0x0 instead of 0x1");
}

#[test]
fn the_search_tries_every_entry_of_a_table() {
    let mut b = FunctionBuilder::new("pick", Arch::X86_64.machine());
    let [di, ax] = ["di", "ax"].map(|name| b.named_reg(Mode::DI, name));
    let (index, low_bits) = (b.pseudo(Mode::DI), b.int(255));
    let masked = b.binary(Code::And, Mode::DI, di, low_bits);
    b.assign(index, masked);
    let cases = [(); 256].map(|()| b.add_block());
    b.switch(index, &cases);
    for case in cases {
        b.switch_to(case);
        b.ret(&[ax]);
    }
    let func = b.finish();
    let verdict = Equivalence::new().with_max_runs(260).test(&func, &func);
    assert!(verdict.to_string().ends_with("covering 257 of 257 blocks"), "{verdict}");
}

#[test]
fn undefined_bits_of_the_original_are_not_compared() {
    let open = ["(set $ax (subreg:DI (reg:SI 100) 0))"];
    let extended = ["(set $ax (zero_extend:DI (reg:SI 100)))"];
    passes(&open, &extended);
    differs(&extended, &open, "undefined");
    passes(&["(clobber $ax)"], &[ZERO]);
}

#[test]
fn a_call_destroys_registers_and_changes_memory() {
    let f = call("f", "");
    differs(&["(set $t $si)", &f, GIVE], &[&f, "(set $ax $si)"], "undefined");
    let (keep, load) = ("(set $u $di)", "(set $t (mem:DI $u [0  S8 A64]))");
    differs(&[keep, load, &f, GIVE], &[keep, &f, load, GIVE], "ax:DI");
    differs(&[STORE, &f], &[&f], "at a call, the memory");
    differs(&[&f], &[&call("g", "")], "another function");
    differs(&[&f], &["(set $di $si)", &f], "di:DI");
}

#[test]
fn only_calls_with_effects_are_in_the_trace() {
    differs(&[&call("f", ""), ZERO], &[ZERO], "the return comes instead of a call");
    let restore = "(set $di $u)";
    for (flags, reads_memory) in [("/u", false), ("/i", true)] {
        let f = call("f", flags);
        passes(&[&f, ZERO], &[ZERO]);
        differs(&[&f], &["(set $di $si)", &f], "ax:DI");
        let store = "(set (mem:DI $u [0  S8 A64]) $t)";
        assert_eq!(test(&[restore, store, &f], &[restore, &f, store]).differs(), reads_memory);
    }
}

#[test]
fn memory_is_compared_by_its_contents() {
    passes(&[LOAD, ZERO], &[ZERO]);
    passes(&[LOAD, "(set (mem:DI $di [0  S8 A64]) $t)", ZERO], &[ZERO]);
    let byte = "(set $ax (zero_extend:DI (mem:QI (plus:DI $di (const_int 7)) [0  S1 A8])))";
    passes(&[LOAD, "(set $ax (lshiftrt:DI $t (const_int 56)))"], &[byte]);
    differs(&[ZERO], &[STORE, ZERO], "the memory at");
}

#[test]
fn pointers_alias_unless_their_types_forbid_it() {
    let load = "(set $ax (mem:DI (reg/f:DI 5 di) [1  S8 A64]))";
    for (alias_set, may_alias) in [(1, true), (2, false)] {
        let store = format!("(set (mem:DI (reg/f:DI 4 si) [{alias_set}  S8 A64]) (const_int 77))");
        let [original, revised] =
            [[load, &store, RETURN], [&store, load, RETURN]].map(|lines| snippet(&lines));
        assert_eq!(Equivalence::new().test(&original, &revised).differs(), may_alias);
    }
}

#[test]
fn volatile_accesses_are_compared() {
    let load = "(set $t (mem/v:DI $di [0  S8 A64]))";
    differs(&[load, ZERO], &[ZERO], "a volatile load");
    let store = "(set (mem/v:DI $di [0  S8 A64]) $si)";
    differs(&[store, store, ZERO], &[store, ZERO], "a volatile store");
}

#[test]
fn a_local_counts_only_once_its_address_is_passed() {
    let store = "(set (mem/c:DI (plus:DI $frame (const_int -8)) [0 x+0 S8 A64]) $si)";
    let (pass, f) = ("(set $di (plus:DI $frame (const_int -8)))", call("f", ""));
    passes(&[store, &f], &[&f]);
    differs(&[store, pass, &f], &[pass, &f], "the memory at");
}

#[test]
fn a_trap_may_go_but_not_come() {
    let divide = "(set $t (div:DI $di $si))";
    passes(&[divide, ZERO], &[ZERO]);
    differs(&[ZERO], &[divide, ZERO], "the division traps");
}

#[test]
fn inputs_keep_the_promise_of_a_promoted_subreg() {
    let extend = |flags| format!("(set $ax (sign_extend:DI (subreg{flags}:SI $t 0)))");
    passes(&[&extend("/s/u")], &[GIVE]);
    differs(&[&extend("")], &[GIVE], "ax:DI");
}

#[test]
fn an_unknown_operation_is_a_function_of_its_operands() {
    let unspec = |operand| format!("(set $ax (unspec:DI [{operand}] UNSPEC_ODD))");
    passes(&["(set $t $di)", &unspec("$t")], &[&unspec("$di")]);
    differs(&[&unspec("$si")], &[&unspec("$di")], "ax:DI");
}

#[test]
fn a_pooled_constant_is_what_its_note_says() {
    let load = "insn (set $ax (mem/u/c:DI (symbol_ref/u:DI (\"*.LC0\")) [0  S8 A64])) -1 \
                (expr_list:REG_EQUAL (const_int 99) (nil))";
    passes(&[load], &["(set $ax (const_int 99))"]);
    differs(&[load], &["(set $ax (const_int 98))"], "0x62 instead of 0x63");
}

#[test]
fn steps_decide_nothing() {
    let forever = branch("(eq $t $t)", 1);
    let verdict = test(&[ZERO], &["label", &forever, ZERO]);
    assert!(
        matches!(&verdict, Verdict::CouldNotRun(why) if matches!(why.fault(), Fault::StepLimit(_))),
        "{verdict}"
    );
    let sometimes = branch("(eq $t (const_int 0))", 1);
    assert!(passes(&[GIVE], &["label", &sometimes, GIVE]).unfinished_runs > 0);

    // What an endless loop does on its way is still compared.
    let (f, g, pass) = (call("f", ""), call("g", ""), "(set $di $t)");
    assert_eq!(
        passes(&["label", pass, &f, &forever], &["label", pass, pass, &f, &forever]).complete_runs,
        0
    );
    differs(&["label", pass, &f, &forever], &["label", pass, &g, &forever], "another function");
}

#[test]
fn a_pseudo_can_be_made_an_output() {
    let [a, b] = ["(set $t $di)", "(set $t $si)"].map(|line| snippet(&[line]));
    assert!(Equivalence::new().test(&a, &b).is_checked());
    assert!(Equivalence::new().with_output(RegNo(100), Mode::DI).test(&a, &b).differs());
}

#[test]
fn a_random_function_equals_itself() {
    check(150, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        match Equivalence::new().with_max_runs(12).test(&func, &func) {
            Verdict::NoDifference(coverage) => assert_eq!(coverage.unfinished_runs, 0),
            Verdict::CouldNotRun(why) => assert!(
                matches!(why.fault(), Fault::StepLimit(_))
                    || recipe.allow_undefined && *why.fault() == Fault::Undefined,
                "{why}"
            ),
            Verdict::Differs(difference) => panic!("{difference}"),
        }
    });
}
