//! Which value a changed insn reads, and the phis that follow from it.

use rtlssa_rtl::{Code, Mode, Stage};
use rtlssa_ssa::{InsnChange, MoveRange, Refusal, UseKind, Value};

use super::support::*;

#[test]
fn two_changes_share_one_degenerate_phi() -> Outcome {
    let mut case = Case::new(
        "(cinsn 1 (set (reg:DI 90) (reg:DI di)))
         (cinsn 2 (set (reg:DI 91) (reg:DI 90)))
         (cjump_insn 3
           (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 9) (pc))))
         (cinsn 4 (trap_if (const_int 1) (const_int 0)))
         (clabel 9)
         (cinsn 5 (set (reg:DI 99) (reg:DI 91)))
         (cinsn 6 (set (reg:DI 99) (reg:DI 91)))
         (cinsn 7 (set (reg:DI 90) (const_int 1)))
         (cinsn 8 (set (reg:DI 99) (reg:DI 90)))",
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
fn a_set_that_feeds_a_needed_phi_stays() {
    let mut case = Case::new(
        "(cinsn 1 (set (reg:DI 90) (const_int 1)))
         (cjump_insn 2
           (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 9) (pc))))
         (cinsn 3 (set (reg:DI 90) (const_int 2)))
         (clabel 9)
         (cinsn 4 (set (reg:DI 91) (reg:DI 90)))",
    );
    let mut editor = case.editor();
    assert_eq!(editor.delete(3), Err(Refusal::StillUsed(reg(90))));
    assert_eq!([4, 3, 1].map(|uid| editor.delete(uid)), [Ok(()), Ok(()), Ok(())]);
    assert_eq!(editor.defs(reg(90)).count(), 0);
}

#[test]
fn a_dead_cycle_goes_as_one_group() -> Outcome {
    let mut case = Case::new(
        "(cinsn 1 (set (reg:DI 90) (const_int 0)))
         (clabel 9)
         (cinsn 2 (set (reg:DI 91) (plus:DI (reg:DI 90) (const_int 1))))
         (cinsn 3 (set (reg:DI 90) (reg:DI 91)))
         (cjump_insn 4
           (set (pc)
             (if_then_else (ne (mem/v:DI (reg:DI di)) (const_int 0)) (label_ref 9) (pc))))",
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
    let mut case = Case::new(
        "(cinsn 1 (set (reg:DI 90) (reg:DI di)))
         (cinsn 2 (set (reg:DI 91) (neg:DI (reg:DI 90))))
         (cinsn 3 (use (reg:DI 91)))",
    );
    let mut editor = case.editor();
    let new = editor.insert(|attempt| {
        let (copy, value) = (attempt.new_pseudo(Mode::DI)?, attempt.parse(2, "(reg:DI 90)"));
        let (dest, negation) = (
            attempt.parse(2, "(reg:DI 91)"),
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
    (cjump_insn 1 (set (pc) (if_then_else (eq (reg:DI di) (const_int 0)) (label_ref 8) (pc))))
    (cinsn 2 (use (reg:DI si)))
    (cjump_insn 3 (set (pc) (label_ref 9)))
    (clabel 8)
    (cinsn 4 (use (reg:DI dx)))
    (clabel 9)
    (cinsn 5 (set (reg:DI 90) (const_int 0)))";

/// Sets a new register after each of `anchors`, and makes insn 5 read it.
fn add_variable(case: &mut Case, anchors: &[u32]) -> Result<Vec<u32>, Refusal> {
    case.editor().insert(|attempt| {
        let (variable, dest) = (attempt.new_pseudo(Mode::DI)?, attempt.parse(5, "(reg:DI 90)"));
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
        "(cinsn 1 (set (reg:DI 90) (reg:DI di)))
         (cjump_insn 2
           (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 9) (pc))))
         (cinsn 3 (use (reg:DI dx)))
         (clabel 9)
         (cinsn 4 (use (reg:DI 90)))
         (cinsn 5 (use (const_int 0)))
         (cinsn 6 (set (reg:DI 90) (const_int 1)))",
    );
    let mut editor = case.editor();
    let phi = editor.info(4).find_use(reg(90)).unwrap().def().unwrap();
    assert!(phi.is_degenerate_phi());
    let uses = [(reg(90), Value::Def(phi.id()))];
    editor.apply(|attempt| {
        InsnChange::new(attempt.id(5), attempt.parse(5, "(use (reg:DI 90))")).new_uses(uses)
    })
}
