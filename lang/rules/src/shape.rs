//! The instances of a form, each as one graph of operations.
//!
//! Every choice is made here: the operators of the `for`s, the `?`s, the orders of operands, and the
//! case of each `match` predicate, whose pattern becomes a part of the graph. A capture that occurs
//! twice is one slot with two parents.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::operator::{Meaning, Name, Op};
use crate::syntax::{Bindings, Pattern};
use crate::{Form, Rules};

/// How many slots and frames may be copied to expand one form, and all those of an [`Expander`].
const MAX_WORK: usize = 1 << 21;
const MAX_TOTAL_WORK: usize = 1 << 23;
/// Of a pattern, with the `match` cases in it.
const MAX_DEPTH: usize = 128;
/// How many `match` cases one shape may take in.
const MAX_FRAMES: usize = 16;

/// A slot's place in [`Shape::slots`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SlotId(pub(crate) usize);

/// A part of the matched expression.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slot {
    /// With none, it is a leaf.
    pub(crate) op: Option<Op>,
    pub(crate) operands: SmallVec<[SlotId; 2]>,
    /// The predicates of C that it must satisfy.
    pub(crate) tests: Vec<Name>,
    pub(crate) wants_single_use: bool,
    merged_into: Option<SlotId>,
}

/// A form, and what its names stand for in a shape.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) form: Arc<Form>,
    pub(crate) bindings: Bindings,
    /// What its pattern matches.
    pub(crate) subject: SlotId,
    pub(crate) captures: Vec<(Name, SlotId)>,
}

impl Frame {
    pub(crate) fn capture(&self, name: &str) -> Option<SlotId> {
        self.captures.iter().find(|(own, _)| &**own == name).map(|&(_, slot)| slot)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    /// Each comes after its operands, so the root is last.
    pub(crate) slots: Vec<Slot>,
    /// The rule, and then the `match` cases, whose conditions must hold too.
    pub(crate) frames: Vec<Frame>,
    /// From `@@`: each pair is one expression, or two constants of one value.
    pub(crate) equal_values: Vec<[SlotId; 2]>,
}

impl std::ops::Index<SlotId> for Shape {
    type Output = Slot;

    fn index(&self, slot: SlotId) -> &Slot {
        &self.slots[slot.0]
    }
}

impl Shape {
    pub(crate) fn root(&self) -> SlotId {
        self.frames[0].subject
    }

    fn add_slot(&mut self) -> SlotId {
        self.slots.push(Slot::default());
        SlotId(self.slots.len() - 1)
    }

    fn find(&self, mut slot: SlotId) -> SlotId {
        while let Some(other) = self[slot].merged_into {
            slot = other;
        }
        slot
    }

    /// Makes two slots one, and notes if both were operations. `None` if nothing can match both.
    fn merge(&mut self, a: SlotId, b: SlotId, has_overlap: &mut bool) -> Option<()> {
        let mut todo = vec![(a, b)];
        while let Some((a, b)) = todo.pop() {
            let (a, b) = (self.find(a), self.find(b));
            if a == b {
                continue;
            }
            let old = std::mem::replace(
                &mut self.slots[b.0],
                Slot { merged_into: Some(a), ..Slot::default() },
            );
            let kept = &mut self.slots[a.0];
            kept.tests.extend(old.tests);
            kept.wants_single_use |= old.wants_single_use;
            *has_overlap |= kept.op.is_some() && old.op.is_some();
            match (kept.op, old.op) {
                (None, _) => {
                    kept.op = old.op;
                    kept.operands = old.operands;
                }
                (Some(op), Some(other)) if op != other => return None,
                _ => todo.extend(kept.operands.iter().copied().zip(old.operands)),
            }
        }
        Some(())
    }

    /// The same with its slots in order. `None` if one is a part of itself.
    fn sorted(mut self) -> Option<Self> {
        let mut new_ids = vec![None; self.slots.len()];
        let mut slots = Vec::new();
        let mut path = vec![self.find(self.root())];
        while let Some(&slot) = path.last() {
            let operands = || self[slot].operands.iter().map(|&operand| self.find(operand));
            if let Some(next) = operands().find(|operand| new_ids[operand.0].is_none()) {
                if path.len() > self.slots.len() {
                    return None;
                }
                path.push(next);
                continue;
            }
            let operands = operands().filter_map(|operand| new_ids[operand.0]).collect();
            new_ids[slot.0] = Some(SlotId(slots.len()));
            slots.push(Slot { operands, ..self[slot].clone() });
            path.pop();
        }
        // A slot that was merged gets the id of the one that it became.
        let new_ids: Vec<_> =
            (0..new_ids.len()).map(|old| new_ids[self.find(SlotId(old)).0]).collect();
        for frame in &mut self.frames {
            frame.subject = new_ids[frame.subject.0]?;
            for (_, slot) in &mut frame.captures {
                *slot = new_ids[slot.0]?;
            }
        }
        for slot in self.equal_values.iter_mut().flatten() {
            *slot = new_ids[slot.0]?;
        }
        Some(Self { slots, ..self })
    }
}

/// Which orders of the operands under `:c` are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Orders {
    All,
    /// Only those that may compute something different.
    Distinct,
}

