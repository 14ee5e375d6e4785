//! Getting runs to the changes.
//!
//! Each branch that may lead to a change is turned where a run has met it. If its condition cannot
//! be solved on that path, other paths to it are tried.

use std::cmp::Reverse;
use std::rc::Rc;

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rustc_hash::FxHashSet;

use super::chart::{FAR, Route};
use super::log::ChoiceKind;
use super::solver::Goal;
use super::{Purpose, Run, Search, neighbours};
use crate::equivalence::history::Side;
use crate::equivalence::inputs::Plan;

/// How many plans to turn one test may wait at a time.
const MAX_WAITING: u8 = 3;
/// How many runs one pursuit takes, and how many branches it tries to turn for each.
const PURSUIT_RUNS: u32 = 5;
const PURSUIT_TRIES: usize = 6;

/// A plan to repeat a run up to the choice at some index, and then to go another way.
pub(super) struct Turn {
    run: Rc<Run>,
    side: Side,
    choice: usize,
    way: u32,
}

/// A series of runs, each of which turns the last one towards a block.
pub(super) struct Pursuit {
    side: Side,
    target: BlockId,
    distances: IdMap<BlockId, u32>,
    /// The index of the first choice that may be turned.
    start: usize,
    runs_left: u32,
}

impl Search<'_, '_> {
    /// Plans to turn the choices of `run` whose other ways may lead to a target.
    pub(super) fn plan_turns(&mut self, run: &Rc<Run>, side: Side) {
        let log = run.log(side);
        for (index, choice) in log.choices.iter().enumerate() {
            let chart = &mut self.charts[side as usize];
            let site = chart.sites[choice.insn];
            let is_settled = match choice.kind {
                ChoiceKind::Branch => site.ways == 0b11,
                ChoiceKind::Switch(_) => false,
                ChoiceKind::Data => true,
            };
            if is_settled || choice.value.inputs == 0 || site.waiting >= MAX_WAITING {
                continue;
            }
            // A condition that has often failed may have no solution.
            let block = log.path[choice.visit as usize].block;
            let is_due = self.purpose == Purpose::Approach(side, block)
                || self.random.below(usize::from(site.attempts).pow(2) / 8 + 1) == 0;
            if !is_due || !chart.is_open(block) {
                continue;
            }
            let count = if let ChoiceKind::Switch(count) = choice.kind { count } else { 2 };
            let ways: Vec<_> = (0..count).filter(|&way| !chart.has_gone(choice, way)).collect();
            let site = &mut chart.sites[choice.insn];
            site.attempts = site.attempts.saturating_add(1);
            site.waiting += ways.len().min(MAX_WAITING.into()) as u8;
            for way in ways {
                // Short runs come first. Most turns of the revised function are then needless.
                self.turn_order.push(Reverse((side as usize, choice.steps, self.turns.len())));
                self.turns.push(Some(Turn { run: run.clone(), side, choice: index, way }));
            }
        }
    }

    pub(super) fn next_turn(&mut self) -> Option<Plan> {
        while !self.fuel.is_spent() {
            let Reverse((.., index)) = self.turn_order.pop()?;
            let Turn { run, side, choice: index, way } = self.turns[index].take()?;
            let choice = &run.log(side).choices[index];
            let block = run.log(side).path[choice.visit as usize].block;
            let chart = &mut self.charts[side as usize];
            let waiting = &mut chart.sites[choice.insn].waiting;
            *waiting = waiting.saturating_sub(1);
            let is_promising = match chart.destination(choice, way) {
                Some(dest) if choice.kind != ChoiceKind::Branch => chart.is_promising(block, dest),
                _ => chart.is_open(block),
            };
            if !is_promising || chart.has_gone(choice, way) {
                continue;
            }
            let attempts = chart.sites[choice.insn].attempts;
            let goal = Goal::way(choice, way);
            // An earlier plan may have failed because two accesses met by chance.
            let mut plan = if attempts > 1 && self.random.one_in(2) {
                self.vary_and_solve(&run, side, index, goal)
            } else {
                self.solve(&run, side, index, goal)
            };
            if plan.is_none() && attempts <= 2 && choice.kind == ChoiceKind::Branch {
                plan = self.solve_on_any_path(&run, side, index, goal);
            }
            if plan.is_some() {
                return plan;
            }
        }
        None
    }

    /// A plan that repeats `run` up to the choice at `index`, and goes the given `way` there.
    pub(super) fn turn(&mut self, run: &Run, side: Side, index: usize, way: u32) -> Option<Plan> {
        let choice = &run.log(side).choices[index];
        self.solve(run, side, index, Goal::way(choice, way))
    }

