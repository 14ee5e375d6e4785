//! Which value a changed insn reads, and the phis that follow from it.

use rtlssa_rtl::{Code, Mode, Stage};
use rtlssa_ssa::{InsnChange, MoveRange, Refusal, UseKind, Value};

use crate::support::*;

#[test]
fn two_changes_share_one_degenerate_phi() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set r91 r90)
         3 (set pc (if_then_else (eq si #0) L9 pc))
         4 (trap_if #1 #0)
         L9:
         5 (set r99 r91)
         6 (set r99 r91)
         7 (set r90 #1)
         8 (set r99 r90)",
    );
    let mut editor = case.editor();
    editor.group(|attempt| {
        let [first, second] = [attempt.substitution(2, 5)?, attempt.substitution(2, 6)?];
        attempt.change(first).change(second);
        Ok(())
    })?;
    let phis = editor.info(5).ebb().phis().filter(|phi| phi.resource() == reg(90));
    let [phi] = phis.collect::<Vec<_>>()[..] else { panic!("not one phi") };
    assert!(phi.is_degenerate());
    assert_eq!(phi.use_count(UseKind::Real), 2);
    Ok(())
}

#[test]
fn nothing_is_propagated_past_a_change_on_one_path() {
    let mut case = Case::new(
        "1 (set r92 di)
         2 (set r91 (plus:DI r92 #4))
         3 (set pc (if_then_else (eq si #0) L9 pc))
         4 (set r92 #0)
         L9:
         5 (set r99 r91)",
    );
    assert_eq!(case.editor().propagate(2, 5), Err(Refusal::ValueUnavailable(reg(92))));
}

#[test]
fn nothing_is_propagated_past_a_change_around_a_back_edge() {
    let mut case = Case::new(
        "1 (set r92 di)
         2 (set r91 (plus:DI r92 #4))
         L9:
         3 (set r99 r91)
         4 (set r92 (plus:DI r92 #1))
         5 (set pc (if_then_else (ne r92 #0) L9 pc))",
    );
    assert_eq!(case.editor().propagate(2, 3), Err(Refusal::ValueUnavailable(reg(92))));
}

#[test]
fn a_call_ends_the_life_of_a_hard_register() {
    let mut case = Case::new("1 (set r90 di)\n2 (call (mem:QI @f) #0)\n3 (set r99 r90)");
    assert_eq!(case.editor().propagate(1, 3), Err(Refusal::ValueUnavailable(reg(5))));
}

#[test]
fn an_insn_that_overwrites_its_input_is_propagated_only_if_it_goes() {
    let mut case = Case::new("1 (set r90 di)\n2 (set r90 (neg:DI r90))\n3 (set r99 r90)");
    let mut editor = case.editor();
    assert_eq!(editor.propagate(2, 3), Err(Refusal::ValueUnavailable(reg(90))));
    assert_eq!(editor.fold(2, 3), Ok(()));
    assert_eq!(editor.line(3), "r99 = -r90");
}

#[test]
fn one_insn_cannot_read_two_values_of_a_register() {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set r91 (neg:DI r90))
         3 (set r90 si)
         4 (set r99 (minus:DI r90 r91))",
    );
    assert_eq!(case.editor().propagate(2, 4), Err(Refusal::ConflictingValues(reg(90))));
}

#[test]
fn a_set_that_feeds_a_needed_phi_stays() {
    let mut case = Case::new(
        "1 (set r90 #1)
         2 (set pc (if_then_else (eq si #0) L9 pc))
         3 (set r90 #2)
         L9:
         4 (set r91 r90)",
    );
    let mut editor = case.editor();
    assert_eq!(editor.delete(3), Err(Refusal::StillUsed(reg(90))));
    assert_eq!([4, 3, 1].map(|uid| editor.delete(uid)), [Ok(()), Ok(()), Ok(())]);
    assert_eq!(editor.defs(reg(90)).count(), 0);
}

#[test]
fn a_set_of_the_result_stays() {
    let mut case = Case::with("1 (set ax #1)", |func| {
        func.implicit_regs_mut().exit_uses.insert(rtlssa_rtl::RegNo(0));
    });
    assert_eq!(case.editor().delete(1), Err(Refusal::StillUsed(reg(0))));
}

#[test]
fn a_dead_cycle_goes_as_one_group() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 #0)
         L9:
         2 (set r91 (plus:DI r90 #1))
         3 (set r90 r91)
         4 (set pc (if_then_else (ne (mem/v:DI di) #0) L9 pc))",
    );
    let mut editor = case.editor();
    assert_eq!(editor.delete(3), Err(Refusal::StillUsed(reg(90))));
    let ids = [1, 2, 3].map(|uid| editor.id(uid));
    editor.group(|attempt| {
        ids.into_iter().for_each(|insn| _ = attempt.delete(insn));
        Ok(())
    })?;
    assert_eq!(editor.defs(reg(90)).count(), 0);
    Ok(())
}

#[test]
fn later_uses_end_on_the_permanent_definition_of_a_new_set() -> Outcome {
    let mut case = Case::new("1 (set r90 di)\n2 (set r91 (neg:DI r90))\n3 (use r91)");
    let mut editor = case.editor();
    let new = editor.insert(|attempt| {
        let (copy, value) = (attempt.new_pseudo(Mode::DI)?, attempt.parse(2, "r90"));
        let (dest, negation) = (
            attempt.parse(2, "r91"),
            attempt.build([&copy], |pool, [it]| pool.unary(Code::Neg, Mode::DI, it))?,
        );
        let first = InsnChange::insert(attempt.set(&copy, &value)?, attempt.after(1));
        let second = InsnChange::new(attempt.id(2), attempt.set(&dest, &negation)?);
        attempt.change(second).change(first);
        Ok(())
    })?;
    let def = editor.info(2).find_use(reg(92)).unwrap().def().unwrap();
    assert_eq!(def.insn(), editor.info(new[0]));
    assert_eq!(editor.defs(reg(92)).collect::<Vec<_>>(), [def]);
    Ok(())
}

const DIAMOND: &str = "
    1 (set pc (if_then_else (eq di #0) L8 pc))
    2 (use si)
    3 (set pc L9)
    L8:
    4 (use dx)
    L9:
    5 (set r90 #0)";

/// Sets a new register after each of `anchors`, and makes insn 5 read it.
fn add_variable(case: &mut Case, anchors: &[u32]) -> Result<Vec<u32>, Refusal> {
    case.editor().insert(|attempt| {
        let (variable, dest) = (attempt.new_pseudo(Mode::DI)?, attempt.parse(5, "r90"));
        for &anchor in anchors {
            let value = attempt.int(anchor.into());
            let set = InsnChange::insert(attempt.set(&variable, &value)?, attempt.after(anchor));
            attempt.change(set);
        }
        let read = InsnChange::new(attempt.id(5), attempt.set(&dest, &variable)?);
        attempt.change(read);
        Ok(())
    })
}

#[test]
fn a_new_register_with_several_definitions_gets_its_phi() -> Outcome {
    let mut case = Case::new(DIAMOND);
    let sets = add_variable(&mut case, &[2, 4])?;
    let editor = case.editor();
    let phi = editor.info(5).find_use(reg(91)).unwrap().def().unwrap();
    assert!(phi.as_phi().is_some());
    assert_eq!(
        phi.sources().iter().map(|it| it.id()).collect::<Vec<_>>(),
        [0, 1].map(|at| editor.set_by(sets[at]))
    );
    Ok(())
}

#[test]
fn a_new_register_must_be_set_on_every_path() {
    assert_eq!(
        add_variable(&mut Case::new(DIAMOND), &[2]),
        Err(Refusal::ValueUnavailable(reg(91)))
    );
}

#[test]
fn there_are_no_new_pseudos_after_allocation() {
    let mut case = Case::with(DIAMOND, |func| func.set_stage(Stage::Allocated));
    assert_eq!(add_variable(&mut case, &[2, 4]), Err(Refusal::NoPseudos));
}

#[test]
fn a_new_register_is_read_at_the_old_place_of_an_insn_that_is_hoisted() -> Outcome {
    let mut case = Case::new(DIAMOND);
    let mut editor = case.editor();
    let new = editor.insert(|attempt| {
        let (variable, one) = (attempt.new_pseudo(Mode::DI)?, attempt.int(1));
        let set = attempt.set(&variable, &one)?;
        let read =
            attempt.build([&variable], |pool, [it]| pool.unary(Code::Use, Mode::VOID, it))?;
        let changes = [
            InsnChange::insert(set.clone(), attempt.after(2)),
            InsnChange::insert(set, attempt.after(4)),
            InsnChange::insert(read, attempt.after(5)),
            InsnChange::keep(attempt.id(5)).move_range(MoveRange::before(attempt.info(1))),
        ];
        changes.into_iter().for_each(|change| _ = attempt.change(change));
        Ok(())
    })?;
    assert_eq!(editor.info(new[2]).find_use(reg(91)).unwrap().def().unwrap().sources().len(), 2);
    Ok(())
}

#[test]
fn new_uses_may_name_a_degenerate_phi() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set pc (if_then_else (eq si #0) L9 pc))
         3 (use dx)
         L9:
         4 (use r90)
         5 (use #0)
         6 (set r90 #1)",
    );
    let mut editor = case.editor();
    let phi = editor.info(4).find_use(reg(90)).unwrap().def().unwrap();
    assert!(phi.is_degenerate_phi());
    let uses = [(reg(90), Value::Def(phi.id()))];
    editor.apply(|it| InsnChange::new(it.id(5), it.parse(5, "(use r90)")).new_uses(uses))
}
