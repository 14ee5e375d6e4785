//! The examples of the language's manual, and of the tour of it, in their order. Each is restated
//! here with the same constructs, and with its misprints mended.

use super::{assert_applies, instances, matching::through, parse};

#[test]
fn a_predicate_is_an_operand() {
    assert_applies(
        "(simplify (bit_and @value integer_all_onesp) @value)",
        "(and:SI (reg:SI 100) (const_int -1)) => (reg:SI 100)
         (and:SI (reg:SI 100) (const_int 255))
         (and:SI (reg:SI 100) (reg:SI 101))",
    );
}

#[test]
fn a_capture_that_is_repeated_must_be_equal_and_c_makes_a_result() {
    assert_applies(
        "(simplify (bit_xor @v @v) { build_zero_cst (type); })
         (simplify (bit_and @v @v) @v)",
        "(xor:HI (reg:HI 100) (reg:HI 100)) => (const_int 0)
         (xor:HI (reg:HI 100) (reg:HI 101))
         (and:DI (mem:DI (reg:DI 100) [0  A8]) (mem:DI (reg:DI 100) [0  A8]))
           => (mem:DI (reg:DI 100) [0  A8])",
    );
}

#[test]
fn a_capture_by_value_lets_constants_differ_in_type() {
    let rule =
        |capture| format!("(simplify (minus (convert (plus @x {capture})) @c) (convert @x))");
    let line = "(minus:QI (truncate:QI (plus:SI (reg:SI 100) (const_int 5))) (const_int 5))";
    assert_applies(&rule("@c"), line);
    assert_applies(&rule("@@c"), &format!("{line} => (subreg:QI (reg:SI 100) 0)"));
    assert_applies(
        &rule("@@c"),
        "(minus:QI (truncate:QI (plus:SI (reg:SI 100) (const_int 5))) (const_int 6))",
    );
}

#[test]
fn a_predicate_is_captured_and_an_if_guards_the_result() {
    assert_applies(
        "(simplify (trunc_mod integer_zerop@none @by) (if (!integer_zerop (@by)) @none))",
        "(mod:SI (const_int 0) (reg:SI 100)) => (const_int 0)
         (umod:SI (const_int 0) (reg:SI 100)) => (const_int 0)
         (mod:SI (const_int 0) (const_int 0))
         (mod:SI (const_int 1) (reg:SI 100))",
    );
}

#[test]
fn an_outer_if_guards_several_rules() {
    let rules = |test| {
        format!(
            "(if ({test} (type) && !FLOAT_TYPE_P (type) && !FIXED_POINT_TYPE_P (type))
               (simplify (minus (plus @a @b) @a) @b)
               (simplify (minus (minus @a @b) @a) (negate @b)))"
        )
    };
    let lines = "(minus:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100)) => (reg:SI 101)
                 (minus:SI (minus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100))
                   => (neg:SI (reg:SI 101))";
    assert_applies(&rules("!TYPE_SATURATING"), lines);
    assert_applies(
        &rules("TYPE_SATURATING"),
        "(minus:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100))",
    );
    assert_applies(
        &rules("!TYPE_SATURATING"),
        "(minus:SF (plus:SF (reg:SF 100) (reg:SF 101)) (reg:SF 100))",
    );
}

/// The manual's `cmp` is bound by no `for`, and its second form has an else inside a `switch`.
#[test]
fn a_switch_is_a_chain_of_ifs() {
    let (first, second) = (
        "(if (integer_zerop (@limit)) (cmp @x { build_one_cst (TREE_TYPE (@limit)); })",
        "(if (integer_onep (@limit)) { constant_boolean_node (cmp == NE_EXPR, type); })",
    );
    for cases in [format!("{first}) {second}"), format!("{first} {second})")] {
        let rule =
            |code| format!("(for cmp (eq ne) (simplify (cmp @x {code}@limit) (switch {cases})))");
        assert_eq!(instances(&rule("REAL_CST")), [2]);
        assert_applies(
            &rule("INTEGER_CST"),
            "(eq (reg:SI 100) (const_int 0)) => (eq (reg:SI 100) (const_int 1))
             (ne (reg:SI 100) (const_int 1)) => (const_int 1)
             (eq (reg:SI 100) (const_int 1)) => (const_int 0)
             (eq (reg:SI 100) (const_int 2))",
        );
    }
}

