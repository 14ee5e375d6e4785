//! Computations that pass an insn which can change their results, and those that cannot be copied.

use rtlssa_rtl::{Mode, RegNo, RtxFlags};
use rtlssa_ssa::{InsnChange, Refusal};

use crate::support::*;

const BLOCKED: Outcome = Err(Refusal::PassesBarrier);
const VOLATILE: &str = "(unspec_volatile [ #0 ] UNSPECV_SET_MODE)";
const CALL: &str = "(call (mem:QI @f) #0)";
const SETJMP: &str = "(call (mem:QI @setjmp) #0); REG_SETJMP #0";
const PRODUCT: &str = "(fix:DI (mult:DF (reg:DF 80) (reg:DF 80)))";

fn across(value: &str, between: &str) -> Case {
    Case::new(&format!(
        "1 (set r90 di)
         2 (set (reg:DF 80) (float:DF si))
         3 (set r91 {value})
         4 {between}
         5 (set r99 r91)"
    ))
}

#[test]
fn only_integer_arithmetic_passes_a_volatile_insn() {
    for (value, expected) in [
        ("(plus:DI r90 #1)", Ok(())),
        ("(subreg:DI (neg:DF (reg:DF 80)) 0)", Ok(())),
        ("(mem:DI r90)", BLOCKED),
        ("(mem/u:DI r90)", BLOCKED),
        ("(unspec:DI [ r90 ] UNSPEC_TLS)", BLOCKED),
        ("(lt:DI (reg:DF 80) (reg:DF 80))", BLOCKED),
        (PRODUCT, BLOCKED),
    ] {
        for barrier in [VOLATILE, "(asm_input/v (\"nop\") a.c:1)", "(trap_if (eq r90 #0) #0)"] {
            assert_eq!(across(value, barrier).editor().fold(3, 5), expected, "{value} {barrier}");
            assert_eq!(across(value, barrier).editor().move_after(3, 4), expected, "{value}");
        }
    }
}

#[test]
fn a_float_operation_passes_only_a_const_call() {
    assert_eq!(across(PRODUCT, CALL).editor().fold(3, 5), BLOCKED);
    assert_eq!(across("(mem/u:DI r90)", CALL).editor().fold(3, 5), Ok(()));
    for (flag, expected) in [(RtxFlags::RETURN_VAL, BLOCKED), (RtxFlags::UNCHANGING, Ok(()))] {
        let mut func = across(PRODUCT, CALL).func;
        let call = func.chain().find(|insn| insn.call_abi().is_some()).unwrap().id();
        func.insn_mut(call).set_flags(flag);
        assert_eq!(Case::of(func).editor().fold(3, 5), expected);
    }
}

#[test]
fn a_barrier_counts_on_any_path_and_later_in_a_loop() {
    let start = format!("1 (set (reg:DF 80) (float:DF si))\n2 (set r91 {PRODUCT})\n3 (set r92 di)");
    let branch = "6 (set pc (if_then_else (eq r92 #0) L9 pc))";
    for (rest, expected) in [
        (format!("{branch}\n4 {CALL}\nL9:\n5 (set r99 r91)"), BLOCKED),
        (format!("L9:\n5 (set r99 r91)\n4 {CALL}\n{branch}"), BLOCKED),
        (format!("L9:\n5 (set r99 r91)\n{branch}\n4 {CALL}"), Ok(())),
    ] {
        assert_eq!(Case::new(&format!("{start}\n{rest}")).editor().fold(2, 5), expected, "{rest}");
    }
}

