//! Patterns and their RTL templates.

use rtlssa_md::{OutputError, Pattern};
use rtlssa_rtl::{Code, Stage};

use super::wren::{Wren, describe, fault};

/// "Machine Descriptions"
#[test]
fn a_semicolon_starts_a_comment_outside_strings() {
    let wren = Wren::new("(define_insn \"halt\" ; \"gone\"\n [(return)] \"\" \"halt ; kept\")");
    assert_eq!(wren.print("(return)").unwrap(), "halt ; kept");
}

/// "Everything about Instruction Patterns"
#[test]
fn a_name_may_be_empty_starred_or_marked() {
    let insns = ["", "*twin", "*twin", "@wren_x"]
        .map(|name| format!("(define_insn {name:?} [(pc)] \"\" \"\")"));
    let description = describe(&insns.concat());
    let names: Vec<_> = description.patterns().iter().map(Pattern::name).collect();
    assert_eq!(names, ["", "*twin", "*twin", "wren_x"]);
}

/// "Everything about Instruction Patterns"
#[test]
fn a_condition_sees_the_operands_and_may_wait_for_allocation() {
    let wren = Wren::new(
        r#"(define_insn "*late" [(set (match_operand:DI 0) (match_operand 1 "const_int_operand"))]
             "reload_completed && INTVAL (operands[1]) > 0" "")"#,
    );
    assert_eq!(wren.name("(set $9 #1)"), None);
    assert_eq!(wren.name_at(Stage::Allocated, "(set $9 #1)").unwrap(), "*late");
    assert_eq!(wren.name_at(Stage::Allocated, "(set $9 #0)"), None);
}

/// "Example of define_insn"
#[test]
fn output_code_may_be_quoted_or_braced() {
    let probe = |status, output| {
        format!(
            r#"(define_insn "probe" [(set {status} (match_operand:DI 0 "general_operand" "rm"))] "" {output})"#
        )
    };
    for output in [
        r#""* { return TARGET_MK2 ? \"p2 %0\" : \"p1 %0\"; }""#,
        r#"{ return TARGET_MK2 ? "p2 %0" : "p1 %0"; }"#,
    ] {
        let wren = Wren::new(&probe("(reg:DI STATUS)", output));
        assert_eq!(wren.print("(set $5 (mem:DI $9))"), Err(OutputError::NeedsC));
        assert!(!wren.accepts("(set $5 (reg:SI 9))"));
        let code = wren.0.description().patterns()[0].definition().node().str_at(3);
        assert!(code.ends_with(r#"{ return TARGET_MK2 ? "p2 %0" : "p1 %0"; }"#), "{code}");
    }
    // The manual still writes the flags so, but GCC 12 has dropped that code.
    assert_eq!(fault(&probe("(cc0)", "\"\"")), "`cc0` is not an RTL code");
}

/// "RTL Template": `match_operand`
#[test]
fn predicates_decide_a_match_and_constraints_do_not() {
    let wren = Wren::new(
        r#"(define_insn "put" [(set (match_operand:DI 0 "register_operand" "=f") (match_operand 1 "" "J"))] "" "")"#,
    );
    assert!(wren.accepts("(set $9 (neg:DI (mem:DI #3)))"));
    assert!(!wren.accepts("(set (mem:DI $9) #1)"));
    let twice = r#"(define_insn "" [(set (match_operand 0) (match_operand 0))] "" "")"#;
    assert_eq!(fault(twice), "operand 0 is defined twice");
}

/// "RTL Template": `match_scratch`
#[test]
fn a_scratch_is_no_pseudo_and_final_clobbers_can_be_added() {
    let wren = Wren::new(
        r#"(define_insn "wipe" [(set (match_operand:DI 0) (const_int 0))
             (clobber (match_scratch:DI 1 "=r")) (clobber (reg:DI STATUS))] "" "")"#,
    );
    let with =
        |scratch| wren.name(&format!("(parallel [(set $90 #0) (clobber {scratch}) (clobber $5)])"));
    assert_eq!(with("(scratch:DI)").unwrap(), "wipe");
    assert_eq!(with("$9").unwrap(), "wipe");
    assert_eq!([with("$91"), with("(scratch:SI)")], [None, None]);
    assert_eq!(wren.name("(set $90 #0)").unwrap(), "wipe++");
}

