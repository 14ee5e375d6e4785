//! Ending loops that run too long, and drawing out those in which a change may depend on the count.

use std::rc::Rc;

use rtlssa_rtl::InsnId;
use rustc_hash::FxHashMap;

use super::chart::{Novelty, Route};
use super::log::{ChoiceKind, Log};
use super::probes::gap_in;
use super::solver::{Goal, Solver};
use super::{Run, Search};
use crate::equivalence::history::Side;
use crate::equivalence::inputs::{Kind, Plan};
use crate::value::signed;

/// A loop is drawn out to so many iterations, or past a constant of the changes up to the second.
const ITERATIONS: u64 = 1100;
const MAX_ITERATIONS: u64 = 5000;
/// The most insns in an iteration of such a loop.
const MAX_BODY: u32 = 300;

impl Search<'_, '_> {
    /// A plan like `run`, which has reached the step limit, that leaves its loop early.
    pub(super) fn shorten(&mut self, run: &Run) -> Option<Plan> {
        let log = run.log(Side::Original);
        // The branches that go the same way in each iteration, by their first few instances.
        let mut instances = FxHashMap::<InsnId, Vec<usize>>::default();
        for (index, choice) in log.choices.iter().enumerate() {
            if choice.kind == ChoiceKind::Branch && choice.value.inputs != 0 {
                instances.entry(choice.insn).or_default().push(index);
            }
        }
        let mut exits: Vec<_> = instances.into_values().collect();
        let goes_one_way = |all: &[usize]| {
            all.iter().all(|&index| log.choices[index].way() == log.choices[all[0]].way())
        };
        exits.retain(|all| all.len() >= 4 && goes_one_way(all));
        exits.sort_unstable();
        // A bound is the same input in each iteration.
        let bound_of = |all: &[usize]| {
            let latest = |index: usize| {
                let (comparison, _) = log.comparison_of(&log.choices[index])?;
                comparison.operands.iter().filter_map(|operand| operand.origin.index()).max()
            };
            if latest(all[0]) == latest(all[3]) { latest(all[0]) } else { None }
        };
        let is_moving = |all: &[usize]| stride(log, all[0], all[1]).is_some();
        if exits.iter().any(|all| is_moving(all) && bound_of(all).is_some()) {
            exits.retain(|all| is_moving(all) && bound_of(all).is_some());
        }
        for _ in 0..exits.len().min(4) {
            let all = self.random.pick(&exits)?;
            let index = all[self.random.below(4)];
            let Some(plan) = self.turn(run, Side::Original, index, 1 - log.choices[index].way())
            else {
                continue;
            };
            for (old, new) in run.inputs.iter().zip(plan.guide.iter()) {
                let is_small = signed(new.bits, new.width).unsigned_abs() < 256;
                if old.bits != new.bits && is_small && is_moving(all) {
                    Rc::make_mut(&mut self.hints).usages.entry(old.reader).or_default().is_count =
                        true;
                }
            }
            return Some(plan);
        }
        None
    }

    /// Notes the new insns that work on a value which changes without the input, as a count does.
    pub(super) fn note_counters(&mut self, run: &Run, side: Side) {
        if self.new.is_empty() {
            return;
        }
        let log = run.log(side);
        let sites = &mut self.charts[side as usize].sites;
        let mut seen = Vec::new();
        seen.extend(log.counters.iter().filter(|&&(insn, _)| sites[insn].novelty == Novelty::New));
        for choice in log.choices.iter().filter(|choice| sites[choice.insn].ways != 0b11) {
            if let Some((comparison, scalar)) = log.comparison_of(choice)
                && sites[choice.insn].novelty.max(sites[comparison.insn].novelty) == Novelty::New
                && gap_in(comparison, scalar).unsigned_abs() < 1 << 16
            {
                seen.push((choice.insn, gap_in(comparison, scalar) as u64));
            }
        }
        for (insn, value) in seen {
            let site = &mut sites[insn];
            if *site.counter.get_or_insert(value) != value && !site.has_counted {
                site.has_counted = true;
                self.counting.push((side, insn));
            }
        }
    }

    /// A plan with a long loop before or around an insn that may work on its count.
    pub(super) fn next_long_loop(&mut self) -> Option<Plan> {
        let charts = &self.charts;
        self.counting.retain(|&(side, insn)| charts[side as usize].sites[insn].ways != 0b11);
        for _ in 0..8 {
            let &(side, insn) = self.random.pick(&self.counting)?;
            let chart = &self.charts[side as usize];
            let block = chart.func.insn(insn).block()?;
            let Some(route) = chart.route_to(block, &mut self.random) else { continue };
            let count = ITERATIONS.max(self.hints.constants.largest_up_to(MAX_ITERATIONS) + 100);
            if let Some(plan) = self.draw_out(side, &route, count) {
                return Some(plan);
            }
        }
        None
    }

