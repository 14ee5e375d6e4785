//! What a verdict tells beyond its kind: the input, the coverage and the changes.

use rtlssa_interp::{Change, Coverage, Equivalence, Fault, InputPlace, Summary, Verdict};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::{Arch, Code, FunctionBuilder, InsnUid, Layout, Mode, Position, RegNo};

use crate::snippet;

fn test(original: &str, revised: &str) -> Verdict {
    Equivalence::new().test(&snippet(original), &snippet(revised))
}

#[track_caller]
fn coverage(original: &str, revised: &str) -> Coverage {
    match test(original, revised) {
        Verdict::NoDifference(coverage) => coverage,
        other => panic!("{other}"),
    }
}

#[test]
fn the_search_finds_the_one_input_that_differs() {
    let verdict = test(
        "(insn 1 (set (reg:DI ax) (const_int 0)))
         (jump_insn 2
           (set (pc) (if_then_else (ne (plus:DI (reg:DI di) (const_int 5)) (const_int 123456789))
                                   (label_ref 4) (pc))))
         (insn 3 (set (reg:DI ax) (const_int 1)))
         (clabel 4)",
        "(insn 1 (set (reg:DI ax) (const_int 0)))",
    );
    let Verdict::Differs(difference) = verdict else { panic!("{verdict}") };
    let di = difference.input.iter().find(|value| value.place == InputPlace::Register(RegNo(5)));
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
fn steps_decide_nothing() {
    let repeat_if = |condition: &str, body: &str| {
        format!(
            "(clabel 1)
             {body}
             (jump_insn 9 (set (pc) (if_then_else {condition} (label_ref 1) (pc))))\n"
        )
    };
    let always = "(eq (reg:DI 100) (reg:DI 100))";
    let zero = "(insn 10 (set (reg:DI ax) (const_int 0)))";
    let verdict = test(zero, &(repeat_if(always, "") + zero));
    assert!(
        matches!(&verdict, Verdict::CouldNotRun(why) if matches!(why.fault(), Fault::StepLimit(_))),
        "{verdict}"
    );
    let sometimes = "(eq (reg:DI 100) (const_int 0))";
    let give = "(insn 10 (set (reg:DI ax) (reg:DI 100)))";
    assert!(coverage(give, &(repeat_if(sometimes, "") + give)).unfinished_runs > 0);

    // What an endless loop does on its way is still compared.
    let calling = |name: &str, first: &str| {
        let body = format!(
            r#"{first}
               (insn 3 (set (reg:DI di) (reg:DI 100)))
               (call_insn 4
                 (set (reg:DI ax) (call (mem:QI (symbol_ref:DI ("{name}"))) (const_int 0)))
                 (nil) (expr_list:DI (use (reg:DI di)) (nil)))"#
        );
        repeat_if(always, &body)
    };
    let slower = calling("f", "(insn 2 (set (reg:DI di) (reg:DI 100)))");
    assert_eq!(coverage(&calling("f", ""), &slower).complete_runs, 0);
    let verdict = test(&calling("f", ""), &calling("g", ""));
    assert!(verdict.differs() && verdict.to_string().contains("another function"), "{verdict}");
}

#[test]
fn each_kind_of_change_is_found_and_checked() {
    let original = snippet(
        "(insn 1 (set (reg:DI 100) (reg:DI si)))
         (insn 2 (set (reg:DI 101) (reg:DI di)))
         (insn 3 (set (reg:DI si) (reg:DI di)))
         (insn 4 (set (reg:DI ax) (plus:DI (reg:DI 100) (reg:DI 101))))",
    );
    let id = |uid| original.find_insn(InsnUid(uid)).unwrap().id();
    let mut revised = original.clone();
    revised.remove_insn(id(3));
    revised.remove_insn(id(1));
    revised.place_insn(id(1), Position::After(id(2)));
    let verdict = Equivalence::new().test(&original, &revised);
    let summary = Summary::new(&original, &revised, &verdict);
    assert_eq!(summary.to_string(), "changes checked: 2; not checked: 0");

    let swapped = coverage(
        "(insn 1 (set (reg:DI 100) (mult:DI (reg:DI si) (const_int 3))))
         (insn 2 (set (reg:DI ax) (reg:DI 100)))",
        "(insn 1 (set (reg:DI 100) (mult:DI (const_int 3) (reg:DI si))))
         (insn 2 (set (reg:DI ax) (reg:DI 100)))",
    );
    assert_eq!((swapped.changes, swapped.unchecked.len()), (1, 0));
}

/// A run jumps to label 9, or else stops at insn 3.
const SKIP_OR_STOP: &str = "
    (insn 1 (set (reg:DI ax) (const_int 0)))
    (jump_insn 2 (set (pc) (if_then_else (ne (reg:DI di) (const_int 7)) (label_ref 9) (pc))))
    (insn 3 (set (reg:V32SI 110) (reg:V32SI 111)))";

#[test]
fn a_change_that_no_run_reaches_is_not_checked() {
    let [original, revised] = ["(mult:DI (reg:DI si) (const_int 3))", "(reg:DI si)"].map(|value| {
        snippet(&format!(
            "{SKIP_OR_STOP}
             (insn 4 (set (reg:DI 100) {value}))
             (insn 5 (set (reg:DI ax) (reg:DI 100)))
             (clabel 9)"
        ))
    });
    let verdict = Equivalence::new().test(&original, &revised);
    assert!(!verdict.is_checked());
    assert_eq!(
        Summary::new(&original, &revised, &verdict).to_string(),
        "changes checked: 0; not checked: 1\n\
         1 not checked, as no run reached the change; the first is the rewritten insn 4 of `snippet` \
         (a run stopped in `snippet`, insn 3: unsupported: a value of mode V32SI)"
    );
}

#[test]
fn an_edge_that_is_redirected_is_a_change() {
    let original = snippet(&format!(
        "(jump_insn 7 (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 4) (pc))))
         {SKIP_OR_STOP}
         (clabel 4)
         (insn 5 (set (reg:DI ax) (reg:DI 100)))
         (insn 6 (const_int 0))
         (clabel 9)"
    ));
    let block = |uid| original.find_insn(InsnUid(uid)).unwrap().block().unwrap();
    let mut revised = original.clone();
    let edge = revised.cfg().fallthru_edge(block(3)).unwrap();
    revised.set_layout(Layout::Free);
    revised.redirect_edge(edge, block(9)).unwrap();
    let verdict = Equivalence::new().test(&original, &revised);
    let summary = Summary::new(&original, &revised, &verdict);
    let changes: Vec<_> = summary.unchecked().map(|unchecked| unchecked.change).collect();
    assert!(matches!(changes[..], [Change::Redirected(..)]), "{summary}");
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
