use rtlssa_rtl::{Cause, RegNo, limits, read_str};

use super::{dump, first_pattern, read, refuse};

#[track_caller]
fn assert_over_limit(text: &str) {
    let error = refuse(text);
    assert!(matches!(error.cause(), Cause::Limit { .. }), "{error}");
}

#[track_caller]
fn assert_limit(limit: u32, text: impl Fn(u32) -> String) {
    read(&text(limit));
    assert_over_limit(&text(limit + 1));
}

#[test]
fn nesting() {
    let nested = |open: &str, close: &str, depth: u32| {
        let levels = depth as usize - 1;
        format!("{}(pc){}", open.repeat(levels), close.repeat(levels))
    };
    assert_limit(limits::NESTING, |depth| nested("(neg ", ")", depth));
    assert_limit(limits::NESTING, |depth| nested("(parallel [", "])", depth));
    assert_over_limit(&"(neg ".repeat(1_000_000));
}

#[test]
fn a_list_of_notes_is_not_nesting() {
    let (open, close) = ("(expr_list:REG_DEAD (reg:SI 90) ".repeat(5000), ")".repeat(5000));
    let func = read(&format!("(insn 1 0 0 (pc) -1 {open}(nil){close})"));
    assert_eq!(func.chain().next().unwrap().notes().len(), 5000);
}

#[test]
fn numbers() {
    assert_limit(limits::REGISTER, |reg| format!("(use (reg:SI {reg}))"));
    assert_limit(limits::HARD_REGISTER, |reg| format!("(use (reg:TI {reg} far))"));
    assert_limit(limits::NUMBER, |uid| format!("(insn {uid} 0 0 2 (pc))"));
    assert_limit(limits::NUMBER, |block| format!("(insn 1 0 0 {block} (pc))"));
    assert_over_limit(&format!("(use (const_int {}))", "9".repeat(100)));
    let func = read(&format!("(reg:SI {})", limits::REGISTER));
    assert_eq!(first_pattern(&func).as_reg(), Some(RegNo(limits::REGISTER)));
}

#[test]
fn numbers_that_the_reader_makes_up() {
    assert_limit(limits::NUMBER - 1, |uid| format!("(cinsn {uid} (pc))\n(cinsn (pc))"));
    assert_limit(limits::NUMBER - 1, |block| format!("(insn 1 0 2 {block} (pc))\n(clabel 2)"));
}

#[test]
fn modes() {
    let parallel = |count| (0..count).map(|it| format!("(scratch:M{it})")).collect::<String>();
    assert_limit(limits::MODES, |count| format!("(parallel [{}])", parallel(count)));
}

#[test]
fn repeats() {
    let repeated = |expr: &str, count: u32| format!("(parallel [{expr} repeated x{count}])");
    assert!(read_str(&repeated("(pc)", limits::REPEATS)).is_ok());
    assert_over_limit(&repeated("(pc)", limits::REPEATS + 1));
    assert_over_limit(&repeated(&repeated("(pc)", 2000), 2000));
    let long = format!("(symbol_ref (\"{}\"))", "x".repeat(64_000));
    assert_over_limit(&repeated(&long, 2000));
}

#[test]
fn edges_to_work_out() {
    let side = limits::GUESSED_EDGES.isqrt() as usize + 1;
    let computed = ["code_label/s 1 (nil)", "jump_insn (set (pc) (reg:DI 90))"];
    assert_over_limit(&dump(&computed.repeat(side)));

    let mut shared = vec![
        "code_label 1 (nil)",
        "jump_table_data (addr_vec [(label_ref 3) repeated x1000000])",
        "code_label 2 (nil)",
    ];
    shared.extend(["jump_insn (parallel [(set (pc) (reg:DI 90)) (use (label_ref 1))]) -> 1"; 9]);
    assert_over_limit(&dump(&shared));
}