#[test]
fn a_new_insn_does_not_take_a_float_operation_out_of_a_loop_with_a_call() {
    for (last, expected) in [(CALL, BLOCKED), ("(use r90)", Ok(()))] {
        let mut case = Case::new(&format!(
            "1 (set (reg:DF 80) (float:DF si))
             2 (set r90 di)
             L9:
             3 (set r91 {PRODUCT})
             4 {last}
             5 (set pc (if_then_else (eq r91 #0) L9 pc))"
        ));
        let outcome = case.editor().apply(|attempt| {
            let pseudo = attempt.new_pseudo(Mode::DI).unwrap();
            let (_, src) = attempt.set_of(attempt.id(3)).unwrap();
            InsnChange::insert(attempt.set(&pseudo, &src).unwrap(), attempt.after(2)).cannot_trap()
        });
        assert_eq!(outcome, expected);
    }
}

#[test]
fn a_new_insn_does_not_speculate_a_load_of_an_old_one() {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set pc (if_then_else (eq r90 #0) L9 pc))
         3 (set r91 (mem:DI r90))
         L9:",
    );
    let outcome = case.editor().apply(|attempt| {
        let pseudo = attempt.new_pseudo(Mode::DI).unwrap();
        let (_, src) = attempt.set_of(attempt.id(3)).unwrap();
        InsnChange::insert(attempt.set(&pseudo, &src).unwrap(), attempt.after(1))
    });
    assert_eq!(outcome, Err(Refusal::MayTrap));
}

#[test]
fn a_division_is_not_hoisted_above_a_volatile_insn() {
    let mut case =
        Case::new(&format!("1 (set r90 di)\n2 {VOLATILE}\n3 (set r91 (div:DI r90 r90))"));
    assert_eq!(case.editor().move_after(3, 1), Err(Refusal::MayTrap));
}

#[test]
fn a_load_does_not_pass_a_release_of_stack_space() {
    assert_eq!(across("(mem:DI r90)", "(set sp (plus:DI sp #16))").editor().fold(3, 5), BLOCKED);
}

#[test]
fn a_global_register_is_not_read_past_a_volatile_insn() {
    for (is_global, expected) in [(true, BLOCKED), (false, Ok(()))] {
        let mut func = across("(plus:DI dx #1)", VOLATILE).func;
        if is_global {
            let implicit = func.implicit_regs_mut();
            implicit.always_live.insert(RegNo(1));
            implicit.exit_uses.insert(RegNo(1));
        }
        assert_eq!(Case::of(func).editor().fold(3, 5), expected);
    }
}

#[test]
fn no_value_is_newly_kept_across_setjmp() {
    assert_eq!(across("(plus:DI r90 #1)", CALL).editor().fold(3, 5), Ok(()));
    assert_eq!(across("(plus:DI r90 #1)", SETJMP).editor().fold(3, 5), BLOCKED);
    assert_eq!(across("(plus:DI r90 #1)", SETJMP).editor().move_after(3, 4), BLOCKED);
    let mut case = across("r90", SETJMP);
    let outcome = case.editor().apply(|attempt| {
        let original = attempt.value(Mode::DI, attempt.set_by(1)).unwrap();
        let (dest, _) = attempt.set_of(attempt.id(5)).unwrap();
        InsnChange::new(attempt.id(5), attempt.set(&dest, &original).unwrap())
    });
    assert_eq!(outcome, BLOCKED);
}

#[test]
fn a_register_that_is_live_across_setjmp_is_not_set_before_a_call_that_may_longjmp() {
    for (call, expected) in [(SETJMP, Err(Refusal::ClobbersLive(reg(90)))), (CALL, Ok(()))] {
        let mut case = Case::new(&format!(
            "1 (set r90 #1)\n2 {call}\n3 (use r90)\n4 {CALL}\n5 (set r90 #2)\n6 (use r90)"
        ));
        assert_eq!(case.editor().move_after(5, 3), expected);
    }
}

#[test]
fn a_spill_slot_is_loaded_elsewhere_only_if_its_pseudo_loses_it() {
    let text = "1 (set r90 (mem:DI (plus:DI bp #8))); REG_EQUIV (mem:DI (plus:DI bp #8))
                2 (set r91 r90)";
    assert_eq!(Case::new(text).editor().propagate(1, 2), Err(Refusal::SpillSlot));
    assert_eq!(Case::new(text).editor().fold(1, 2), Ok(()));
    assert_eq!(Case::new(&text.replace("mem:", "mem/u:")).editor().propagate(1, 2), Ok(()));
}

#[test]
fn what_the_target_cannot_copy_may_only_move() {
    let text = "1 (set r90 (bswap:DI di))\n2 (set r91 r90)\n3 (set r92 r90)";
    assert_eq!(Case::new(text).editor().propagate(1, 2), Err(Refusal::CannotCopy));
    let into_both = Case::new(text).editor().group(|attempt| {
        let [second, third] = [attempt.substitution(1, 2)?, attempt.substitution(1, 3)?];
        let first = attempt.id(1);
        attempt.change(second).change(third).delete(first);
        Ok(())
    });
    assert_eq!(into_both, Err(Refusal::CannotCopy));
    assert_eq!(Case::new("1 (set r90 (bswap:DI di))\n2 (set r91 r90)").editor().fold(1, 2), Ok(()));
}
