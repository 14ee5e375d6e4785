//! Changes that a pass for AArch64 or RISC-V would make, on functions in GCC's own syntax.

use rtlssa_rtl::{Reader, RegNoteKind, Unmodelled, read_str};
use rtlssa_ssa::{InsnChange, Refusal};

use crate::support::*;

/// The function, and the numbers of its insns.
fn read(text: &str) -> (Case, Vec<u32>) {
    let func = read_str(text).unwrap().remove(0);
    let uids = order(&func);
    (Case::of(func), uids)
}

#[test]
fn a_store_is_not_paired_with_its_reload() {
    let (mut case, uids) = read(include_str!("files/store-then-load.rtl"));
    assert_eq!(case.editor().join(uids[0], uids[1], |deletion| deletion), Err(Refusal::MayAlias));
}

#[test]
fn two_loads_of_one_register_are_not_paired() {
    let (mut case, uids) = read(include_str!("files/same-dest.rtl"));
    let outcome = case.editor().group(|attempt| {
        let [first, second] = [uids[0], uids[1]].map(|uid| attempt.id(uid));
        let loads = [&attempt.pattern_of(first), &attempt.pattern_of(second)];
        let pair = attempt.build(loads, |pool, parts| pool.parallel(&parts))?;
        attempt.change(InsnChange::new(second, pair)).delete(first);
        Ok(())
    });
    assert!(matches!(outcome, Err(Refusal::OperandsOverlap(_))), "{outcome:?}");
}

#[test]
fn a_promise_does_not_take_a_store_past_a_load() {
    let (mut case, uids) = read(include_str!("files/store-pair.rtl"));
    let outcome = case.editor().join(uids[0], uids[2], |deletion| deletion.store_is_dead());
    assert_eq!(outcome, Err(Refusal::MayAlias));
}

#[test]
fn an_extension_takes_its_note_with_it_and_is_kept_for_the_debugger() -> Outcome {
    let (mut case, uids) = read(include_str!("files/stale-note.rtl"));
    let mut editor = case.editor();
    let extension = editor.rtl(uids[1]).single_set().unwrap().1.to_string();
    editor.group(|attempt| {
        let (dest, _) = attempt.set_of(attempt.id(uids[1])).unwrap();
        let whole = attempt.value(attempt.expr(&dest).mode(), attempt.set_by(uids[0]))?;
        let copy = attempt.set(&dest, &whole)?;
        attempt.change(InsnChange::new(attempt.id(uids[1]), copy));
        Ok(())
    })?;
    assert!(editor.rtl(uids[1]).find_note(RegNoteKind::Equal).is_none());
    assert_eq!(editor.rtl(uids[2]).pattern().operand(0).to_string(), extension);
    Ok(())
}

#[test]
fn nothing_changes_on_a_machine_that_is_not_modelled() {
    let text = include_str!("files/same-dest.rtl");
    let mut reader = Reader::new(text.as_bytes()).with_unmodelled(Unmodelled::BigEndian);
    let func = reader.next().unwrap().unwrap().parse().unwrap();
    let dead = order(&func)[0];
    let outcome = Case::of(func).editor().delete(dead);
    assert_eq!(outcome, Err(Refusal::Unmodelled(Unmodelled::BigEndian)));
}
