//! Choosing the inputs of runs.
//!
//! The search first gets runs to the changes (`reach`). It then tries them where they are most
//! likely to be wrong (`probes`, `overlap` and `loops`), and on random values. Each new input is that
//! of an earlier run, which the `solver` has changed by what the run left in its `log`.

mod chart;
mod inverse;
mod log;
mod loops;
mod neighbours;
mod overlap;
mod probes;
mod reach;
mod solver;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Expr, Flow, Function, Insn, InsnId, InsnUid};
use rustc_hash::{FxHashMap, FxHashSet};

use self::chart::{Chart, Novelty, Route, Site};
pub(super) use self::log::{Log, LoggedAccess};
pub(super) use self::overlap::Overlap;
use self::probes::Probe;
use self::reach::{Pursuit, Turn};
use self::solver::{Goal, Solver};
use super::Equivalence;
use super::budget::{Budget, Fuel};
use super::changes::{Change, Located};
use super::history::Side;
use super::inputs::{Extension, Hints, Input, Kind, NewValue, Plan, Reader, Suggestion};
use super::random::Random;
use super::tracker::Tracker;
use crate::Data;
use crate::address::Space;
use crate::value::{mask, mix};

/// A run counts once more for so many steps, up to a limit.
const STEPS_PER_RUN: u64 = 400;
const MAX_COST: u64 = 12;
/// How many runs the search spends on getting past one branch that it cannot turn.
const APPROACHES: u32 = 80;
/// The random runs that even the smallest change gets, and how many changes earn one more.
const MIN_RANDOM_RUNS: u32 = 16;
const CHANGES_PER_RANDOM_RUN: u32 = 16;
/// How many more there are while the effect of a new insn has not been compared.
const PATIENT_RUNS: u32 = 16;
/// How many loops of one run are ended early, one after the other.
const MAX_SHORTENINGS: u32 = 3;
/// How many runs may be far longer than usual, and how much.
const LONG_RUNS: u32 = 3;
const LONG_RUN_FACTOR: u64 = 32;
/// From this effort on, one run is long enough for a counter of 16 bits to wrap round.
const EFFORT_FOR_LONGEST_RUN: u32 = 8;
const LONGEST_RUN_FACTOR: u64 = 1000;

/// One input, and what the versions did on it.
pub(super) struct Run {
    pub(super) inputs: Rc<[Input]>,
    /// These two are indexed by [`Side`].
    pub(super) logs: [Log; 2],
    /// How many insns had begun when the last event was compared.
    pub(super) compared: [u32; 2],
    /// Whether it was compared to the end.
    pub(super) is_complete: bool,
    pub(super) has_run_out_of_steps: bool,
    pub(super) is_long: bool,
    /// How many steps the original took.
    pub(super) steps: u64,
}

impl Run {
    fn log(&self, side: Side) -> &Log {
        &self.logs[side as usize]
    }
}

/// What a run is made for. Each purpose has a budget of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// These are not limited, as there are few for each branch.
    Turn,
    Approach(Side, BlockId),
    Probe,
    Random,
    Patient,
}

/// How many runs of each kind are left. One that takes many steps counts as several.
struct RunsLeft {
    approaches: u32,
    probes: u32,
    random: u32,
    patient: u32,
    long: u32,
    loops: u32,
}