#[test]
fn a_switch_may_end_in_a_default() {
    assert_applies(
        "(simplify (mult @x @y) (switch (if (integer_onep (@y)) @x) (if (integer_zerop (@y)) @y) (mult @y @x)))",
        "(mult:SI (reg:SI 100) (const_int 1)) => (reg:SI 100)
         (mult:SI (reg:SI 100) (const_int 0)) => (const_int 0)
         (mult:SI (reg:SI 100) (reg:SI 101)) => (mult:SI (reg:SI 101) (reg:SI 100))",
    );
}

/// The manual closes the `if` before its result, and declares no `INTEGER_CST_P`.
#[test]
fn an_operation_is_captured_and_a_rule_is_only_for_gimple() {
    let text = "(define_predicates INTEGER_CST_P)
        #if GIMPLE
        (simplify (pointer_plus (addr@whole @object) INTEGER_CST_P@offset)
          (if (is_gimple_min_invariant (@whole))
            { poly_int64 at; tree base = find_base (@object, &at); /* (addr @base) is no capture. */
              build1 (ADDR_EXPR, type, displaced (base, at + tree_to_uhwi (@offset))); }))
        (simplify (abs (abs@inner @x)) @inner)
        #endif
        #if GENERIC
        (simplify (abs @x) @x)
        #endif";
    assert_eq!(instances(text), [1, 1]);
    assert_applies(
        text,
        "(abs:SI (abs:SI (reg:SI 100))) => (abs:SI (reg:SI 100))
         (abs:SI (reg:SI 100))",
    );
}

#[test]
fn two_commutative_flags_make_four_patterns() {
    let rule = "(match integral_op_p @any (if (INTEGRAL_TYPE_P (type))))
                (simplify (bit_and:c integral_op_p@p (bit_ior:c (bit_not @p) @q)) (bit_and @q @p))";
    assert_eq!(instances(rule), [1, 4]);
    assert_applies(
        rule,
        "(and:SI (reg:SI 100) (ior:SI (not:SI (reg:SI 100)) (reg:SI 101)))
           => (and:SI (reg:SI 101) (reg:SI 100))
         (and:SI (ior:SI (not:SI (reg:SI 100)) (reg:SI 101)) (reg:SI 100))
           => (and:SI (reg:SI 101) (reg:SI 100))
         (and:SI (reg:SI 100) (ior:SI (reg:SI 101) (not:SI (reg:SI 100))))
           => (and:SI (reg:SI 101) (reg:SI 100))
         (and:SI (ior:SI (reg:SI 101) (not:SI (reg:SI 100))) (reg:SI 100))
           => (and:SI (reg:SI 101) (reg:SI 100))
         (and:SI (ior:SI (reg:SI 101) (not:SI (reg:SI 102))) (reg:SI 100))",
    );
}

