//! Random graphs for property tests.
//!
//! ```
//! use rtlssa_cfg::arbitrary::{CfgRecipe, check};
//! use rtlssa_cfg::{BlockId, DomTree};
//!
//! check(100, |recipe: &CfgRecipe| {
//!     let tree = DomTree::dominators(&recipe.build());
//!     assert!(tree.preorder().iter().all(|&block| tree.dominates(BlockId::ENTRY, block)));
//! });
//! ```

use std::cell::Cell;
use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::sync::Once;
use std::time::{Duration, Instant};

use quickcheck::{Arbitrary, Gen};

use crate::{BlockId, Cfg, DomTree, EdgeFlags};

/// What a generated graph is sure to be like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// Every block is reachable and can return, and every cycle is a natural loop.
    Reducible,
    /// Every block is reachable and can return, and some cycle has two ways in.
    Irreducible,
    /// Every block is reachable, and some loop has no way out.
    Endless,
    /// Some block cannot be reached, and some may have no successor.
    Unreachable,
}

impl Shape {
    /// Every shape, simplest first.
    pub const ALL: &[Self] =
        &[Self::Reducible, Self::Irreducible, Self::Endless, Self::Unreachable];
}

/// Instructions for building a graph. Any values give a valid one, so a recipe shrinks freely.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CfgRecipe {
    /// What the graph must be like.
    pub shape: Shape,
    /// One entry per block after the first: how far back the block that leads to it is.
    pub parents: Vec<u8>,
    /// Further edges, with their ends taken modulo the number of blocks.
    pub edges: Vec<(u8, u8)>,
}

impl CfgRecipe {
    /// A random recipe of the given shape.
    pub fn with_shape(shape: Shape, g: &mut Gen) -> Self {
        // Short steps back give long paths, and so deep nests.
        let step = |g: &mut Gen| u8::arbitrary(g) >> g.choose(&[0, 6, 7, 7]).unwrap_or(&0);
        let blocks = usize::arbitrary(g) % g.size().max(1);
        let parents = (0..blocks).map(|_| step(g)).collect();
        let edges =
            (0..usize::arbitrary(g) % (blocks + 3)).map(|_| Arbitrary::arbitrary(g)).collect();
        Self { shape, parents, edges }
    }

    /// Builds the graph. Its edges have no flags.
    pub fn build(&self) -> Cfg {
        let mut cfg = Cfg::new();
        let blocks: Vec<_> = (0..=self.parents.len()).map(|_| cfg.add_block()).collect();
        link(&mut cfg, BlockId::ENTRY, blocks[0]);
        for (last, &back) in self.parents.iter().enumerate() {
            link(&mut cfg, blocks[last - usize::from(back) % (last + 1)], blocks[last + 1]);
        }

        let pick = |index: u8| blocks[usize::from(index) % blocks.len()];
        let edges = self.edges.iter().map(|&(src, dest)| (pick(src), pick(dest)));
        let (forward, backward): (Vec<_>, Vec<_>) = edges.partition(|(src, dest)| src < dest);
        for (src, dest) in forward {
            link(&mut cfg, src, dest);
        }
        for (index, &block) in blocks.iter().enumerate() {
            let dead_end = self.shape == Shape::Unreachable && index % 3 == 1;
            if cfg.succs(block).is_empty() && !dead_end {
                link(&mut cfg, block, BlockId::EXIT);
            }
        }
        let acyclic = DomTree::dominators(&cfg);
        for (src, dest) in backward {
            let mut header = dest;
            // A back edge closes a natural loop only if its destination dominates its source.
            if self.shape == Shape::Reducible {
                header = acyclic.nearest_common_dominator(src, dest).unwrap_or(dest);
            }
            link(&mut cfg, src, header);
        }

        let (from, to) = self.edges.first().copied().unwrap_or((0, 0));
        self.add_cycle_for_shape(&mut cfg, pick(from), pick(to));
        cfg
    }

    /// Adds the cycle that makes sure of the shape.
    fn add_cycle_for_shape(&self, cfg: &mut Cfg, from: BlockId, to: BlockId) {
        if self.shape == Shape::Reducible {
            return;
        }
        let (a, b) = (cfg.add_block(), cfg.add_block());
        let ways_in_and_out: &[_] = match self.shape {
            Shape::Irreducible => &[(from, a), (from, b), (b, to)],
            Shape::Endless => &[(from, a)],
            _ => &[(b, to)],
        };
        for &(src, dest) in [(a, b), (b, a)].iter().chain(ways_in_and_out) {
            link(cfg, src, dest);
        }
    }
}

fn link(cfg: &mut Cfg, src: BlockId, dest: BlockId) {
    cfg.add_edge(src, dest, EdgeFlags::empty());
}

impl Arbitrary for CfgRecipe {
    fn arbitrary(g: &mut Gen) -> Self {
        let shape = *g.choose(Shape::ALL).unwrap_or(&Shape::Reducible);
        Self::with_shape(shape, g)
    }

    /// Keeps the shape, so that a property about one shape shrinks within it.
    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let shape = self.shape;
        let smaller = (self.parents.clone(), self.edges.clone()).shrink();
        Box::new(smaller.map(move |(parents, edges)| Self { shape, parents, edges }))
    }
}

/// How long a failing value is shrunk.
const SHRINK_TIME: Duration = Duration::from_secs(20);

/// Runs `work` without printing the panics that it catches. Other threads still print theirs.
fn quietly<T>(work: impl FnOnce() -> T) -> T {
    thread_local!(static IS_QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_QUIET.get() {
                print(info);
            }
        }));
    });
    IS_QUIET.set(true);
    let result = work();
    IS_QUIET.set(false);
    result
}

/// Runs `property` on `cases` values from fixed seeds. `RTLSSA_TEST_SCALE=N` runs N times as many.
///
/// # Panics
/// If the property does, with the smallest failing value that shrinking finds. quickcheck's own
/// runner leaves that value out when it cannot shrink it.
pub fn check<T: Arbitrary + Debug>(cases: u64, property: impl Fn(&T)) {
    let scale =
        std::env::var("RTLSSA_TEST_SCALE").ok().and_then(|scale| scale.parse().ok()).unwrap_or(1);
    let fails = |value: &T| catch_unwind(AssertUnwindSafe(|| property(value))).is_err();
    for seed in 0..cases.saturating_mul(scale) {
        let mut value = T::arbitrary(&mut Gen::from_size_and_seed(2 + seed as usize % 24, seed));
        if fails(&value) {
            let start = Instant::now();
            let has_time = |_: &T| start.elapsed() < SHRINK_TIME;
            while let Some(smaller) = quietly(|| value.shrink().take_while(has_time).find(fails)) {
                value = smaller;
            }
            // Runs it once more, so that the last message printed is about the smallest value.
            fails(&value);
            panic!("the property fails (seed {seed}) for {value:?}");
        }
    }
}
