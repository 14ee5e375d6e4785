//! An analysis: the most pseudos that are live at once in each loop.
//!
//!     cargo run --example pressure [DUMP]

use rtlssa::cfg::{BlockId, DomTree};
use rtlssa::dataflow::Dataflow;
use rtlssa::loops::{LoopTree, Order};
use rtlssa::rtl::{Function, read_str};

/// A line for each loop of `func`.
pub(crate) fn report(func: &Function) -> Vec<String> {
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    let dataflow = Dataflow::build(func);
    let mut live = dataflow.live_cursor(func);
    let is_pseudo = |reg: &_| !func.machine().is_hard(*reg);
    let mut pressure = |block: BlockId| {
        let insns = func.nondebug_insns(block);
        insns.map(|insn| live.before(insn.id()).iter().filter(is_pseudo).count()).max()
    };

    let lines = loops.iter(Order::OutermostFirst).map(|id| {
        let most =
            loops.body(func.cfg(), id).into_iter().filter_map(&mut pressure).max().unwrap_or(0);
        let header = func.cfg()[loops[id].header()].number();
        format!("{}: {most} pseudos in the loop at bb{header}", func.name().source)
    });
    lines.collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dump = match std::env::args_os().nth(1) {
        Some(path) => std::fs::read_to_string(path)?,
        None => include_str!("sum.c.fwprop1").into(),
    };
    read_str(&dump)?.iter().flat_map(report).for_each(|line| println!("{line}"));
    Ok(())
}
