//! Debug insns and notes keep their meaning, or lose their value.

use rtlssa_ssa::{InsnChange, MoveRange};

use crate::support::*;

const RESET: &str = "debug x => clobber 0";

#[test]
fn debug_uses_block_nothing_and_make_no_phis() -> Outcome {
    let with_debug = "
        1 (set r90 di)
        2 (set r91 (neg:DI r90))
        10 (var_location:DI x r91)
        3 (set pc (if_then_else (eq si #0) L9 pc))
        4 (set r91 #0)
        L9:
        11 (var_location:DI x r91)
        5 (set r99 r90)";
    let without: Vec<_> = with_debug.lines().filter(|it| !it.contains("var_")).collect();
    for text in [with_debug, &without.join("\n")] {
        let mut case = Case::new(text);
        let mut editor = case.editor();
        assert!(editor.defs(reg(91)).all(|def| def.as_phi().is_none()));
        editor.delete(2)?;
        editor.delete(4)?;
        editor.fold(1, 5)?;
        assert_eq!(editor.nondebug_insns().collect::<Vec<_>>(), [editor.info(3), editor.info(5)]);
        if text == with_debug {
            assert_eq!([10, 11].map(|uid| editor.line(uid)), ["debug x => -di", RESET]);
        }
    }
    Ok(())
}

#[test]
fn an_add_that_is_folded_into_an_address_is_restated_while_its_input_lasts() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set r91 (plus:DI r90 #8))
         3 (set (mem:DI r91) #0)
         4 (var_location:DI x r91)
         5 (set r90 si)
         6 (var_location:DI x r91)",
    );
    let mut editor = case.editor();
    editor.fold(2, 3)?;
    assert_eq!([4, 6].map(|uid| editor.line(uid)), ["debug x => r90 + 8", RESET]);
    Ok(())
}

#[test]
fn an_increment_that_goes_is_restated_from_the_old_value() -> Outcome {
    let mut case =
        Case::new("1 (set r90 di)\n2 (set r90 (plus:DI r90 #1))\n3 (var_location:DI x r90)");
    let mut editor = case.editor();
    editor.delete(2)?;
    assert_eq!(editor.line(3), "debug x => r90 + 1");
    Ok(())
}

#[test]
fn a_debug_use_that_a_definition_passes_is_restated_or_reset() -> Outcome {
    let text = "
        1 (set r90 (neg:DI di))
        2 (var_location:DI x r90)
        3 (use si)
        4 (var_location:DI x r90)
        5 (set r90 (not:DI di))";
    let mut case = Case::new(text);
    let mut editor = case.editor();
    editor.move_after(1, 3)?;
    assert_eq!([2, 4].map(|uid| editor.line(uid)), ["debug x => -di", "debug x => r90"]);

    let mut case = Case::new(text);
    let mut editor = case.editor();
    editor.move_after(5, 3)?;
    assert_eq!([2, 4].map(|uid| editor.line(uid)), ["debug x => r90", RESET]);
    Ok(())
}

#[test]
fn a_deleted_load_is_restated_only_until_memory_changes() -> Outcome {
    let mut case = Case::new(
        "1 (set r90 (mem:DI di))
         2 (var_location:DI x r90)
         3 (set (mem:DI si) #0)
         4 (var_location:DI x r90)",
    );
    let mut editor = case.editor();
    editor.delete(1)?;
    assert_eq!([2, 4].map(|uid| editor.line(uid)), ["debug x => [di]", RESET]);
    Ok(())
}

#[test]
fn a_debug_use_of_a_dead_store_is_reset() -> Outcome {
    let mut case = Case::new("1 (set (mem:DI di) #0)\n2 (var_location:DI x (mem:DI di))");
    let mut editor = case.editor();
    editor.apply(|it| InsnChange::delete(it.id(1)).store_is_dead())?;
    assert_eq!(editor.line(2), RESET);
    Ok(())
}

#[test]
fn a_debug_use_far_from_a_definition_that_is_no_longer_alone_is_not_left_wrong() -> Outcome {
    let mut case = Case::new(
        "1 (use si)
         2 (set r90 #1)
         3 (set pc (if_then_else (eq si #0) L8 pc))
         4 (use si)
         L8:
         5 (use si)
         6 (set pc (if_then_else (eq si #0) L9 pc))
         7 (use si)
         L9:
         10 (var_location:DI x r90)",
    );
    let mut editor = case.editor();
    for anchor in [1, 5] {
        editor.apply(|it| InsnChange::insert(it.parse(1, "(set r90 #2)"), it.after(anchor)))?;
    }
    assert_eq!(editor.line(10), RESET);
    Ok(())
}

#[test]
fn a_note_follows_a_set_that_goes() -> Outcome {
    for (source, expected) in [
        ("(neg:DI di)", "r91 = si == -di"),
        (r#"(asm_operands:DI ("") ("=r") 0 [] [] [])"#, "r91 = si"),
    ] {
        let mut case = Case::new(&format!("1 (set r90 {source})\n2 (set r91 si); REG_EQUAL r90"));
        let mut editor = case.editor();
        editor.delete(1)?;
        assert_eq!(editor.line(2), expected);
    }
    Ok(())
}

#[test]
fn a_new_note_is_kept_only_if_its_values_are_at_hand() -> Outcome {
    for (between, expected) in [("(use si)", "r91 = r90 == -di"), ("(set di #0)", "r91 = r90")] {
        let mut case = Case::new(&format!("1 (set r90 (neg:DI di))\n2 {between}\n3 (set r91 r90)"));
        let mut editor = case.editor();
        editor.apply(|it| InsnChange::keep(it.id(3)).equal_note(it.parse(1, "(neg:DI di)")))?;
        assert_eq!(editor.line(3), expected);
    }
    Ok(())
}

#[test]
fn a_note_that_may_rest_on_a_branch_is_not_hoisted_above_it() -> Outcome {
    let mut case = Case::new(
        "1 (set pc (if_then_else (ne di #0) L9 pc))
         2 (set r90 di); REG_EQUAL #0
         3 (use r90)
         L9:
         4 (use si)",
    );
    let mut editor = case.editor();
    editor.apply(|it| InsnChange::keep(it.id(2)).move_range(MoveRange::before(it.info(1))))?;
    assert_eq!(editor.line(2), "r90 = di");
    Ok(())
}

#[test]
fn restated_debug_uses_take_their_places_in_a_long_list() -> Outcome {
    let unit = |n: u32| {
        let (reg, uid) = (100 + n, 10 * n);
        format!(
            "{uid} (set r{reg} (neg:DI di))
             {} (var_location:DI x r{reg})
             {} (var_location:DI y di)\n",
            uid + 1,
            uid + 2
        )
    };
    let mut case = Case::new(&(1..=9).map(unit).collect::<String>());
    let mut editor = case.editor();
    [50, 10, 90, 40, 20].into_iter().try_for_each(|uid| editor.delete(uid))?;
    let uses = editor.defs(reg(5)).next().unwrap().uses(rtlssa_ssa::UseKind::Debug);
    let insns: Vec<_> = uses.map(|use_| use_.insn()).collect();
    assert!(insns.len() == 9 + 5 && insns.is_sorted());
    Ok(())
}
