//! Joining the paths that meet at a cut point.
//!
//! A place that has one term on all paths keeps it. Any other gets a variable, which is called a phi.
//! Places that have the same terms on each path share their phi, whichever version they belong to. That
//! one rule relates pseudos to hard registers and spill slots, and keeps constants and copies.

use std::collections::BTreeSet;

use rtlssa_rtl::RegNo;
use rustc_hash::FxHashMap;

use super::guess::Phi;
use super::shape::Shape;
use super::{CutPoint, Path, Sweep};
use crate::prove::decide::{Case, Join};
use crate::prove::semantics::{Side, Slot};
use crate::prove::term::{Claim, FactId, JoinId, MAX_WIDTH, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Place {
    Reg(Side, RegNo),
    Cell(Side, Slot),
    Memory(Side),
    Trace(Side),
    Controls(Side),
}

/// The state with which a sweep has left a cut point.
pub(super) struct Merged {
    pub(super) path: Path,
    /// What it takes to hold on every path into the cut point.
    pub(super) common_facts: FactId,
    /// What it has given the places that a loop changes.
    pub(super) phis: FxHashMap<Place, Phi>,
    /// Whether a path has come back with values of another shape.
    pub(super) is_outdated: bool,
}

impl Sweep<'_, '_> {
    pub(super) fn keep_live_registers(&mut self, point: CutPoint, path: &mut Path) {
        for side in Side::BOTH {
            let live = self.pair.live_regs(side, point[side as usize]);
            let regs = &mut path.states[side as usize].regs;
            regs.retain(|&reg, _| live.contains(reg));
            for reg in live.iter() {
                regs.entry(reg).or_insert_with(|| self.world.logic.terms.variable(MAX_WIDTH));
            }
        }
    }

    pub(super) fn value(&mut self, path: &Path, place: Place) -> Term {
        let state = |side: Side| &path.states[side as usize];
        match place {
            Place::Reg(side, reg) => state(side).regs[&reg],
            Place::Cell(side, slot) => {
                let terms = &mut self.world.logic.terms;
                let value = state(side).cells.read(terms, self.pair.version(side).machine, slot);
                terms.without_junk(value)
            }
            Place::Memory(side) => state(side).memory,
            Place::Trace(side) => state(side).trace,
            Place::Controls(side) => state(side).controls,
        }
    }

    fn set_value(&mut self, path: &mut Path, place: Place, value: Term) {
        match place {
            Place::Reg(side, reg) => _ = path.states[side as usize].regs.insert(reg, value),
            Place::Cell(side, slot) => {
                let terms = &mut self.world.logic.terms;
                let value = terms.pad(value, slot.size * 8);
                path.states[side as usize].cells.write(terms, slot, value);
            }
            Place::Memory(side) => path.states[side as usize].memory = value,
            Place::Trace(side) => path.states[side as usize].trace = value,
            Place::Controls(side) => path.states[side as usize].controls = value,
        }
    }

    /// All places of the `paths` into `point`. Slots that overlap are cut where any of them starts or ends.
    pub(super) fn places(&self, point: CutPoint, paths: &[Path]) -> Vec<Place> {
        let mut places = Vec::new();
        for side in Side::BOTH {
            let states = || paths.iter().map(|path| &path.states[side as usize]);
            places.extend([Place::Memory(side), Place::Trace(side), Place::Controls(side)]);
            places.extend(
                states().take(1).flat_map(|it| it.regs.keys()).map(|&reg| Place::Reg(side, reg)),
            );

            let mut slots: BTreeSet<_> = states().flat_map(|state| state.cells.slots()).collect();
            if let Some(guess) = self.guesses.at(point) {
                slots.extend(&guess.slots[side as usize]);
            }
            let ends = |slot: &Slot| [(slot.base, slot.offset), (slot.base, slot.end())];
            let cuts: BTreeSet<_> = slots.iter().flat_map(ends).collect();
            for slot in slots {
                let [start, end] = ends(&slot);
                let inside = || cuts.range(start..=end).map(|&(_, offset)| offset);
                let parts = inside().zip(inside().skip(1)).map(|(from, to)| slot.between(from, to));
                places.extend(parts.map(|part| Place::Cell(side, part)));
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }

    /// Where the versions have different terms in the same register and those are equal, the revised
    /// function takes the original's. Otherwise they would get different phis.
    pub(super) fn unify(&mut self, path: &mut Path) {
        let logic = &mut self.world.logic;
        logic.terms.facts.switch_to(path.facts);
        let [ours, theirs] = &mut path.states;
        if logic.are_equal(ours.memory, theirs.memory) {
            theirs.memory = ours.memory;
        }
        if self.world.original.stage() != self.world.revised.stage() {
            return;
        }
        let mut regs: Vec<_> = theirs.regs.keys().copied().collect();
        regs.retain(|reg| ours.regs.get(reg).is_some_and(|our| *our != theirs.regs[reg]));
        regs.sort_unstable();
        let mut equals = FxHashMap::default();
        for reg in regs {
            let (our, their) = (ours.regs[&reg], theirs.regs[&reg]);
            if logic.terms.is_junk(our) && logic.terms.width(our) == 1 {
                // Any value will do for the original here.
                ours.regs.insert(reg, their);
                continue;
            }
            let width = logic.terms.width(our).min(logic.terms.width(their));
            let [our_low, their_low] = [our, their].map(|value| logic.terms.low(value, width));
            if our_low != their_low && logic.are_equal(our_low, their_low) {
                let same = logic.terms.insert(their, 0, our_low);
                theirs.regs.insert(reg, same);
                equals.insert(their, same);
            }
        }
        // Copies must stay copies.
        if !equals.is_empty() {
            for value in ours.regs.values_mut().chain(theirs.regs.values_mut()) {
                *value = equals.get(value).copied().unwrap_or(*value);
            }
        }
    }

    /// The state that covers all the `paths` into `point`, and the guess about those that come later.
    pub(super) fn merge(&mut self, point: CutPoint, mut paths: Vec<Path>) -> Path {
        let is_head = self.guesses.at(point).is_some();
        let mut merged = Merged {
            path: paths[0].clone(),
            common_facts: paths[0].facts,
            phis: FxHashMap::default(),
            is_outdated: false,
        };
        if paths.len() > 1 || is_head {
            for path in &mut paths {
                self.unify(path);
                if is_head {
                    self.settle(path, "the start of a loop");
                }
            }
            merged.path = paths[0].clone();
            merged.common_facts = self.merge_facts(point, &paths, &mut merged.path);
            let join = self.merge_places(point, &paths, &mut merged);
            if !is_head {
                self.world.logic.joins.push(join);
            }
        }
        let path = merged.path.clone();
        self.merged.insert(point, merged);
        path
    }

    /// Returns the facts that all the paths have.
    fn merge_facts(&mut self, point: CutPoint, paths: &[Path], merged: &mut Path) -> FactId {
        let guess = self.guesses.at(point);
        let facts = &mut self.world.logic.terms.facts;
        facts.switch_to(paths[0].facts);
        for path in &paths[1..] {
            facts.meet(path.facts);
            let new: Vec<_> =
                path.debts.iter().filter(|debt| !merged.debts.contains(debt)).collect();
            merged.debts.extend(new);
        }
        if guess.is_some_and(|guess| guess.loses_facts) {
            facts.switch_to(FactId::NONE);
        }
        let common = facts.current();
        if guess.is_some() || paths.iter().any(|path| facts.has_later_call(path.facts)) {
            facts.add(Claim::Call);
        }
        merged.facts = facts.current();
        common
    }

    fn merge_places(&mut self, point: CutPoint, paths: &[Path], merged: &mut Merged) -> Join {
        let is_head = self.guesses.at(point).is_some();
        let id = if is_head { None } else { Some(JoinId(self.world.logic.joins.len() as u32)) };
        let cases = paths.iter().map(|path| Case { facts: path.facts, values: Vec::new() });
        let mut join =
            Join { phis: Vec::new(), facts: merged.common_facts, cases: cases.collect() };
        let mut phis = FxHashMap::default();
        let mut uppers = FxHashMap::default();
        for place in self.places(point, paths) {
            let values: Vec<_> = paths.iter().map(|path| self.value(path, place)).collect();
            let change =
                self.guesses.at(point).and_then(|guess| guess.changes.get(&place)).copied();
            let is_uniform = |values: &[Term]| values.iter().all(|&value| value == values[0]);
            if change.is_none() && is_uniform(&values) {
                if let Place::Cell(..) = place {
                    self.set_value(&mut merged.path, place, values[0]);
                }
                continue;
            }
            let terms = &mut self.world.logic.terms;
            let shapes = values.iter().map(|&value| Shape::of(terms, value));
            let shape = shapes.chain(change.map(|change| change.shape)).reduce(Shape::meet);
            let Some(shape) = shape else { continue };
            let mut upper = None;
            if let Some(width) = shape.upper_width() {
                let key = (change.map(|change| change.upper_class), width, values.clone());
                let new = || {
                    let bits = terms.phi(width, None, shape.taint);
                    terms.forgotten(width, &[bits])
                };
                upper = Some(*uppers.entry(key).or_insert_with(new));
            }
            let values: Vec<_> = values.into_iter().map(|value| shape.cut(terms, value)).collect();
            let class = change.and_then(|change| change.class);
            let phi = if class.is_none() && is_uniform(&values) {
                values[0]
            } else {
                let key = (class, values);
                *phis.entry(key).or_insert_with_key(|(_, values)| {
                    let phi = terms.phi(terms.width(values[0]), id, shape.taint);
                    join.phis.push(phi);
                    for (case, &value) in join.cases.iter_mut().zip(values) {
                        case.values.push(value);
                    }
                    phi
                })
            };
            let known = shape.extend(terms, phi);
            let value = upper.map_or(known, |upper| terms.concat(&[known, upper]));
            self.set_value(&mut merged.path, place, value);
            if change.is_some() {
                merged.phis.insert(place, Phi { low: phi, upper, shape });
            }
        }
        join
    }
}
