//! Debug uses in the form, as changes restate them.

use super::support::*;

const RESET: &str = "debug x => clobber 0";

#[test]
fn debug_uses_block_nothing_and_make_no_phis() -> Outcome {
    let with_debug = "
        (cinsn 1 (set (reg:DI 90) (reg:DI di)))
        (cinsn 2 (set (reg:DI 91) (neg:DI (reg:DI 90))))
        (cdebug_insn 10 (var_location:DI x (reg:DI 91)))
        (cjump_insn 3
          (set (pc) (if_then_else (eq (reg:DI si) (const_int 0)) (label_ref 9) (pc))))
        (cinsn 4 (set (reg:DI 91) (const_int 0)))
        (clabel 9)
        (cdebug_insn 11 (var_location:DI x (reg:DI 91)))
        (cinsn 5 (set (reg:DI 99) (reg:DI 90)))";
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
fn restated_debug_uses_take_their_places_in_a_long_list() -> Outcome {
    let unit = |n: u32| {
        let (reg, uid) = (100 + n, 10 * n);
        format!(
            "(cinsn {uid} (set (reg:DI {reg}) (neg:DI (reg:DI di))))
             (cdebug_insn {} (var_location:DI x (reg:DI {reg})))
             (cdebug_insn {} (var_location:DI y (reg:DI di)))\n",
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