#[test]
fn a_shared_operand_under_s_allows_only_a_result_of_one_operation() {
    use rtlssa_rtl::Uses::{One, Several};
    assert_eq!(
        instances(
            "(simplify (pointer_plus (pointer_plus:s @p @i) @j) (pointer_plus @p (plus @i @j)))"
        ),
        [1]
    );
    let rule = "(simplify (plus (plus:s @x @i) @j) (plus @x (plus @i @j)))";
    let apply = |uses, inner, outer| through(rule, outer, ("(reg:SI 100)", inner, uses));
    assert_eq!(
        apply(
            Several,
            "(plus:SI (reg:SI 101) (const_int 3))",
            "(plus:SI (reg:SI 100) (const_int -3))"
        )
        .as_deref(),
        Some("r101:SI")
    );
    assert_eq!(
        apply(
            Several,
            "(plus:SI (reg:SI 101) (const_int 3))",
            "(plus:SI (reg:SI 100) (const_int 1))"
        )
        .as_deref(),
        Some("r101:SI + 4")
    );
    assert_eq!(
        apply(
            Several,
            "(plus:SI (reg:SI 101) (reg:SI 102))",
            "(plus:SI (reg:SI 100) (const_int 1))"
        ),
        None
    );
    assert!(
        apply(One, "(plus:SI (reg:SI 101) (reg:SI 102))", "(plus:SI (reg:SI 100) (const_int 1))")
            .is_some()
    );
}

#[test]
fn a_for_repeats_a_rule() {
    let rule = "(for each (bit_xor minus pointer_plus bit_ior plus) (simplify (each @x integer_zerop) @x))";
    assert_eq!(instances(rule), [5]);
    assert_applies(
        rule,
        "(plus:SI (reg:SI 100) (const_int 0)) => (reg:SI 100)
         (minus:SI (reg:SI 100) (const_int 0)) => (reg:SI 100)
         (xor:QI (reg:QI 100) (const_int 0)) => (reg:QI 100)
         (and:QI (reg:QI 100) (const_int 0))",
    );
}

#[test]
fn variables_of_one_for_advance_together_and_nested_ones_multiply() {
    let rule = "(for one (plus minus) two (minus plus)
                  (for three (plus minus) (simplify (one (two (three @x @y) @y) @y) (three @y @x))))";
    assert_eq!(instances(rule), [4]);
    assert_applies(
        rule,
        "(plus:SI (minus:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 101)) (reg:SI 101))
           => (plus:SI (reg:SI 101) (reg:SI 100))
         (plus:SI (minus:SI (minus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 101)) (reg:SI 101))
           => (minus:SI (reg:SI 101) (reg:SI 100))
         (minus:SI (plus:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 101)) (reg:SI 101))
           => (plus:SI (reg:SI 101) (reg:SI 100))
         (minus:SI (plus:SI (minus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 101)) (reg:SI 101))
           => (minus:SI (reg:SI 101) (reg:SI 100))
         (plus:SI (plus:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 101)) (reg:SI 101))",
    );
}

#[test]
fn an_operator_list_is_spelt_out_in_a_for() {
    let rule = "(define_operator_list ring plus minus mult) (for op (ring trunc_div) (simplify (op @x @x) @x))";
    assert_eq!(instances(rule), [4]);
    assert_applies(
        rule,
        "(mult:SI (reg:SI 100) (reg:SI 100)) => (reg:SI 100)
         (udiv:SI (reg:SI 100) (reg:SI 100)) => (reg:SI 100)
         (ior:SI (reg:SI 100) (reg:SI 100))",
    );
}

#[test]
fn operator_lists_in_a_rule_are_one_implicit_for() {
    let floats = "(define_operator_list ROOT BUILT_IN_CBRTF BUILT_IN_CBRT BUILT_IN_CBRTL)
                  (define_operator_list POWER BUILT_IN_EXPF BUILT_IN_EXP BUILT_IN_EXPL)
                  (simplify (ROOT (POWER @x)) (POWER (mult @x { build_real (TREE_TYPE (@x), third); })))";
    assert_eq!(instances(floats), [3]);
    let rule = "(simplify (OUTER (INNER @x @y) @x) (INNER @y @y))";
    let implicit = format!(
        "(define_operator_list OUTER min max) (define_operator_list INNER plus mult) {rule}"
    );
    for text in [implicit, format!("(for OUTER (min max) INNER (plus mult) {rule})")] {
        assert_applies(
            &text,
            "(smin:SI (plus:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100))
               => (plus:SI (reg:SI 101) (reg:SI 101))
             (umax:SI (mult:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100))
               => (mult:SI (reg:SI 101) (reg:SI 101))
             (smin:SI (mult:SI (reg:SI 100) (reg:SI 101)) (reg:SI 100))",
        );
    }
}