    /// The blocks at which the search is stuck, and those that ran only too late to be compared.
    pub(super) fn find_obstacles(&mut self) -> Vec<(Side, BlockId)> {
        let mut obstacles = Vec::new();
        let mut branches = FxHashSet::default();
        for side in Side::BOTH {
            let chart = &mut self.charts[side as usize];
            if !chart.wants_more() {
                continue;
            }
            chart.survey();
            for block in chart.func.blocks().filter(|&block| chart.is_reached(block)) {
                if !chart.is_open(block) && !chart.is_wanted(block) {
                    continue;
                }
                // Both versions are mostly stuck at the same branches.
                let last = chart.func.nondebug_insns(block).next_back();
                if last.is_none_or(|insn| branches.insert(insn.uid())) {
                    obstacles.push((side, block));
                }
            }
        }
        obstacles
    }

    /// A plan to come to `block` on another path or with other values.
    pub(super) fn approach(&mut self, side: Side, block: BlockId) -> Option<Plan> {
        let chart = &self.charts[side as usize];
        let route = chart.route_to(block, &mut self.random)?;
        if !chart.is_open(block) {
            return self.go_on_otherwise(side, &route);
        }
        match self.random.below(12) {
            0..2 => self.force(side, &route),
            2..4 => self.graze(side, &route),
            4 => {
                let count = self.random.one_of([4, 12, 70]);
                self.draw_out(side, &route, count)
            }
            5 => {
                let end = route.run.log(side).choices_in(route.visit).start;
                self.pursue(side, block, end);
                Some(self.vary(&route.run, side, end))
            }
            6..9 => self.via_setter(side, block).or_else(|| self.deviate(side, &route)),
            _ => self.deviate(side, &route),
        }
    }

    /// A plan that follows `route` through its block, and then differs.
    pub(super) fn go_on_otherwise(&mut self, side: Side, route: &Route) -> Option<Plan> {
        let log = route.run.log(side);
        let first = log.choices_in(route.visit).start;
        for _ in 0..PURSUIT_TRIES {
            let count = (log.choices.len() - first).min(32);
            let Some(choice) = log.choices[first..].get(self.random.below(count + 1)) else {
                break;
            };
            let way = match choice.kind {
                ChoiceKind::Switch(count) => self.random.below(count as usize) as u32,
                _ => 1 - choice.way(),
            };
            let index = log.choices.partition_point(|other| other.steps < choice.steps);
            if let Some(plan) = self.solve(&route.run, side, index, Goal::way(choice, way)) {
                return Some(plan);
            }
        }
        // An earlier branch may have left a value undefined, or made a loop endless.
        if self.random.one_in(2) {
            return self.deviate(side, route);
        }
        Some(self.vary(&route.run, side, first))
    }

    /// Turns the branch at the end of `route`, whatever that does to the path before it.
    fn force(&mut self, side: Side, route: &Route) -> Option<Plan> {
        let log = route.run.log(side);
        let index = log.choices_in(route.visit).next_back()?;
        let choice = &log.choices[index];
        let way = match choice.kind {
            ChoiceKind::Switch(count) => self.random.below(count as usize) as u32,
            _ => 1 - choice.way(),
        };
        let plan = self.solve_on_any_path(&route.run, side, index, Goal::way(choice, way))?;
        self.pursue(side, log.path[route.visit].block, 0);
        Some(plan)
    }

    /// Brings an earlier test of `route` to its boundary, where a difference or an index is small.
    fn graze(&mut self, side: Side, route: &Route) -> Option<Plan> {
        let log = route.run.log(side);
        let index = self.random.below(log.choices_in(route.visit).start);
        let (comparison, scalar) = log.comparison_of(log.choices.get(index)?)?;
        let [a, b] = comparison.operands;
        let gap = self.random.one_of([0, 0, 1, u128::MAX]);
        self.pursue(side, log.path[route.visit].block, index);
        self.solve(&route.run, side, index, Goal { a, b, gap, width: scalar.width() })
    }

    /// Heads for `block` from another that sets a value which its branch tests.
    ///
    /// ```text
    /// found = 0; if (x) found = 1; ... if (found) ...
    /// ```
    fn via_setter(&mut self, side: Side, block: BlockId) -> Option<Plan> {
        let func = self.charts[side as usize].func;
        let setter = neighbours::a_setter(func, block, &mut self.random)?;
        if let Some(route) = self.charts[side as usize].route_to(setter, &mut self.random) {
            return self.head_for(side, &route, block);
        }
        self.make_detour(side, setter)
    }

    /// Makes `block`, which no run has entered, a target too.
    pub(super) fn make_detour(&mut self, side: Side, block: BlockId) -> Option<Plan> {
        let chart = &mut self.charts[side as usize];
        chart.add_detour(block);
        chart.survey();
        let distances = self.distances_to(side, block);
        let chart = &self.charts[side as usize];
        let reached = chart.func.blocks().filter(|&block| chart.is_reached(block));
        let nearest = reached.min_by_key(|&block| distances[block])?;
        let route = chart.route_to(nearest, &mut self.random)?;
        self.head_for(side, &route, block)
    }

