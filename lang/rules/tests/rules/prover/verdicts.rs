use rtlssa_rules::Semantics::{Rtl, Tree};
use rtlssa_rules::{Prover, Rules, Verdict};

use super::{assert_verdicts, judge, with_z3};

const ALWAYS: &str = "proved at 8, 16, 32, 64 bits";
const NEEDS_NO_OVERFLOW: &str = "(simplify (gt (plus @x integer_onep) @x)
    (if (TYPE_OVERFLOW_UNDEFINED (TREE_TYPE (@x))) { constant_boolean_node (true, type); }))";
const ADDS_OVERFLOW: &str = "(simplify (minus @x @y) (plus @x (negate @y)))";

#[test]
#[ignore = "needs z3"]
fn signed_overflow_is_undefined_in_trees_and_wraps_in_rtl() {
    assert_verdicts(&with_z3(Tree), &[(NEEDS_NO_OVERFLOW, ALWAYS), (ADDS_OVERFLOW, "refuted")]);
    assert_verdicts(&with_z3(Rtl), &[(NEEDS_NO_OVERFLOW, "unsupported"), (ADDS_OVERFLOW, ALWAYS)]);
}

#[test]
fn rules_that_gcc_would_get_wrong_are_refuted() {
    let rules = Rules::parse("not-proved.pd", include_str!("not-proved.pd")).unwrap();
    for semantics in [Tree, Rtl] {
        let prover = Prover::new(semantics);
        let verdicts = rules.simplifications().map(|form| prover.prove(&rules, form).name());
        assert_eq!(verdicts.collect::<Vec<_>>(), ["refuted"; 3], "{semantics:?}");
    }
}

#[test]
fn a_rule_must_be_right_under_each_option_and_on_each_machine() {
    let negating = |test| format!("(simplify (minus @x @y) (if ({test}) (plus @x (negate @y))))");
    let cases = [
        (Tree, NEEDS_NO_OVERFLOW.replace("TYPE_OVERFLOW_UNDEFINED", "!TYPE_UNSIGNED"), "-fwrapv"),
        (Tree, "(simplify (abs @x) (if (flag_wrapv) @x))".into(), "-fwrapv"),
        (Tree, negating("!TYPE_OVERFLOW_UNDEFINED (type)"), "-ftrapv"),
        (Tree, negating("TYPE_OVERFLOW_TRAPS (type)"), "-ftrapv"),
        (
            Rtl,
            "(simplify (lshiftrt @x @n) (lshiftrt @x (umin @n { build_int_cst (TREE_TYPE (@n), TYPE_PRECISION (type) - 1); })))".into(),
            "a machine that defines all counts",
        ),
        (
            Rtl,
            "(simplify (and (clz @x) INTEGER_CST@c) (if (wi::to_wide (@c) == TYPE_PRECISION (type) - 1) (clz @x)))".into(),
            "a machine that defines all counts",
        ),
    ];
    for (semantics, rule, setting) in cases {
        let verdict = judge(&Prover::new(semantics), &rule);
        assert!(verdict.to_string().ends_with(&format!(", with {setting}")), "{rule}\n{verdict}");
    }
    let sanitized = negating("TYPE_OVERFLOW_SANITIZED (type)");
    let wrapping = negating("TYPE_OVERFLOW_WRAPS (type)");
    assert_verdicts(&Prover::new(Tree), &[(&sanitized, "refuted"), (&wrapping, "unknown")]);
}

#[test]
fn the_arm_that_is_not_chosen_may_overflow_only_in_rtl() {
    let rule = "(simplify (max @x @y) (cond (lt @x @y) (plus @x (minus @y @x)) @x))";
    let shift = "(simplify (bit_and @x @y) (cond (eq @x @x) (bit_and @x @y) (lshift @x @y)))";
    assert_verdicts(&Prover::new(Tree), &[(rule, "refuted"), (shift, "refuted")]);
    assert_verdicts(&Prover::new(Rtl), &[(rule, "unknown"), (shift, "unknown")]);
}

#[test]
#[ignore = "needs z3"]
fn a_comparison_is_one_bit_in_trees_and_any_integer_in_rtl() {
    let rule = "(simplify (bit_not (lt @x @y)) (ge @x @y))";
    assert_verdicts(&with_z3(Tree), &[(rule, ALWAYS)]);
    assert_verdicts(&with_z3(Rtl), &[(rule, "refuted")]);
}

