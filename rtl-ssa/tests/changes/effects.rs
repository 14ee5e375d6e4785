//! Calls, volatile accesses, asms and reserved registers.

use rtlssa_rtl::{Exceptions, Mode, RegNo, RegNoteKind, RtxFlags};
use rtlssa_ssa::{InsnChange, MoveRange, Refusal};

use crate::support::*;

#[test]
fn an_indirect_call_keeps_its_clobbers_and_its_place() -> Outcome {
    let mut case = Case::new(
        "1 (set cx #1)
         2 (set r90 @f)
         3 (parallel [(set ax (call (mem:QI r90) #0)) (clobber bx)])
         4 (use ax)",
    );
    let mut editor = case.editor();
    let defs = |editor: &rtlssa_ssa::Editor<'_>| {
        editor.info(3).defs().map(|it| it.id()).collect::<Vec<_>>()
    };
    let before = defs(&editor);
    editor.group(|attempt| {
        let anywhere = MoveRange::ebb(attempt.info(3).ebb());
        let change = attempt.substitution(2, 3)?.move_range(anywhere);
        attempt.change(change);
        Ok(())
    })?;
    assert_eq!(editor.line(3), "ax = call f; clobber bx");
    assert_eq!(defs(&editor), before);
    assert_eq!(order(editor.func()), [1, 2, 3, 4]);
    let call = editor.call_clobber_between(RegNo(2), editor.info(1), editor.info(4));
    assert_eq!(call, Some(editor.info(3)));
    assert_eq!(editor.move_after(3, 1), Err(Refusal::NoPlace));
    Ok(())
}

#[test]
fn what_is_volatile_is_neither_repeated_nor_dropped_nor_moved() {
    for source in [
        "(mem/v:DI di)",
        "(unspec_volatile:DI [di] UNSPECV_RDTSC)",
        r#"(asm_operands/v:DI ("rd %0") ("=r") 0 [di] [(asm_input:DI ("r"))] [])"#,
    ] {
        let mut case = Case::new(&format!("1 (use si)\n2 (set r90 {source})\n3 (set r91 r90)"));
        let mut editor = case.editor();
        let copy = editor.apply(|it| InsnChange::insert(it.pattern_of(it.id(2)), it.after(1)));
        assert_eq!(copy, Err(Refusal::SideEffects), "{source}");
        assert_eq!(editor.propagate(2, 3), Err(Refusal::SideEffects), "{source}");
        assert_eq!(editor.delete(3), Ok(()));
        assert_eq!(editor.delete(2), Err(Refusal::SideEffects), "{source}");
        assert_eq!(editor.replace(2, "(set r90 #0)"), Err(Refusal::SideEffects), "{source}");
        let hoist =
            editor.apply(|it| InsnChange::keep(it.id(2)).move_range(MoveRange::before(it.info(1))));
        assert_eq!(hoist, Err(Refusal::NoPlace), "{source}");
    }
}

#[test]
fn one_kind_of_side_effect_cannot_pay_for_another() {
    let mut case = Case::new("1 (set r90 (mem/v:DI di))");
    let outcome = case.editor().replace(1, "(set r90 (call (mem:QI di) #0))");
    assert_eq!(outcome, Err(Refusal::SideEffects));
}

const INCREMENT: &str = "
    1 (set r90 di)
    2 (set r91 (mem:DI (post_inc:DI r90))); REG_INC r90
    3 (set r92 r91)
    4 (set r93 r90)";

#[test]
fn an_auto_increment_is_neither_repeated_nor_dropped() {
    let mut case = Case::new(INCREMENT);
    let mut editor = case.editor();
    assert_eq!(editor.propagate(1, 2), Err(Refusal::Irreplaceable(reg(90))));
    assert_eq!(editor.replace(2, "(set r91 (mem:DI r90))"), Err(Refusal::StillUsed(reg(90))));
    let outcome = editor.group(|attempt| {
        let load = attempt.info(2).find_def(reg(91)).unwrap().id();
        attempt.substitute_in(&attempt.pattern_of(attempt.id(3)), load).map(drop)
    });
    assert_eq!(outcome, Err(Refusal::SideEffects));
}

#[test]
fn an_unused_auto_increment_takes_its_note_with_it() -> Outcome {
    let mut case = Case::new(INCREMENT);
    let mut editor = case.editor();
    editor.replace(2, "(set r91 (neg:DI (mem:DI (post_inc:DI r90))))")?;
    assert!(editor.rtl(2).find_note(RegNoteKind::Inc).is_some());
    editor.delete(4)?;
    editor.replace(2, "(set r91 (mem:DI r90))")?;
    assert_eq!(editor.rtl(2).find_note(RegNoteKind::Inc), None);
    Ok(())
}

#[test]
fn sets_of_the_stack_and_frame_pointers_are_left_alone() {
    for (name, number) in [("sp", 7), ("bp", 6)] {
        let text =
            format!("1 (set {name} (plus:DI sp #-16))\n2 (set r90 (mem:DI {name}))\n3 (use si)");
        let (mut case, reserved) = (Case::new(&text), Err(Refusal::ReservedRegister(reg(number))));
        let mut editor = case.editor();
        assert_eq!(editor.propagate(1, 2), reserved);
        assert_eq!(editor.delete(2), Ok(()));
        assert_eq!(editor.delete(1), reserved);
        assert_eq!(editor.move_after(1, 3), reserved);
    }
}

fn asm(input: &str, constraint: &str) -> String {
    format!(
        r#"(set r91 (asm_operands:DI ("") ("=g") 0 [{input}] [(asm_input:DI ("{constraint}"))] []))"#
    )
}

#[test]
fn a_tied_operand_of_an_asm_stays_a_register() {
    for (constraint, expected) in [("0", Err(Refusal::TiedOperand)), ("X", Ok(()))] {
        let text = format!("1 (set r90 (plus:DI di #4))\n2 {}", asm("r90", constraint));
        assert_eq!(Case::new(&text).editor().propagate(1, 2), expected);
    }
}

/// That is how a system call gets its arguments.
#[test]
fn an_asm_keeps_the_hard_register_that_it_names() {
    let mut case = Case::new(&format!("1 (set r90 di)\n2 (set cx r90)\n3 {}", asm("cx", "r")));
    assert_eq!(case.editor().propagate(2, 3), Err(Refusal::Irreplaceable(reg(2))));
}

#[test]
fn a_dead_call_that_may_throw_goes_only_if_the_options_allow() {
    for (note, exceptions, expected) in [
        ("", Exceptions::empty(), Err(Refusal::SideEffects)),
        ("; REG_EH_REGION #-1", Exceptions::empty(), Err(Refusal::SideEffects)),
        ("; REG_EH_REGION #0", Exceptions::empty(), Ok(())),
        ("", Exceptions::DELETABLE, Ok(())),
    ] {
        let mut case = Case::with(&format!("1 (set ax (call (mem:QI @f) #0)){note}"), |func| {
            let call = func.chain().find(|insn| insn.call_abi().is_some()).unwrap().id();
            func.insn_mut(call).set_flags(RtxFlags::RETURN_VAL);
            func.set_exceptions(exceptions);
        });
        assert_eq!(case.editor().delete(1), expected, "{note} {exceptions:?}");
    }
}

#[test]
fn a_load_that_may_throw_stays_where_it_is() {
    let text = "1 (set r90 (mem:DI di))\n2 (use si)\n3 (set r91 r90)";
    let mut case = Case::with(text, |func| func.set_exceptions(Exceptions::NON_CALL));
    let mut editor = case.editor();
    assert_eq!(editor.propagate(1, 3), Err(Refusal::SideEffects));
    assert_eq!(editor.move_after(1, 2), Err(Refusal::NoPlace));
    assert_eq!(editor.delete(3), Ok(()));
    assert_eq!(editor.delete(1), Err(Refusal::SideEffects));
    assert_eq!(editor.replace(1, "(set r90 #0)"), Err(Refusal::SideEffects));
}

const STORE_AND_DIVISION: &str =
    "1 (set r90 di)\n2 (set (mem:DI @g) #1)\n3 (set r91 (div:DI r90 r90))\n4 (use r91)";

#[test]
fn a_store_does_not_pass_an_insn_that_may_throw() {
    for (exceptions, expected) in
        [(Exceptions::NON_CALL, Err(Refusal::MayAlias)), (Exceptions::empty(), Ok(()))]
    {
        let mut case = Case::with(STORE_AND_DIVISION, |func| func.set_exceptions(exceptions));
        assert_eq!(case.editor().move_after(2, 3), expected);
    }
}

#[test]
fn what_may_throw_is_not_worked_out_in_another_insn() {
    for (exceptions, expected) in
        [(Exceptions::NON_CALL, Err(Refusal::SideEffects)), (Exceptions::empty(), Ok(()))]
    {
        let mut case = Case::with(STORE_AND_DIVISION, |func| func.set_exceptions(exceptions));
        let outcome = case.editor().apply(|attempt| {
            let pseudo = attempt.new_pseudo(Mode::DI).unwrap();
            let (_, quotient) = attempt.set_of(attempt.id(3)).unwrap();
            InsnChange::insert(attempt.set(&pseudo, &quotient).unwrap(), attempt.after(1))
        });
        assert_eq!(outcome, expected);
    }
}

#[test]
fn a_set_is_not_parted_from_a_use_or_an_unspec_beside_it() {
    for (beside, is_removable) in [("(use si)", true), ("(unspec [ si ] UNSPEC_HINT)", false)] {
        let mut case =
            Case::new(&format!("1 (parallel [ (set r90 di) {beside} ])\n2 (set r91 r90)"));
        let mut editor = case.editor();
        assert_eq!(editor.propagate(1, 2), Err(Refusal::NotSingleSet));
        assert_eq!(editor.is_removable(editor.id(1)), is_removable);
    }
}

#[test]
fn what_the_unwinder_follows_is_neither_changed_nor_copied() {
    let mut case = Case::with("1 (set cx bx)\n2 (set r90 cx)", |func| {
        let save = func.chain().find(|insn| insn.kind().is_real()).unwrap().id();
        func.insn_mut(save).set_flags(RtxFlags::FRAME_RELATED);
    });
    let mut editor = case.editor();
    assert_eq!(editor.propagate(1, 2), Err(Refusal::Unchangeable));
    assert_eq!(editor.replace(1, "(set cx #0)"), Err(Refusal::Unchangeable));
}

#[test]
fn a_nonlocal_goto_is_left_alone() {
    let mut case = Case::new("1 (set r90 di)\n2 (set pc r90); REG_NON_LOCAL_GOTO #0");
    assert_eq!(case.editor().propagate(1, 2), Err(Refusal::Unchangeable));
}