    /// A plan with `count` more iterations of a loop, before or around the block of `route`.
    pub(super) fn draw_out(&mut self, side: Side, route: &Route, count: u64) -> Option<Plan> {
        let path = &route.run.log(side).path;
        let block = path[route.visit].block;
        let visits = (0..path.len()).filter(|&visit| path[visit].block == block);
        let last = visits.take(4).last()?;
        let end = if self.random.one_in(2) { last } else { self.random.below(last + 1) };
        let start = path[..end].iter().rposition(|visit| visit.block == path[end].block)?;
        if path[end].steps - path[start].steps > MAX_BODY {
            return None;
        }
        Some(self.repeat(&route.run, side, start, end, count))
    }

    /// A plan that makes the iteration between two positions in the path of `run` many times.
    fn repeat(&mut self, run: &Run, side: Side, start: usize, end: usize, count: u64) -> Plan {
        let log = run.log(side);
        let (first, last) = (log.path[start], log.path[end]);
        let body = first.choices as usize..last.choices as usize;

        // Move each bound that the iteration comes nearer to, starting from its first test.
        let mut solver = Solver::new(log, &run.inputs, log.choices.len(), self.data);
        for index in body.clone() {
            let insn = log.choices[index].insn;
            let mut instances = (0..log.choices.len()).filter(|&at| log.choices[at].insn == insn);
            let (Some(earliest), Some(second)) = (instances.next(), instances.next()) else {
                continue;
            };
            let Some(stride) = stride(log, earliest, second) else { continue };
            let Some((comparison, scalar)) = log.comparison_of(&log.choices[earliest]) else {
                continue;
            };
            if gap_in(comparison, scalar).signum() != stride.signum() {
                let [a, b] = comparison.operands;
                let gap = (-stride * i128::from(count)) as u128;
                solver.release_from(earliest);
                solver.solve(Goal { a, b, gap, width: scalar.width() }, &mut self.random);
            }
        }

        let drawn = match side {
            Side::Original => first.inputs as usize..last.inputs as usize,
            Side::Revised => self.drawn_in_iteration(run, start, end).unwrap_or(0..0),
        };
        let inputs = solver.into_inputs();
        let mut guide = inputs[..drawn.end].to_vec();
        for _ in 0..count {
            for mut input in inputs[drawn.clone()].iter().copied() {
                if input.kind == Kind::Pointer && input.bits != 0 {
                    input.set(self.random.pointer(input.width));
                }
                guide.push(input);
            }
        }
        guide.extend(&inputs[drawn.end..]);
        let steps = u64::from(last.steps - first.steps) + (end - start) as u64;
        let step_limit = Some(u64::from(log.steps) + steps * count * 3 / 2 + self.step_limit / 4);
        Plan { guide: guide.into(), step_limit, is_long: true, ..Plan::default() }
    }

    /// The inputs that the original drew during an iteration of the revised function.
    fn drawn_in_iteration(
        &self,
        run: &Run,
        start: usize,
        end: usize,
    ) -> Option<std::ops::Range<usize>> {
        let [old, new] = Side::BOTH.map(|side| run.log(side));
        let [old_func, new_func] = Side::BOTH.map(|side| self.charts[side as usize].func);
        let body = new.path[start].choices as usize..new.path[end].choices as usize;
        // A branch of the iteration that both versions have marks the same place in each.
        body.rev().find_map(|index| {
            let insn = new.choices[index].insn;
            let earlier = new.choices[..index].iter().filter(|it| it.insn == insn).count();
            let uid = new_func.insn(insn).uid();
            let twins = old.choices.iter().filter(|it| old_func.insn(it.insn).uid() == uid);
            let mut after = twins.filter_map(|twin| old.path.get(twin.visit as usize + 1));
            let (from, to) = (after.nth(earlier)?, after.next()?);
            Some(from.inputs as usize..to.inputs as usize)
        })
    }
}

/// How far the operands of a test move relative to each other, between two of its instances.
fn stride(log: &Log, first: usize, second: usize) -> Option<i128> {
    let gap = |index: usize| {
        log.comparison_of(&log.choices[index]).map(|(term, scalar)| gap_in(term, scalar))
    };
    let stride = gap(second)?.checked_sub(gap(first)?)?;
    if stride != 0 && stride.unsigned_abs() < 1 << 12 { Some(stride) } else { None }
}