#[test]
#[ignore = "needs z3"]
fn products_quotients_and_shifts_by_variables_are_proved() {
    assert_verdicts(
        &with_z3(Tree),
        &[
            (
                "(simplify (plus (mult @x @y) (mult @x @z)) (if (TYPE_UNSIGNED (type)) (mult @x (plus @y @z))))",
                ALWAYS,
            ),
            (
                "(simplify (trunc_div @x (lshift integer_onep @n)) (if (TYPE_UNSIGNED (type)) (rshift @x @n)))",
                ALWAYS,
            ),
            (
                "(simplify (minus @x (mult (trunc_div @x @y) @y)) (if (TYPE_UNSIGNED (type)) (trunc_mod @x @y)))",
                ALWAYS,
            ),
            (
                "(simplify (trunc_div (mult @x @y) @y) (if (TYPE_OVERFLOW_UNDEFINED (type)) @x))",
                ALWAYS,
            ),
        ],
    );
}

#[test]
#[ignore = "needs z3"]
fn a_rule_that_is_wrong_at_one_width_or_one_sign_is_refuted_there() {
    // The search would find most of them first, and the solver is what must not miss them.
    for prover in [with_z3(Tree).with_samples(0), with_z3(Rtl).with_samples(0)] {
        for (bits, is_signed) in
            [8, 16, 32, 64].into_iter().flat_map(|bits| [(bits, false), (bits, true)])
        {
            let rule = format!(
                "(simplify (bit_and (bit_xor @x @y) INTEGER_CST@c)
                   (if (TYPE_PRECISION (type) == {bits} && TYPE_UNSIGNED (type) != {is_signed}
                        && wi::to_wide (@c) == 0x5a5a5a5a5a5a5a5a)
                     (bit_and (bit_ior @x @y) @c)
                     (bit_xor (bit_and @x @c) (bit_and @y @c))))"
            );
            let Verdict::Refuted(example) = judge(&prover, &rule) else { panic!("{rule}") };
            assert_eq!(
                (example.original.ty.bits, example.original.ty.is_signed),
                (bits, is_signed)
            );
        }
        assert_verdicts(
            &prover,
            &[
                (
                    "(simplify (bit_and @x INTEGER_CST@c) (if ((TREE_INT_CST_LOW (@c) & 0xffffffff) == 0xffffffff) @x))",
                    "refuted",
                ),
                (
                    "(simplify (lshift @x INTEGER_CST@n) (if (tree_to_uhwi (@n) >= 32) { build_zero_cst (type); }))",
                    "refuted",
                ),
                (
                    "(simplify (lt @x integer_zerop) { constant_boolean_node (false, type); })",
                    "refuted",
                ),
                ("(simplify (rshift integer_all_onesp@ones @n) @ones)", "refuted"),
                (
                    "(for op (plus bit_ior bit_and) (simplify (op @x integer_zerop) @x))",
                    "refuted: op = bit_and",
                ),
                ("(simplify (minus:C @x integer_zerop) @x)", "refuted"),
                (
                    "(simplify (bit_and (convert? @x) @y) (bit_and (convert @x) (convert:type (convert:boolean_type_node @y))))",
                    "refuted",
                ),
            ],
        );
    }
}

#[test]
#[ignore = "needs z3"]
fn a_proof_says_where_it_holds_and_an_empty_one_is_none() {
    let under = |test| format!("(simplify (plus @x INTEGER_CST@c) (if ({test}) (plus @c @x)))");
    assert_verdicts(
        &with_z3(Tree),
        &[
            (&under("TYPE_PRECISION (type) == 16"), "proved at 16 bits"),
            (&under("wi::to_widest (@c) == 0x123456789"), "proved at 64 bits"),
            (
                &under("TYPE_PRECISION (type) == 24"),
                "unsupported: its conditions hold for no integers",
            ),
            (
                &under("wi::to_widest (@c) > 3 && wi::to_widest (@c) < 2"),
                "unsupported: its conditions",
            ),
            (&under("FLOAT_TYPE_P (type)"), "unsupported: its conditions"),
            (&under("is_cheap (@c)"), "unsupported: there is no model of `is_cheap`"),
            ("(simplify (trunc_div @x integer_zerop) @x)", "unsupported: its conditions"),
            ("(simplify (rdiv @x real_onep) @x)", "unsupported: `rdiv` does not work on integers"),
            (
                "(for op (plus mult_highpart) (simplify (op @x @y) (op @y @x)))",
                "unsupported: there is no model",
            ),
            (
                "(for op (plus pointer_plus) (simplify (op @x integer_zerop) @x))",
                "proved at 8, 16, 32, 64 bits, less",
            ),
            (
                "(simplify (view_convert @x) (if (!TYPE_UNSIGNED (type) && integer_onep (@x)) (plus @x @x)))",
                "refuted",
            ),
            ("(simplify (eq (convert @x) (convert @y)) (eq @x @y))", "refuted"),
        ],
    );
}

