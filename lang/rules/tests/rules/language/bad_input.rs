//! Each fault gets its line, its column and its cause.

use rtlssa_rules::{Matcher, Rules};

#[track_caller]
fn error(text: &str) -> String {
    Rules::parse("", text).expect_err(text).to_string()
}

#[test]
fn faults_are_named_where_they_stand() {
    for (text, expected) in [
        ("(simplify\n  (pluss @0 @1) @0)", "2:4: `pluss` is no operator"),
        ("(simplify (plus @0) @0)", "1:12: `plus` takes 2 operands, not 1"),
        ("(for op (plus negate) (simplify (op @0 @1) @0))", "1:34: `negate` takes 1 operand"),
        ("(simplify (plus @0 @1) (negate @0 @1))", "1:25: `negate` takes 1 operand"),
        ("(simplify (plus @0 @1) @2)", "1:24: the pattern does not capture `@2`"),
        ("(simplify (abs @0) (if (single_use (@1)) @0))", "1:37: the pattern does not capture"),
        ("(if (single_use (@1)) (simplify (abs @0) @0))", "1:18: the pattern does not capture"),
        ("(simplify (minus:c @0 @1) @0)", "1:18: `minus` is not commutative"),
        ("(simplify (plus:x @0 @1) @0)", "1:17: `x` is not one of the flags"),
        ("(simplify (plus? @0 @1) @0)", "1:12: only an operation with one operand"),
        ("(simplify (plus @0 1) @0)", "1:20: expected a pattern, found `1`"),
        ("(simplify (abs @0))", "1:19: expected a result"),
        ("(simplify (abs @0) @0 @0)", "1:23: expected `)`, found `@0`"),
        ("(simplify @0 @0)", "1:11: the pattern of a `simplify` must be an operation"),
        ("(simplify (abs @0) (integer_zerop @0))", "1:21: `integer_zerop` is a predicate"),
        ("(simplify (abs @0) (switch @0))", "1:28: expected an `if`"),
        ("(simplify (abs @0) { f (@0; })", "1:29: `}` does not close the `(`"),
        ("(simplify (abs @ 0) @0)", "1:16: a number or a name must follow `@`"),
        ("(simplify (abs “x”) @0)", "1:16: `“` cannot stand outside a comment"),
        (
            "(for a (plus minus mult) b (min max) (simplify (a @0 @1) @0))",
            "1:1: `b` has 2 operators",
        ),
        ("(for a () (simplify (a @0 @1) @0))", "1:6: `a` has no operators"),
        (
            "(for a (plus) (for a (minus) (simplify (a @0 @1) @0)))",
            "1:20: `a` is a variable already",
        ),
        ("(match (p @1) (abs @0))", "1:11: the pattern does not capture `@1`"),
        ("(match p @0) (match (p @0) @0)", "1:22: `p` had 0 operands before"),
        ("(define_predicates plus)", "1:20: `plus` is an operator"),
        ("(simplfy (abs @0) @0)", "1:2: expected `simplify`, `match`"),
        ("(simplify (abs @0) @0))", "1:23: expected `(`, found `)`"),
        ("\n/* never", "2:1: the comment never ends"),
        ("#if GIMPLE\n", "1:2: this `#if` has no `#endif`"),
        ("#else", "1:2: this `#else` belongs to no `#if`"),
        ("#if 1 +\n#endif", "1:2: the condition is not a constant expression"),
        ("#pragma once", "1:2: `#pragma` is not a known directive"),
        ("#define F(a) a\nF (1, 2)", "2:1: `F` takes 1 arguments"),
        ("#include \"other.pd\"", "1:10: only rules that are read from a file"),
    ] {
        assert!(error(text).starts_with(&format!(":{expected}")), "{text}\n{}", error(text));
    }
}

#[test]
fn a_cut_inside_a_form_is_an_error_and_no_cut_is_a_panic() {
    let whole = "(for op (plus mult) (simplify (op:c (convert?@2 @0) INTEGER_CST@1) /* why */
        (with { tree u = f (type, \")\"); } (switch (if (g (@1)) (convert:u @0)) { @2; }))))";
    assert!(Rules::parse("", whole).is_ok());
    for len in 1..whole.len() {
        error(&whole[..len]);
    }
    assert_eq!(error(&whole[..44]), ":1:37: the file ends before this bracket is closed");
}

#[test]
fn deep_nesting_and_runaway_expansion_are_refused() {
    let nested = |open: &str, inner: &str, depth| open.repeat(depth) + inner + &")".repeat(depth);
    let deep_c = format!("(simplify (abs @0) (if {} @0))", nested("(", "1", 100_000));
    assert!(
        Matcher::new([&Rules::parse("", &deep_c).unwrap()]).counts().count() == 1,
        "such C is unknown"
    );

    let loops: String = (0..40).map(|n| format!("(for v{n} (plus minus mult) ")).collect();
    let doubling: String = (0..40).map(|n| format!("#define M{} M{n} M{n}\n", n + 1)).collect();
    let lists: String =
        (0..40).map(|n| format!("(define_operator_list L{} L{n} L{n})", n + 1)).collect();
    for (text, cause) in [
        (
            format!("(simplify {} @0)", nested("(negate ", "@0", 100_000)),
            "nested more than 100 deep",
        ),
        (
            format!("(simplify (abs @0) {})", nested("(if (1) ", "@0", 100_000)),
            "nested more than 100 deep",
        ),
        (nested("(if (1) ", "(simplify (abs @0) @0)", 100_000), "nested more than 100 deep"),
        (format!("{loops} (simplify (v0 @0 @1) @0){}", ")".repeat(40)), "more than 20000 patterns"),
        (format!("(simplify {} @0)", nested("(plus:c @0 ", "@1", 80)), "more than 20000 patterns"),
        (
            format!("(simplify {} @0)", nested("(plus:c @0 ", "@1", 14)).repeat(20),
            "the file expands",
        ),
        (format!("{doubling}M40"), "more than 2000000 tokens"),
        (format!("#define F(x) x\n{}", nested("F (", "1", 1000)), "macros are nested"),
        (format!("(define_operator_list L0 plus){lists}"), "more than 1024 operators"),
    ] {
        let found = Rules::parse("", &text).unwrap_err();
        assert!(found.cause().contains(cause), "{found}");
    }
}
