//! The definitions of memory, after a change adds a store.

use rtlssa_ssa::{InsnChange, Resource};

use super::support::*;

#[test]
fn later_loads_end_on_the_permanent_definition_of_a_new_store() -> Outcome {
    let mut case = Case::new(
        "(cjump_insn 1
           (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 9) (pc))))
         (cinsn 2 (use (reg:DI di)))
         (cinsn 3 (set (reg:DI 90) (mem:DI (reg:DI di))))
         (clabel 9)
         (cinsn 4 (set (reg:DI 91) (mem:DI (reg:DI di))))",
    );
    let mut editor = case.editor();
    let new = editor.insert(|attempt| {
        let store = InsnChange::insert(
            attempt.parse(2, "(set (mem:DI (reg:DI di)) (const_int 1))"),
            attempt.after(2),
        );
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
