//! Running, timing and checking the analyses of one function.

use std::ops::AddAssign;
use std::time::Instant;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::cfg::DomTree;
use crate::dataflow::Dataflow;
use crate::loops::LoopTree;
use crate::rtl::Function;
use crate::ssa::{BuildOptions, Ssa};
use crate::views::Analyses;

/// What `--time` prints. Times are summed over threads, and include freeing.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Totals {
    pub(crate) functions: u64,
    pub(crate) insns: u64,
    pub(crate) bytes: u64,
    pub(crate) read_ns: u64,
    dom_ns: u64,
    loops_ns: u64,
    dataflow_ns: u64,
    ssa_ns: u64,
    pub(crate) passes_ns: u64,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.functions += other.functions;
        self.insns += other.insns;
        self.bytes += other.bytes;
        self.read_ns += other.read_ns;
        self.dom_ns += other.dom_ns;
        self.loops_ns += other.loops_ns;
        self.dataflow_ns += other.dataflow_ns;
        self.ssa_ns += other.ssa_ns;
        self.passes_ns += other.passes_ns;
    }
}

/// Runs `work`, and adds its time to `nanoseconds`.
pub(crate) fn timed<T>(nanoseconds: &mut u64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *nanoseconds += start.elapsed().as_nanos() as u64;
    result
}

/// Like [`Analyses::new`], with each analysis timed.
pub(crate) fn run<'a>(func: &'a Function, totals: &mut Totals) -> Analyses<'a> {
    let dom = timed(&mut totals.dom_ns, || DomTree::dominators(func.cfg()));
    let loops = timed(&mut totals.loops_ns, || LoopTree::new(func.cfg(), &dom));
    let dataflow = timed(&mut totals.dataflow_ns, || Dataflow::with_search(func, dom.dfs()));
    let build = || Ssa::from_analyses(func, &dom, &dataflow, &BuildOptions::default());
    let ssa = timed(&mut totals.ssa_ns, build);
    Analyses { func, dom, loops, dataflow, ssa }
}

pub(crate) fn verify(Analyses { func, loops, ssa, .. }: &Analyses<'_>) -> Result<()> {
    func.verify_flow().context("the control flow is wrong")?;
    loops.verify(func.cfg()).context("the loop tree is wrong")?;
    ssa.verify(func).context("the SSA form is wrong")
}

pub(crate) fn free(analyses: Analyses<'_>, totals: &mut Totals) {
    timed(&mut totals.ssa_ns, || drop(analyses.ssa));
    timed(&mut totals.dataflow_ns, || drop(analyses.dataflow));
    timed(&mut totals.loops_ns, || drop(analyses.loops));
    timed(&mut totals.dom_ns, || drop(analyses.dom));
}