/// "RTL Template": `match_dup`
#[test]
fn a_quotient_and_a_remainder_share_their_inputs() {
    let wren = Wren::new(
        r#"(define_insn "both" [(set (match_operand:DI 0) (udiv:DI (match_operand:DI 1) (match_operand:DI 2)))
             (set (match_operand:DI 3) (umod:DI (match_dup 1) (match_dup 2)))] "" "")"#,
    );
    let insn =
        |inputs| format!("(parallel [(set $90 (udiv:DI $91 $92)) (set $93 (umod:DI {inputs}))])");
    assert_eq!(
        ["$91 $92", "$92 $91", "$91 $94"].map(|operands| wren.accepts(&insn(operands))),
        [true, false, false]
    );
}

/// "RTL Template": `match_operator`
#[test]
fn an_operator_is_an_operand_that_holds_others() {
    let wren = Wren::with(
        r#"(define_insn "either_way" [(set (match_operand:DI 0) (match_operator:DI 3 "swappable"
             [(match_operand:DI 1 "general_operand" "g") (match_operand:DI 2 "general_operand" "g")]))] "" "")"#,
        |port| {
            port.define(
                "swappable(x, m)",
                "GET_MODE (x) == m && (GET_RTX_CLASS (GET_CODE (x)) == RTX_COMM_ARITH || GET_CODE (x) == NE)",
            )
        },
    );
    let accepts = |source| wren.accepts(&format!("(set $9 {source})"));
    assert_eq!(["(smax:DI $9 #1)", "(ne:DI $9 #1)"].map(accepts), [true; 2]);
    assert_eq!(["(minus:DI $9 $8)", "(xor:SI $9 $8)", "(not:DI $9)"].map(accepts), [false; 3]);
    let codes = wren.ask("(set $9 (xor:DI $8 #1))", |found| {
        [1, 2, 3].map(|n| found.operand(n).unwrap().code())
    });
    assert_eq!(codes, [Code::Reg, Code::ConstInt, Code::Xor]);
}

/// "RTL Template": `match_op_dup` and `match_par_dup`
#[test]
fn the_dup_of_an_operator_is_the_same_expression() {
    let wren = Wren::new(
        r#"(define_insn "twice" [(set (reg:DI STATUS) (match_operator 2 "" [(match_operand 1) (const_int 1)]))
             (set (match_operand 0) (match_op_dup 2 [(match_dup 1) (const_int 1)]))] "" "")
           (define_insn "lists" [(set (match_parallel 0 "" [(use (match_operand 1))])
             (match_par_dup 0 [(use (match_dup 1))]))] "" "")"#,
    );
    let again =
        |effect| wren.accepts(&format!("(parallel [(set $5 (and:DI $8 #1)) (set $9 {effect})])"));
    assert_eq!(
        ["(and:DI $8 #1)", "(ior:DI $8 #1)", "(and:SI $8 #1)"].map(again),
        [true, false, false]
    );
    let list = |effects| {
        wren.accepts(&format!(
            "(set (parallel [(use $8) (use $9)]) (parallel [(use $8) (use {effects})]))"
        ))
    };
    assert_eq!(["$9", "$10"].map(list), [true, false]);
}

/// "RTL Template": `match_parallel`
#[test]
fn a_parallels_predicate_judges_the_further_elements() {
    let wren = Wren::new(
        r#"(define_special_predicate "burst" (match_code "parallel")
           {
             int first = REGNO (SET_DEST (XVECEXP (op, 0, 0)));
             for (int i = 2; i < XVECLEN (op, 0); i++)
               if (REGNO (SET_DEST (XVECEXP (op, 0, i))) != first + i - 1)
                 return false;
             return true;
           })
           (define_insn "fetch" [(match_parallel 0 "burst"
             [(set (match_operand:DI 1 "register_operand" "=r") (match_operand:DI 2 "memory_operand" "m"))
              (clobber (reg:DI COUNTER))])] "" "fetch %1,%2")"#,
    );
    let insn = |rest: &str| format!("(parallel [(set $10 (mem:DI $8)) {rest}])");
    let more =
        "(clobber $6) (set $11 (mem:DI (plus:DI $8 #8))) (set $12 (mem:DI (plus:DI $8 #16)))";
    assert_eq!(wren.print(&insn(more)).unwrap(), "fetch a0,(s0)");
    assert!(wren.accepts(&insn("(clobber $6)")));
    assert!(!wren.accepts(&insn(&more.replace("$12", "$13"))));
    assert!(!wren.accepts(&insn("")));
}
