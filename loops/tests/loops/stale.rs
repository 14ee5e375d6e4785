//! An analysis of a graph that has changed since is caught.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rtlssa_cfg::{BlockId, Cfg, DomTree, EdgeFlags, Frontiers};
use rtlssa_dataflow::Dataflow;
use rtlssa_loops::{Exits, Irreducible, LoopTree, Order, Scev};
use rtlssa_rtl::{Arch, Function};
use rtlssa_ssa::{BuildOptions, Ssa};

/// A function whose first block goes round, and its two blocks.
fn spinner() -> (Function, [BlockId; 2]) {
    let mut func = Function::new("spin", Arch::X86_64.machine());
    let [head, tail] = [(); 2].map(|()| func.add_block_before(BlockId::EXIT));
    for (src, dest) in [(BlockId::ENTRY, head), (head, head), (head, tail), (tail, BlockId::EXIT)] {
        func.add_edge(src, dest, EdgeFlags::empty());
    }
    (func, [head, tail])
}

fn loops_of(cfg: &Cfg) -> LoopTree {
    LoopTree::new(cfg, &DomTree::dominators(cfg))
}

#[track_caller]
fn assert_caught<T>(work: impl FnOnce() -> T) {
    let panic = catch_unwind(AssertUnwindSafe(work)).err().expect("it went unnoticed");
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap();
    assert!(message.starts_with("the graph changed after"), "{message}");
}

#[test]
fn whatever_takes_old_loops_or_dominators_notices() {
    let (mut func, [head, tail]) = spinner();
    let (dom, loops) = (DomTree::dominators(func.cfg()), loops_of(func.cfg()));
    let id = loops.innermost(head);
    let edge = func.add_edge(tail, head, EdgeFlags::empty());
    let (cfg, ssa, dataflow) = (func.cfg(), Ssa::build(&func), Dataflow::build(&func));

    assert_caught(|| Scev::new(&func, &ssa, &loops));
    assert_caught(|| Exits::new(cfg, &loops));
    assert_caught(|| Irreducible::new(cfg, &DomTree::dominators(cfg), &loops));
    assert_caught(|| loops.closed_ssa(&func, &DomTree::dominators(cfg)));
    assert_caught(|| loops.body(cfg, id));
    assert_caught(|| loops.latch_edge(cfg, id));
    assert_caught(|| loops.preheader_edge(cfg, id));
    assert_caught(|| loops.is_exit(cfg, id, edge));

    assert_caught(|| LoopTree::new(cfg, &dom));
    assert_caught(|| Frontiers::new(cfg, &dom));
    assert_caught(|| Irreducible::new(cfg, &dom, &loops_of(cfg)));
    assert_caught(|| Dataflow::with_search(&func, dom.dfs()));
    assert_caught(|| Ssa::from_analyses(&func, &dom, &dataflow, &BuildOptions::default()));

    let mut loops = loops;
    loops.update(cfg, &DomTree::dominators(cfg));
    assert_eq!(loops.body(cfg, id), [head, tail]);
}

#[test]
fn another_graph_of_the_same_size_is_told_apart() {
    let (func, [head, tail]) = spinner();
    let (mut one, mut other) = (func.cfg().clone(), func.cfg().clone());
    assert!(loops_of(&one).is_current(&other));
    one.add_edge(tail, head, EdgeFlags::empty());
    other.add_edge(tail, tail, EdgeFlags::empty());
    assert!(!loops_of(&one).is_current(&other));
}

#[test]
fn a_flag_counts_only_if_it_decides_a_header() {
    let (func, [head, _]) = spinner();
    let mut cfg = func.cfg().clone();
    let (with_loop, latch) = (loops_of(&cfg), cfg.find_edge(head, head).unwrap());
    cfg[latch].flags |= EdgeFlags::DFS_BACK;
    assert!(with_loop.is_current(&cfg));

    cfg[latch].flags |= EdgeFlags::ABNORMAL;
    let without_loop = loops_of(&cfg);
    assert_eq!(without_loop.iter(Order::OutermostFirst).count(), 0);
    assert_eq!(
        [&with_loop, &without_loop].map(|analysis| analysis.is_current(&cfg)),
        [false, true]
    );

    cfg[latch].flags -= EdgeFlags::ABNORMAL;
    assert_eq!(
        [&with_loop, &without_loop].map(|analysis| analysis.is_current(&cfg)),
        [true, false]
    );
}