pub(super) struct Search<'d, 'a> {
    /// Indexed by [`Side`].
    charts: [Chart<'a>; 2],
    data: Option<&'d Data>,
    step_limit: u64,
    effort: u32,
    random: Random,
    pub(super) hints: Rc<Hints>,
    budget: RunsLeft,
    /// What the solvers may still compute.
    fuel: Fuel,
    /// That of the current run, and of those that follow from it.
    purpose: Purpose,
    changed: Vec<(Side, InsnId)>,
    /// Those of the changed insns that are [new](Novelty::New).
    new: Vec<(Side, InsnId)>,
    /// Those that may work on the count of a loop, each with a run that has a loop.
    counting: Vec<(Side, InsnId, Route)>,
    /// Those of the revised function that bring in a limit which a count may reach.
    limiting: Vec<InsnId>,
    /// What to try before anything else.
    urgent: Option<Plan>,
    /// Whether the current run is worth many steps.
    insists: bool,
    /// Whether the longest run is still to be had.
    has_longest_run: bool,
    /// How many runs in a row have reached their step limits.
    overruns: u32,
    turns: Vec<Option<Turn>>,
    turn_order: BinaryHeap<Reverse<(usize, u32, usize)>>,
    pursuit: Option<Pursuit>,
    obstacles: Vec<(Side, BlockId)>,
    approaches: FxHashMap<(Side, BlockId), u32>,
    probes: VecDeque<Probe>,
    /// The probes with special values, which come last.
    special: VecDeque<Probe>,
    /// The pairs of accesses that probes make meet.
    paired: FxHashSet<(Side, InsnId, InsnId)>,
    last: Option<Rc<Run>>,
    runs_since_survey: usize,
}

impl<'d, 'a> Search<'d, 'a> {
    pub(super) fn new(
        versions: [&'a Function; 2],
        changes: &[Located<'a>],
        options: &Equivalence<'d>,
        work: &Budget,
        suggestion: Option<&Suggestion>,
    ) -> Self {
        let mut charts = Side::BOTH.map(|side| Chart::new(versions[side as usize], side));
        let mut hints = Hints::default();
        let (mut changed, mut new) = (Vec::new(), Vec::new());
        for located in changes {
            let novelty = novelty_of(located);
            for (side, insn) in Side::BOTH.into_iter().zip([located.old, located.new]) {
                let Some((insn, block)) = insn.and_then(|it| Some((it, it.block()?))) else {
                    continue;
                };
                charts[side as usize].want(block);
                charts[side as usize].sites[insn.id()].novelty = novelty;
                changed.push((side, insn.id()));
                if novelty == Novelty::New {
                    new.push((side, insn.id()));
                    hints.constants.add(insn.pattern());
                }
            }
            if let Some(edge) = located.edge {
                charts[Side::Original as usize].want_edge(edge);
            }
        }
        let [original, _] = &mut charts;
        // The versions may still differ in what is not listed, such as their notes.
        if changes.is_empty() {
            versions[0].real_blocks().for_each(|block| original.want(block));
        }
        if let Some(Suggestion { registers, results }) = suggestion {
            hints.pinned.extend(registers.iter().map(|&(reg, bits)| (Reader::Entry(reg), bits)));
            hints.pinned.extend(results.iter().map(|&(uid, bits)| (Reader::Insn(uid), bits)));
            let readers = results.iter().filter_map(|&(uid, _)| versions[0].find_insn(uid));
            readers.filter_map(Insn::block).for_each(|block| original.want(block));
        }
        charts.iter_mut().for_each(Chart::survey);

        let effort = options.effort;
        let scaled = |runs: u32| runs.saturating_mul(effort);
        let blocks = versions[0].cfg().block_bound() as u32;
        let least_random = MIN_RANDOM_RUNS * if changes.len() <= 2 { 2 } else { 1 };
        let budget = RunsLeft {
            approaches: scaled(2 * APPROACHES + 4 * blocks),
            probes: scaled(24 + blocks + new.len() as u32 / 2),
            random: scaled(least_random + changes.len() as u32 / CHANGES_PER_RANDOM_RUN),
            patient: scaled(PATIENT_RUNS),
            long: LONG_RUNS + effort / 4,
            loops: if changes.len() <= 4 { 6 } else { 1 } + effort / 4,
        };
        Self {
            charts,
            data: options.data,
            step_limit: options.step_limit,
            effort,
            random: Random(mix(options.seed, !0)),
            hints: Rc::new(hints),
            budget,
            fuel: work.terms.clone(),
            purpose: Purpose::Turn,
            changed,
            new,
            counting: Vec::new(),
            limiting: loops::with_new_limits(changes),
            urgent: Some(Plan::default()),
            insists: false,
            has_longest_run: effort >= EFFORT_FOR_LONGEST_RUN,
            overruns: 0,
            turns: Vec::new(),
            turn_order: BinaryHeap::new(),
            pursuit: None,
            obstacles: Vec::new(),
            approaches: FxHashMap::default(),
            probes: VecDeque::new(),
            special: VecDeque::new(),
            paired: FxHashSet::default(),
            last: None,
            runs_since_survey: 0,
        }
    }

    /// The plan for the next run, unless the search is over.
    pub(super) fn next(&mut self, tracker: &Tracker<'_>) -> Option<Plan> {
        self.insists = false;
        if let Some(plan) = self.urgent.take() {
            return Some(plan);
        }
        if let Some(run) = self.last.take()
            && let Some(plan) = self.steer(&run)
        {
            return Some(plan);
        }
        self.purpose = Purpose::Turn;
        if let Some(plan) = self.next_turn().or_else(|| self.next_approach()) {
            return Some(plan);
        }
        self.purpose = Purpose::Probe;
        if self.budget.probes > 0
            && let Some(plan) = self.next_probe()
        {
            return Some(plan);
        }
        if let Some(plan) = self.next_random(tracker) {
            return Some(plan);
        }
        if spend(&mut self.budget.loops) { self.next_long_loop() } else { None }
    }

    /// The original's conditional jumps that the input has not steered: runs have not taken them both
    /// ways, or have not got out of their loop in time.
    pub(super) fn unsteered_branches(&self) -> FxHashSet<InsnUid> {
        let Chart { func, sites, .. } = &self.charts[Side::Original as usize];
        let ends = func.real_blocks().filter_map(|block| func.nondebug_insns(block).next_back());
        let branches = ends.filter(|insn| matches!(insn.flow(), Flow::Branch { .. }));
        let is_unsteered = |site: Site| site.ways != 0b11 || site.is_in_long_loop;
        branches.filter(|insn| is_unsteered(sites[insn.id()])).map(Insn::uid).collect()
    }

    fn charge(&mut self, run: &Run) {
        let cost = 1 + (run.steps / STEPS_PER_RUN).min(MAX_COST) as u32;
        let left = match self.purpose {
            Purpose::Turn => return,
            Purpose::Approach(side, block) => {
                *self.approaches.entry((side, block)).or_default() += cost;
                &mut self.budget.approaches
            }
            Purpose::Probe => &mut self.budget.probes,
            Purpose::Random => &mut self.budget.random,
            Purpose::Patient => &mut self.budget.patient,
        };
        *left = left.saturating_sub(cost);
    }

    fn next_approach(&mut self) -> Option<Plan> {
        while self.budget.approaches > 0
            && !self.fuel.is_spent()
            && self.charts.iter().any(Chart::wants_more)
        {
            if self.obstacles.is_empty() {
                self.obstacles = self.find_obstacles();
                let limit = APPROACHES.saturating_mul(self.effort);
                let approaches = &self.approaches;
                self.obstacles.retain(|it| approaches.get(it).is_none_or(|&count| count < limit));
            }
            let Some(obstacle @ (side, block)) = self.obstacles.pop() else {
                self.budget.approaches = 0;
                break;
            };
            let chart = &self.charts[side as usize];
            if chart.is_open(block) || chart.is_wanted(block) {
                *self.approaches.entry(obstacle).or_default() += 1;
                if let Some(plan) = self.approach(side, block) {
                    self.purpose = Purpose::Approach(side, block);
                    return Some(plan);
                }
            }
        }
        None
    }

    fn next_random(&mut self, tracker: &Tracker<'_>) -> Option<Plan> {
        let is_pending = |&(side, insn): &(Side, InsnId)| tracker.is_pending(side, insn);
        let focus = if self.budget.random > 0 {
            self.purpose = Purpose::Random;
            let pool = if self.new.is_empty() || self.random.one_in(3) {
                &self.changed
            } else {
                &self.new
            };
            // Of a few, take one whose effect has not been compared.
            let few = [(); 4].map(|()| self.random.pick(pool).copied());
            few.into_iter().flatten().find(is_pending).or(few[0])
        } else {
            let pending: Vec<_> = self.new.iter().copied().filter(is_pending).collect();
            if pending.is_empty() || self.budget.patient == 0 {
                return None;
            }
            self.purpose = Purpose::Patient;
            self.random.pick(&pending).copied()
        };
        Some(focus.and_then(|(side, insn)| self.exercise(side, insn)).unwrap_or_default())
    }

    /// Makes the next run one on `inputs` again, as more is known now.
    pub(super) fn retry(&mut self, plan: &Plan, inputs: &[Input]) {
        self.urgent = Some(Plan { guide: inputs.into(), ..plan.clone() });
    }

    /// Retries with an input extended as a promoted subreg promises, and keeps it so from now on.
    pub(super) fn keep_promise(&mut self, plan: &Plan, inputs: &[Input], repair: NewValue) {
        let input = inputs[repair.index];
        let Some(extension) = Extension::between(input.bits, repair.bits, input.width) else {
            return;
        };
        let usage = Rc::make_mut(&mut self.hints).usages.entry(input.reader).or_default();
        if usage.extension.replace(extension) != Some(extension) {
            self.retry(plan, inputs);
        }
    }

    /// Makes plans from a run that has shown no difference. Returns false if it is to be retried instead.
    pub(super) fn learn(&mut self, plan: &Plan, run: Run) -> bool {
        if self.urgent.is_some() {
            return false;
        }
        self.charge(&run);
        let run = Rc::new(run);
        if let Some(guide) = self.with_new_pointers(&run) {
            self.retry(plan, &guide);
            return false;
        }
        let mut is_new = false;
        self.runs_since_survey += 1;
        let is_survey_due = self.runs_since_survey * 64 > self.charts[0].func.cfg().block_bound();
        for side in Side::BOTH {
            let chart = &mut self.charts[side as usize];
            let has_found = chart.note(&run, &mut self.random);
            if has_found && is_survey_due {
                chart.survey();
                self.runs_since_survey = 0;
            }
            is_new |= has_found;
            self.plan_turns(&run, side);
            self.plan_probes(&run, side);
            if !self.new.is_empty() {
                self.plan_special_values(&run, side);
                self.note_counters(&run, side);
            }
        }
        if self.budget.probes > 0 {
            self.plan_probes_of_unlike_tests(&run);
            if is_new || self.random.one_in(4) {
                self.plan_overlaps(&run);
            }
        }
        self.overruns = if run.has_run_out_of_steps { self.overruns + 1 } else { 0 };
        if run.has_run_out_of_steps && self.is_worth_the_longest_run(&run) {
            self.has_longest_run = false;
            let step_limit = Some(self.step_limit.saturating_mul(LONGEST_RUN_FACTOR));
            let guide = run.inputs.clone();
            self.urgent = Some(Plan { guide, step_limit, is_long: true, ..plan.clone() });
        } else if run.has_run_out_of_steps && !run.is_long {
            self.urgent = self.after_step_limit(plan, &run, is_new);
        }
        self.last = Some(run);
        true
    }

    /// A narrow counter that starts at zero wraps round before it ends its loop, and a pass that
    /// counts the iterations may overlook that.
    fn is_worth_the_longest_run(&self, run: &Run) -> bool {
        if !self.has_longest_run || self.new.is_empty() {
            return false;
        }
        let Some(last) = run.log(Side::Original).choices.last() else { return false };
        if last.value.inputs == 0 {
            return run.is_long;
        }
        let mut inputs = run.inputs.iter().take(64).enumerate();
        inputs.any(|(index, count)| {
            last.value.inputs == log::set_of(index) && count.width <= 16 && count.bits == 0
        })
    }

    fn after_step_limit(&mut self, plan: &Plan, run: &Run, is_new: bool) -> Option<Plan> {
        let chart = &self.charts[Side::Original as usize];
        let path = &run.log(Side::Original).path;
        let is_on_its_way = path.last().is_some_and(|visit| chart.is_open(visit.block));
        let is_needed = is_on_its_way || path.iter().any(|visit| chart.is_wanted(visit.block));
        if !self.insists {
            // A run may have several loops, but shortening them could go on for ever.
            let is_worthwhile = is_new || is_needed || run.compared == [0, 0];
            let shorter = self.shorten(run);
            if shorter.is_some() {
                let is_due = !self.overruns.is_multiple_of(MAX_SHORTENINGS + 1);
                return if is_worthwhile && is_due { shorter } else { None };
            }
            if !is_needed {
                return None;
            }
            if run.steps < self.step_limit {
                return Some(Plan { guide: run.inputs.clone(), step_limit: None, ..plan.clone() });
            }
        }
        if !spend(&mut self.budget.long) {
            return None;
        }
        // A large function may need more just to run straight through.
        let straight = 4 * self.charts[Side::Original as usize].func.insn_bound() as u64;
        let step_limit = Some(self.step_limit.saturating_mul(LONG_RUN_FACTOR).max(straight));
        Some(Plan { guide: run.inputs.clone(), step_limit, is_long: true, ..plan.clone() })
    }

    /// The input of `run`, with objects for the numbers that it has turned out to use as addresses.
    fn with_new_pointers(&mut self, run: &Run) -> Option<Vec<Input>> {
        let space = Space::of(self.charts[0].func.machine());
        let log = run.log(Side::Original);
        let mut guide = None;
        for access in &log.accesses {
            if space.heap.contains(&(access.address.bits as u64)) {
                continue;
            }
            let Some(index) = overlap::base_of(log, &access.address, space) else { continue };
            let input = run.inputs[index];
            if input.kind == Kind::Integer && input.width == space.width && !input.is_pinned {
                let usage = Rc::make_mut(&mut self.hints).usages.entry(input.reader).or_default();
                usage.is_pointer = true;
                let guide = guide.get_or_insert_with(|| run.inputs.to_vec());
                guide[index].set(self.random.pointer(input.width));
            }
        }
        guide
    }

    fn solver<'r>(&self, run: &'r Run, side: Side, end: usize) -> Solver<'r>
    where
        'd: 'r,
    {
        Solver::new(run.log(side), &run.inputs, end, self.data, self.fuel.clone())
    }

    /// A plan that repeats `run` up to the choice at index `end`, and meets `goal` there.
    fn solve(&mut self, run: &Run, side: Side, end: usize, goal: Goal) -> Option<Plan> {
        if goal.inputs() == 0 {
            return None;
        }
        let mut solver = self.solver(run, side, end);
        if !solver.solve(goal, &mut self.random) {
            return None;
        }
        Some(self.plan_from(run, side, end, solver))
    }

    /// The same, although the run may go other ways before that.
    fn solve_on_any_path(&mut self, run: &Run, side: Side, end: usize, goal: Goal) -> Option<Plan> {
        let mut solver = self.solver(run, side, end);
        if !solver.solve_loosely(goal, &mut self.random) {
            return None;
        }
        Some(self.plan_from(run, side, end, solver))
    }

    fn plan_from(&mut self, run: &Run, side: Side, end: usize, solver: Solver<'_>) -> Plan {
        let log = run.log(side);
        let mut guide = solver.into_inputs();
        for (new, old) in guide.iter_mut().zip(run.inputs.iter()) {
            // A pointer that must only not be null should point to an object.
            let is_small = new.bits.wrapping_add(1 << 16) & mask(new.width) < 1 << 17;
            if new.kind == Kind::Pointer && old.bits == 0 && new.bits != 0 && is_small {
                new.set(self.random.pointer(new.width));
            }
        }
        let usual = log.steps.min(self.step_limit as u32 / 2);
        let prefix = log.choices.get(end).map_or(usual, |choice| choice.steps);
        // A function may need a long run to come to its end at all.
        let steps = if run.is_complete { log.steps } else { prefix };
        // An insn that fills or copies a block takes many steps.
        let in_blocks = run.steps.saturating_sub(2 * u64::from(run.log(Side::Original).steps));
        let step_limit = Some(u64::from(steps + steps / 2) + in_blocks + self.step_limit / 4);
        Plan { guide: guide.into(), step_limit, ..Plan::default() }
    }
}

/// Takes one from `count`, unless it is zero.
fn spend(count: &mut u32) -> bool {
    let has_some = *count > 0;
    *count = count.saturating_sub(1);
    has_some
}

fn novelty_of(located: &Located<'_>) -> Novelty {
    let shape = |part: Expr<'_>| (part.code(), part.mode(), part.as_int());
    match (located.change, located.old, located.new) {
        (Change::Moved(_), ..) => Novelty::Rearranged,
        (_, Some(old), Some(new))
            if old.pattern().walk().map(shape).eq(new.pattern().walk().map(shape)) =>
        {
            Novelty::Rearranged
        }
        _ => Novelty::New,
    }
}
