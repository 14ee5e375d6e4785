//! Edges that die, and edges that are split.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{EditError, Function, InsnUid, Layout};
use rtlssa_ssa::{InsnChange, MoveRange, Refusal};

use super::support::*;
use crate::toy::assert_is_fresh;

const TRIANGLE: &str = "
    (cinsn 1 (set (reg:DI 90) (const_int 1)))
    (cjump_insn 2 (set (pc) (if_then_else (eq (reg:DI di) (const_int 0)) (label_ref 9) (pc))))
    (cinsn 3 (set (reg:DI 90) (const_int 2)))
    (clabel 9)
    (cinsn 4 (use (reg:DI 90)))";

#[test]
fn edges_and_phi_inputs_follow_a_branch_that_folds() -> Outcome {
    for layout in [Layout::Free, Layout::Linear] {
        for (jump, source) in [("(set (pc) (label_ref 9))", 1), ("(set (pc) (pc))", 3)] {
            let mut case = Case::with(TRIANGLE, |func| func.convert_layout(layout).unwrap());
            let mut editor = case.editor();
            editor.replace(2, jump)?;
            assert!(editor.perform_pending_updates());
            let seen = editor.info(4).find_use(reg(90)).unwrap().def().unwrap();
            assert_eq!(seen.look_through_degenerate_phi().id(), editor.set_by(source));
            case.check();
        }
    }
    Ok(())
}

/// Insn 1 can throw, and insn 4 is its handler.
fn throwing() -> Case {
    let text = "
        (cinsn 1 (set (reg:DI 90) (mem:DI (reg:DI di))) (expr_list:REG_EH_REGION (const_int 1)))
        (cinsn 2 (set (reg:DI 91) (const_int 1)))
        (cjump_insn 3 (set (pc) (label_ref 9)))
        (clabel 8)
        (cinsn 4 (set (reg:DI 91) (const_int 2)))
        (clabel 9)
        (cinsn 5 (use (reg:DI 91)))";
    Case::with(text, |func| {
        let block = |func: &Function, uid| func.find_insn(InsnUid(uid)).unwrap().block().unwrap();
        let [src, dest] = [1, 4].map(|uid| block(func, uid));
        if func.cfg().find_edge(src, dest).is_none() {
            func.add_edge(src, dest, EdgeFlags::EH | EdgeFlags::ABNORMAL);
        }
    })
}

#[test]
fn the_handler_goes_when_an_insn_can_no_longer_throw() -> Outcome {
    for is_deleted_later in [false, true] {
        let mut case = throwing();
        let mut editor = case.editor();
        assert_eq!(editor.delete(1), Err(Refusal::SideEffects));
        assert_eq!(editor.replace(1, "(set (reg:DI 90) (const_int 0))"), Err(Refusal::SideEffects));
        editor.apply(|attempt| {
            InsnChange::new(attempt.id(1), attempt.parse(1, "(set (reg:DI 90) (const_int 0))"))
                .cannot_trap()
        })?;
        if is_deleted_later {
            editor.delete(1)?;
        }
        editor.finish();
        assert!(!order(&case.func).contains(&4));
        assert!(case.ssa.defs(reg(91)).all(|def| def.as_phi().is_none()));
        case.check();
    }
    Ok(())
}

#[test]
fn an_exception_edge_is_not_split() {
    let mut case = throwing();
    let mut editor = case.editor();
    let edge = editor.func().cfg().find_edge(editor.block(1), editor.block(4)).unwrap();
    assert_eq!(editor.split_edge(edge), Err(EditError::AbnormalEdge));
    assert!(!editor.finish());
}

/// It has edges from the entry and to the exit, critical edges, a back edge, a self-loop, a plain
/// jump, and a block that cannot be reached.
const SHAPES: &str = "
    (cinsn 1 (set (reg:DI 90) (const_int 1)))
    (clabel 20)
    (cjump_insn 2 (set (pc) (if_then_else (eq (reg:DI di) (const_int 0)) (label_ref 22) (pc))))
    (clabel 21)
    (cinsn 3 (set (reg:DI 90) (plus:DI (reg:DI 90) (const_int 1))))
    (cjump_insn 4 (set (pc) (if_then_else (eq (reg:DI 90) (reg:DI si)) (label_ref 21) (pc))))
    (cinsn 5 (set (mem:DI (reg:DI si)) (reg:DI 90)))
    (cjump_insn 6 (set (pc) (label_ref 23)))
    (cinsn 7 (set (reg:DI 90) (const_int 7)))
    (clabel 22)
    (cinsn 8 (set (reg:DI 90) (mem:DI (reg:DI 90))))
    (clabel 23)
    (cjump_insn 9 (set (pc) (if_then_else (ne (reg:DI 90) (const_int 0)) (label_ref 20) (pc))))
    (cinsn 10 (use (reg:DI 90)))";

#[test]
fn every_kind_of_edge_is_split_in_both_layouts_and_takes_an_insn() {
    for layout in [Layout::Free, Layout::Linear] {
        let new_case = || Case::with(SHAPES, |func| func.convert_layout(layout).unwrap());
        for edge in new_case().func.cfg().edges() {
            let mut case = new_case();
            let mut editor = case.editor();
            let (src, generation) = (editor.func().cfg()[edge].src(), editor.generation());
            let block = editor.split_edge(edge).unwrap();
            assert_is_fresh(editor.func(), &editor);
            let (range, is_reachable) =
                (MoveRange::bb(editor.bb(block)), editor.bb(src).is_reachable());
            if layout == Layout::Free {
                assert_eq!(editor.generation() == generation, is_reachable, "ids stay valid");
            }
            let outcome = editor
                .apply(|attempt| InsnChange::insert(attempt.parse(2, "(use (reg:DI di))"), range));
            assert_eq!(outcome, if is_reachable { Ok(()) } else { Err(Refusal::NoPlace) });
            assert!(editor.finish());
            case.check();
        }
    }
}

#[test]
fn the_edges_of_a_branch_that_has_folded_can_still_be_split() -> Outcome {
    for layout in [Layout::Free, Layout::Linear] {
        for (jump, at) in [
            ("(set (pc) (label_ref 9))", 0),
            ("(set (pc) (label_ref 9))", 1),
            ("(set (pc) (pc))", 0),
            ("(set (pc) (pc))", 1),
        ] {
            let mut case = Case::with(TRIANGLE, |func| func.convert_layout(layout).unwrap());
            let mut editor = case.editor();
            let edge = editor.func().cfg().succs(editor.block(2))[at];
            editor.replace(2, jump)?;
            let outcome = editor.split_edge(edge);
            assert!(matches!(outcome, Ok(_) | Err(EditError::NotInFunction)), "{outcome:?}");
            editor.finish();
            case.check();
            let runs_the_arm = case.func.find_insn(InsnUid(3)).and_then(|it| it.block()).is_some();
            assert_eq!(runs_the_arm, jump == "(set (pc) (pc))");
            assert!(case.ssa.bb(BlockId::EXIT).is_reachable());
        }
    }
    Ok(())
}
