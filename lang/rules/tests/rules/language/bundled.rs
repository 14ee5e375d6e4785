//! Worked examples of the bundled rules. The interpreter's tests check them at random.

use rtlssa_rules::Matcher;

use super::assert_rewrites;

fn assert_simplifies(lines: &str) {
    let matcher = Matcher::bundled();
    assert_rewrites(lines, |pool, expr| pool.simplify(expr, &matcher));
}

#[test]
fn extensions_masks_and_shifts_meet() {
    assert_simplifies(
        "(sign_extend:DI (zero_extend:SI (reg:QI 100))) => (zero_extend:DI (reg:QI 100))
         (zero_extend:SI (subreg:QI (and:SI (reg:SI 100) (const_int 15)) 0))
           => (and:SI (reg:SI 100) (const_int 15))
         (and:SI (zero_extend:SI (reg:QI 100)) (const_int 255)) => (zero_extend:SI (reg:QI 100))
         (and:SI (and:SI (reg:SI 100) (const_int 12)) (const_int 6))
           => (and:SI (reg:SI 100) (const_int 4))
         (ashiftrt:DI (ashift:DI (reg:DI 100) (const_int 48)) (const_int 48))
           => (sign_extend:DI (subreg:HI (reg:DI 100) 0))
         (lshiftrt:SI (ashift:SI (reg:SI 100) (const_int 3)) (const_int 3))
           => (and:SI (reg:SI 100) (const_int 536870911))
         (ashift:SI (lshiftrt:SI (reg:SI 100) (const_int 3)) (const_int 3))
           => (and:SI (reg:SI 100) (const_int -8))
         (lshiftrt:SI (lshiftrt:SI (reg:SI 100) (const_int 20)) (const_int 20)) => (const_int 0)
         (ashiftrt:SI (ashiftrt:SI (reg:SI 100) (const_int 20)) (const_int 20))
           => (ashiftrt:SI (reg:SI 100) (const_int 31))
         (udiv:SI (reg:SI 100) (const_int 16)) => (lshiftrt:SI (reg:SI 100) (const_int 4))
         (lt (sign_extend:SI (reg:QI 100)) (const_int -5)) => (lt (reg:QI 100) (const_int -5))
         (zero_extend:DI (xor:SI (reg:SI 100) (reg:SI 100))) => (const_int 0)",
    );
}

#[test]
fn the_identities_in_rust_come_after_them() {
    assert_simplifies(
        "(sign_extend:DI (subreg/s/u:SI (reg:DI 100) 0)) => (reg:DI 100)
         (ne (zero_extend:SI (lt:QI (reg:CCGC 17 flags) (const_int 0))) (const_int 0))
           => (lt (reg:CCGC 17 flags) (const_int 0))",
    );
}

#[test]
fn side_effects_and_nans_are_respected() {
    assert_simplifies(
        "(and:SI (mem/v:SI (reg:DI 100) [0  A8]) (const_int 0))
         (minus:SI (mem/v:SI (reg:DI 100) [0  A8]) (mem/v:SI (reg:DI 100) [0  A8]))
         (mult:SI (mem:SI (post_inc:DI (reg:DI 100)) [0  A8]) (const_int 0))
         (eq:QI (reg:DF 100) (reg:DF 100))
         (minus:DF (reg:DF 100) (reg:DF 100))",
    );
}
