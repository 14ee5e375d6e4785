//! Edges that are listed, derived from the insns or guessed.

use rtlssa_cfg::{EdgeFlags, Probability};
use rtlssa_rtl::{Assumption, Cause, Doubt, Function};

use super::{dump, edges, read, refuse};

const CALL: &str = "(call (mem:QI (reg:DI 90)) (const_int 0)) -1";

fn block(number: u32) -> String {
    format!("note {number} [bb {number}] NOTE_INSN_BASIC_BLOCK")
}

fn branch(label: u32, notes: &str) -> String {
    format!("jump_insn (set (pc) (if_then_else (reg:SI 90) (label_ref {label}) (pc))) -1 {notes}")
}

fn table_jump(label: u32) -> String {
    format!("jump_insn (parallel [(set (pc) (reg:DI 90)) (use (label_ref {label}))]) -> {label}")
}

fn label(uses: u32) -> String {
    format!("code_label 1 (nil) [{uses} uses]")
}

#[track_caller]
fn assert_edges(items: &[&str], expected: &str, doubts: &[Doubt]) -> Function {
    let func = read(&dump(items));
    assert_eq!(edges(&func), expected);
    let doubts: Vec<_> = doubts.iter().copied().map(Assumption::GuessedEdges).collect();
    assert_eq!(func.assumptions(), doubts);
    func
}

#[test]
fn an_unwinding_note_after_a_label_starts_no_block() {
    let unwinding = "note 4\n\t.cfi_restore_state\n\t NOTE_INSN_CFI";
    let items = [&block(2), &branch(4, ""), &block(3), &label(1), unwinding, &block(4)];
    assert_edges(&items, "0-2 2-3 2-4 3-4 4-1", &[]);
}

#[test]
fn a_hint_overrides_the_order_of_blocks() {
    let hint = "; pc falls through to BB 5";
    let items = [&block(2), &branch(4, ""), &block(3), hint, &label(1), &block(4), &block(5)];
    assert_edges(&items, "0-2 2-3 2-4 3-5 4-5 5-1", &[]);
}

#[test]
fn some_insns_do_not_fall_through() {
    for (insn, expected) in [
        (format!("call_insn {CALL} (expr_list:REG_NORETURN (const_int 0) (nil))"), "0-2 3-1"),
        ("insn (trap_if (const_int 1) (const_int 6))".into(), "0-2 3-1"),
        ("insn (trap_if (reg:SI 90) (const_int 6))".into(), "0-2 2-3 3-1"),
        (format!("call_insn/j {CALL}"), "0-2 2-1 3-1"),
        ("jump_insn (eh_return)".into(), "0-2 2-1 3-1"),
    ] {
        assert_edges(&[&block(2), &insn, &block(3)], expected, &[]);
    }
    assert_edges(&[&block(2), "insn (pc)", "barrier", &label(0), &block(3)], "0-2 3-1", &[]);
}

#[test]
fn a_printed_table_gives_its_targets() {
    let table = "jump_table_data (addr_vec:DI [(label_ref 6) repeated x2 (label_ref 10)])";
    let (two, jump, one) = (block(2), table_jump(3), label(1));
    let cases = [&label(2), &block(3), &label(0), &block(4), &one, &block(5)].map(String::clone);
    let mut items = vec![&*two, &jump, &one, table, "barrier"];
    items.extend(cases.iter().map(String::as_str));
    assert_edges(&items, "0-2 2-3 2-5 3-4 4-5 5-1", &[]);
}

#[test]
fn an_unprinted_table_is_derived_only_if_it_is_the_only_one() {
    let (first, used, unused) = (table_jump(90), label(1), label(0));
    let items = [&*block(2), &first, &used, &block(3), &unused, &block(4), &used, &block(5)];
    assert_edges(&items, "0-2 2-3 2-5 3-4 4-5 5-1", &[]);
    let items = [&*block(2), &first, &used, &block(3), &table_jump(91), &used, &block(4)];
    assert_edges(&items, "0-2 2-3? 2-4? 3-3? 3-4? 4-1", &[Doubt::JumpTables]);
}

