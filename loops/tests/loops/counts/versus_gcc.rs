//! The exits that GCC's unroller calls simple, in Lua and SQLite.

use std::collections::HashSet;
use std::fs;

use rtlssa_cfg::BlockNumber;
use rtlssa_loops::Order;
use rtlssa_oracle::{Compiler, Source, parallel_map};
use rtlssa_rtl::{Function, read_str};

use super::{analyze, describe};

/// An exit in GCC's log.
struct Simple {
    blocks: [BlockNumber; 2],
    /// The count, if it is a constant with no condition.
    constant: Option<i64>,
    /// Whether it has no assumption and cannot be endless.
    is_sure: bool,
}

fn simple_exits(log: &str) -> Vec<Simple> {
    let exit = |text: &str| {
        let (blocks, rest) = text.split_once('\n').unwrap();
        let blocks: [_; 2] = blocks.split_once(" -> ").unwrap().into();
        let constant = rest.strip_prefix("  number of iterations: (const_int ");
        let conditions = rest.split_once("  number of iterations").unwrap().0;
        Simple {
            is_sure: !conditions.contains("assumptions:") && !conditions.contains("infinite if"),
            blocks: blocks.map(|number| BlockNumber(number.parse().unwrap())),
            constant: constant.map(|text| text.split_once(' ').unwrap().0.parse().unwrap()),
        }
    };
    log.split(" is simple:\n  simple exit ").skip(1).map(exit).collect()
}

#[derive(Debug, Default)]
struct Tally {
    loops: usize,
    gcc: usize,
    constants: usize,
    ours: usize,
    /// The loops whose whole count is known, with no condition.
    whole: usize,
    bounded: usize,
    sure_only_for_gcc: usize,
    sure_only_for_us: usize,
    faults: Vec<String>,
}

fn compare(func: &Function, simple: &[Simple], tally: &mut Tally) {
    analyze(func, |scev| {
        let (cfg, loops, mut seen) = (func.cfg(), scev.loops(), HashSet::new());
        for Simple { blocks, constant, is_sure } in simple {
            let [src, dest] = blocks.map(|number| cfg.find_block(number).unwrap());
            let (edge, id) = (cfg.find_edge(src, dest).unwrap(), loops.innermost(src));
            tally.gcc += usize::from(seen.insert(id));
            tally.constants += usize::from(constant.is_some());
            let found = scev.exit_count(id, edge);
            let agrees = found.is_ok_and(|found| {
                let (ours, width) =
                    (scev.chrecs().as_const(found.count), scev.chrecs().width(found.count));
                let is_plain = [found.assumptions, found.noloop, found.infinite] == [None; 3];
                constant.is_none_or(|count| is_plain && ours == Some(width.cut(count as u128)))
            });
            let is_ours_sure = found.is_ok_and(|exit| exit.max.is_some());
            tally.sure_only_for_gcc += usize::from(*is_sure && !is_ours_sure);
            tally.sure_only_for_us += usize::from(!is_sure && is_ours_sure);
            if !agrees {
                let (name, ours) = (&func.name().source, describe(scev, id));
                tally.faults.push(format!("{name} {blocks:?} {constant:?}: {ours}"));
            }
        }
        for id in loops.iter(Order::InnermostFirst) {
            tally.loops += 1;
            // A test that fails at once or never has a count, but not one to boast of.
            let is_counted = cfg.edges().any(|edge| {
                scev.exit_count(id, edge)
                    .is_ok_and(|exit| scev.chrecs().as_const(exit.count) != Some(0))
            });
            tally.ours += usize::from(is_counted);
            tally.whole += usize::from(scev.latch_count(id).is_some());
            tally.bounded += usize::from(scev.max_latch_count(id).is_some());
        }
    });
}

fn check(sources: &[Source]) {
    let mut is_good = true;
    for compiler in Compiler::TARGETS {
        let gcc =
            compiler.with(["-O2", "-funroll-loops", "-fdump-rtl-loop2_invariant-blocks-details"]);
        let mut tally = Tally::default();
        for dumps in parallel_map(sources, |source| gcc.dumps(source, "loop2_unroll-details")) {
            let [before, log] = &dumps[..] else { continue };
            let [before, log] = [before, log].map(|path| fs::read_to_string(path).unwrap());
            let [before, log] = [&before, &log].map(|text| text.split("\n;; Function ").skip(1));
            assert_eq!(before.clone().count(), log.clone().count());
            for (text, log) in before.zip(log) {
                assert_eq!(text.lines().next(), log.lines().next());
                let func = read_str(&format!(";; Function {text}")).unwrap().remove(0);
                compare(&func, &simple_exits(log), &mut tally);
            }
        }
        println!("{compiler}: {tally:#?}");
        is_good &= tally.faults.is_empty() && tally.constants > 0 && tally.ours > tally.gcc;
    }
    assert!(is_good);
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn simple_exits_of_lua() {
    check(&Source::lua());
}

#[test]
#[ignore = "needs GCC 12 for three targets"]
fn long_simple_exits_of_sqlite() {
    check(&[Source::sqlite()]);
}
