//! Constraints.

use rtlssa_md::{Env, Hooks};
use rtlssa_rtl::{Goal, Mode, RegNo, Stage};

use super::wren::{Wren, describe, fault};

const SYMBOL: &str = r#"(symbol_ref:DI ("nest"))"#;

/// Whether `op` fits `constraint`, given some more `definitions`.
fn fits(definitions: &str, constraint: &str, op: &str) -> bool {
    let text = format!(
        r#"{definitions} (define_insn "" [(set (pc) (match_operand 0 "" "{constraint}"))] "" "")"#
    );
    Wren::new(&text).alternative(&format!("(set (pc) {op})")).is_some()
}

/// An exclusive or, whose operands have these constraints.
fn xor([to, left, right]: [&str; 3]) -> Wren {
    Wren::new(&format!(
        r#"(define_insn "flip" [(set (match_operand:DI 0 "general_operand" "{to}")
             (xor:DI (match_operand:DI 1 "general_operand" "{left}") (match_operand:DI 2 "general_operand" "{right}")))]
             "" "flip %0,%2")"#
    ))
}

fn xor_of([to, left, right]: [&str; 3]) -> String {
    format!("(set {to} (xor:DI {left} {right}))")
}

/// "Simple Constraints"
#[test]
fn each_letter_takes_its_kinds_of_operand() {
    let ops = [
        ("base", "$9"),
        ("work", "$17"),
        ("float", "$40"),
        ("3", "#3"),
        ("9", "#9"),
        ("99", "#99"),
        ("symbol", SYMBOL),
        ("one", "(const_double:DF 1.0e+0 [0x0.8p+1])"),
        ("fixed", r#"(mem:DI (symbol_ref:DI ("nest")))"#),
        ("offset", "(mem:DI (plus:DI $9 #56))"),
        ("edge", "(mem:DI (plus:DI $9 #57))"),
        ("indexed", "(mem:DI (plus:DI $9 $8))"),
        ("down", "(mem:DI (post_dec:DI $9))"),
        ("up", "(mem:DI (pre_inc:DI $9))"),
        ("sum", "(plus:DI $9 #8)"),
    ];
    for (constraint, expected) in [
        ("m", "fixed offset edge indexed down up"),
        ("o", "fixed offset"),
        ("V", "edge indexed down up"),
        ("<", "down"),
        (">", "up"),
        ("r", "base work"),
        ("i", "3 9 99 symbol one"),
        ("n", "3 9 99"),
        ("J", "3"),
        ("E", "one"),
        ("F", "one"),
        ("Ls", "99 symbol one"),
        ("g", "base work 3 9 99 symbol one fixed offset edge indexed down up"),
        ("p", "base work float symbol sum"),
        ("b  f", "base float"),
    ] {
        let taken = ops.iter().filter(|(_, op)| fits("", constraint, op));
        assert_eq!(
            taken.map(|case| case.0).collect::<Vec<_>>().join(" "),
            expected,
            "{constraint}"
        );
    }
    assert!(ops.iter().all(|(_, op)| fits("", "X", op)));
}

/// "Simple Constraints"
#[test]
fn a_dup_refuses_what_a_matching_constraint_leaves_to_the_allocator() {
    let with_dup = Wren::new(
        r#"(define_insn "" [(set (match_operand:DI 0 "general_operand" "=r")
             (xor:DI (match_dup 0) (match_operand:DI 1 "general_operand" "r")))] "" "")"#,
    );
    let (with_digit, apart, together) =
        (xor(["=r", "0", "r"]), xor_of(["$10", "$12", "$11"]), xor_of(["$10", "$10", "$11"]));
    assert_eq!([with_dup.accepts(&apart), with_dup.accepts(&together)], [false, true]);
    assert!(with_digit.accepts(&apart));
    assert_eq!(with_digit.name_at(Stage::Allocated, &apart), None);
    assert_eq!(with_digit.print(&together).unwrap(), "flip a0,a1");
}

/// "Simple Constraints"
#[test]
fn an_input_matches_an_output_that_steps_afterwards() {
    let (wren, output) = (xor(["=m", "0", "r"]), "(mem:DI (post_inc:DI $9))");
    let alternative = |input| wren.alternative(&xor_of([output, input, "$11"]));
    assert_eq!(["(mem:DI $9)", "(mem:DI $8)"].map(alternative), [Some(0), None]);
}

