//! Worked examples of the bundled rules. The interpreter's tests check them at random.

use rtlssa_rules::Matcher;

fn assert_simplifies(lines: &str) {
    let matcher = Matcher::bundled();
    crate::short::assert_rewrites(lines, |pool, expr| pool.simplify(expr, &matcher));
}

#[test]
fn extensions_masks_and_shifts_meet() {
    assert_simplifies(
        "(sign_extend:DI (zero_extend:SI a:QI)) => (zero_extend:DI a:QI)
         (zero_extend:SI (subreg:QI (and:SI a:SI 15) #0)) => (and:SI a:SI 15)
         (and:SI (zero_extend:SI a:QI) 255) => (zero_extend:SI a:QI)
         (and:SI (and:SI a:SI 12) 6) => (and:SI a:SI 4)
         (ashiftrt:DI (ashift:DI a:DI 48) 48) => (sign_extend:DI (subreg:HI a:DI #0))
         (lshiftrt:SI (ashift:SI a:SI 3) 3) => (and:SI a:SI 536870911)
         (ashift:SI (lshiftrt:SI a:SI 3) 3) => (and:SI a:SI -8)
         (lshiftrt:SI (lshiftrt:SI a:SI 20) 20) => 0
         (ashiftrt:SI (ashiftrt:SI a:SI 20) 20) => (ashiftrt:SI a:SI 31)
         (udiv:SI a:SI 16) => (lshiftrt:SI a:SI 4)
         (lt (sign_extend:SI a:QI) -5) => (lt a:QI -5)
         (zero_extend:DI (xor:SI a:SI a:SI)) => 0",
    );
}

#[test]
fn the_identities_in_rust_come_after_them() {
    assert_simplifies(
        "(sign_extend:DI (subreg/s/u:SI a:DI #0)) => a:DI
         (ne (zero_extend:SI (lt:QI flags:CCGC 0)) 0) => (lt flags:CCGC 0)",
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
