//! A proposal that makes no sense is refused, and nothing panics.

use rtlssa_rtl::{Mode, RegNo};
use rtlssa_ssa::{InsnChange, MoveRange, Refusal, Resource, Value};

use super::support::*;

const TEXT: &str = "
    (cinsn 1 (set (reg:DI 90) (reg:DI di)))
    (cinsn 2 (set (reg:DI 91) (reg:DI 90)))
    (cdebug_insn 3 (var_location:DI x (reg:DI 90)))
    (cinsn 4 (set (reg:DI 92) (mem:DI (reg:DI 90))))";

#[test]
fn a_deleted_insn_is_of_no_more_use() -> Outcome {
    let mut case = Case::new(TEXT);
    let mut editor = case.editor();
    let (insn, def, range) = (editor.id(2), editor.set_by(2), editor.after(2));
    editor.delete(2)?;
    assert_eq!(editor.apply(|_| InsnChange::delete(insn)), Err(Refusal::Unchangeable));
    assert_eq!(editor.apply(|_| InsnChange::keep(insn)), Err(Refusal::Unchangeable));
    let outcome = editor.apply(|attempt| InsnChange::keep(attempt.id(4)).move_range(range));
    assert_eq!(outcome, Err(Refusal::NoPlace));
    let outcome = editor
        .group(|attempt| attempt.substitute_in(&attempt.pattern_of(attempt.id(4)), def).map(drop));
    assert_eq!(outcome, Err(Refusal::NotSingleSet));
    let outcome = editor.group(|attempt| attempt.value(Mode::DI, def).map(drop));
    assert_eq!(outcome, Err(Refusal::ValueUnavailable(reg(91))));
    Ok(())
}

#[test]
fn debug_and_artificial_insns_cannot_be_changed() {
    let mut case = Case::new(TEXT);
    let mut editor = case.editor();
    for insn in [editor.id(3), editor.info(1).bb().head_insn().id()] {
        assert_eq!(editor.apply(|_| InsnChange::keep(insn)), Err(Refusal::Unchangeable));
    }
}

#[test]
fn a_range_that_runs_backwards_is_empty() {
    let mut case = Case::new(TEXT);
    let mut editor = case.editor();
    for first in [3, 4] {
        let range = MoveRange::new(editor.info(first), editor.info(1));
        let outcome = editor
            .apply(|attempt| InsnChange::insert(attempt.parse(1, "(use (const_int 0))"), range));
        assert_eq!(outcome, Err(Refusal::NoPlace));
    }
}

#[test]
fn a_read_needs_a_value_and_a_value_needs_a_read() {
    let mut case = Case::new(TEXT);
    let mut editor = case.editor();
    assert_eq!(
        editor.replace(2, "(set (reg:DI 91) (reg:DI si))"),
        Err(Refusal::UnboundUse(reg(4)))
    );
    let value = Value::Def(editor.set_by(1));
    for resource in [reg(91), Resource::MEMORY] {
        let outcome =
            editor.apply(|attempt| InsnChange::keep(attempt.id(4)).new_uses([(resource, value)]));
        assert_eq!(outcome, Err(Refusal::StrayAccess(resource)));
    }
    let outcome =
        editor.apply(|attempt| InsnChange::keep(attempt.id(4)).new_defs([attempt.set_by(2)]));
    assert_eq!(outcome, Err(Refusal::StrayAccess(reg(91))));
}

#[test]
fn a_register_number_cannot_be_made_up() {
    let mut case = Case::new(TEXT);
    let outcome = case.editor().apply(|attempt| {
        let pattern = attempt.rewrite(&attempt.pattern_of(attempt.id(2)), |pool, _| {
            let (dest, zero) = (pool.reg(Mode::DI, RegNo(500)), pool.int(0));
            pool.set(dest, zero)
        });
        InsnChange::insert(pattern, attempt.after(2))
    });
    assert_eq!(outcome, Err(Refusal::StrayAccess(reg(500))));
}