/// "Simple Constraints"
#[test]
fn digits_make_one_number() {
    let outputs: String =
        (0..11).map(|n| format!(r#"(clobber (match_operand {n} "" "=r"))"#)).collect();
    let wren = Wren::new(&format!(
        r#"(define_insn "" [{outputs} (use (match_operand 11 "" "10"))] "" "")"#
    ));
    let outputs: String = (10..21).map(|n| format!("(clobber ${n})")).collect();
    let alternative = |input| wren.alternative(&format!("(parallel [{outputs} (use {input})])"));
    assert_eq!(["$20", "$10", "$11"].map(alternative), [Some(0), None, None]);
}

/// "Simple Constraints"
#[test]
fn the_constraint_of_an_extension_is_for_its_operand() {
    let extended = |reg| fits("", "w", &format!("(sign_extend:DI (reg:SI {reg}))"));
    assert_eq!([17, 9].map(extended), [true, false]);
}

/// "Multiple Alternative Constraints"
#[test]
fn all_the_operands_must_fit_one_alternative() {
    let (wren, mem) = (xor(["=m,w", "%0,0", "wLs,wmLs"]), "(mem:DI $9)");
    for (operands, expected) in [
        ([mem, mem, "$17"], Some(0)),
        ([mem, mem, "#99"], Some(0)),
        (["$17", "$17", mem], Some(1)),
        (["$17", "$17", SYMBOL], Some(1)),
        ([mem, mem, "(mem:DI $8)"], None),
        (["$17", "$17", "#9"], None),
    ] {
        assert_eq!(wren.alternative(&xor_of(operands)), expected, "{operands:?}");
    }
    let uneven =
        r#"(define_insn "" [(set (match_operand 0 "" "=r,m") (match_operand 1 "" "r"))] "" "")"#;
    assert_eq!(fault(uneven), "operand 0 has 2 alternatives, but operand 1 has 1");
}

/// "Multiple Alternative Constraints" and "Constraint Modifier Characters"
#[test]
fn hints_to_the_allocator_do_not_change_what_fits() {
    for hinted in ["?w", "??w", "!w", "^w", "$w", "*w", "w#b"] {
        assert_eq!(["$17", "$9"].map(|op| fits("", hinted, op)), [true, false], "{hinted}");
    }
    let wren = Wren::new(
        r#"(define_insn "widen" [(set (match_operand:DI 0 "general_operand" "=*w,b")
             (zero_extend:DI (match_operand:SI 1 "general_operand" "0,g")))] "" "")"#,
    );
    let alternative = |to| wren.alternative(&format!("(set {to} (zero_extend:DI (reg:SI 17)))"));
    assert_eq!(["$17", "$9", "$18"].map(alternative), [Some(0), Some(1), None]);
}

/// "Constraint Modifier Characters"
#[test]
fn operands_are_not_swapped_after_allocation() {
    let wren = xor(["=m,r", "%0,0", "wi,g"]);
    assert_eq!(wren.alternative(&xor_of(["$9", "$9", "$8"])), Some(1));
    assert_eq!(wren.alternative(&xor_of(["$9", "$8", "$9"])), None);
}

/// "Constraint Modifier Characters"
#[test]
fn an_early_clobber_shares_a_register_only_with_an_input_tied_to_it() {
    let wren = xor(["=&w,&w,b", "r,0,r", "g,g,g"]);
    for (operands, expected) in [
        (["$17", "$18", "$19"], Some(0)),
        (["$17", "$17", "$19"], Some(1)),
        (["$17", "$17", "$17"], None),
        (["$17", "$18", "(mem:DI $17)"], None),
        (["$9", "$9", "$9"], Some(2)),
    ] {
        assert_eq!(wren.alternative(&xor_of(operands)), expected, "{operands:?}");
    }
    assert_eq!(xor(["=&r", "m0", "r"]).alternative(&xor_of(["$9", "(mem:DI $9)", "$8"])), None);
}

