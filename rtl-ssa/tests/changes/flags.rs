//! Clobbers of the flags: adding them, and the runs that they form.

use rtlssa_rtl::cfg::id::Id;
use rtlssa_ssa::{DefInfo, Editor, InsnChange, MoveRange, Refusal, Value};

use crate::support::*;

/// Insns 1 to `count`, each of which clobbers the flags.
fn clobbers(count: u32) -> String {
    let line =
        |uid| format!("{uid} (parallel [(set r{} (xor:DI di si)) (clobber flags)])\n", 100 + uid);
    (1..=count).map(line).collect()
}

/// Puts a set and a use of the flags after insn `uid`.
fn compare_after(editor: &mut Editor<'_>, uid: u32) -> Result<Vec<u32>, Refusal> {
    editor.insert(|attempt| {
        let (set, read) =
            (attempt.parse(1, "(set flags (compare:CC di si))"), attempt.parse(1, "(use flags)"));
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
    // The longer run has signposts.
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

const BETWEEN: &str = "
    1 (set r90 di)
    2 (set flags (compare:CC r90 #0))
    3 (set r91 (not:DI r90))
    4 (set r92 (eq:DI flags #0))
    5 (use (plus:DI r91 r92))";

const XOR: &str = "(set r91 (xor:DI r90 #-1))";

#[test]
fn a_clobber_is_not_added_where_the_flags_are_live() {
    assert_eq!(
        Case::new(BETWEEN).editor().replace(3, XOR),
        Err(Refusal::ClobbersLive(FLAGS.into()))
    );
}

#[test]
fn an_insn_moves_to_where_the_flags_are_dead() -> Outcome {
    for ([first, last], expected) in [([1, 3], [1, 3, 2, 4, 5]), ([2, 5], [1, 2, 4, 3, 5])] {
        let mut case = Case::new(BETWEEN);
        let mut editor = case.editor();
        let range = MoveRange::new(editor.info(first), editor.info(last));
        editor.apply(|it| InsnChange::new(it.id(3), it.parse(3, XOR)).move_range(range))?;
        assert_eq!(editor.line(3), "r91 = r90 ^ -1; clobber flags");
        assert_eq!(order(editor.func()), expected);
    }
    Ok(())
}

#[test]
fn a_clobber_is_not_added_where_the_flags_are_live_out() {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set flags (compare:CC r90 #0))
         3 (set r91 (not:DI r90))
         L9:
         4 (set pc (if_then_else (eq flags #0) L9 pc))",
    );
    assert_eq!(case.editor().replace(3, XOR), Err(Refusal::ClobbersLive(FLAGS.into())));
}

#[test]
fn another_change_of_the_group_can_make_the_flags_live() {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set flags (compare:CC r90 #0))
         4 (set r92 (eq:DI flags #0))
         3 (set r91 (not:DI r90))
         5 (set r99 r92)",
    );
    let mut editor = case.editor();
    let outcome = editor.group(|attempt| {
        let xor = InsnChange::new(attempt.id(3), attempt.parse(3, XOR));
        let reader = attempt.substitution(4, 5)?;
        attempt.change(xor).change(reader);
        Ok(())
    });
    assert_eq!(outcome, Err(Refusal::ValueUnavailable(FLAGS.into())));
    assert_eq!(editor.replace(3, XOR), Ok(()));
}

#[test]
fn a_clobber_that_is_not_needed_is_dropped() -> Outcome {
    let mut case = Case::new(&clobbers(1));
    let mut editor = case.editor();
    editor.replace(1, "(parallel [(set r101 (plus:DI di si)) (clobber flags)])")?;
    assert_eq!(editor.line(1), "r101 = di + si");
    assert_eq!(editor.defs(FLAGS).count(), 0);
    Ok(())
}

#[test]
fn a_new_comparison_must_serve_each_test_of_its_flags() {
    for (test, expected) in [("eq", Ok(())), ("ge", Err(Refusal::NoMatch))] {
        let mut case = Case::new(&format!(
            "1 (set flags (compare:CC di #0))
             2 (set pc (if_then_else (eq flags #0) L9 pc))
             3 (set r90 si)
             L9:
             4 (set r91 ({test}:DI flags #0))"
        ));
        assert_eq!(case.editor().replace(1, "(set flags (compare:CC (neg:DI di) #0))"), expected);
    }
}
