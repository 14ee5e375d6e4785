//! How often loops go round.
//!
//! `condition` turns an exit's jump into the test under which the loop goes on. `solve` finds the
//! first iteration in which that fails by a formula, and `simulate` by trying. `facts` then drops
//! the conditions that are known to hold, and `whole` puts the exits of a loop together.

mod condition;
mod facts;
mod logic;
mod modular;
mod range;
mod simulate;
mod solution;
mod solve;
mod whole;
mod wrap;

use std::rc::Rc;

use rtlssa_cfg::EdgeId;
use rustc_hash::FxHashMap;

use self::facts::{FactSource, Facts};
use self::solution::Solution;
use crate::{Chrec, Exits, LoopId, Scev};

/// How often a loop's latch would run if one exit were the only one: GCC's `niter_desc`.
///
/// The conditions are one bit wide and do not change in the loop. `noloop` and `infinite` never
/// hold together.
#[doc(alias = "niter_desc", alias = "tree_niter_desc")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExitCount {
    /// The number of times, unsigned. The header runs once more, which may not fit the width.
    pub count: Chrec,
    /// Unless this holds, the other fields mean nothing.
    pub assumptions: Option<Chrec>,
    /// If this holds, the exit is taken in the first iteration, whatever `count` is.
    #[doc(alias = "may_be_zero")]
    pub noloop: Option<Chrec>,
    /// If this holds, the exit is never taken.
    pub infinite: Option<Chrec>,
    /// A bound that needs no condition. There is none if `assumptions` or `infinite` is present.
    pub max: Option<u128>,
}

/// Why an exit has no count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoCount {
    /// The edge does not leave the loop.
    #[error("the edge does not leave the loop")]
    NotAnExit,
    /// The edge comes from a jump table, an exception or the like.
    #[error("the exit is not a conditional jump")]
    NotABranch,
    /// The jump tests floats, memory that changes in the loop, or condition codes whose origin or
    /// meaning is unknown.
    #[error("the test is not a known comparison of integers")]
    UnknownTest,
    /// An iteration can reach a latch without passing the test.
    #[error("some iterations skip the test")]
    Skipped,
    /// What is tested changes in a way that no recurrence describes.
    #[error("the test is not of an induction variable")]
    NotInduction,
    /// What is tested follows a recurrence, but no formula or bounded search gave its end.
    #[error("no formula solves the test")]
    Unsolved,
    /// The analysis went too deep, or the answer depends on itself.
    #[error("the analysis ran out of its budget")]
    Budget,
    /// The loop has [`Constraint::Infinite`].
    #[error("the loop is declared infinite")]
    Infinite,
}

/// What a caller knows about a loop, and the analysis takes on trust.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// For each exit that has a count, `assumptions` holds and `infinite` does not, as in a loop
    /// that was versioned on them.
    #[doc(alias = "LOOP_C_FINITE")]
    Finite,
    /// The loop has no count.
    #[doc(alias = "LOOP_C_INFINITE")]
    Infinite,
}

/// The cache. While an entry is worked out it holds a weaker answer that is true as well.
#[derive(Default)]
pub(super) struct Counts {
    constraints: FxHashMap<LoopId, Constraint>,
    exits: Option<Exits>,
    guards: FxHashMap<LoopId, Rc<[Chrec]>>,
    /// By the test under which the loop goes on.
    solutions: FxHashMap<(LoopId, Chrec), Result<Solution, NoCount>>,
    bounds: FxHashMap<LoopId, Option<u128>>,
}

