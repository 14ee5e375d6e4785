//! Times our dominators beside petgraph's `simple_fast`, on the graphs of GCC's functions.
//!
//!     cargo bench --bench dominators [-- sqlite lua huge]
//!
//! `simple_fast` runs both on our graph and on a copy in petgraph's own, which is made beforehand.

use std::fs::File;
use std::hint::black_box;
use std::time::Instant;

use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};
use rtlssa::cfg::id::Id;
use rtlssa::cfg::{BlockId, Cfg, DomTree};
use rtlssa::rtl::Reader;
use rtlssa_oracle::Workload;

/// Each time is the best of this many.
const ROUNDS: usize = 15;

fn main() {
    let workloads = Workload::from_args(&["sqlite", "lua", "huge"]);
    if !workloads.is_empty() {
        println!("ns per block      blocks    rtlssa  simple_fast  on a DiGraph  speed-up");
    }
    for workload in &workloads {
        measure(workload);
    }
}

fn node(block: BlockId) -> NodeIndex {
    NodeIndex::new(block.index())
}

fn copy(cfg: &Cfg) -> DiGraph<(), ()> {
    DiGraph::from_edges(cfg.edges().map(|edge| (node(cfg[edge].src()), node(cfg[edge].dest()))))
}

fn measure(workload: &Workload) {
    let mut graphs = Vec::new();
    for source in &workload.sources {
        let record = workload.gcc.record(source, "fwprop1");
        if record.function_count() > 0 {
            let texts = Reader::new(File::open(record.dump()).unwrap());
            graphs.extend(texts.map(|text| text.unwrap().parse().unwrap().cfg().clone()));
        }
    }
    let copies: Vec<_> = graphs.iter().map(copy).collect();
    let entry = node(BlockId::ENTRY);
    for (cfg, copy) in graphs.iter().zip(&copies) {
        let (ours, theirs) = (DomTree::dominators(cfg), simple_fast(copy, entry));
        let agree = |block| ours.parent(block).map(node) == theirs.immediate_dominator(node(block));
        assert!(cfg.blocks().all(agree), "the two find different dominators");
    }

    let blocks: usize = graphs.iter().map(|cfg| cfg.blocks().count()).sum();
    let per_block = |work: &dyn Fn(usize)| {
        let round = |_| {
            let start = Instant::now();
            for index in 0..graphs.len() {
                work(index);
            }
            start.elapsed()
        };
        (0..ROUNDS).map(round).min().unwrap().as_nanos() as f64 / blocks as f64
    };
    let ours = per_block(&|at| drop(black_box(DomTree::dominators(&graphs[at]))));
    let on_cfg = per_block(&|at| drop(black_box(simple_fast(&graphs[at], BlockId::ENTRY))));
    let on_copy = per_block(&|at| drop(black_box(simple_fast(&copies[at], entry))));
    let (title, ratio) = (workload.title, on_cfg.min(on_copy) / ours);
    println!("{title:<14}{blocks:>10}{ours:>10.1}{on_cfg:>13.1}{on_copy:>14.1}{ratio:>9.1}x");
}
