//! The rules for the operands of one insn, which the toy machine does not check.

use rtlssa_rtl::{Mode, RegNoteKind, Stage};
use rtlssa_ssa::Refusal;

use crate::support::*;

#[test]
fn an_incremented_register_is_not_used_elsewhere_in_its_insn() {
    for (user, expected) in [
        ("(set (mem:DI (post_inc:DI r90)) r91)", Err(Refusal::OperandsOverlap(reg(90)))),
        (
            "(set (mem:DI (pre_modify:DI r90 (plus:DI r90 #24))) (mem:DI r91))",
            Err(Refusal::OperandsOverlap(reg(90))),
        ),
        ("(set (mem:DI (pre_modify:DI si (plus:DI si #24))) r91)", Ok(())),
    ] {
        let mut case = Case::new(&format!("1 (set r90 di)\n2 (set r91 r90)\n3 {user}"));
        assert_eq!(case.editor().propagate(2, 3), expected, "{user}");
    }
}

#[test]
fn a_jump_gets_no_increment() {
    let mut case =
        Case::new("1 (set pc (if_then_else (eq (mem:DI di) #0) L9 pc))\n2 (use si)\nL9:");
    let outcome =
        case.editor().replace(1, "(set pc (if_then_else (eq (mem:DI (post_inc:DI di)) #0) L9 pc))");
    assert_eq!(outcome, Err(Refusal::OperandsOverlap(reg(5))));
}

#[test]
fn the_notes_of_increments_and_labels_follow_the_pattern() -> Outcome {
    let mut case = Case::new("1 (set r90 (mem:DI di))\nL9:\n2 (set r91 L9)\n3 (set r92 r91)");
    let mut editor = case.editor();
    editor.replace(1, "(set r90 (mem:DI (post_inc:DI di)))")?;
    assert_eq!(editor.rtl(1).find_note(RegNoteKind::Inc).unwrap().to_string(), "(reg:DI 5 di)");
    editor.fold(2, 3)?;
    assert!(editor.rtl(3).find_note(RegNoteKind::LabelOperand).is_some());
    editor.replace(3, "(set r92 #0)")?;
    assert!(editor.rtl(3).find_note(RegNoteKind::LabelOperand).is_none());
    Ok(())
}

#[test]
fn a_parallel_writes_no_place_twice() {
    for (first, second, expected) in [
        ("r90", "r90", Err(Refusal::OperandsOverlap(reg(90)))),
        ("(reg:TI 0)", "dx", Err(Refusal::OperandsOverlap(reg(1)))),
        ("(mem:DI di)", "(mem:DI si)", Err(Refusal::MayAlias)),
        ("(mem:DI di)", "(mem:DI (plus:DI di #4))", Err(Refusal::MayAlias)),
        ("r90", "r91", Ok(())),
    ] {
        let mut case = Case::new(&format!("1 (set {first} #1)\n2 (set {second} #2)"));
        assert_eq!(case.editor().join(1, 2, |it| it), expected, "{first} {second}");
    }
}

#[test]
fn a_clobbered_register_does_not_become_an_input() {
    for (source, expected) in [("dx", Err(Refusal::OperandsOverlap(reg(1)))), ("cx", Ok(()))] {
        let mut case = Case::new(&format!(
            "1 (set r90 {source})\n2 (parallel [ (set r91 (neg:DI r90)) (clobber dx) ])"
        ));
        assert_eq!(case.editor().fold(1, 2), expected);
    }
}

#[test]
fn a_hard_register_gets_only_the_modes_that_the_target_allows() {
    for (source, expected) in [
        ("cx", Err(Refusal::WrongMode(reg(2), Mode::QI))),
        ("bx", Err(Refusal::WrongMode(reg(3), Mode::QI))),
        ("dx", Ok(())),
    ] {
        let text =
            format!("1 (set {source} di)\n2 (set si {source})\n3 (set (reg:QI 0) (reg:QI 4))");
        let mut case = Case::with(&text, |func| func.set_stage(Stage::Allocated));
        assert_eq!(case.editor().fold(2, 3), expected, "{source}");
    }
}

#[test]
fn a_test_is_not_changed_to_one_that_its_flags_do_not_serve() {
    for (operand, expected) in [("(neg:DI di)", Err(Refusal::NoMatch)), ("di", Ok(()))] {
        let mut case = Case::new(&format!(
            "1 (set flags (compare:CC {operand} #0))\n2 (set r90 (eq:DI flags #0))"
        ));
        assert_eq!(case.editor().replace(2, "(set r90 (ge:DI flags #0))"), expected);
    }
}
