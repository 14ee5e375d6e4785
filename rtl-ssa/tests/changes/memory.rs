//! Loads and stores that pass each other.

use rtlssa_ssa::{InsnChange, Refusal, Resource};

use crate::support::*;

const UNAVAILABLE: Outcome = Err(Refusal::ValueUnavailable(Resource::MEMORY));

fn load_and(between: &str) -> Case {
    Case::new(&format!("1 (set r90 di)\n2 (set r91 (mem:DI r90))\n3 {between}\n4 (set r99 r91)"))
}

#[test]
fn a_load_passes_only_a_store_that_cannot_touch_it() {
    for (between, expected) in [
        ("(set (mem:DI (plus:DI r90 #8)) #0)", Ok(())),
        ("(set (mem:DI (plus:DI r90 #7)) #0)", UNAVAILABLE),
        ("(set (mem:DI si) #0)", UNAVAILABLE),
        ("(call (mem:QI @f) #0)", UNAVAILABLE),
        ("(clobber (mem:BLK (scratch)))", UNAVAILABLE),
    ] {
        assert_eq!(load_and(between).editor().fold(2, 4), expected, "{between}");
        assert_eq!(load_and(between).editor().move_after(2, 3), expected, "{between}");
    }
}

#[test]
fn offsets_from_two_values_of_a_register_tell_nothing() {
    let mut case = Case::new(
        "1 (set r90 di)
         2 (set r91 (mem:DI r90))
         3 (set r90 (plus:DI r90 #-8))
         4 (set (mem:DI (plus:DI r90 #8)) #0)
         5 (use r91)",
    );
    assert_eq!(case.editor().move_after(4, 1), Err(Refusal::ValueUnavailable(reg(90))));
}

#[test]
fn a_load_does_not_pass_a_store_on_one_path() {
    let mut case = Case::new(
        "1 (set r90 (mem:DI di))
         2 (set pc (if_then_else (eq si #0) L9 pc))
         3 (set (mem:DI si) #0)
         L9:
         4 (set r99 r90)",
    );
    assert_eq!(case.editor().propagate(1, 4), UNAVAILABLE);
}

#[test]
fn a_store_passes_only_a_load_that_it_cannot_touch() {
    for (offset, expected) in [(8, Ok(())), (4, Err(Refusal::MayAlias))] {
        let mut case = load_and(&format!("(set (mem:DI (plus:DI r90 #{offset})) #0)"));
        assert_eq!(case.editor().move_after(3, 1), expected);
    }
}

#[test]
fn a_store_does_not_pass_a_load_that_the_same_group_brings() {
    let mut case = Case::new(
        "1 (set r90 (mem:DI di))
         2 (set r91 (minus:DI r90 (mem:DI (plus:DI di #8))))
         3 (set (mem:DI di) #0)
         4 (use r91)",
    );
    let outcome = case.editor().group(|attempt| {
        let store = InsnChange::keep(attempt.id(3)).move_range(attempt.after(1));
        let load = attempt.substitution(1, 2)?;
        attempt.change(store).change(load);
        Ok(())
    });
    assert_eq!(outcome, Err(Refusal::MayAlias));
}

#[test]
fn later_loads_end_on_the_permanent_definition_of_a_new_store() -> Outcome {
    let mut case = Case::new(
        "1 (set pc (if_then_else (eq si #0) L9 pc))
         2 (use di)
         3 (set r90 (mem:DI di))
         L9:
         4 (set r91 (mem:DI di))",
    );
    let mut editor = case.editor();
    let new = editor.insert(|attempt| {
        let store = InsnChange::insert(attempt.parse(2, "(set (mem:DI di) #1)"), attempt.after(2));
        attempt.change(store);
        Ok(())
    })?;
    let store = editor.def(editor.set_by(new[0]));
    let state = |uid| editor.info(uid).find_use(Resource::MEMORY).unwrap().def().unwrap();
    assert_eq!(state(3), store);
    assert!(state(4).as_phi().is_some() && state(4).sources().contains(&store));
    assert!(editor.defs(Resource::MEMORY).any(|def| def == store));
    Ok(())
}

#[test]
fn a_store_goes_only_if_the_pass_vouches_for_it() {
    let mut case = load_and("(set (mem:DI si) #0)");
    let mut editor = case.editor();
    assert_eq!(editor.delete(3), Err(Refusal::SideEffects));
    assert_eq!(editor.apply(|it| InsnChange::delete(it.id(3)).store_is_dead()), Ok(()));
}

#[test]
fn a_load_is_not_joined_with_the_store_that_feeds_it() {
    for (address, expected) in [
        ("di", Err(Refusal::MayAlias)),
        ("si", Err(Refusal::MayAlias)),
        ("(plus:DI di #8)", Ok(())),
    ] {
        let text = format!("1 (set (mem:DI di) #1)\n2 (set r90 (mem:DI {address}))\n3 (use r90)");
        assert_eq!(Case::new(&text).editor().join(1, 2, |it| it), expected, "{address}");
        assert_eq!(Case::new(&text).editor().join(2, 1, |it| it), expected, "{address}");
    }
}

#[test]
fn a_store_that_joins_another_is_checked_as_one_that_moves() {
    for (address, expected) in [("si", Err(Refusal::MayAlias)), ("(plus:DI di #16)", Ok(()))] {
        let text = format!(
            "1 (set (mem:DI di) dx)
             2 (set r90 (mem:DI {address}))
             3 (set (mem:DI (plus:DI di #8)) cx)
             4 (use r90)"
        );
        for (from, into) in [(1, 3), (3, 1)] {
            assert_eq!(Case::new(&text).editor().join(from, into, |it| it), expected);
            assert_eq!(
                Case::new(&text).editor().join(from, into, |it| it.store_is_dead()),
                expected
            );
        }
    }
}

#[test]
fn a_wider_store_is_checked_as_the_stores_that_it_replaces() {
    let mut case = Case::new(
        "1 (set (mem:DI di) #0)\n2 (set r90 (mem:DI si))\n3 (set (mem:DI (plus:DI di #8)) #0)",
    );
    let outcome = case.editor().group(|attempt| {
        let wide = InsnChange::insert(attempt.parse(3, "(set (mem:TI di) #0)"), attempt.after(3));
        let [first, second] = [1, 3].map(|uid| InsnChange::delete(attempt.id(uid)).store_is_dead());
        attempt.change(wide).change(first).change(second);
        Ok(())
    });
    assert_eq!(outcome, Err(Refusal::MayAlias));
}

#[test]
fn a_pair_of_stores_does_not_lose_one_unnoticed() {
    let mut case =
        Case::new("1 (parallel [ (set (mem:DI di) #0) (set (mem:DI (plus:DI di #8)) #0) ])");
    assert_eq!(case.editor().replace(1, "(set (mem:DI di) #0)"), Err(Refusal::SideEffects));
}