/// The shapes of a form, and what had to be left out.
#[derive(Default)]
pub(crate) struct Expansion {
    pub(crate) shapes: Vec<Shape>,
    /// An operator that does not work on integers.
    pub(crate) foreign: Option<Name>,
    /// Why some instance that may well be on integers is missing.
    pub(crate) gap: Option<String>,
    /// Whether some are missing because there are too many, or they are too large.
    pub(crate) is_cut: bool,
}

pub(crate) struct Expander<'r> {
    rules: &'r Rules,
    orders: Orders,
    result: Expansion,
    /// Whether two parts of a pattern have described one operation. The order in which each takes its
    /// operands then decides which captures are the same.
    has_overlap: bool,
    work: usize,
    work_limit: usize,
}

/// Where a pattern stands.
#[derive(Clone, Copy)]
struct Site {
    frame: usize,
    slot: SlotId,
    /// A bit for each group of optional operations that is there.
    present: u16,
    depth: usize,
}

impl<'r> Expander<'r> {
    pub(crate) fn new(rules: &'r Rules, orders: Orders) -> Self {
        Self {
            rules,
            orders,
            result: Expansion::default(),
            has_overlap: false,
            work: 0,
            work_limit: 0,
        }
    }

    pub(crate) fn expand(&mut self, form: &Arc<Form>) -> Expansion {
        let mut empty = Shape::default();
        let root = empty.add_slot();
        self.has_overlap = false;
        self.work_limit = MAX_TOTAL_WORK.min(self.work + MAX_WORK);
        let mut shapes = self.form(&empty, form, root, 0);
        if self.has_overlap && self.orders == Orders::Distinct {
            self.orders = Orders::All;
            shapes = self.form(&empty, form, root, 0);
            self.orders = Orders::Distinct;
        }
        self.result.shapes = shapes.into_iter().filter_map(Shape::sorted).collect();
        self.result.is_cut |= self.work > self.work_limit;
        std::mem::take(&mut self.result)
    }

    /// A copy of `shape`, while there is room for one.
    fn copy(&mut self, shape: &Shape) -> Option<Shape> {
        self.work += shape.slots.len() + shape.frames.len();
        if self.work > self.work_limit {
            return None;
        }
        Some(shape.clone())
    }

    /// The ways in which `form` can match at `slot`, in a new frame.
    fn form(&mut self, shape: &Shape, form: &Arc<Form>, slot: SlotId, depth: usize) -> Vec<Shape> {
        let groups = form.optional_groups();
        let frame = shape.frames.len();
        let mut found = Vec::new();
        for bindings in form.rounds() {
            // Each subset of the groups, from the whole set down.
            for present in (0..=groups).rev().filter(|present| present & !groups == 0) {
                let Some(mut shape) = self.copy(shape) else { return Vec::new() };
                shape.frames.push(Frame {
                    form: form.clone(),
                    bindings: bindings.clone(),
                    subject: slot,
                    captures: Vec::new(),
                });
                // A `@@name` gets its slot first, since a plain `@name` may come before it.
                for part in form.pattern.walk() {
                    if part.is_by_value
                        && let Some(name) = &part.capture
                        && shape.frames[frame].capture(name).is_none()
                    {
                        let slot = shape.add_slot();
                        shape.frames[frame].captures.push((name.clone(), slot));
                    }
                }
                let site = Site { frame, slot, present, depth };
                found.extend(self.pattern(shape, &form.pattern, site));
            }
        }
        found
    }