#[test]
fn a_landing_pad_is_derived_only_if_it_is_the_only_one() {
    let throws = format!("call_insn {CALL} (expr_list:REG_EH_REGION (const_int 1) (nil))");
    let pad = "code_label/s 1 (nil) [1 uses]";
    let func =
        assert_edges(&[&block(2), &throws, &block(3), pad, &block(4)], "0-2 2-3 2-4 3-4 4-1", &[]);
    let edge = func.cfg().succs(func.real_blocks().next().unwrap())[0];
    let flags = EdgeFlags::EH | EdgeFlags::ABNORMAL | EdgeFlags::ABNORMAL_CALL;
    assert_eq!(func.cfg()[edge].flags, flags);
    let items = [&block(2), &throws, &block(3), pad, &block(4), pad, &block(5)];
    assert_edges(&items, "0-2 2-3 2-4? 2-5? 3-4 4-5 5-1", &[Doubt::LandingPads]);
}

#[test]
fn a_computed_jump_may_reach_every_kept_label() {
    let (jump, kept) = ("jump_insn (set (pc) (reg:DI 90))", "code_label/s 1 (\"a\") [1 uses]");
    let items = [&block(2), jump, kept, &block(3), &label(0), &block(4), kept, &block(5)];
    assert_edges(&items, "0-2 2-3? 2-5? 3-4 4-5 5-1", &[Doubt::ComputedJump]);
}

#[test]
fn the_last_block_cannot_fall_to_an_exit_that_is_taken() {
    let items =
        [&block(2), &branch(4, ""), &block(3), "; pc falls through to BB 1", &label(1), &block(4)];
    assert_edges(&items, "0-2 2-3 2-4 3-1 4-2? 4-3? 4-4?", &[Doubt::LastBlock]);
}

#[test]
fn a_jump_to_nowhere_is_refused() {
    let error = refuse(&dump(&[block(2), branch(9, "")]));
    assert_eq!(error.to_string(), "3:1: in `f`: the function has no label 9 to jump to");
}

/// A loop of one block that runs again with the probability 118111604 / 8 / 2^27.
fn listed_loop() -> String {
    dump(&[
        ";; basic block 2, loop depth 1, maybe hot",
        ";;  prev block 0, next block 1, flags: (RTL)",
        ";;  pred:       ENTRY [always]  (FALLTHRU)",
        ";;              2 [11.0% (guessed)]  (DFS_BACK)",
        &label(1),
        &branch(1, "(int_list:REG_BR_PROB 118111604 (nil))"),
        ";;  succ:       2 [11.0% (guessed)]  (DFS_BACK)",
        ";;              EXIT [89.0% (guessed)]  (FALLTHRU)",
    ])
}

#[test]
fn the_note_gives_a_finer_probability_than_the_percentage() {
    let listed = listed_loop();
    let plain: Vec<_> =
        listed.lines().filter(|it| !it.starts_with(";; ") || it.contains("Function")).collect();
    for text in [listed.clone(), plain.join("\n")] {
        let func = read(&text);
        let succs = func.cfg().succs(func.real_blocks().next().unwrap());
        let values: Vec<_> =
            succs.iter().map(|&it| func.cfg()[it].probability.unwrap().value()).collect();
        assert_eq!(values, [14763950, Probability::BASE - 14763950]);
    }
}

#[test]
fn lists_of_edges_must_agree() {
    for (right, wrong) in [
        (";;              2 [11.0% (guessed)]  (DFS_BACK)\n", ""),
        ("EXIT [89", "2 [89"),
        ("EXIT [89", "7 [89"),
        ("ENTRY [always]  (FALLTHRU)", ""),
    ] {
        let error = refuse(&listed_loop().replacen(right, wrong, 1));
        assert!(matches!(error.cause(), Cause::Inconsistent(_)), "{error}");
    }
}

#[test]
fn a_cut_in_the_last_list_of_successors_is_noticed() {
    let text = listed_loop();
    for cut in text.rfind(";;  succ").unwrap()..text.trim_end().len() {
        assert_eq!(refuse(&text[..cut]).function(), Some("f"));
    }
    assert_eq!(edges(&read(text.trim_end())), "0-2 2-1 2-2");
}