#[test]
fn null_is_neither_matched_nor_made() {
    assert_applies(
        "(for from (plus null mult) to (minus bit_and null) (simplify (from @x @y) (to @x @y)))",
        "(plus:SI (reg:SI 100) (reg:SI 101)) => (minus:SI (reg:SI 100) (reg:SI 101))
         (mult:SI (reg:SI 100) (reg:SI 101))",
    );
}

#[test]
fn with_declares_a_type_for_the_result() {
    assert_applies(
        "(simplify (convert (mult @x @y))
           (with { tree narrow = unsigned_type_for (type); }
             (convert (mult (convert:narrow @x) (convert:narrow @y)))))",
        "(subreg:HI (mult:SI (reg:SI 100) (reg:SI 101)) 0)
           => (mult:HI (subreg:HI (reg:SI 100) 0) (subreg:HI (reg:SI 101) 0))",
    );
}

#[test]
fn a_bang_demands_that_an_operation_simplifies() {
    let rule = |choice| {
        format!(
            "(simplify (plus ({choice}:s @c @x @y) @z) ({choice} @c (plus! @x @z) (plus! @y @z)))"
        )
    };
    assert_eq!(instances(&rule("vec_cond")), [1]);
    assert_applies(
        &(rule("cond") + "(simplify (plus (minus @x @y) @y) @x)"),
        "(plus:SI (if_then_else:SI (eq (reg:SI 100) (const_int 0)) (const_int 1) (const_int 2)) (const_int 3))
           => (if_then_else:SI (eq (reg:SI 100) (const_int 0)) (const_int 4) (const_int 5))
         (plus:SI (if_then_else:SI (eq (reg:SI 100) (const_int 0)) (minus:SI (reg:SI 101) (reg:SI 102)) (const_int 0)) (reg:SI 102))
           => (if_then_else:SI (eq (reg:SI 100) (const_int 0)) (reg:SI 101) (reg:SI 102))
         (plus:SI (if_then_else:SI (eq (reg:SI 100) (const_int 0)) (const_int 1) (reg:SI 101)) (const_int 3))",
    );
}

#[test]
fn optional_conversions_come_and_go_by_group() {
    assert_applies(
        "(simplify (eq (convert@wide @x) (convert? @y)) (eq @x (convert @y)))",
        "(eq (zero_extend:SI (reg:QI 100)) (zero_extend:SI (reg:QI 101)))
           => (eq (reg:QI 100) (reg:QI 101))
         (eq (zero_extend:SI (reg:QI 100)) (const_int 7)) => (eq (reg:QI 100) (const_int 7))",
    );
    let rule = |first, second| {
        format!(
            "(simplify (ne ({first} (negate @x)) ({second} (negate @y))) {{ build_one_cst (type); }})"
        )
    };
    let mixed = "(ne (sign_extend:SI (neg:QI (reg:QI 100))) (neg:SI (reg:SI 101)))";
    assert_eq!(
        instances(&(rule("convert?", "convert?") + &rule("convert1?", "convert2?"))),
        [2, 4]
    );
    assert_applies(&rule("convert?", "convert?"), mixed);
    assert_applies(&rule("convert1?", "convert2?"), &format!("{mixed} => (const_int 1)"));
}

#[test]
fn any_unary_operation_or_predicate_can_be_optional() {
    assert_applies(
        "(match (flipped @x) (bit_not @x))
         (simplify (bit_ior (negate? (mult @x @x)) (flipped1? (abs @y))) (plus @x @y))",
        "(ior:SI (mult:SI (reg:SI 100) (reg:SI 100)) (not:SI (abs:SI (reg:SI 101))))
           => (plus:SI (reg:SI 100) (reg:SI 101))
         (ior:SI (neg:SI (mult:SI (reg:SI 100) (reg:SI 100))) (abs:SI (reg:SI 101)))
           => (plus:SI (reg:SI 100) (reg:SI 101))",
    );
}

