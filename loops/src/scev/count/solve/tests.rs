//! All loops over constant bytes, which are too many to build a function for each.

use rtlssa_cfg::{BlockId, Cfg, DomTree, EdgeFlags};

use super::*;
use crate::LoopTree;

type Holds = fn(u8, u8) -> bool;

fn check_constant_bytes(steps: impl Iterator<Item = u8>, bounds: &[u8]) {
    let mut cfg = Cfg::new();
    let block = cfg.add_block();
    for src in [BlockId::ENTRY, block] {
        cfg.add_edge(src, block, EdgeFlags::empty());
    }
    let loops = LoopTree::new(&cfg, &DomTree::dominators(&cfg));
    let scope = Scope::of(&loops, loops.innermost(block));
    let tests: [(_, Holds); 10] = [
        (Eq, |a, b| a == b),
        (Ne, |a, b| a != b),
        (Ltu, |a, b| a < b),
        (Leu, |a, b| a <= b),
        (Gtu, |a, b| a > b),
        (Geu, |a, b| a >= b),
        (Lt, |a, b| (a as i8) < b as i8),
        (Le, |a, b| a as i8 <= b as i8),
        (Gt, |a, b| a as i8 > b as i8),
        (Ge, |a, b| a as i8 >= b as i8),
    ];
    for (step, base) in steps.flat_map(|step| (0..=255).map(move |base| (step, base))) {
        let pool = &mut Chrecs::default();
        let [first, by] = [base, step].map(|byte| pool.constant(Width::BYTE, byte.into()));
        let left = pool.rec(scope, first, by);
        for (&bound, (code, holds)) in
            bounds.iter().flat_map(|bound| tests.map(|test| (bound, test)))
        {
            let right = pool.constant(Width::BYTE, bound.into());
            let test = pool.test(code, left, right);
            let found = Solver { pool, scope, is_of_pointers: false }.solve(test).unwrap();
            assert!(found.is_constant(pool));
            let count = if found.is_sure(pool) { pool.as_const(found.count) } else { None };
            let run = (0..=255).find(|&n| !holds(step.wrapping_mul(n).wrapping_add(base), bound));
            assert_eq!(count, run.map(u128::from), "{{{base}, +, {step}}} {code:?} {bound}");
        }
    }
}

#[test]
fn some_constant_counts_of_bytes() {
    check_constant_bytes((0..=255).step_by(15).chain([1, 128]), &[0, 77, 127, 128, 255]);
}

#[test]
#[ignore = "takes minutes"]
fn long_all_constant_counts_of_bytes() {
    check_constant_bytes(0..=255, &Vec::from_iter(0..=255));
}
