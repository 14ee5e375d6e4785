//! The port that is made from a machine file alone.

use std::sync::Arc;

use rtlssa_md::{Description, MdTarget, Port, Verdict};
use rtlssa_rtl::{Arch, Expr, Machine, Reader, Recog, RecogContext, Stage, Target};

const DESCRIPTION: &str = r#"
    (define_register_constraint "f" "FP_REGS" "")
    (define_insn "fast_add"
      [(set (match_operand:SI 0 "register_operand" "=r")
            (plus:SI (match_operand:SI 1 "register_operand" "r") (const_int 1)))]
      "TARGET_FAST" "")
    (define_insn "add"
      [(set (match_operand:SI 0 "register_operand" "=r")
            (plus:SI (match_operand:SI 1 "register_operand" "r")
                     (match_operand:SI 2 "nonmemory_operand" "ri")))]
      "" "")
    (define_insn "load"
      [(set (match_operand:SI 0 "register_operand" "=r") (match_operand:SI 1 "memory_operand" "m"))]
      "" "")
    (define_insn "push"
      [(set (match_operand:SI 0 "push_operand" "=m") (match_operand:SI 1 "register_operand" "r"))]
      "" "")
    (define_insn "negate"
      [(set (match_operand:SF 0 "register_operand" "=f")
            (neg:SF (match_operand:SF 1 "register_operand" "f")))]
      "" "")
    (define_insn "low_half"
      [(set (match_operand:HI 0 "register_operand" "=r") (not:HI (match_operand:HI 1)))]
      "BYTES_BIG_ENDIAN && UNITS_PER_WORD == 4 && subreg_lowpart_p (operands[1])" "")
    (define_insn "small" [(trap_if (const_int 1) (const_int 0))] "optimize_size && !flag_pic" "")"#;

/// Big-endian MIPS, as a user's file for a port that nobody has heard of.
fn private_machine() -> Arc<Machine> {
    let text = Arch::from_name("mips").unwrap().machine().to_toml();
    let mut machine = Machine::from_toml(&text).unwrap();
    machine.port = "wren".into();
    assert_eq!(machine.arch, None);
    Arc::new(machine)
}

fn target(description: &str, flags: &str) -> MdTarget {
    let mut port = Port::for_machine(private_machine());
    port.apply_flags(flags).unwrap();
    MdTarget::new(Description::parse(description).unwrap(), port)
}

