//! The section "Standard Pattern Names For Generation".

use rtlssa_md::{Pattern, standard_name};
use rtlssa_rtl::{Code, Mode};

use super::wren::{Wren, describe};

#[test]
fn a_name_is_made_of_the_operation_and_its_modes() {
    let (hi, si, di, sf, df) = (Mode::HI, Mode::SI, Mode::DI, Mode::SF, Mode::DF);
    for (code, mode, operand_mode, expected) in [
        (Code::Set, si, si, "movsi"),
        (Code::Plus, di, di, "adddi3"),
        (Code::UsMinus, hi, hi, "ussubhi3"),
        (Code::Mult, si, si, "mulsi3"),
        (Code::Mult, si, hi, "mulhisi3"),
        (Code::UmulHighpart, di, di, "umuldi3_highpart"),
        (Code::Fma, df, df, "fmadf4"),
        (Code::Rotatert, si, si, "rotrsi3"),
        (Code::Not, si, si, "one_cmplsi2"),
        (Code::Popcount, di, di, "popcountdi2"),
        (Code::SignExtend, di, hi, "extendhidi2"),
        (Code::FloatTruncate, sf, df, "truncdfsf2"),
        (Code::UnsignedFloat, df, si, "floatunssidf2"),
        (Code::Fix, di, sf, "fix_truncsfdi2"),
        (Code::ZeroExtract, si, si, "extzvsi"),
        (Code::IfThenElse, df, df, "movdfcc"),
    ] {
        assert_eq!(standard_name(code, mode, operand_mode).unwrap(), expected);
    }
    assert_eq!(standard_name(Code::Mem, si, si), None);
}

#[test]
fn an_expander_counts_where_its_condition_holds() {
    let text = r#"(define_mode_iterator WORD [SI (DI "TARGET_MK2")])
                  (define_expand "mov<mode>" [(set (match_operand:WORD 0) (match_operand:WORD 1))])"#;
    let has = |wren: Wren| {
        [Mode::HI, Mode::SI, Mode::DI]
            .map(|mode| wren.0.standard_pattern(Code::Set, mode, mode).is_some())
    };
    assert_eq!(has(Wren::new(text)), [false, true, false]);
    assert_eq!(has(Wren::mk2(text)), [false, true, true]);
    assert!(!Wren::mk2(text).accepts("(set $9 $8)"));
}

#[test]
fn a_name_with_no_rtl_code_is_found_by_its_text() {
    let description = describe(
        r#"(define_mode_iterator LANES [V2SI V8QI]) (define_code_iterator OP [not plus])
           (define_code_attr optab [(not "one_cmpl") (plus "add")])
           (define_expand "vec_load_lanesti<mode>" [(set (match_operand:TI 0) (unspec:LANES [(match_operand 1)] 0))])
           (define_expand "cond_<optab><mode>" [(OP:LANES (match_operand 0))])"#,
    );
    let is_found = |name| description.find(name).map(Pattern::name) == Some(name);
    assert_eq!(
        ["vec_load_lanestiv2si", "cond_one_cmplv8qi", "cond_addv2si"].map(is_found),
        [true; 3]
    );
    assert!(!is_found("vec_load_lanestiv4si"));
}

#[test]
fn a_return_may_be_conditional() {
    let text = r#"(define_insn "*leave_if" [(set (pc) (if_then_else
                    (match_operator 0 "comparison_operator" [(reg:CC STATUS) (const_int 0)]) (return) (pc)))]
                    "TARGET_MK2" "")"#;
    let leave = "(set (pc) (if_then_else (geu (reg:CC 5) #0) (return) (pc)))";
    assert_eq!([Wren::mk2(text).accepts(leave), Wren::new(text).accepts(leave)], [true, false]);
    assert!(!Wren::mk2(text).accepts(&leave.replace("(return)", "(simple_return)")));
}

#[test]
fn a_trap_may_be_conditional() {
    let wren = Wren::new(
        r#"(define_predicate "bounds_operator" (match_code "gtu,geu"))
           (define_insn "ctrapdi4" [(trap_if (match_operator 0 "bounds_operator"
               [(match_operand:DI 1 "register_operand" "r") (match_operand 2 "immediate_operand" "i")])
             (match_operand 3 "const_int_operand" "n"))] "" "check %1,%2,%3")"#,
    );
    assert_eq!(wren.print("(trap_if (gtu $10 #99) #7)").unwrap(), "check a0,99,7");
    assert!(!wren.accepts("(trap_if (eq $10 #99) #7)"));
    assert!(!wren.accepts("(trap_if (gtu $10 $11) #7)"));
}
