use rtlssa_rtl::{ExprPool, Mode};

use crate::{assert_rewrites, read};

#[test]
fn what_traps_or_is_undefined_stays() {
    let lines = "(div:SI 1 0)
                 (umod:SI 1 0)
                 (div:QI -128 -1)
                 (mod:QI -128 -1)
                 (ashift:SI 1 32)
                 (lshiftrt:SI 1 -1)
                 (zero_extend:SI -1)
                 (clz:SI (plus:SI -1 1))
                 (clz:SI (plus:SI 1 1)) => 30
                 (eq:V4SI 1 1)";
    assert_rewrites(lines, ExprPool::fold);
}

#[test]
fn the_high_half_of_the_widest_product_is_exact() {
    let lines = "(umul_highpart:TI -1 -1) => -2
                 (umul_highpart:TI -1 5) => 4
                 (smul_highpart:TI -1 5) => -1
                 (smul_highpart:TI (ashift:TI -3 100) (ashift:TI -5 30)) => 60
                 (ss_ashift:QI -3 6) => -128
                 (us_ashift:QI 3 6) => -64";
    assert_rewrites(lines, ExprPool::fold);
}

#[test]
fn offsets_from_symbols_are_wrapped_in_const() {
    let lines = "(plus:DI @x 4) => (const:DI (plus:DI @x 4))
                 (minus:DI (const:DI (plus:DI @x 4)) 12) => (const:DI (plus:DI @x -8))
                 (plus:DI (const:DI (plus:DI @x 4)) -4) => @x
                 (lo_sum:DI (high:DI @x) @x) => @x
                 (lo_sum:DI (high:DI @x) @y)";
    assert_rewrites(lines, ExprPool::fold);
}

#[test]
fn a_branch_on_constants_goes_one_way() {
    let lines =
        "(set (pc) (if_then_else (ltu 1 -1) (label_ref #9) (pc))) => (set (pc) (label_ref #9))
                 (set (pc) (if_then_else (lt 1 -1) (label_ref #9) (pc))) => (set (pc) (pc))";
    assert_rewrites(lines, ExprPool::fold);
}

#[test]
fn a_part_of_memory_has_its_own_attributes() {
    let (mut func, [whole, volatile, expected]) = read([
        "(mem/c:DI (plus:DI a:DI 8) [3 x+8 S8 A64])",
        "(mem/v:DI a:DI A8)",
        "(mem/c:HI (plus:DI a:DI 10) [3 x+10 S2 A16])",
    ]);
    let pool = func.exprs_mut();
    let part = pool.part_of(Mode::HI, whole, Mode::DI, 2).unwrap();
    let part = pool.canonicalize(part);
    assert_eq!(pool.get(part).to_string(), pool.get(expected).to_string());
    assert_eq!(pool.lowpart(Mode::SI, volatile, Mode::DI), None);
}

#[test]
fn subregs_fold_but_not_as_destinations() {
    let lines = "(subreg:QI (subreg:SI a:DI #0) #0) => (subreg:QI a:DI #0)
                 (subreg:DI ax:TI #8) => dx:DI
                 (subreg:SI ax:DI #4)
                 (subreg:SI sp:DI #0)
                 (subreg:SI (plus:DI (zero_extend:DI a:SI) 4294967297) #0) => (plus:SI a:SI 1)
                 (subreg:DI (zero_extend:TI a:DI) #8) => 0
                 (set (strict_low_part (subreg:QI ax:SI #0)) 1)";
    assert_rewrites(lines, ExprPool::fold);
}