fn with_pattern<R>(target: &MdTarget, text: &str, then: impl FnOnce(Expr<'_>) -> R) -> R {
    let mut reader = Reader::new(text.as_bytes()).with_machine(target.port().machine().clone());
    let func = reader.next().unwrap().unwrap().parse().unwrap();
    then(func.chain().next().unwrap().pattern())
}

fn context(stage: Stage) -> RecogContext {
    let mut context = RecogContext::default();
    context.stage = stage;
    context
}

/// A pattern's name, `no`, or the candidates and what is lacking.
fn answer(target: &MdTarget, stage: Stage, text: &str) -> String {
    with_pattern(target, text, |pattern| match target.recog(pattern, &context(stage)) {
        Recog::Yes(found) => found.name.unwrap().to_string(),
        Recog::No => "no".into(),
        Recog::Unknown(lack) => {
            let candidates = target.candidates(pattern, &context(stage));
            let names: Vec<_> = candidates.iter().map(|pattern| pattern.name()).collect();
            format!("{} without {lack}", names.join(" or "))
        }
    })
}

#[test]
fn the_machine_file_decides_what_it_can() {
    let target = target(DESCRIPTION, "");
    for (text, expected) in [
        ("(set (reg:SI 2) (plus:SI (reg:SI 4) (reg:SI 5)))", "add"),
        ("(set (reg:SI 2) (plus:SI (reg:SI 4) (reg:SI 32)))", "no"),
        ("(set (reg:SI 2) (minus:SI (reg:SI 4) (reg:SI 5)))", "no"),
        ("(set (reg:SF 32) (neg:SF (reg:SF 34)))", "negate"),
        ("(set (reg:SF 32) (neg:SF (reg:SF 4)))", "no"),
        ("(set (reg:HI 2) (not:HI (subreg:HI (reg:SI 4) 2)))", "low_half"),
        ("(set (reg:HI 2) (not:HI (subreg:HI (reg:SI 4) 0)))", "no"),
    ] {
        assert_eq!(answer(&target, Stage::Allocated, text), expected, "{text}");
    }
}

#[test]
fn what_needs_the_ports_c_is_unknown_and_has_candidates() {
    let increment = "(set (reg:SI 300) (plus:SI (reg:SI 301) (const_int 1)))";
    let trap = "(trap_if (const_int 1) (const_int 0))";
    for (flags, text, expected) in [
        ("", increment, "fast_add or add without TARGET_FAST"),
        ("TARGET_FAST=1", increment, "fast_add"),
        ("TARGET_FAST=0", increment, "add without legitimate_constant_p"),
        ("", "(set (reg:SI 300) (mem:SI (reg:SI 301)))", "load without legitimate_address_p"),
        (
            "",
            "(set (mem:SI (post_dec:SI (reg:SI 29))) (reg:SI 300))",
            "push without STACK_PUSH_CODE",
        ),
        ("", "(set (mem:SI (reg:SI 29)) (reg:SI 300))", "no"),
        ("", trap, "small without flag_all_for_size"),
        ("-Os -fno-pic", trap, "small"),
        ("-Os -fPIC", trap, "no"),
    ] {
        let target = target(DESCRIPTION, flags);
        assert_eq!(answer(&target, Stage::Unallocated, text), expected, "{flags}: {text}");
    }
}

#[test]
fn a_no_is_explained() {
    let target = target(DESCRIPTION, "");
    let text = "(set (reg:SI 300) (plus:SI (reg:SI 301) (mem:SI (reg:SI 302))))";
    let nearest = with_pattern(&target, text, |pattern| {
        target.explain(pattern, &RecogContext::default(), 1)[0].to_string()
    });
    assert!(nearest.starts_with("add ") && nearest.contains("`nonmemory_operand`"), "{nearest}");
}

#[test]
fn a_predicable_pattern_has_a_conditional_twin() {
    let description = r#"
        (define_attr "predicable" "no,yes" (const_string "no"))
        (define_register_constraint "f" "FP_REGS" "")
        (define_cond_exec [(ne (match_operand:SI 0 "register_operand" "r") (const_int 0))]
          "TARGET_GUARDS" "(%0)")
        (define_insn "copy"
          [(set (match_operand:SI 0 "register_operand" "=r,f")
                (match_operand:SI 1 "register_operand" "r,r"))]
          "" "@
              move %0,%1
              mtc1 %1,%0"
          [(set_attr "predicable" "yes,no")])
        (define_insn "invert" [(set (match_operand:SI 0) (not:SI (match_operand:SI 1)))] "" "")"#;
    let guarded = |effect| format!("(cond_exec (ne (reg:SI 5) (const_int 0)) {effect})");
    let copy = guarded("(set (reg:SI 2) (reg:SI 4))");
    let guards = target(description, "TARGET_GUARDS=1");
    for (target, text, expected) in [
        (&guards, &copy, "*p copy"),
        (&guards, &guarded("(set (reg:SI 32) (reg:SI 4))"), "no"),
        (&guards, &guarded("(set (reg:SI 2) (not:SI (reg:SI 4)))"), "no"),
        (&target(description, "TARGET_GUARDS=0"), &copy, "no"),
    ] {
        assert_eq!(answer(target, Stage::Allocated, text), expected, "{text}");
    }
    let assembly = with_pattern(&guards, &copy, |pattern| {
        let Verdict::Yes(found) = guards.find(pattern, &context(Stage::Allocated)) else {
            panic!()
        };
        found.assembly(0, 0).unwrap()
    });
    assert_eq!(assembly, "($5) move $2,$4");
}

#[test]
fn the_rarer_forms_of_gccs_ports_match() {
    let description = r#"
        (define_insn "test" [(set (reg:CC 67) (compare:CC (match_operand:SF 0) (const_double_zero:SF)))] "" "")
        (define_insn "pair"
          [(set (match_parallel 0 "" [(expr_list (match_operand 2) (match_operand 3))])
                (call (match_operand:SI 1) (const_int 0)))] "" "")
        (define_mode_attr HALF [(SI "HI")])
        (define_insn "unbound" [(set (pc) (match_operand:<HALF> 0 "register_operand"))] "" "")"#;
    let target = target(description, "");
    let test =
        |number| format!("(set (reg:CC 67) (compare:CC (reg:SF 300) (const_double:SF {number})))");
    let call = "(set (parallel [(expr_list:REG_DEP_TRUE (reg:SI 2) (const_int 0))])
                     (call (mem:QI (reg:SI 4)) (const_int 0)))";
    for (text, expected) in [
        (test("0.0 [0x0.0p+0]"), "test"),
        (test("-0.0 [-0x0.0p+0]"), "no"),
        (test("1.0e+0 [0x0.8p+1]"), "no"),
        // An operand that has no predicate may have any mode.
        (call.into(), "pair"),
        ("(set (pc) (reg:SI 300))".into(), "unbound without HALF"),
    ] {
        assert_eq!(answer(&target, Stage::Unallocated, &text), expected, "{text}");
    }
}