#[test]
fn predicates_of_c_are_declared_and_an_unknown_one_does_not_fire() {
    assert_applies(
        "(define_predicates integer_onep is_lucky integer_zerop)
         (simplify (mult @x is_lucky) @x)
         (simplify (trunc_div @x integer_onep) @x)",
        "(mult:SI (reg:SI 100) (const_int 7))
         (div:SI (reg:SI 100) (const_int 1)) => (reg:SI 100)",
    );
}

#[test]
fn a_match_has_several_cases_and_sees_its_subject_as_t() {
    let rules = "(match cheap_to_negate INTEGER_CST (if (TYPE_OVERFLOW_WRAPS (type) && !integer_zerop (t)))) 
                 (match cheap_to_negate (negate @x))
                 (simplify (minus @x cheap_to_negate@y) (plus @x (negate @y)))";
    let names: Vec<_> =
        parse(rules).forms().map(|form| form.predicate().map(String::from)).collect();
    assert_eq!(names, [Some("cheap_to_negate".into()), Some("cheap_to_negate".into()), None]);
    assert_applies(
        rules,
        "(minus:SI (reg:SI 100) (const_int 5)) => (plus:SI (reg:SI 100) (const_int -5))
         (minus:SI (reg:SI 100) (neg:SI (reg:SI 101)))
           => (plus:SI (reg:SI 100) (neg:SI (neg:SI (reg:SI 101))))
         (minus:SI (reg:SI 100) (const_int 0))
         (minus:SI (reg:SI 100) (reg:SI 101))",
    );
}

#[test]
fn a_match_with_operands_is_used_like_an_operator() {
    assert_applies(
        "(match is_flag (lt @a @b))
         (match (opposite @x) (eq @x integer_zerop))
         (match (opposite @x) (bit_not is_flag@x))
         (simplify (bit_and @x (opposite @x)) { build_zero_cst (type); })",
        "(and:SI (reg:SI 100) (eq:SI (reg:SI 100) (const_int 0))) => (const_int 0)
         (and:SI (lt:SI (reg:QI 100) (reg:QI 101)) (not:SI (lt:SI (reg:QI 100) (reg:QI 101))))
           => (const_int 0)
         (and:SI (reg:SI 100) (not:SI (reg:SI 100)))
         (and:SI (reg:SI 100) (eq:SI (reg:SI 101) (const_int 0)))",
    );
}

#[test]
fn the_tour_captures_a_predicate_in_either_order() {
    let rule =
        |flag| format!("/* x | ~0 */ (simplify (bit_ior{flag} @x integer_all_onesp@ones) @ones)");
    assert_applies(
        &rule(""),
        "(ior:SI (reg:SI 100) (const_int -1)) => (const_int -1)
         (ior:SI (const_int -1) (reg:SI 100))",
    );
    assert_applies(
        &rule(":c"),
        "(ior:SI (reg:SI 100) (const_int -1)) => (const_int -1)
         (ior:SI (const_int -1) (reg:SI 100)) => (const_int -1)",
    );
}

#[test]
fn the_tour_asks_for_the_sign_of_each_division() {
    let rule = |list| {
        format!(
            "(for quotient ({list}) (simplify (quotient @x integer_minus_onep)
               (if (!TYPE_UNSIGNED (type) && !HONOR_SNANS (element_mode (type))) (negate @x))))"
        )
    };
    assert_applies(&rule("exact_div"), "(div:SI (reg:SI 100) (const_int -1))");
    assert_applies(
        &rule("exact_div round_div floor_div ceil_div trunc_div"),
        "(div:SI (reg:SI 100) (const_int -1)) => (neg:SI (reg:SI 100))
         (udiv:SI (reg:SI 100) (const_int -1))",
    );
}