/// "Disable insn alternatives using the enabled attribute"
#[test]
fn one_pattern_with_disabled_alternatives_does_the_work_of_two() {
    let copy = |to, from, rest| {
        format!(
            r#"(define_insn "*copy" [(set (match_operand:DI 0 "register_operand" "{to}")
                 (match_operand:DI 1 "register_operand" "{from}"))] {rest})"#
        )
    };
    let apart = copy("=r", "r", r#""!TARGET_MK2" "cp""#)
        + &copy("=r,f,r", "r,r,f", "\"TARGET_MK2\" \"@\ncp\nin\nout\"");
    let merged = copy(
        "=r,f,r",
        "r,r,f",
        "\"\" \"@\ncp\nin\nout\" [(set_attr \"since\" \"*,mk2,mk2\")]",
    ) + r#"(define_attr "since" "mk1,mk2" (const_string "mk1"))
             (define_attr "enabled" ""
               (cond [(and (eq_attr "since" "mk2") (ne (symbol_ref "TARGET_MK2") (const_int 0))) (const_int 1)
                      (eq_attr "since" "mk1") (const_int 1)]
                     (const_int 0)))
             (define_attr "preferred_for_speed" "" (const_int 0))"#;
    for text in [apart, merged] {
        let alternatives = |wren: Wren| {
            ["(set $9 $8)", "(set $40 $8)", "(set $9 $40)"].map(|insn| wren.alternative(insn))
        };
        assert_eq!(alternatives(Wren::new(&text)), [Some(0), None, None]);
        assert_eq!(alternatives(Wren::mk2(&text)), [Some(0), Some(1), Some(2)]);
    }
}

/// "Disable insn alternatives using the enabled attribute"
#[test]
fn a_flag_in_c_picks_a_member_of_an_attributes_list() {
    let text = r#"(define_attr "model" "mk1, mk2" (const (symbol_ref "TARGET_MK2")))
                  (define_attr "enabled" "" (if_then_else (eq_attr "model" "mk2") (const_int 1) (const_int 0)))
                  (define_insn "" [(return)] "" "")"#;
    let wrens = [Wren::new(text), Wren::mk2(text)];
    assert_eq!(wrens.map(|wren| wren.alternative("(return)")), [None, Some(0)]);
}

/// "Defining Machine-Specific Constraints"
#[test]
fn a_class_holds_every_register_of_an_operand_and_a_filter_sees_the_first() {
    let odd = r#"(define_register_constraint "u" "WORK_REGS" "" "regno & 1")
                 (define_register_constraint "v" "TARGET_MK2 ? WORK_REGS : NO_REGS" "")"#;
    let pair = |constraint, reg| fits(odd, constraint, &format!("(reg:TI {reg})"));
    assert_eq!([pair("w", 22), pair("w", 23)], [true, false]);
    assert_eq!([pair("u", 17), pair("u", 18), pair("u", 9)], [true, false, false]);
    assert!(!pair("v", 16));
}

/// "Defining Machine-Specific Constraints"
#[test]
fn only_a_relaxed_memory_constraint_takes_an_invalid_address() {
    let ops =
        ["(mem:DI (plus:DI $9 #8))", "(mem:DI (plus:DI $9 #800))", "(mem:DI (plus:DI $9 $8))"];
    for (kind, takes_far) in
        [("memory", false), ("special_memory", false), ("relaxed_memory", true)]
    {
        let unindexed = format!(
            r#"(define_{kind}_constraint "Ru" "" (and (match_code "mem") (match_code "const_int" "01")))"#
        );
        assert_eq!(ops.map(|op| fits(&unindexed, "Ru", op)), [true, takes_far, false], "{kind}");
    }
    let sum = r#"(define_address_constraint "Rs" "" (match_code "plus"))"#;
    assert_eq!(["(plus:DI $9 #8)", "$9"].map(|op| fits(sum, "Rs", op)), [true, false]);
}