    fn pattern(&mut self, mut shape: Shape, pattern: &Pattern, site: Site) -> Vec<Shape> {
        let site = Site { depth: site.depth + 1, ..site };
        if site.depth > MAX_DEPTH {
            self.result.is_cut = true;
            return Vec::new();
        }
        if capture(&mut shape, pattern, site, &mut self.has_overlap).is_none() {
            return Vec::new();
        }
        if pattern.optional.is_some_and(|group| site.present & 1 << group == 0) {
            return self.pattern(shape, &pattern.operands[0], site);
        }
        let Some(head) = &pattern.head else { return vec![shape] };
        let slot = shape.find(site.slot);
        shape.slots[slot.0].wants_single_use |= pattern.wants_single_use;
        let Some(operator) = shape.frames[site.frame].bindings.resolve(head).cloned() else {
            return self.predicate(shape, head.name(), pattern, site);
        };
        let name = operator.name;
        match operator.meaning {
            Meaning::Leaf => return self.predicate(shape, &name, pattern, site),
            Meaning::Integer(op) => return self.operation(shape, op, pattern, site),
            Meaning::Foreign if site.frame == 0 => {
                self.result.foreign.get_or_insert(name);
            }
            Meaning::Unknown => {
                self.result.gap.get_or_insert_with(|| format!("there is no model of `{name}`"));
            }
            Meaning::Foreign | Meaning::Null => {}
        }
        Vec::new()
    }

    fn operation(&mut self, shape: Shape, op: Op, pattern: &Pattern, site: Site) -> Vec<Shape> {
        let wants_both = pattern.commutes && (self.orders == Orders::All || op.swapped().is_none());
        let copy = if wants_both { self.copy(&shape) } else { None };
        let mut found = self.operation_in_order(shape, op, false, pattern, site);
        if let Some(copy) = copy {
            found.extend(self.operation_in_order(
                copy,
                op.swapped().unwrap_or(op),
                true,
                pattern,
                site,
            ));
        }
        found
    }

    fn operation_in_order(
        &mut self,
        mut shape: Shape,
        op: Op,
        is_swapped: bool,
        pattern: &Pattern,
        site: Site,
    ) -> Vec<Shape> {
        self.work += 1 + op.arity();
        let mut operands: SmallVec<[_; 2]> = (0..op.arity()).map(|_| shape.add_slot()).collect();
        let slot = SlotId(shape.slots.len());
        shape.slots.push(Slot { op: Some(op), operands: operands.clone(), ..Slot::default() });
        if shape.merge(site.slot, slot, &mut self.has_overlap).is_none() {
            return Vec::new();
        }
        if is_swapped {
            operands.swap(0, 1);
        }
        self.operands(shape, pattern, &operands, site)
    }

    fn operands(
        &mut self,
        shape: Shape,
        pattern: &Pattern,
        slots: &[SlotId],
        site: Site,
    ) -> Vec<Shape> {
        let mut shapes = vec![shape];
        for (operand, &slot) in pattern.operands.iter().zip(slots) {
            let site = Site { slot, ..site };
            shapes =
                shapes.into_iter().flat_map(|shape| self.pattern(shape, operand, site)).collect();
        }
        shapes
    }

    fn predicate(
        &mut self,
        mut shape: Shape,
        name: &Name,
        pattern: &Pattern,
        site: Site,
    ) -> Vec<Shape> {
        let Some(cases) = self.rules.cases_of(name) else {
            let slot = shape.find(site.slot);
            shape.slots[slot.0].tests.push(name.clone());
            return vec![shape];
        };
        let frame = shape.frames.len();
        let mut found = Vec::new();
        if frame > MAX_FRAMES {
            self.result.is_cut = true;
            return found;
        }
        for case in cases {
            if self.work > self.work_limit {
                break;
            }
            for shape in self.form(&shape, case, site.slot, site.depth) {
                let names = case.predicate.iter().flat_map(|signature| &signature.operands);
                let slots: Vec<_> =
                    names.filter_map(|name| shape.frames[frame].capture(name)).collect();
                found.extend(self.operands(shape, pattern, &slots, site));
            }
        }
        found
    }
}

/// Gives the slot the pattern's name. `None` if another slot has it that cannot be the same.
fn capture(shape: &mut Shape, pattern: &Pattern, site: Site, has_overlap: &mut bool) -> Option<()> {
    let Some(name) = &pattern.capture else { return Some(()) };
    let frame = &mut shape.frames[site.frame];
    let has_capture_by_value = || {
        frame.form.pattern.walk().any(|part| part.is_by_value && part.capture == pattern.capture)
    };
    match frame.capture(name) {
        None => frame.captures.push((name.clone(), site.slot)),
        Some(other) if !pattern.is_by_value && has_capture_by_value() => {
            shape.equal_values.push([other, site.slot])
        }
        Some(other) => shape.merge(other, site.slot, has_overlap)?,
    }
    Some(())
}