impl Scev<'_> {
    /// The count of one exit of the loop `id`. With another exit that may be taken first, it is
    /// only a bound on the loop's.
    #[doc(alias = "number_of_iterations_exit", alias = "check_simple_exit")]
    pub fn exit_count(&mut self, id: LoopId, edge: EdgeId) -> Result<ExitCount, NoCount> {
        let test = self.staying_test(id, edge)?;
        if !self.is_always_passed(id, &[edge]) {
            return Err(NoCount::Skipped);
        }
        let solution = self.solution(id, test)?;
        let max = self.bound(id, solution);
        let unless = |test: Chrec, usual| {
            if self.chrecs().as_const(test) == Some(usual) { None } else { Some(test) }
        };
        Ok(ExitCount {
            count: solution.count,
            assumptions: unless(solution.assumptions, 1),
            noloop: unless(solution.noloop, 0),
            infinite: unless(solution.infinite, 0),
            max,
        })
    }

    /// The exit whose count says most: one with no doubt before one with, a constant before an
    /// expression, and then the lowest bound. An exit that is never taken is not chosen.
    #[doc(alias = "find_simple_exit", alias = "get_simple_loop_desc", alias = "find_loop_niter")]
    pub fn best_exit(&mut self, id: LoopId) -> Option<(EdgeId, ExitCount)> {
        let exits = self.exits_of(id).into_iter().take(whole::MAX_EXITS);
        let counts: Vec<_> =
            exits.filter_map(|edge| Some((edge, self.exit_count(id, edge).ok()?))).collect();
        let constant = |chrec| self.chrecs().as_const(chrec);
        let may_be_taken =
            counts.into_iter().filter(|(_, exit)| exit.infinite.and_then(constant).is_none());
        may_be_taken.min_by_key(|(_, exit)| {
            let is_symbolic = constant(exit.count).is_none();
            (exit.assumptions.is_some(), exit.infinite.is_some(), is_symbolic, exit.max)
        })
    }

    /// Sets or clears the constraint on a loop, and forgets all that was worked out.
    pub fn constrain(&mut self, id: LoopId, constraint: Option<Constraint>) {
        let mut constraints = std::mem::take(&mut self.counts.constraints);
        match constraint {
            Some(constraint) => constraints.insert(id, constraint),
            None => constraints.remove(&id),
        };
        self.forget();
        self.counts.constraints = constraints;
    }

    /// The constraint on a loop.
    pub fn constraint(&self, id: LoopId) -> Option<Constraint> {
        self.counts.constraints.get(&id).copied()
    }

    /// When `test`, which is in terms of the header's phis, first fails.
    fn solution(&mut self, id: LoopId, test: Chrec) -> Result<Solution, NoCount> {
        if let Some(&known) = self.counts.solutions.get(&(id, test)) {
            return known;
        } else if !self.has_room_for_a_count() {
            return Err(NoCount::Budget);
        }
        self.counts.solutions.insert((id, test), Err(NoCount::Budget));
        let found = self.nested(|this| Some(this.find_solution(id, test)));
        let found = found.unwrap_or(Err(NoCount::Budget));
        self.counts.solutions.insert((id, test), found);
        found
    }

    fn find_solution(&mut self, id: LoopId, test: Chrec) -> Result<Solution, NoCount> {
        let mut solution = match self.solve_test(id, test) {
            Ok(solution) if self.chrecs().as_const(solution.assumptions) == Some(1) => solution,
            Ok(solution) => self.simulate(id, test).unwrap_or(solution),
            Err(reason) => self.simulate(id, test).ok_or(reason)?,
        };
        if self.constraint(id) == Some(Constraint::Finite) {
            solution = solution.taken_on_trust(self.chrecs_mut());
        }
        if solution.is_constant(self.chrecs()) {
            return Ok(solution);
        }
        solution = Facts::on_entry(self, id, FactSource::Guards).tidy(solution);

        // The evolutions in the loops around may themselves need this count.
        self.counts.solutions.insert((id, test), Ok(solution));
        solution = solution.map(|part| {
            let whole = self.instantiate(part);
            let is_simpler = self.chrecs().scope(whole) < self.chrecs().scope(part);
            if is_simpler { whole } else { part }
        });
        if !solution.is_sure(self.chrecs()) {
            solution = Facts::on_entry(self, id, FactSource::OuterLoops).tidy(solution);
        }
        match self.chrecs().as_const(solution.assumptions) {
            Some(0) => Err(NoCount::Unsolved),
            _ => Ok(solution.settled(self.chrecs_mut())),
        }
    }

    /// The most that a solution's count can be, if it is sure.
    fn bound(&mut self, id: LoopId, solution: Solution) -> Option<u128> {
        if !solution.is_sure(self.chrecs()) {
            return None;
        }
        if let Some(count) = self.chrecs().as_const(solution.count) {
            return Some(count);
        }
        let rolls = self.chrecs_mut().not(solution.noloop);
        let mut facts = Facts::on_entry(self, id, FactSource::OuterLoops);
        facts.assume(rolls);
        Some(facts.most(solution.count))
    }
}
