use rtlssa_rtl::{Code, ExprId, ExprPool, Identities, Simplifier};

fn assert_simplifies(lines: &str) {
    crate::assert_rewrites(lines, |pool, expr| pool.simplify(expr, &Identities));
}

#[test]
fn extensions_masks_and_shifts_meet() {
    assert_simplifies(
        "(sign_extend:DI (zero_extend:SI a:QI)) => (zero_extend:DI a:QI)
         (zero_extend:SI (subreg:QI (and:SI a:SI 15) #0)) => (and:SI a:SI 15)
         (sign_extend:DI (subreg/s/u:SI a:DI #0)) => a:DI
         (zero_extend:DI (subreg/s/u:SI a:DI #0))
         (and:SI (zero_extend:SI a:QI) 255) => (zero_extend:SI a:QI)
         (and:SI (and:SI a:SI 12) 6) => (and:SI a:SI 4)
         (ashiftrt:DI (ashift:DI a:DI 48) 48) => (sign_extend:DI (subreg:HI a:DI #0))
         (ashift:SI (lshiftrt:SI a:SI 3) 3) => (and:SI a:SI -8)
         (lshiftrt:SI (lshiftrt:SI a:SI 20) 20) => 0
         (zero_extend:DI (xor:SI a:SI a:SI)) => 0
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
fn side_effects_and_nans_are_respected() {
    assert_simplifies(
        "(and:SI (mem/v:SI a:DI A8) 0)
         (minus:SI (mem/v:SI a:DI A8) (mem/v:SI a:DI A8))
         (mult:SI (mem:SI (post_inc:DI a:DI) A8) 0)
         (eq:QI a:DF a:DF)
         (minus:DF a:DF a:DF)",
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
