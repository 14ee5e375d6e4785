//! `define_subst`.

use rtlssa_md::{Form, Pattern};

use super::wren::{Wren, describe, fault};

fn subst(input: &str, output: &str, template: &str) -> String {
    format!(
        r#"(define_subst "vary" [{input}] "TARGET_MK2" [{output}]) (define_subst_attr "kind" "vary" "_old" "_new")
           (define_insn "least<kind>" [{template}] "" "least<kind> %0")"#
    )
}

/// The template of the copy, unless it is dropped.
fn result(input: &str, output: &str, template: &str) -> Option<String> {
    let description = describe(&subst(input, output, template));
    let forms = description.find("least_new")?.template().iter();
    Some(forms.map(Form::to_string).collect::<Vec<_>>().join(" "))
}

const SET: &str = "(set (match_operand 0) (match_operand 1))";
const LEAST: &str = r#"(set (match_operand:DI 0 "register_operand" "=r")
    (umin:DI (match_operand:DI 1 "register_operand" "r") (match_operand:DI 2 "register_operand" "r")))"#;

/// "define_subst Example"
#[test]
fn an_attribute_in_the_name_makes_a_second_pattern_with_a_clobber() {
    let text = subst(SET, "(set (match_dup 0) (match_dup 1)) (clobber (reg:DI STATUS))", LEAST);
    let wren = Wren::mk2(&text);
    let names: Vec<_> = wren.0.description().patterns().iter().map(Pattern::name).collect();
    assert_eq!(names, ["least_old", "least_new"]);
    let plain = "(set $10 (umin:DI $11 $12))";
    let clobbering = format!("(parallel [{plain} (clobber $5)])");
    assert_eq!(wren.print(plain).unwrap(), "least_old a0");
    assert_eq!(wren.print(&clobbering).unwrap(), "least_new a0");
    assert_eq!([plain, &clobbering].map(|insn| Wren::new(&text).accepts(insn)), [true, false]);
    assert_eq!(describe(&text.replace("least<kind>", "least")).patterns().len(), 1);
}

/// "RTL Templates Transformations"
#[test]
fn a_narrow_operation_gets_an_extending_twin() {
    let wren = Wren::mk2(&subst(
        "(set (match_operand:SI 0) (match_operand:SI 1))",
        r#"(set (match_operand:DI 9 "register_operand" "=r") (zero_extend:DI (match_dup 1)))"#,
        &LEAST.replace("DI", "SI"),
    ));
    let insn = "(set $10 (zero_extend:DI (umin:SI (reg:SI 11) (reg:SI 12))))";
    assert_eq!(wren.print(insn).unwrap(), "least_new a0");
}

/// "Pattern Matching in define_subst"
#[test]
fn modes_predicates_and_arity_decide_a_match() {
    let pair = r#"(match_operator:DI 0 "" [(match_operand 1) (match_operand 2)])"#;
    let (named, operator) =
        (r#"(match_operand 0 "memory_operand")"#, r#"(match_operator:DI 1 "p" [(pc) (pc)])"#);
    for (wanted, found, expected) in [
        ("(match_operand:DI 0)", "(neg:DI (pc))", true),
        ("(match_operand:SI 0)", "(neg:DI (pc))", false),
        ("(match_operand 0)", "(neg:DI (pc))", true),
        ("(match_operand:SI 0)", "(match_dup 0)", true),
        (named, r#"(match_operand:DI 1 "memory_operand")"#, true),
        (named, r#"(match_operand:DI 1 "register_operand")"#, false),
        (pair, "(minus:DI (pc) (pc))", true),
        (pair, "(minus:SI (pc) (pc))", false),
        (pair, "(neg:DI (pc))", false),
        (pair, "(unspec:DI [(pc) (pc)] 1)", true),
        (pair, "(unspec_volatile:DI [(pc)] 1)", false),
        (pair, operator, true),
        (&pair.replace("\"\"", "\"q\""), operator, false),
    ] {
        let (input, template) = (
            format!("(set (match_operand 5) {wanted})"),
            format!("(set (match_operand 0) {found})"),
        );
        assert_eq!(
            result(&input, "(use (match_dup 5))", &template).is_some(),
            expected,
            "{wanted} on {found}"
        );
    }
    for code in ["match_scratch", "match_parallel", "match_par_dup"] {
        let fault = fault(&subst(&format!("(use ({code} 0))"), "(pc)", "(pc)"));
        assert_eq!(fault, format!("`{code}` cannot be in the input of a define_subst"));
    }
}

/// "Generation of output template in define_subst"
#[test]
fn a_second_dup_refers_to_the_first_and_new_operands_get_free_numbers() {
    let output = "(set (match_dup 0) (and (match_dup 1) (match_operand:QI 1))) (use (match_dup 0))";
    assert_eq!(
        result(SET, output, "(set (match_operand:DI 0) (not (match_operand:SI 1)))").unwrap(),
        "(set (match_operand:DI 0) (and (not (match_operand:SI 1)) (match_operand:QI 2))) (use (match_dup 0))"
    );
}

/// "Generation of output template in define_subst"
#[test]
fn every_pair_of_alternatives_is_made() {
    let wren = Wren::mk2(&subst(
        SET,
        r#"(set (match_dup 0) (and:DI (match_dup 1) (match_operand 7 "" "J,r,m")))"#,
        r#"(set (match_operand:DI 0 "" "=b,w") (match_operand:DI 1 "register_operand" "w,b"))"#,
    ));
    let alternatives = |mask| {
        [("$9", "$17"), ("$17", "$9"), ("$9", "$9")]
            .map(|(to, from)| wren.alternative(&format!("(set {to} (and:DI {from} {mask}))")))
    };
    assert_eq!(
        ["#1", "$8", "(mem:DI $8)"].map(alternatives),
        [[Some(0), Some(1), None], [Some(2), Some(3), None], [Some(4), Some(5), None]]
    );
}

/// "RTL Templates Transformations"
#[test]
fn only_patterns_can_be_transformed() {
    let text = subst(SET, "(pc)", "(pc)");
    assert!(
        describe(&format!(r#"{text} (define_expand "make<kind>" [{LEAST}])"#))
            .find("make_new")
            .is_some()
    );
    let fault = fault(&format!(r#"{text} (define_split [{LEAST}] "is<kind>" [(pc)])"#));
    assert_eq!(fault, "a `define_split` cannot use a define_subst");
}