#[test]
#[ignore = "needs z3"]
fn what_an_analysis_knows_is_true_and_what_it_does_not_know_may_be() {
    let rule = |test, result| format!("(simplify (abs @x) (if ({test}) {result}))");
    assert_verdicts(
        &with_z3(Tree),
        &[
            (&rule("tree_expr_nonnegative_p (@x)", "@x"), ALWAYS),
            (&rule("!tree_expr_nonnegative_p (@x)", "(negate @x)"), "refuted"),
            (&rule("!wi::neg_p (get_nonzero_bits (@x))", "@x"), ALWAYS),
            (&rule("!integer_zerop (@x)", "(mult (trunc_div (abs @x) @x) @x)"), "refuted"),
            (&rule("single_use (@x)", "@x"), "refuted"),
            (&rule("!flag_anything", "@x"), "refuted"),
        ],
    );
}

#[test]
fn wrong_rules_do_not_hide_in_corners_of_the_language() {
    let wrong_if =
        |test| format!("(simplify (bit_and @x INTEGER_CST@c) (if ({test}) @x (bit_and @c @x)))");
    assert_verdicts(
        &Prover::new(Tree),
        &[
            // Two patterns for one sum, of which only the commuted one is wrong.
            ("(simplify (minus (plus@s @a @b) (plus:c@s @c @d)) (bit_xor @a @c))", "refuted"),
            (
                "(match (term @a) (plus:c @a @b)) (simplify (bit_xor (term@s @x) (term@s @y)) (bit_xor @x @y))",
                "refuted",
            ),
            ("(simplify (plus @@x (mult @@x @x)) @x)", "refuted"),
            (
                "(simplify (truth_andif @a (eq@b (trunc_div @x @y) @z)) (truth_and @a @b))",
                "refuted",
            ),
            ("(simplify (truth_orif @a (eq@b (lshift @x @n) @z)) (truth_or @a @b))", "refuted"),
            (&wrong_if("optimize >= 2"), "refuted"),
            (
                &wrong_if(
                    "target_supports_op_p (type, PLUS_EXPR) && !target_supports_op_p (type, MULT_EXPR)",
                ),
                "refuted",
            ),
            (&wrong_if("TREE_INT_CST_LOW (@c) == ~0u"), "refuted"),
            (&wrong_if("element_precision (type) - 65 > 0"), "refuted"),
            (&wrong_if("0xffffffff + 1 == 0"), "refuted"),
            (&wrong_if("(unsigned) TREE_INT_CST_LOW (@c) + 1 == 0"), "refuted"),
            (&wrong_if("-1L < 1u && !(-1 < 1u)"), "refuted"),
            (
                &wrong_if("TREE_INT_CST_LOW (@c) == (1 << TYPE_PRECISION (type)) - 1"),
                "unsupported: the model ends at a shift of an `int`",
            ),
        ],
    );
}

#[test]
fn without_a_solver_rules_are_refuted_but_never_proved() {
    let prover = Prover::new(Rtl);
    assert_verdicts(
        &prover,
        &[
            ("(simplify (plus @x integer_zerop) @x)", "unknown: without a solver"),
            (
                "(simplify (minus (bit_ior @x @y) @y) (bit_and @x (bit_not @y)))",
                "unknown: without a solver, no counterexample was found in 1 cases searched exhaustively and 3 at random",
            ),
            ("(simplify (convert @x) @x)", "refuted"),
            ("(simplify (negate @x) (div @x { build_minus_one_cst (type); }))", "refuted: @x = "),
        ],
    );
    // Only one pair of bytes shows this, so it takes the exhaustive search.
    let needle = "(simplify (plus INTEGER_CST@a INTEGER_CST@b)
        (if (TYPE_PRECISION (type) == 8 && wi::to_wide (@a) * 37 == 71 && wi::to_wide (@b) * 91 == 13) @a))";
    let Verdict::Refuted(example) = judge(&prover, needle) else { panic!() };
    let [a, b] = [0, 1].map(|index| example.captures[index].1.value as u8);
    assert_eq!([a.wrapping_mul(37), b.wrapping_mul(91)], [71, 13]);
    assert_eq!(
        (example.original.value as u8, example.result.unwrap().value as u8),
        (a.wrapping_add(b), a)
    );
}

#[test]
fn fwrapv_does_not_define_the_least_number_divided_by_minus_one() {
    // Only that quotient of a negative number and -1 could be negative.
    let rule = "(simplify (lt (trunc_div @x integer_minus_onep) integer_zerop@zero)
      (if (!TYPE_UNSIGNED (TREE_TYPE (@x)) && TYPE_PRECISION (TREE_TYPE (@x)) == 8) (gt @x @zero)))";
    assert_verdicts(&Prover::new(Tree), &[(rule, "unknown: without a solver, no counterexample")]);
    assert_verdicts(&Prover::new(Rtl), &[(rule, "refuted")]);
}
