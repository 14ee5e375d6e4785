//! Hoisting and sinking across EBBs.

use rtlssa_ssa::{InsnChange, MoveRange, Refusal};

use crate::support::*;

const LOOP: &str = "
    1 (set r90 di)
    2 (set r91 #0)
    L9:
    3 (set r92 (neg:DI r90))
    4 (set r93 (not:DI r92))
    5 (set r94 (mem:DI r90))
    6 (set r95 (neg:DI r91))
    7 (set r91 (plus:DI r95 r93))
    8 (set pc (if_then_else (ne r91 r94) L9 pc))";

#[test]
fn invariants_are_hoisted_in_order() -> Outcome {
    let mut case = Case::new(LOOP);
    let mut editor = case.editor();
    assert_eq!(editor.move_beside(4, 1), Err(Refusal::ValueUnavailable(reg(92))));
    editor.move_beside(3, 1)?;
    editor.move_beside(4, 1)?;
    assert_eq!(order(editor.func()), [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(editor.block(4), editor.block(1));
    assert_eq!(editor.move_beside(6, 1), Err(Refusal::ValueUnavailable(reg(91))));
    Ok(())
}

#[test]
fn a_load_is_hoisted_only_if_the_pass_vouches_for_it() {
    let mut case = Case::new(LOOP);
    let mut editor = case.editor();
    assert_eq!(editor.move_after(5, 2), Err(Refusal::MayTrap));
    let outcome =
        editor.apply(|it| InsnChange::keep(it.id(5)).move_range(it.after(2)).cannot_trap());
    assert_eq!(outcome, Ok(()));
}

#[test]
fn a_load_is_not_hoisted_out_of_a_loop_that_may_overwrite_it() {
    let mut case = Case::new(&LOOP.replace("6 (set r95", "10 (set (mem:DI r91) #0)\n6 (set r95"));
    let hoist =
        case.editor().apply(|it| InsnChange::keep(it.id(5)).move_range(it.after(2)).cannot_trap());
    assert_eq!(hoist, Err(Refusal::ValueUnavailable(rtlssa_ssa::Resource::MEMORY)));
}

const FORK: &str = "
    1 (set r90 (neg:DI di))
    2 (set r91 (not:DI di))
    3 (set pc (if_then_else (eq si #0) L8 pc))
    4 (use r91)
    5 (set pc L9)
    L8:
    6 (use (plus:DI r90 r91))
    L9:
    7 (use dx)";

#[test]
fn an_insn_sinks_only_to_where_it_reaches_all_its_uses() -> Outcome {
    let mut case = Case::new(FORK);
    let mut editor = case.editor();
    assert_eq!(editor.move_beside(2, 6), Err(Refusal::StillUsed(reg(91))));
    assert_eq!(editor.move_beside(1, 4), Err(Refusal::StillUsed(reg(90))));
    editor.move_beside(1, 6)?;
    assert_eq!(order(editor.func()), [2, 3, 4, 5, 1, 6, 7]);
    Ok(())
}

#[test]
fn one_of_several_definitions_is_not_hoisted_over_a_path_that_needs_another() {
    let mut case = Case::new(
        "1 (set r90 #1)
         2 (set pc (if_then_else (eq si #0) L9 pc))
         3 (set r90 #2)
         L9:
         4 (use r90)",
    );
    assert_eq!(case.editor().move_after(3, 1), Err(Refusal::StillUsed(reg(90))));
}

#[test]
fn nothing_is_placed_after_a_jump_or_an_insn_that_can_throw() {
    for last in [
        "(set pc L9)",
        "(call (mem:QI @f) #0); REG_EH_REGION #1",
        "(set r91 (mem:DI di)); REG_EH_REGION #1",
    ] {
        let mut case = Case::new(&format!("1 (set r90 #1)\n2 {last}\n3 (use si)\nL9:\n4 (use dx)"));
        let mut editor = case.editor();
        assert_eq!(editor.move_after(1, 2), Err(Refusal::NoPlace), "{last}");
        let range = MoveRange::bb(editor.info(2).bb());
        let outcome = editor.apply(|it| InsnChange::insert(it.parse(1, "(use #0)"), range));
        assert_eq!(outcome, Ok(()));
        assert_eq!(editor.info(2).next(), Some(editor.info(2).bb().end_insn()), "{last}");
    }
}