/// "Defining Machine-Specific Constraints"
#[test]
fn a_name_may_be_long_but_not_start_with_another() {
    let define =
        |name| format!(r#"(define_constraint "{name}" "@internal" (match_test "mode == SImode"))"#);
    let long = "Something_rather_<long>";
    assert_eq!(["(reg:SI 9)", "$9"].map(|op| fits(&define(long), long, op)), [true, false]);
    for names in [["z", "zq"], ["zq", "z"]] {
        assert_eq!(
            fault(&names.map(define).concat()),
            "the constraint `zq` starts with another, `z`"
        );
    }
}

fn holds(definitions: &str, condition: &str, op: &str) -> bool {
    let text = format!(
        r#"{definitions} (define_insn "" [(set (pc) (match_operand 0))] "{condition}" "")"#
    );
    Wren::new(&text).accepts(&format!("(set (pc) {op})"))
}

/// "Testing constraints from C"
#[test]
fn c_spells_a_constraint_with_escapes() {
    for (name, mangled) in [
        ("z", "z"),
        ("T17k", "T17k"),
        ("T1_k", "T1__k"),
        ("T1<k", "T1_lk"),
        ("T1>>", "T1_g_g"),
        ("T1_l>", "T1__l_g"),
    ] {
        let seven = format!(
            r#"(define_constraint "{name}" "" (and (match_code "const_int") (match_test "ival == 7")))"#
        );
        for condition in [
            format!("satisfies_constraint_{mangled} (operands[0])"),
            format!("constraint_satisfied_p (operands[0], CONSTRAINT_{mangled})"),
        ] {
            assert_eq!(
                ["#7", "#8"].map(|op| holds(&seven, &condition, op)),
                [true, false],
                "{condition}"
            );
        }
    }
}

/// "Testing constraints from C"
#[test]
fn c_asks_a_register_constraint_only_for_its_class() {
    assert!(!holds("", "constraint_satisfied_p (operands[0], CONSTRAINT_w)", "$17"));
    assert!(holds("", "reg_class_for_constraint (CONSTRAINT_w) == WORK_REGS", "$17"));
    assert!(holds("", "reg_class_for_constraint (CONSTRAINT_J) == NO_REGS", "$17"));
}

/// "Testing constraints from C"
#[test]
fn a_peephole_is_kept_with_its_condition() {
    let condition = "!satisfies_constraint_J (operands[0])";
    let description = describe(&format!(
        r#"(define_peephole2 [(match_scratch:DI 2 "w") (set (match_operand:DI 1) (ashift:DI (match_dup 1) (match_operand 0)))]
             "{condition}"
             [(set (match_dup 2) (match_dup 0)) (set (match_dup 1) (ashift:DI (match_dup 1) (match_dup 2)))] "")"#
    ));
    let peephole = description.definitions().last().unwrap().node();
    assert_eq!(
        (peephole.code(), peephole.str_at(1), peephole.vector_at(2).len()),
        ("define_peephole2", condition, 2)
    );
    assert!(description.patterns().is_empty());
    assert_eq!(["#2", "#9"].map(|op| holds("", condition, op)), [false, true]);
}

/// "Defining Machine-Specific Constraints"
#[test]
fn a_register_that_cannot_hold_the_mode_fits_no_class() {
    struct EvenWords;

    impl Hooks for EvenWords {
        fn can_hold(&self, _: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
            mode != Mode::DI || reg.0.is_multiple_of(2)
        }
    }

    let text = r#"(define_insn "" [(set (match_operand 0 "" "=b,r") (const_int 0))] "" "")"#;
    let wren = Wren::with(text, |port| port.set_hooks(EvenWords));
    let insns = ["(set $8 #0)", "(set $20 #0)", "(set $9 #0)", "(set (reg:SI 9) #0)"];
    assert_eq!(insns.map(|insn| wren.alternative(insn)), [Some(0), Some(1), None, Some(0)]);
}

/// "Disable insn alternatives using the enabled attribute"
#[test]
fn an_alternative_may_be_preferred_for_one_goal() {
    let wren = Wren::new(
        r#"(define_attr "enabled" "" (const_int 1))
           (define_attr "preferred_for_size" "" (const_int 1))
           (define_insn "" [(set (match_operand 0 "" "=b,w,f") (const_int 0))] "" ""
             [(set_attr "preferred_for_size" "1,0,1") (set_attr "enabled" "1,1,0")])"#,
    );
    let preferred = |goal| {
        wren.ask("(set $8 #0)", |found| {
            [0, 1, 2].map(|alternative| found.is_preferred(alternative, goal).known())
        })
    };
    assert_eq!(preferred(Goal::Speed), [true, true, false].map(Some));
    assert_eq!(preferred(Goal::Size), [true, false, false].map(Some));
}
