use rtlssa_rtl::Identities;

use crate::read;

/// Each line is `before => after`, or one expression in which `reg` cannot be replaced.
fn assert_substitutes(reg: &str, value: &str, lines: &str) {
    for line in lines.lines() {
        let (before, after) = line.split_once("=>").unwrap_or((line, line));
        let (mut func, [reg, value, before, after]) = read([reg, value, before, after]);
        let result = func.exprs_mut().substitute(before, reg, value);
        let expected = line.contains("=>").then(|| func.expr(after));
        assert_eq!(result.map(|it| func.expr(it)), expected, "{line}");
    }
}

#[test]
fn reads_are_replaced_and_destinations_stay() {
    let lines = "(set a:DI (mem:DI a:DI A8)) => (set a:DI (mem:DI b:DI A8))
                 (set (mem:DI a:DI A8) a:DI) => (set (mem:DI b:DI A8) b:DI)
                 (call (mem:QI a:DI A8) 0) => (call (mem:QI b:DI A8) 0)
                 (set (subreg:SI a:DI #0) (subreg:SI a:DI #0)) => (set (subreg:SI a:DI #0) (subreg:SI b:DI #0))
                 (set (zero_extract:DI c:DI 1 a:DI) 1) => (set (zero_extract:DI c:DI 1 b:DI) 1)
                 (clobber a:DI) => (clobber a:DI)
                 (set (strict_low_part (subreg:QI a:DI #0)) 1)
                 (set (zero_extract:DI a:DI 1 2) 1)
                 (set c:SI (mem:SI (post_inc:DI a:DI) A8))
                 (use a:DI)";
    assert_substitutes("a:DI", "b:DI", lines);
    assert_substitutes("a:TI", "b:TI", "(set (subreg:DI a:TI #8) 0)");
}

#[test]
fn a_hard_register_gives_its_low_part_and_never_more() {
    let lines = "(neg:QI ax:QI) => (neg:QI (plus:QI dx:QI 1))
                 (neg:DI ax:DI)";
    assert_substitutes("ax:SI", "(plus:SI dx:SI 257)", lines);
    assert_substitutes("dx:DI", "1", "(neg:TI ax:TI)");
    assert_substitutes("ax:TI", "-2", "(plus:DI ax:DI dx:DI) => (plus:DI -2 -1)");
    assert_substitutes("st:DF", "a:DF", "(neg:SF st:SF)");
}

#[test]
fn a_constant_is_folded_in_the_mode_that_it_replaces() {
    let lines = "(zero_extend:DI a:HI) => 65534
                 (sign_extend:DI a:HI) => -2
                 (subreg:QI a:HI #1) => -1
                 (popcount:SI a:HI) => 15
                 (zero_extract:SI a:HI 4 0) => 14
                 (unsigned_float:DF a:HI) => (const_double:DF 6.5534e+4 [0x0.fffep+16])
                 (compare:CCO a:HI 1)
                 (unspec:SI [ a:HI ] UNSPEC_CRC32)";
    assert_substitutes("a:HI", "-2", lines);
    assert_substitutes("a:SI", "16777217", "(float:SF a:SI)");
}

#[test]
fn a_compare_folds_into_the_tests_that_its_mode_can_answer() {
    let lines = "(lt:QI flags:CCGC 0) => (lt:QI a:SI b:SI)
                 (eq:QI flags:CCZ 0) => (eq:QI a:SI b:SI)
                 (eq:QI flags:CCC 0)";
    assert_substitutes("flags:CCGC", "(compare:CCGC a:SI b:SI)", lines);
    let carry = "(compare:CCC (plus:SI a:SI b:SI) a:SI)";
    assert_substitutes("flags:CCC", carry, &format!("(eq:QI flags:CCC 0) => (eq:QI {carry} 0)"));
}

#[test]
fn simplifying_since_a_checkpoint_trusts_older_parts_but_no_shifted_address() {
    for (old, new) in [
        ("(plus:DI 1 2)", "(plus:DI 1 2)"),
        ("(mem:DI (ashift:DI c:DI 2) A8)", "(mem:DI (mult:DI c:DI 4) A8)"),
    ] {
        let before = format!("(set (mem:DI (plus:DI a:DI 8) A8) {old})");
        let after = format!("(set (mem:DI (plus:DI b:DI 12) A8) {new})");
        let (mut func, [reg, value, before, after]) =
            read(["a:DI", "(plus:DI b:DI 4)", &before, &after]);
        let checkpoint = func.checkpoint();
        let changed = func.exprs_mut().substitute(before, reg, value).unwrap();
        let result = func.exprs_mut().simplify_since(changed, &Identities, &checkpoint);
        assert_eq!(func.expr(result), func.expr(after));
    }
}
