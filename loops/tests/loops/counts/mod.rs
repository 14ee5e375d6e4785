//! Iteration counts, against simulation, the interpreter and GCC.

mod bytes;
mod compiled;
mod deep;
mod pitfalls;
mod program;
mod random;
mod targets;
mod versus_gcc;
mod watch;

use rtlssa_cfg::DomTree;
use rtlssa_loops::{LoopId, LoopTree, Scev};
use rtlssa_rtl::Function;
use rtlssa_ssa::Ssa;

fn analyze<T>(func: &Function, ask: impl FnOnce(&mut Scev<'_>) -> T) -> T {
    let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    ask(&mut Scev::new(func, &Ssa::build(func), &loops))
}

/// What is known of each exit of a loop.
fn describe(scev: &mut Scev<'_>, id: LoopId) -> String {
    let (cfg, loops) = (scev.func().cfg(), scev.loops());
    let exits = cfg.edges().filter(|&edge| loops.is_exit(cfg, id, edge)).map(|edge| {
        let found = match scev.exit_count(id, edge) {
            Ok(found) => found,
            Err(reason) => return reason.to_string(),
        };
        let parts = [
            ("", Some(found.count)),
            (", assuming ", found.assumptions),
            (", 0 if ", found.noloop),
            (", endless if ", found.infinite),
        ];
        let text = |(lead, part): (_, Option<_>)| Some(format!("{lead}{}", scev.display(part?)));
        parts.into_iter().filter_map(text).collect()
    });
    exits.collect::<Vec<String>>().join("; ")
}
