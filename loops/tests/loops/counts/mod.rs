//! Iteration counts, against simulation, the interpreter and GCC.

mod bytes;
mod compiled;
mod deep;
mod pitfalls;
mod program;
mod random;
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

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mix = |it: u64, shift: u32, factor: u64| (it ^ it >> shift).wrapping_mul(factor);
        mix(mix(mix(self.0, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
    }

    fn below(&mut self, end: u64) -> i128 {
        (self.bits() % end).into()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }
}
