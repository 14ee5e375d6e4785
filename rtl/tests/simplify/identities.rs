use rtlssa_rtl::{Code, ExprId, ExprPool, Identities, Simplifier};

fn assert_simplifies(lines: &str) {
    crate::assert_rewrites(lines, |pool, expr| pool.simplify(expr, &Identities));
}

#[test]
fn marks_on_subregs_and_condition_codes_are_heeded() {
    assert_simplifies(
        "(sign_extend:DI (subreg/s/u:SI a:DI #0)) => a:DI
         (zero_extend:DI (subreg/s/u:SI a:DI #0))
         (compare:CCZ (zero_extend:SI a:QI) 200) => (compare:CCZ a:QI -56)
         (compare:CC (zero_extend:SI a:QI) 200)",
    );
}

#[test]
fn a_test_of_a_stored_flag_is_the_first_test() {
    assert_simplifies(
        "(ne (zero_extend:SI (lt:QI flags:CCGC 0)) 0) => (lt flags:CCGC 0)
         (eq (lt:QI flags:CCGC 0) 0) => (ge flags:CCGC 0)
         (eq (lt:QI flags:CCFP 0) 0) => (unge flags:CCFP 0)
         (eq (lt:DI a:DF b:DF) 0)
         (ltu flags:CC 0)",
    );
}

#[test]
fn rules_that_never_settle_are_cut_short() {
    struct Wrap;
    impl Simplifier for Wrap {
        fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
            let mode = pool.get(expr).mode();
            let copy = pool.with_flags(expr, pool.get(expr).flags());
            Some(pool.binary(Code::Smax, mode, copy, expr))
        }
    }
    let (mut func, [expr]) = crate::read(["(abs:SI a:SI)"]);
    let result = func.exprs_mut().simplify(expr, &Wrap);
    assert_eq!(func.expr(result).code(), Code::Smax);
}

#[test]
fn constants_whose_bits_a_dump_does_not_show_equal_only_themselves() {
    for (constant, is_shown) in [
        ("(const_double:DF 1.0e+0 [0x0.8p+1])", true),
        ("(const_double:DF +QNaN [+QNaN])", false),
        ("(const_double:DF +SNaN [+SNaN])", false),
        ("(const_double:DD 1.0e+0 [N/A])", false),
    ] {
        let choice = format!("(if_then_else:DF (eq a:SI 0) {constant} {constant})");
        let (mut func, [expr]) = crate::read([&choice]);
        let result = func.exprs_mut().simplify(expr, &Identities);
        assert_eq!(result != expr, is_shown, "{constant}");
        assert_eq!(func.expr(result), func.clone().expr(result));
    }
}
