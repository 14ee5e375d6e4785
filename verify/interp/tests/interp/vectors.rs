//! Values of more than 128 bits, in the equivalence test.

use rtlssa_interp::{Equivalence, Verdict};

use crate::snippet;

fn test(original: &str, revised: &str) -> Verdict {
    Equivalence::new().test(&snippet(original), &snippet(revised))
}

#[test]
fn every_lane_of_a_wide_store_is_compared() {
    let store = |last: u32| {
        format!(
            "(insn 1 (set (mem:V8DI (reg:DI di))
                          (plus:V8DI (mem:V8DI (reg:DI si))
                                     (const_vector:V8DI [(const_int 1) repeated x7 (const_int {last})]))))"
        )
    };
    let spread = "(insn 2 (set (reg:V8DI 100) (vec_duplicate:V8DI (const_int 1))))
                  (insn 1 (set (mem:V8DI (reg:DI di)) (plus:V8DI (reg:V8DI 100) (mem:V8DI (reg:DI si)))))";
    assert!(test(&store(1), spread).is_checked());
    assert!(test(&store(2), spread).differs());
}

#[test]
fn a_wide_argument_has_its_upper_half_until_vzeroupper() {
    let call = r#"(ccall_insn 9 (call (mem:QI (symbol_ref:DI ("g"))) (const_int 0)) (nil)
                    (expr_list:V8SF (use (reg:V8SF xmm0)) (nil)))"#;
    let vzeroupper = "(ccall_insn 1 (parallel [(call (mem:QI (const_int 0)) (const_int 0))
                                               (unspec [(const_int 1)] UNSPEC_CALLEE_ABI)]) (nil) (nil))";
    let text = test(call, &format!("{vzeroupper} {call}")).to_string();
    assert!(text.contains("xmm0, from bit 128 up, is undefined"), "{text}");
    assert!(text.contains("because insn 1 of `snippet` is a call, which destroys xmm0"), "{text}");

    let narrow = call.replace("V8SF", "V4SF");
    assert!(!test(&narrow, &format!("{vzeroupper} {narrow}")).differs());
}

#[test]
fn a_subreg_of_a_wide_register_keeps_the_rest() {
    let whole = "(insn 1 (set (mem:OI (reg:DI di)) (mem:OI (reg:DI si))))";
    let halves = |second: u32| {
        format!(
            "(insn 2 (parallel [(set (subreg:TI (reg:OI 100) 0) (mem:TI (reg:DI si)))
                                (set (subreg:TI (reg:OI 100) {second})
                                     (mem:TI (plus:DI (reg:DI si) (const_int 16))))]))
             (insn 1 (set (mem:OI (reg:DI di)) (reg:OI 100)))"
        )
    };
    assert!(test(whole, &halves(16)).is_checked());
    assert!(test(whole, &halves(0)).differs());
}
