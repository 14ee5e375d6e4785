//! Joining the paths that meet at a cut point.
//!
//! A place that has one term on all paths keeps it. Any other gets a variable, which is called a phi.
//! Places that have the same terms on each path share their phi, whichever version they belong to. That
//! one rule relates pseudos to hard registers and spill slots, and keeps constants and copies.

use std::collections::BTreeSet;

use rtlssa_rtl::RegNo;
use rustc_hash::FxHashMap;

use super::{CutPoint, Path, Sweep};
use crate::prove::decide::{Case, Join};
use crate::prove::semantics::{Side, Slot};
use crate::prove::term::{Claim, FactId, JoinId, MAX_WIDTH, Op, Term, Terms};

/// The widths from which a phi may be known to be extended.
const NARROW_WIDTHS: [u32; 5] = [1, 8, 16, 32, 64];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Place {
    Reg(Side, RegNo),
    Cell(Side, Slot),
    Memory(Side),
    Trace(Side),
    Controls(Side),
}

/// What is the same about all the values of a place.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Shape {
    /// So many low bits are known in each.
    width: u32,
    /// Whether some have defined bits above those.
    has_more: bool,
    /// Above so many bits, all are zero.
    unsigned: u32,
    /// Above so many bits, all are copies of the sign.
    signed: u32,
    has_stack: bool,
    /// Whether all are wholly undefined, and so have no width of their own.
    is_undefined: bool,
}

impl Shape {
    fn of(terms: &mut Terms, value: Term) -> Self {
        let has_stack = terms.has_stack(value);
        let whole = terms.width(value);
        let mut this = Self {
            width: whole,
            has_more: false,
            unsigned: whole,
            signed: whole,
            has_stack,
            is_undefined: false,
        };
        if whole == 0 {
            return this;
        }
        if terms.is_junk(value) {
            return Self { width: 1, unsigned: 1, signed: 1, is_undefined: true, ..this };
        }
        for piece in terms.pieces(value).into_iter().skip(1).rev() {
            if is_forgotten(terms, piece) {
                this.has_more = true;
            } else if !terms.is_junk(piece) {
                break;
            }
            this.width -= terms.width(piece);
        }
        let known = terms.low(value, this.width);
        let significant = terms.significant(known);
        let round_up = |bits| {
            let narrow =
                NARROW_WIDTHS.into_iter().find(|&narrow| bits <= narrow && narrow < this.width);
            narrow.unwrap_or(this.width)
        };
        Self {
            unsigned: round_up(significant.unsigned),
            signed: round_up(significant.signed),
            ..this
        }
    }

    fn meet(self, other: Self) -> Self {
        if self.is_undefined != other.is_undefined {
            let defined = if self.is_undefined { other } else { self };
            return Self { unsigned: defined.width, signed: defined.width, ..defined };
        }
        let width = self.width.min(other.width);
        Self {
            width,
            has_more: self.has_more || other.has_more || self.width != other.width,
            unsigned: self.unsigned.max(other.unsigned).min(width),
            signed: self.signed.max(other.signed).min(width),
            has_stack: self.has_stack || other.has_stack,
            is_undefined: self.is_undefined,
        }
    }

    /// How many bits its phi has.
    fn narrow(self) -> u32 {
        self.unsigned.min(self.signed)
    }

    /// The bits of `value` that its phi stands for.
    fn cut(self, terms: &mut Terms, value: Term) -> Term {
        if self.width == 0 { value } else { terms.pad(value, self.narrow()) }
    }

    /// The value whose low bits are `phi`, but for the bits that only some values have.
    fn extend(self, terms: &mut Terms, phi: Term) -> Term {
        if self.width == 0 { phi } else { terms.resize(phi, self.width, self.signed < self.unsigned) }
    }
}

fn is_forgotten(terms: &Terms, piece: Term) -> bool {
    match terms.op(piece) {
        Op::Extract(_) => is_forgotten(terms, terms.operand(piece, 0)),
        op => matches!(op, Op::Forgotten(_)),
    }
}

/// What the paths back to the head of a loop have shown of one place that changes in it.
#[derive(Clone, Copy)]
struct Change {
    /// Places share a phi only within one class.
    class: u32,
    /// The same for the bits above its shape's width.
    upper_class: u32,
    shape: Shape,
}

/// The guess at the head of one loop. It only ever gets weaker.
#[derive(Default)]
struct Guess {
    changes: FxHashMap<Place, Change>,
    /// The slots that the loop writes, in each version.
    slots: [BTreeSet<Slot>; 2],
    last_class: u32,
    /// Whether a path comes back without the facts of those that enter, as in an irreducible loop.
    loses_facts: bool,
}

/// The guesses at the heads of loops. They last from sweep to sweep.
#[derive(Default)]
pub(in crate::prove) struct Guesses(FxHashMap<CutPoint, Guess>);

/// The state with which a sweep has left a cut point.
pub(super) struct Merged {
    path: Path,
    phis: FxHashMap<Place, Phi>,
}

#[derive(Clone, Copy)]
struct Phi {
    low: Term,
    upper: Option<Term>,
    shape: Shape,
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

