//! The operands of inline asm.

use rtlssa_rtl::{RegNo, Stage};

use super::wren::Wren;

/// A constraint and its operand.
type Operand<'a> = (&'a str, &'a str);

fn wren() -> Wren {
    let text = r#"(define_register_constraint "va" "FLOAT_REGS") (define_register_constraint "vh" "HIGH_REGS")
                  (define_register_constraint "x" "X_REG") (define_register_constraint "y" "Y_REG")
                  (define_register_constraint "P" "PAIR_REGS")
                  (define_memory_constraint "Q" "" (and (match_code "mem") (match_code "reg" "0")))"#;
    Wren::with(text, |port| {
        port.class("HIGH_REGS", RegNo(48).range(16));
        port.class("X_REG", [RegNo(10)]);
        port.class("Y_REG", [RegNo(11)]);
        port.class("PAIR_REGS", RegNo(10).range(2));
    })
}

fn is_valid(stage: Stage, outputs: &[Operand<'_>], inputs: &[Operand<'_>]) -> bool {
    let values: Vec<_> = inputs.iter().map(|input| input.1).collect();
    let constraints: String =
        inputs.iter().map(|input| format!("(asm_input:DI ({:?}))\n", input.0)).collect();
    let set = |(number, (constraint, place)): (usize, &Operand<'_>)| {
        format!(
            r#"(set {place} (asm_operands:DI ("") ("{constraint}") {number} [{}] [{constraints}] []))"#,
            values.join(" ")
        )
    };
    let sets: String = outputs.iter().enumerate().map(set).collect();
    wren().name_at(stage, &format!("(parallel [{sets} (clobber $5)])")).is_some()
}

/// "Constraints for Particular Machines": vector registers
#[test]
fn a_name_of_two_letters_picks_a_class() {
    let valid =
        |to, from, reg| is_valid(Stage::Allocated, &[(to, reg)], &[(from, "$50"), (from, reg)]);
    assert_eq!(["$33", "$51", "$9"].map(|reg| valid("=va", "va", reg)), [true, true, false]);
    assert_eq!(["$33", "$51"].map(|reg| valid("=vh", "vh", reg)), [false, true]);
}

/// "Operand Constraints", and "Constraints for Particular Machines": updating addresses
#[test]
fn an_address_may_step_only_if_the_constraint_says_so() {
    for stage in [Stage::Unallocated, Stage::Allocated] {
        let valid = |constraint, place| is_valid(stage, &[(constraint, place)], &[("r", "$8")]);
        let stepping = "(mem:DI (pre_inc:DI $9))";
        assert_eq!(
            ["=m<>", "=m", "=g"].map(|constraint| valid(constraint, stepping)),
            [true, false, false]
        );
        assert_eq!(["=m<>", "=m"].map(|constraint| valid(constraint, "(mem:DI $9)")), [true, true]);
    }
}

/// "Constraints for Particular Machines": a result in two registers
#[test]
fn a_class_of_two_registers_holds_one_word_in_either() {
    let valid = |outputs: &[Operand<'_>]| is_valid(Stage::Allocated, outputs, &[]);
    let places = ["(reg:TI 10)", "$10", "$11", "(reg:TI 11)"];
    assert_eq!(places.map(|place| valid(&[("=P", place)])), [true, true, true, false]);
    assert!(valid(&[("=x", "$10"), ("=y", "$11")]));
    assert!(!valid(&[("=x", "$11"), ("=y", "$10")]));
}

/// "Simple Constraints": what reloading can mend
#[test]
fn before_allocation_an_operand_need_only_be_of_the_right_kind() {
    for (input, before, after) in [
        (("x", "$9"), true, false),
        (("Q", "(mem:DI (plus:DI $9 #8))"), true, false),
        (("0", "$9"), true, false),
        (("r", "$8"), true, false),
        (("0", "$8"), true, true),
        (("0", "#1"), false, false),
        (("0", "(mem:DI $9)"), false, false),
        (("r", "(neg:DI $9)"), false, true),
        (("m", "$9"), false, false),
        (("J", "#5"), false, false),
    ] {
        let valid = |stage| is_valid(stage, &[("=&r", "$8")], &[input]);
        assert_eq!([Stage::Unallocated, Stage::Allocated].map(valid), [before, after], "{input:?}");
    }
}
