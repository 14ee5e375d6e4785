use rtlssa_passes::{Context, simplify};
use rtlssa_rules::{Matcher, Rules};

use super::{apply, function, patterns, riscv};

#[test]
fn a_users_rule_under_s_waits_for_a_single_use() {
    let rule = "(simplify (plus (lshift:s @x @n) (lshift:s @y @n)) (lshift (plus @x @y) @n))";
    let (matcher, target) = (Matcher::new([&Rules::parse("", rule).unwrap()]), riscv());
    let tries = |result: &str| {
        let mut func = function(&format!(
            "(cinsn (set (reg:DI <1>) (reg:DI a0)))
             (cinsn (set (reg:DI <2>) (reg:DI a1)))
             (cinsn (set (reg:DI <3>) (ashift:DI (reg:DI <1>) (const_int 3))))
             (cinsn (set (reg:DI <4>) (ashift:DI (reg:DI <2>) (const_int 3))))
             (cinsn (set (reg:DI <5>) (plus:DI (reg:DI <3>) (reg:DI <4>))))
             (cinsn (set (reg:DI a0) {result}))"
        ));
        let (before, context) = (patterns(&func), Context::new(&target).with_simplifier(&matcher));
        let totals = apply(&mut func, context, &[simplify]);
        assert_eq!(patterns(&func), before, "the result is no single instruction");
        totals.refused
    };
    assert_eq!((tries("(reg:DI <5>)"), tries("(xor:DI (reg:DI <5>) (reg:DI <3>))")), (1, 0));
}
