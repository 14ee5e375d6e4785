//! Running the two versions side by side.
//!
//! A cut point is a pair of blocks, one of each version. From each, `walk` follows both to the next cut
//! points, and `events` notes what must agree on the way. `merge` joins the paths that meet at a cut
//! point. At the head of a loop, `guess` supposes that little changes, and the sweep is repeated until every
//! path back to the head bears the guess out.

mod blocks;
mod entry;
mod events;
mod guess;
mod limits;
mod merge;
mod run;
mod shape;
mod walk;

use std::collections::BTreeMap;

use rtlssa_rtl::cfg::BlockId;
use rustc_hash::FxHashMap;

pub(super) use self::blocks::Pair;
pub(super) use self::guess::Guesses;
pub(super) use self::limits::refuse_aliases;
use self::merge::Merged;
use super::semantics::{Debt, Executor, Obstacle, Result, Side, State, World};
use super::term::FactId;

/// How many insns one sweep may run for each that the functions have, and how many more.
const STEPS_PER_INSN: usize = 40;
const SPARE_STEPS: usize = 4000;
const MAX_TERMS: usize = 4_000_000;
const OUT_OF_STEP: &str = "the two versions cannot be followed in step";

/// A block of the original, and one of the revised function.
type CutPoint = [BlockId; 2];

/// Where both versions stand on one path, but for their positions.
#[derive(Clone)]
struct Path {
    states: [State; 2],
    facts: FactId,
    debts: Vec<Debt>,
}

/// One pass over all the cut points.
pub(super) struct Sweep<'w, 'a> {
    world: &'w mut World<'a>,
    pair: &'w Pair<'a>,
    guesses: &'w mut Guesses,
    /// The paths that wait at each cut point, in the order in which they are taken up.
    waiting: BTreeMap<([usize; 2], CutPoint), Vec<Path>>,
    merged: FxHashMap<CutPoint, Merged>,
    steps_left: usize,
    /// Whether a guess was wrong, so that nothing that this sweep has found counts.
    is_stale: bool,
    /// The first thing found that cannot be shown.
    failure: Option<Obstacle>,
    uses_unprinted_table: bool,
}

/// What a sweep has found, beside the goals that it has added to the world.
pub(super) struct Findings {
    pub(super) is_stale: bool,
    pub(super) failure: Option<Obstacle>,
    pub(super) uses_unprinted_table: bool,
}

impl<'w, 'a> Sweep<'w, 'a> {
    pub(super) fn run(
        world: &'w mut World<'a>,
        pair: &'w Pair<'a>,
        guesses: &'w mut Guesses,
    ) -> Result<Findings> {
        let size = world.original.insn_bound() + world.revised.insn_bound();
        let mut sweep = Self {
            world,
            pair,
            guesses,
            waiting: BTreeMap::new(),
            merged: FxHashMap::default(),
            steps_left: SPARE_STEPS + STEPS_PER_INSN * size,
            is_stale: false,
            failure: None,
            uses_unprinted_table: false,
        };
        let path = sweep.enter()?;
        sweep.walk_from([BlockId::ENTRY; 2], path)?;
        while let Some(((_, point), paths)) = sweep.waiting.pop_first() {
            let path = sweep.merge(point, paths);
            sweep.walk_from(point, path)?;
        }
        Ok(Findings {
            is_stale: sweep.is_stale || sweep.world.stack.is_stale,
            failure: sweep.failure,
            uses_unprinted_table: sweep.uses_unprinted_table,
        })
    }

    /// Ends the current path at a cut point.
    fn arrive(&mut self, point: CutPoint, mut path: Path) {
        path.facts = self.world.logic.terms.facts.current();
        path.debts.retain(|&debt| !self.world.is_paid(debt));
        self.keep_live_registers(point, &mut path);
        if let Some(mut merged) = self.merged.remove(&point) {
            self.check_guess(point, &mut merged, path);
            self.merged.insert(point, merged);
        } else {
            self.waiting.entry((self.pair.rank(point), point)).or_default().push(path);
        }
    }

    fn executor<'e>(
        &'e mut self,
        side: Side,
        path: &'e mut Path,
        insn: Option<rtlssa_rtl::Insn<'a>>,
    ) -> Executor<'e, 'a> {
        let state = &mut path.states[side as usize];
        Executor::new(self.world, self.pair.version(side), state, &mut path.debts, insn)
    }

    fn fail(&mut self, why: impl FnOnce() -> String) {
        self.failure.get_or_insert_with(|| Obstacle(why()));
    }

    fn take_step(&mut self) -> Result<()> {
        let logic = &self.world.logic;
        if self.steps_left == 0 || logic.oracle.work_left == 0 || logic.terms.len() > MAX_TERMS {
            return Err(Obstacle(OUT_OF_STEP.to_owned()));
        }
        self.steps_left -= 1;
        Ok(())
    }
}
