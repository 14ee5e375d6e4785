//! A change may alter bits that no instruction needs. Nothing may go on speaking of them.

use rtlssa_ssa::InsnChange;

use crate::support::*;

const EXTENSION: &str = "1 (set r90 di)
    2 (set r91 (sign_extend:DI (subreg:SI r90 0))); REG_EQUAL (sign_extend:DI (subreg:SI r90 0))";

#[test]
fn notes_and_debug_values_do_not_outlive_an_extension() -> Outcome {
    let mut case = Case::new(&format!(
        "{EXTENSION}
         3 (var_location:DI x r91)
         4 (set r92 (neg:DI r91)); REG_EQUAL (minus:DI #0 r91)
         5 (var_location:DI y r92)
         6 (set r90 si)
         7 (var_location:DI z r92)
         8 (set r99 (and:DI r92 #255))"
    ));
    let mut editor = case.editor();
    let extension = editor.rtl(2).single_set().unwrap().1.slim().to_string().replace(":DI", "");
    editor.replace(2, "(set r91 r90)")?;
    assert_eq!([2, 4].map(|uid| editor.line(uid)), ["r91 = r90", "r92 = -r91"]);
    assert_eq!(editor.line(3), format!("debug x => {extension}"));
    assert_eq!(editor.line(5), format!("debug y => -{extension}"));
    assert_eq!(editor.line(7), "debug z => clobber 0");
    Ok(())
}

#[test]
fn a_promotion_does_not_outlive_the_extension_behind_it() -> Outcome {
    let mut case = Case::new(&format!(
        "{EXTENSION}
         3 (set r92 r91)
         4 (set pc (if_then_else (eq si #0) L9 pc))
         5 (set r92 #0)
         L9:
         6 (set r98 (sign_extend:DI (subreg/s/u:SI r91 0)))
         7 (set r99 (sign_extend:DI (subreg/s/u:SI r92 0)))
         8 (set r97 (sign_extend:DI (subreg/s/u:SI r90 0)))"
    ));
    let mut editor = case.editor();
    editor.replace(2, "(set r91 r90)")?;
    let is_promoted = |uid| editor.rtl(uid).pattern().to_string().contains("subreg/s/u");
    assert_eq!([6, 7, 8].map(is_promoted), [false, false, true]);
    Ok(())
}

#[test]
fn all_stays_if_the_value_is_known_to_be_the_same() -> Outcome {
    let text = "1 (set r90 di)
                2 (set r91 (ashift:DI r90 #1)); REG_EQUAL #8
                3 (var_location:DI x r91)";
    let mut case = Case::new(text);
    let mut editor = case.editor();
    editor.apply(|it| {
        InsnChange::new(it.id(2), it.parse(2, "(set r91 (plus:DI r90 r90))")).keeps_values()
    })?;
    assert_eq!([2, 3].map(|uid| editor.line(uid)), ["r91 = r90 + r90 == 8", "debug x => r91"]);

    let mut case = Case::new(text);
    let mut editor = case.editor();
    editor.fold(1, 2)?;
    assert_eq!([2, 3].map(|uid| editor.line(uid)), ["r91 = di << 1 == 8", "debug x => r91"]);
    Ok(())
}

#[test]
fn a_debug_value_does_not_test_flags_that_are_set_in_another_way() -> Outcome {
    let mut case = Case::new(
        "1 (set flags (compare:CC di si))
         2 (var_location:DI x (gt:DI flags #0))
         3 (set r90 (lt:DI flags #0))
         4 (var_location:DI y r90)",
    );
    let mut editor = case.editor();
    editor.group(|attempt| {
        for (uid, text) in
            [(1, "(set flags (compare:CC si di))"), (3, "(set r90 (gt:DI flags #0))")]
        {
            let change = InsnChange::new(attempt.id(uid), attempt.parse(uid, text));
            attempt.change(change.keeps_values());
        }
        Ok(())
    })?;
    assert!(!editor.line(2).contains("flags"), "{}", editor.line(2));
    assert_eq!(editor.line(4), "debug y => r90");
    Ok(())
}

#[test]
fn a_second_definition_ends_an_equivalence() -> Outcome {
    let mut case = Case::new("1 (set r90 #4); REG_EQUIV #4\n2 (use r90)");
    let mut editor = case.editor();
    editor.apply(|it| InsnChange::insert(it.parse(2, "(set r90 #5)"), it.after(2)))?;
    assert_eq!(editor.line(1), "r90 = 4");
    Ok(())
}

#[test]
fn a_note_is_not_restated_with_what_a_call_can_change() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set (reg:DF 91) (float:DF r90))
         3 (call (mem:QI @fesetround) #0)
         4 (set (reg:DF 92) (mem:DF @slot)); REG_EQUAL (reg:DF 91)",
    );
    let mut editor = case.editor();
    editor.delete(2)?;
    assert!(!editor.line(4).contains("=="), "{}", editor.line(4));
    Ok(())
}
