//! The guesses at the heads of loops, and their checks.
//!
//! The first guess is that a loop changes nothing. Each path back to the head that shows otherwise
//! weakens it. When none does, it holds in every iteration, by induction.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::merge::{Merged, Place};
use super::shape::Shape;
use super::{CutPoint, Path, Sweep};
use crate::prove::semantics::{Side, Slot};
use crate::prove::term::Term;

/// Places at the head of a loop share a phi only if they are in one class.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Class(u32);

/// What is known of a place that a loop changes.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) shape: Shape,
    /// It is `None` if the bits of the shape stay the same, as when a loop saves and restores just those.
    pub(super) class: Option<Class>,
    /// The class of the bits above those.
    pub(super) upper_class: Class,
}

/// What a sweep has given such a place.
#[derive(Clone, Copy)]
pub(super) struct Phi {
    pub(super) low: Term,
    pub(super) upper: Option<Term>,
    pub(super) shape: Shape,
}

/// The guess at the head of one loop. It only ever gets weaker.
#[derive(Default)]
pub(super) struct Guess {
    pub(super) changes: FxHashMap<Place, Change>,
    /// The slots that the loop may write, in each version.
    pub(super) slots: [BTreeSet<Slot>; 2],
    /// Whether a path comes back without the facts of those that enter, as in an irreducible loop.
    pub(super) loses_facts: bool,
    last_class: Class,
}

/// They last from sweep to sweep.
#[derive(Default)]
pub(in crate::prove) struct Guesses(FxHashMap<CutPoint, Guess>);

impl Guesses {
    /// The guess at `point`, if that is known to be the head of a loop.
    pub(super) fn at(&self, point: CutPoint) -> Option<&Guess> {
        self.0.get(&point)
    }
}

/// A place of a [`Phi`], with the value that a path brings back to it.
struct Returned {
    place: Place,
    phi: Phi,
    value: Term,
}

impl Sweep<'_, '_> {
    /// Checks that the state at `point` covers a `path` that comes after the sweep has left it. If it
    /// does not, this weakens the guess for the next sweep.
    pub(super) fn check_guess(&mut self, point: CutPoint, merged: &mut Merged, mut path: Path) {
        let as_it_came = path.clone();
        self.unify(&mut path);
        self.settle(&mut path, "the end of a loop");

        // Even a guess that holds takes another sweep, as this one has not treated the point as a head.
        self.is_stale |= self.guesses.at(point).is_none();
        let guess = self.guesses.0.entry(point).or_default();
        if !self.world.logic.terms.facts.includes(merged.common_facts) {
            guess.loses_facts = true;
            self.is_stale = true;
        }
        for side in Side::BOTH.map(|side| side as usize) {
            for slot in path.states[side].cells.slots() {
                let is_new = guess.slots[side].insert(slot);
                self.is_stale |= is_new && !merged.path.states[side].cells.has(slot);
            }
        }

        let mut returned = Vec::new();
        for place in self.places(point, std::slice::from_ref(&merged.path)) {
            let (before, value) = (self.value(&merged.path, place), self.value(&path, place));
            let phi = merged.phis.get(&place).copied();
            if phi.is_none() && (before == value || before == self.value(&as_it_came, place)) {
                continue;
            }
            let terms = &mut self.world.logic.terms;
            let known = phi.map_or_else(|| Shape::of(terms, before), |phi| phi.shape);
            let shape = known.meet(Shape::of(terms, value));
            match phi {
                Some(phi) if shape == phi.shape => returned.push(Returned { place, phi, value }),
                _ => {
                    let is_kept = shape.cut(terms, before) == shape.cut(terms, value);
                    let class = if is_kept { None } else { Some(Class::default()) };
                    let new = Change { shape, class, upper_class: Class::default() };
                    let changes = &mut self.guesses.0.entry(point).or_default().changes;
                    let change = changes.entry(place).or_insert(new);
                    change.shape = change.shape.meet(shape);
                    merged.is_outdated = true;
                }
            }
        }
        // A class is never joined again, so it is only split once the shapes are right.
        if merged.is_outdated {
            self.is_stale = true;
        } else {
            self.split_classes(point, &returned);
        }
    }

    /// The places that share a phi must all get the same value.
    fn split_classes(&mut self, point: CutPoint, returned: &[Returned]) {
        let logic = &mut self.world.logic;
        let Guess { changes, last_class, .. } = self.guesses.0.entry(point).or_default();
        let mut given = FxHashMap::default();
        let mut new_classes = FxHashMap::default();
        for &Returned { place, phi, value } in returned {
            let Some(change) = changes.get_mut(&place) else { continue };
            let low = phi.shape.cut(&mut logic.terms, value);
            if change.class.is_none() && !logic.are_equal(phi.low, low) {
                change.class = Some(Class::default());
                self.is_stale = true;
                continue;
            }
            let parts = [
                (Some(phi.low), low, change.class.as_mut()),
                (phi.upper, value, Some(&mut change.upper_class)),
            ];
            for part in parts {
                let (Some(phi), value, Some(class)) = part else { continue };
                if !logic.are_equal(*given.entry(phi).or_insert(value), value) {
                    *class = *new_classes.entry((phi, value)).or_insert_with(|| {
                        last_class.0 += 1;
                        *last_class
                    });
                    self.is_stale = true;
                }
            }
        }
    }
}
