//! Clobbers of the flags: adding them, and the runs that they form.

use rtlssa_ssa::{DefInfo, Editor, InsnChange, Refusal, Value};

use super::support::*;
use crate::toy::FLAGS;

/// Insns 1 to `count`, each of which clobbers the flags.
fn clobbers(count: u32) -> String {
    let line = |uid| {
        format!(
            "(cinsn {uid}
               (parallel
                 [(set (reg:DI {}) (xor:DI (reg:DI di) (reg:DI si))) (clobber (reg:CC flags))]))\n",
            100 + uid
        )
    };
    (1..=count).map(line).collect()
}

/// Puts a set and a use of the flags after insn `uid`.
fn compare_after(editor: &mut Editor<'_>, uid: u32) -> Result<Vec<u32>, Refusal> {
    editor.insert(|attempt| {
        let (set, read) = (
            attempt.parse(1, "(set (reg:CC flags) (compare:CC (reg:DI di) (reg:DI si)))"),
            attempt.parse(1, "(use (reg:CC flags))"),
        );
        let (range, uses) = (attempt.after(uid), [(FLAGS.into(), Value::FromGroup)]);
        attempt.change(InsnChange::insert(set, range));
        attempt.change(InsnChange::insert(read, range).new_uses(uses));
        Ok(())
    })
}

/// Compares each lookup, from each insn, with a scan.
fn assert_lookups(editor: &Editor<'_>) {
    let defs: Vec<_> = editor.nondebug_insns().filter_map(|insn| insn.find_def(FLAGS)).collect();
    for insn in editor.nondebug_insns() {
        let mut earlier = defs.iter().copied().rev().filter(|def| def.insn() < insn);
        let mut later = defs.iter().copied().filter(|def| def.insn() > insn);
        assert_eq!(insn.def_before(FLAGS), earlier.clone().next());
        assert_eq!(insn.def_after(FLAGS), later.clone().next());
        if let Some(def) = insn.find_def(FLAGS) {
            assert_eq!(def.prev_set(), earlier.find(|it| it.is_set()));
            assert_eq!(def.next_set(), later.find(|it| it.is_set()));
        }
    }
}

#[test]
fn a_run_of_clobbers_is_split_twice_at_every_position_and_joined_again() -> Outcome {
    // The longer run is long enough to have an index.
    let places = |count, step| {
        (1..=count).flat_map(move |a| (1..=count).step_by(step).map(move |b| (count, [a, b])))
    };
    for (count, places) in places(5, 1).chain(places(36, 17)) {
        let mut case = Case::new(&clobbers(count));
        let mut editor = case.editor();
        let mut added = Vec::new();
        for uid in places {
            added.extend(compare_after(&mut editor, uid)?);
            assert_lookups(&editor);
        }
        added.into_iter().rev().try_for_each(|uid| editor.delete(uid))?;
        assert_lookups(&editor);
        let run = editor.defs(FLAGS).next().and_then(DefInfo::clobber_group).unwrap();
        assert_eq!([run.0.insn(), run.1.insn()], [editor.info(1), editor.info(count)]);
    }
    Ok(())
}

/// The search tries a fixed number of places, so it cannot be passing the clobbers one by one.
#[test]
fn a_clobber_passes_any_number_of_others_in_one_step() -> Outcome {
    let records_made = |count: u32| -> Result<usize, Refusal> {
        let mut case = Case::new(&clobbers(count));
        let mut editor = case.editor();
        let newest = |editor: &Editor<'_>| {
            let insns = || editor.all_insns();
            let defs = insns().flat_map(|it| it.defs()).map(|it| it.id().index());
            defs.max().unwrap()
                + insns().flat_map(|it| it.uses()).map(|it| it.id().index()).max().unwrap()
        };
        let before = newest(&editor);
        editor.move_after(1, count)?;
        assert_eq!(editor.defs(FLAGS).next_back().unwrap().insn(), editor.info(1));
        Ok(newest(&editor) - before)
    };
    assert_eq!(records_made(5000)?, records_made(5)?);
    Ok(())
}

#[test]
fn a_clobber_that_is_not_needed_is_dropped() -> Outcome {
    let mut case = Case::new(&clobbers(1));
    let mut editor = case.editor();
    let sum = "(set (reg:DI 101) (plus:DI (reg:DI di) (reg:DI si)))";
    editor.replace(1, &format!("(parallel [{sum} (clobber (reg:CC flags))])"))?;
    assert_eq!(editor.line(1), "r101 = di + si");
    assert_eq!(editor.defs(FLAGS).count(), 0);
    Ok(())
}