    fn value(&mut self, path: &Path, place: Place) -> Term {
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
    fn places(&self, point: CutPoint, paths: &[Path]) -> Vec<Place> {
        let mut places = Vec::new();
        for side in Side::BOTH {
            let states = || paths.iter().map(|path| &path.states[side as usize]);
            places.extend([Place::Memory(side), Place::Trace(side), Place::Controls(side)]);
            places.extend(
                states().take(1).flat_map(|it| it.regs.keys()).map(|&reg| Place::Reg(side, reg)),
            );

            let mut slots: BTreeSet<_> = states().flat_map(|state| state.cells.slots()).collect();
            if let Some(guess) = self.guesses.0.get(&point) {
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
    fn unify(&mut self, path: &mut Path) {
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
        let is_head = self.guesses.0.contains_key(&point);
        let mut merged = Merged { path: paths[0].clone(), phis: FxHashMap::default() };
        if paths.len() > 1 || is_head {
            for path in &mut paths {
                self.unify(path);
                if is_head {
                    self.settle(path, "the start of a loop");
                }
            }
            merged.path = paths[0].clone();
            let common = self.merge_facts(point, &paths, &mut merged.path);
            let join = self.merge_places(point, &paths, &mut merged);
            if !is_head {
                self.world.logic.joins.push(Join { facts: common, ..join });
            }
        }
        let path = merged.path.clone();
        self.merged.insert(point, merged);
        path
    }

    /// Returns the facts that all the paths have.
    fn merge_facts(&mut self, point: CutPoint, paths: &[Path], merged: &mut Path) -> FactId {
        let guess = self.guesses.0.get(&point);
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
        let is_head = self.guesses.0.contains_key(&point);
        let id = if is_head { None } else { Some(JoinId(self.world.logic.joins.len() as u32)) };
        let cases = paths.iter().map(|path| Case { facts: path.facts, values: Vec::new() });
        let mut join = Join { phis: Vec::new(), facts: FactId::NONE, cases: cases.collect() };
        let mut phis = FxHashMap::default();
        let mut uppers = FxHashMap::default();
        for place in self.places(point, paths) {
            let values: Vec<_> = paths.iter().map(|path| self.value(path, place)).collect();
            let change =
                self.guesses.0.get(&point).and_then(|guess| guess.changes.get(&place)).copied();
            let is_uniform =
                |values: &[Term]| change.is_none() && values.iter().all(|&it| it == values[0]);
            if is_uniform(&values) {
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
            if shape.has_more && shape.width < MAX_WIDTH {
                let key = (change.map(|change| change.upper_class), shape.width, values.clone());
                let new = || terms.forgotten(MAX_WIDTH - shape.width, shape.has_stack);
                upper = Some(*uppers.entry(key).or_insert_with(new));
            }
            let values: Vec<_> = values.into_iter().map(|value| shape.cut(terms, value)).collect();
            let phi = if is_uniform(&values) {
                values[0]
            } else {
                let key = (change.map(|change| change.class), values);
                *phis.entry(key).or_insert_with_key(|(_, values)| {
                    let phi = terms.phi(terms.width(values[0]), id, shape.has_stack);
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

    /// Checks that the state at `point` covers a `path` that comes after the sweep has left it. If it
    /// does not, this weakens the guess for the next sweep.
    pub(super) fn check_guesses(&mut self, point: CutPoint, mut path: Path) {
        let Some(merged) = self.merged.remove(&point) else { return };
        let mut guess = self.guesses.0.remove(&point).unwrap_or_else(|| {
            self.is_stale = true;
            Guess::default()
        });
        let as_it_came = path.clone();
        self.unify(&mut path);
        self.settle(&mut path, "the end of a loop");
        if !self.world.logic.terms.facts.includes(merged.path.facts) && !guess.loses_facts {
            guess.loses_facts = true;
            self.is_stale = true;
        }
        for side in Side::BOTH {
            for slot in path.states[side as usize].cells.slots() {
                self.is_stale |= guess.slots[side as usize].insert(slot)
                    && !merged.path.states[side as usize].cells.slots().any(|own| own == slot);
            }
        }
        self.guesses.0.insert(point, guess);

        // The value that this path gives each phi, and the classes for the places that disagree.
        let mut given = FxHashMap::default();
        let mut classes = FxHashMap::default();
        for place in self.places(point, std::slice::from_ref(&merged.path)) {
            let (before, after) = (self.value(&merged.path, place), self.value(&path, place));
            let is_kept = before == after || before == self.value(&as_it_came, place);
            let logic = &mut self.world.logic;
            let Some(guess) = self.guesses.0.get_mut(&point) else { break };
            let Some(&Phi { low: phi, upper, shape }) = merged.phis.get(&place) else {
                if !is_kept {
                    let shape = Shape::of(&mut logic.terms, before)
                        .meet(Shape::of(&mut logic.terms, after));
                    guess.changes.entry(place).or_insert(Change { class: 0, upper_class: 0, shape });
                    self.is_stale = true;
                }
                continue;
            };
            let Some(change) = guess.changes.get_mut(&place) else { continue };
            let weaker = shape.meet(Shape::of(&mut logic.terms, after));
            if weaker != shape {
                change.shape = change.shape.meet(weaker);
                self.is_stale = true;
            }
            let low = shape.cut(&mut logic.terms, after);
            for (phi, value, class) in
                [(Some(phi), low, &mut change.class), (upper, after, &mut change.upper_class)]
            {
                let Some(phi) = phi else { continue };
                if !logic.are_equal(*given.entry(phi).or_insert(value), value) {
                    *class = *classes.entry((phi, value)).or_insert_with(|| {
                        guess.last_class += 1;
                        guess.last_class
                    });
                    self.is_stale = true;
                }
            }
        }
        self.merged.insert(point, merged);
    }
}
