use rtlssa_rtl::{DelaySlot, EditError, Function, Unmodelled};

use super::{edges, read, refuse, slim};

const BRANCH: &str =
    "(set (pc) (if_then_else (ne (reg:DI 10 a0) (const_int 0)) (label_ref 20) (pc)))";
const CALL: &str = "(call (mem:SI (reg:DI 5 t0)) (const_int 0))";
const STEP: &str = "(set (reg:DI 10 a0) (plus:DI (reg:DI 10 a0) (const_int 1)))";

/// A dump in which insn 3 is a sequence of `owner` and `slot`, which are insns 4 and 5.
fn with_slot([kind, pattern]: [&str; 2], [slot_kind, slot]: [&str; 2]) -> String {
    let usage = if kind.starts_with("call") { "(nil)" } else { "" };
    format!(
        ";; Function f (f, funcdef_no=0)
(note 1 0 3 [bb 2] NOTE_INSN_BASIC_BLOCK)
(insn 3 1 6 (sequence [
            ({kind} 4 1 5 {pattern} \"a.c\":1:2 -1
                 (nil) {usage})
            ({slot_kind} 5 4 6 7 {slot} \"a.c\":3:4 -1
                 (nil))
        ]) \"a.c\":1:2 -1
     (nil))
(insn 6 3 20 (use (reg:DI 10 a0)) -1 (nil))
(code_label 20 6 21 2 (nil) [1 uses])
(insn 21 20 0 (use (reg:DI 10 a0)) -1 (nil))
"
    )
}

fn first_block(func: &Function) -> Vec<u32> {
    let block = func.real_blocks().next().unwrap();
    func.nondebug_insns(block).map(|insn| insn.uid().0).collect()
}

#[test]
fn a_jumps_slot_follows_it_in_its_block() {
    for (jump, slot, expected, shown) in [
        ("jump_insn", "insn", DelaySlot::AfterJump, "slot"),
        ("jump_insn", "insn/s", DelaySlot::AfterJump, "slot"),
        ("jump_insn/u", "insn/s", DelaySlot::IfTaken, "slot, if taken"),
        ("jump_insn/u", "insn", DelaySlot::IfNotTaken, "slot, if not taken"),
    ] {
        let func = read(&with_slot([jump, BRANCH], [slot, STEP]));
        assert_eq!((first_block(&func), edges(&func)), (vec![4, 5], "0-2 2-3 2-4 3-4 4-1".into()));
        let jump = func.last_insn(func.real_blocks().next().unwrap()).unwrap();
        let slots: Vec<_> = jump.delay_slots().collect();
        assert_eq!((jump.uid().0, slots.len(), slots[0].delay_slot()), (4, 1, Some(expected)));
        assert_eq!(slots[0].delay_owner().unwrap().id(), jump.id());
        assert_eq!(slim(&func)[1], format!("{shown}: a0:DI = a0 + 1"));
        assert_eq!(func.verify_flow(), Ok(()));
    }
}

#[test]
fn a_calls_slot_comes_before_it() {
    // On a call, `/u` says that the callee is const.
    let func = read(&with_slot(["call_insn/u", CALL], ["insn", STEP]));
    assert_eq!(first_block(&func), [5, 4, 6]);
    let slot = func.chain().nth(1).unwrap();
    assert_eq!(slot.delay_slot(), Some(DelaySlot::BeforeCall));
    assert_eq!(slot.delay_owner().unwrap().delay_slots().next().unwrap().id(), slot.id());
    assert!(func.to_string().contains("(insn 3 1 6 (sequence [\n            (call_insn/u 4 1 5 "));
}

#[test]
fn no_edit_parts_a_slot_from_its_jump() {
    let mut func = read(&with_slot(["jump_insn", BRANCH], ["insn", STEP]));
    let jump = func.chain().nth(1).unwrap();
    let (edge, jump) = (func.cfg().succs(jump.block().unwrap())[0], jump.id());
    assert_eq!(func.split_block(jump), Err(EditError::DelaySlots));
    assert_eq!(func.split_edge(edge), Err(EditError::DelaySlots));
}

#[test]
fn a_slot_with_no_plain_meaning_is_refused() {
    let error = |owner, slot| refuse(&with_slot(owner, slot)).to_string();
    let new_callee = ["insn", "(set (reg:DI 5 t0) (const_int 0))"];
    assert!(error(["call_insn", CALL], new_callee).contains("the address of their own call"));
    assert!(error(["call_insn", CALL], ["jump_insn", BRANCH]).contains("but a plain insn"));
    let nested = ["insn", "(sequence [(insn 9 0 0 (const_int 0) -1 (nil))])"];
    assert!(error(["jump_insn", BRANCH], nested).contains("inside another"));
    let twice = with_slot(["jump_insn", BRANCH], ["insn", STEP]).replace("(insn 5 ", "(insn 3 ");
    assert!(refuse(&twice).to_string().contains("there is an insn 3 already"));
}

#[test]
fn a_slot_that_final_has_rewritten_for_the_callers_window_is_noticed() {
    let is_rewritten = |slot: &str| {
        let func = read(&format!(
            "(insn/f 1 (unspec_volatile [(const_int -176)] UNSPECV_SAVEW))
             (note 2 NOTE_INSN_PROLOGUE_END)
             (insn 3 (sequence [(jump_insn 4 (return)) (insn 5 {slot})]))
             (insn 6 (use (reg:DI 1 %g1)))"
        ));
        func.machine().unmodelled == Some(Unmodelled::Rewritten)
    };
    assert!(!is_rewritten("(set (reg:DI 24 %i0) (reg:DI 8 %o0))"));
    assert!(is_rewritten("(set (reg:DI 8 %o0) (reg:DI 1 %g1))"));
    assert!(is_rewritten("(unspec_volatile [(const_int 0)] UNSPECV_BLOCKAGE)"));
}

#[test]
fn the_late_passes_of_sh_leave_a_sound_graph() {
    let table_jump = "(parallel [(set (pc) (plus (reg 90) (label_ref 3))) (use (label_ref 5))])";
    let func = read(&super::dump(&[
        "note [bb 2] NOTE_INSN_BASIC_BLOCK",
        &format!("jump_insn {table_jump} -1 (nil) -> 5"),
        // The base of the table's offsets.
        "code_label 30",
        "barrier",
        "code_label 50",
        "jump_table_data (addr_diff_vec (label_ref 3) [(label_ref 8)] (pc) (pc))",
        "barrier",
        "code_label 80",
        // No barrier follows it.
        "jump_insn (set (pc) (label_ref 10))",
        "code_label 100",
        "insn (unspec_volatile [(code_label 10 9 11 100 (nil) [1 uses])] UNSPECV_WINDOW_END)",
    ]));
    assert_eq!((edges(&func).as_str(), func.verify_flow()), ("0-2 2-3 3-4 4-1", Ok(())));
}
