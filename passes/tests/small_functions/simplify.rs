use rtlssa_passes::{Context, simplify};
use rtlssa_rules::{Matcher, Rules};

use crate::{apply, assert_becomes, assert_stays, function, patterns, riscv};

#[test]
fn a_rule_spans_several_insns_and_what_it_frees_goes() {
    let start = "(set %1 %a0)\n(set %2 %a1)";
    assert_becomes(
        &[simplify],
        &format!(
            "{start}\n(set %3 (ior:DI %1 %2))\n(set %4 (and:DI %1 %2))\n(set %5 (minus:DI %3 %4))\n(set %a0 %5)"
        ),
        &format!("{start}\n(set %5 (xor:DI %1 %2))\n(set %a0 %5)"),
    );
}

#[test]
fn a_register_that_has_changed_is_not_taken_for_the_same() {
    assert_stays(
        &[simplify],
        "(set %1 %a0)
         (set %2 %a1)
         (set %3 (plus:DI %1 %2))
         (set %2 (mult:DI %2 %2))
         (set %4 (minus:DI %3 %2))
         (set %a0 %4)",
    );
}

#[test]
fn a_users_rule_under_s_waits_for_a_single_use() {
    let rule = "(simplify (plus (lshift:s @x @n) (lshift:s @y @n)) (lshift (plus @x @y) @n))";
    let (matcher, target) = (Matcher::new([&Rules::parse("", rule).unwrap()]), riscv());
    let tries = |result: &str| {
        let mut func = function(&format!(
            "(set %1 %a0)\n(set %2 %a1)\n(set %3 (ashift:DI %1 #3))\n(set %4 (ashift:DI %2 #3))
             (set %5 (plus:DI %3 %4))\n(set %a0 {result})"
        ));
        let (before, context) = (patterns(&func), Context::new(&target).with_simplifier(&matcher));
        let totals = apply(&mut func, context, &[simplify]);
        assert_eq!(patterns(&func), before, "the result is no single instruction");
        totals.refused
    };
    assert_eq!((tries("%5"), tries("(xor:DI %5 %3)")), (1, 0));
}