    /// Starts a pursuit of `target` that keeps `route`.
    pub(super) fn head_for(&mut self, side: Side, route: &Route, target: BlockId) -> Option<Plan> {
        let log = route.run.log(side);
        let start = log.choices_in(route.visit).start;
        self.pursue(side, target, start);
        let later = &log.path[route.visit + 1..];
        let Some(arrival) = later.iter().find(|visit| visit.block == target) else {
            return self.steer(&route.run);
        };
        // The run gets there already, but perhaps by way of another write.
        let count = arrival.choices as usize - start;
        if count > 0 && self.random.one_in(2) {
            let index = start + self.random.below(count);
            return self.swerve(&route.run, index);
        }
        Some(self.vary(&route.run, side, arrival.choices as usize))
    }

    /// Leaves `route` at a random choice, and pursues its block from there.
    pub(super) fn deviate(&mut self, side: Side, route: &Route) -> Option<Plan> {
        let log = route.run.log(side);
        let here = log.choices_in(route.visit);
        self.pursue(side, log.path[route.visit].block, 0);
        for _ in 0..2 * PURSUIT_TRIES {
            // Near choices matter most. A later one may go round a loop again.
            let index = if self.random.one_in(5) {
                here.start + self.random.below((log.choices.len() - here.start).min(16))
            } else {
                let reach = self.random.one_of([4, 12, usize::MAX]).min(here.end);
                (here.end - self.random.below(reach)).saturating_sub(1)
            };
            if let Some(plan) = self.swerve(&route.run, index) {
                return Some(plan);
            }
        }
        None
    }

    /// Turns the choice at `index` to any way from which the pursuit can go on.
    fn swerve(&mut self, run: &Run, index: usize) -> Option<Plan> {
        let pursuit = self.pursuit.as_mut()?;
        let side = pursuit.side;
        let choice = run.log(side).choices.get(index)?;
        if choice.value.inputs == 0 {
            return None;
        }
        let chart = &self.charts[side as usize];
        let mut ways = chart.other_ways(run.log(side), choice, &pursuit.distances);
        ways.retain(|&mut (_, distance)| distance != FAR || choice.kind == ChoiceKind::Data);
        let &(way, _) = self.random.pick(&ways)?;
        pursuit.start = index + 1;
        self.turn(run, side, index, way)
    }

    /// That searches the whole graph, and so is paid for.
    fn distances_to(&self, side: Side, target: BlockId) -> IdMap<BlockId, u32> {
        let distances = self.charts[side as usize].distances_to(target);
        self.fuel.spend(distances.len() as u64);
        distances
    }

    fn pursue(&mut self, side: Side, target: BlockId, start: usize) {
        let distances = match self.pursuit.take() {
            Some(last) if (last.side, last.target) == (side, target) => last.distances,
            _ => self.distances_to(side, target),
        };
        self.pursuit = Some(Pursuit { side, target, distances, start, runs_left: PURSUIT_RUNS });
    }

    /// The next plan of the pursuit, if `run` has missed its target.
    pub(super) fn steer(&mut self, run: &Run) -> Option<Plan> {
        let pursuit = self.pursuit.as_mut()?;
        let (side, runs_left) = (pursuit.side, std::mem::take(&mut pursuit.runs_left));
        let log = run.log(side);
        let first_visit = log.choices.get(pursuit.start)?.visit as usize;
        let rest = &log.path[first_visit + 1..];
        if runs_left == 0 || rest.iter().any(|visit| visit.block == pursuit.target) {
            return None;
        }
        // The choices at which the run went further from the target than it had to.
        let mut turns = Vec::new();
        for (index, choice) in log.choices.iter().enumerate().skip(pursuit.start).take(200) {
            if choice.value.inputs == 0 || choice.kind == ChoiceKind::Data {
                continue;
            }
            let next = log.path.get(choice.visit as usize + 1);
            let taken = next.map_or(FAR, |next| pursuit.distances[next.block]);
            let ways = self.charts[side as usize].other_ways(log, choice, &pursuit.distances);
            if let Some(&(way, distance)) = ways.iter().min_by_key(|(_, distance)| distance)
                && distance < taken
            {
                turns.push((distance + self.random.below(3) as u32, index, way));
            }
        }
        turns.sort_unstable();
        for &(_, index, way) in turns.iter().take(PURSUIT_TRIES) {
            if let Some(plan) = self.turn(run, side, index, way) {
                let pursuit = self.pursuit.as_mut()?;
                (pursuit.start, pursuit.runs_left) = (index + 1, runs_left - 1);
                return Some(plan);
            }
        }
        None
    }
}
