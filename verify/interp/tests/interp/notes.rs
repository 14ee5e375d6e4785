//! False notes and undefined bits, as the equivalence test reports them.

use rtlssa_interp::{Equivalence, Verdict};

use crate::snippet;

fn false_notes(original: &str, revised: &str) -> Vec<String> {
    match Equivalence::new().with_false_notes_listed().test(&snippet(original), &snippet(revised)) {
        Verdict::NoDifference(coverage) => {
            coverage.false_notes.iter().map(ToString::to_string).collect()
        }
        other => panic!("{other}"),
    }
}

/// Insn 1 has `note`, and insn 2 sets the result to `source`.
fn noted(note: &str, source: &str) -> String {
    format!(
        "(insn 1 (set (reg:DI 100) (plus:DI (reg:DI 101) (const_int 1))) (expr_list:{note} (nil)))
         (insn 2 (set (reg:DI ax) {source}))"
    )
}

#[test]
fn a_death_note_is_listed_for_the_step_that_makes_it_false() {
    let stale = |note| noted(note, "(plus:DI (reg:DI 101) (const_int 1))");
    let dead = "REG_DEAD (reg:DI 101)";
    assert_eq!(
        false_notes(&noted(dead, "(reg:DI 100)"), &stale(dead)),
        ["in `snippet`, insn 1: REG_DEAD (reg:DI 101) is false: insn 2 reads r101 afterwards"]
    );
    assert!(false_notes(&stale(dead), &stale(dead)).is_empty());

    let unused = "REG_UNUSED (reg:DI 100)";
    assert_eq!(false_notes(&stale(unused), &noted(unused, "(reg:DI 100)")).len(), 1);
    assert!(false_notes(&noted(unused, "(reg:DI 100)"), &stale(unused)).is_empty());
}

#[test]
fn a_death_note_covers_each_register_of_its_value_until_that_is_set() {
    let pair = |note: &str, between: &str| {
        format!(
            "(insn 1 (set (reg:TI 100) (reg:TI si)) {note}) {between}
             (insn 3 (set (reg:DI ax) (reg:DI di)))"
        )
    };
    let dead = "(expr_list:REG_DEAD (reg:TI si) (nil))";
    assert_eq!(false_notes(&pair("", ""), &pair(dead, "")).len(), 1);
    let set = "(insn 2 (set (strict_low_part (reg:QI di)) (const_int 1)))";
    assert!(false_notes(&pair("", set), &pair(dead, set)).is_empty());
}

#[test]
fn a_false_value_is_a_difference_unless_it_is_listed() {
    let original = noted("REG_EQUAL (minus:DI (reg:DI 101) (const_int -1))", "(reg:DI 100)");
    let revised = noted("REG_EQUAL (reg:DI 101)", "(reg:DI 100)");
    assert!(Equivalence::new().test(&snippet(&original), &snippet(&revised)).differs());
    let listed = false_notes(&original, &revised);
    assert!(
        matches!(&listed[..], [note] if note.contains("REG_EQUAL (reg:DI 101) is false")),
        "{listed:?}"
    );
    assert!(false_notes(&revised, &revised).is_empty());
}

#[test]
fn undefined_bits_are_traced_to_the_insn_that_made_them() {
    let rest =
        "(insn 2 (set (reg:DI 100) (neg:DI (reg:DI si)))) (insn 3 (set (reg:DI ax) (reg:DI 100)))";
    let revised = format!("(insn 1 (clobber (reg:DI si))) {rest}");
    let text = Equivalence::new().test(&snippet(rest), &snippet(&revised)).to_string();
    assert!(
        text.contains("is undefined") && text.contains("because insn 1 of `snippet` clobbers si"),
        "{text}"
    );
}
