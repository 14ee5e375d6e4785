//! Choosing inputs that reach new blocks.
//!
//! Each value remembers an input that it came from. To turn a comparison round, a run is repeated
//! up to that point with the input moved by the difference between the operands.

use std::collections::VecDeque;
use std::rc::Rc;

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, InsnId};
use rustc_hash::FxHashSet;

use super::inputs::{Input, Kind, NewValue, Plan, Random};
use crate::ops::Scalar;
use crate::value::{Origin, Value, mask, signed};

/// From how many different runs to try for a block's missing successors.
const ATTEMPTS: u8 = 4;
/// How many of the last decisions before a branch may have settled its way.
const DECISIONS_PER_BRANCH: usize = 3;
/// How many inputs are tried around the point where a comparison changes its result.
const BOUNDARY_INPUTS: usize = 3;

/// A value that a decision looks at, and the input that it came from.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    bits: u128,
    origin: Origin,
}

impl From<Value> for Operand {
    #[inline]
    fn from(value: Value) -> Self {
        Self { bits: value.bits, origin: value.origin }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Decision {
    Compare(Scalar, Operand, Operand),
    /// An index, and how many values of it matter.
    Switch(Operand, usize),
}

impl Decision {
    #[inline]
    fn depends_on_input(self) -> bool {
        match self {
            Self::Compare(_, a, b) => a.origin.join(b.origin).index().is_some(),
            Self::Switch(index, _) => index.origin.index().is_some(),
        }
    }
}

#[derive(Clone, Copy)]
struct LoggedDecision {
    insn: InsnId,
    /// How many input values had been read by then.
    inputs_read: usize,
    decision: Decision,
}

/// An entry into a block.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) block: BlockId,
    /// How many input values had been read by then.
    inputs_read: usize,
    /// How many decisions had been logged.
    decisions: usize,
}

/// An access to memory that has an alias set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TypedAccess {
    pub(super) calls: u32,
    pub(super) address: u64,
    pub(super) size: u32,
    pub(super) alias_set: i32,
    pub(super) is_store: bool,
}

/// Where one run of the original went, and why.
#[derive(Default)]
pub(super) struct Log {
    pub(super) path: Vec<Visit>,
    decisions: Vec<LoggedDecision>,
    accesses: Vec<TypedAccess>,
}

impl Log {
    #[inline]
    pub(super) fn note_block(&mut self, block: BlockId, inputs_read: usize) {
        self.path.push(Visit { block, inputs_read, decisions: self.decisions.len() });
    }

    #[inline]
    pub(super) fn note_decision(&mut self, insn: InsnId, inputs_read: usize, decision: Decision) {
        if decision.depends_on_input() {
            self.decisions.push(LoggedDecision { insn, inputs_read, decision });
        }
    }

    pub(super) fn note_access(&mut self, access: TypedAccess) {
        self.accesses.push(access);
    }

    /// The decisions that may have settled where the run went after its visit at `index`: the last
    /// few in that block, or else the last one before it.
    fn decisions_of(&self, index: usize) -> &[LoggedDecision] {
        let end = self.path.get(index + 1).map_or(self.decisions.len(), |next| next.decisions);
        let first = self.path[index].decisions.min(end.saturating_sub(1));
        &self.decisions[first.max(end.saturating_sub(DECISIONS_PER_BRANCH))..end]
    }

    /// Whether the input may have made objects of different types overlap, which a compiler may
    /// assume that they never do.
    pub(super) fn mixes_types(&mut self, inputs: &[Input], pointer_width: u32) -> bool {
        self.accesses.sort_unstable();
        self.accesses.dedup();
        for (index, first) in self.accesses.iter().enumerate() {
            for second in &self.accesses[index + 1..] {
                let overlaps = second.calls == first.calls
                    && second.address - first.address < first.size.into();
                if !overlaps {
                    break;
                }
                if first.alias_set != second.alias_set
                    && (first.is_store || second.is_store)
                    && has_several_pointers(first.address, inputs, pointer_width)
                {
                    return true;
                }
            }
        }
        false
    }
}

/// Whether more than one of `inputs` may lead to `address`. With one pointer to it, memory has two
/// types only if the program itself says so.
fn has_several_pointers(address: u64, inputs: &[Input], pointer_width: u32) -> bool {
    const NEAR: u64 = 1 << 20;
    let is_near = |other: u64| address.wrapping_sub(other).wrapping_add(NEAR) < 2 * NEAR;
    let pointers =
        inputs.iter().filter(|input| input.width >= pointer_width && is_near(input.bits as u64));
    is_near(0) || pointers.count() > 1
}

/// A plan that is tried before any random one.
struct Urgent {
    plan: Plan,
    /// The block that it should leave by a new way. A plan that repeats a run has none.
    block: Option<BlockId>,
}

pub(super) struct Search<'a> {
    func: &'a Function,
    random: Random,
    /// An input that gets to each block.
    way_to: IdMap<BlockId, Option<Plan>>,
    reached: Vec<BlockId>,
    attempts: IdMap<BlockId, u8>,
    /// The comparisons whose boundaries have been planned.
    planned_comparisons: FxHashSet<InsnId>,
    urgent: VecDeque<Urgent>,
    /// Plans to try a comparison where its result changes.
    boundaries: VecDeque<Plan>,
}

impl<'a> Search<'a> {
    pub(super) fn new(func: &'a Function, seed: u64) -> Self {
        Self {
            func,
            random: Random(seed),
            way_to: func.cfg().block_map(None),
            reached: Vec::new(),
            attempts: func.cfg().block_map(0),
            planned_comparisons: FxHashSet::default(),
            urgent: VecDeque::new(),
            boundaries: VecDeque::new(),
        }
    }

    fn has_unreached_successor(&self, block: BlockId) -> bool {
        self.func.cfg().succ_blocks(block).any(|succ| self.way_to[succ].is_none())
    }

    pub(super) fn has_plans(&self) -> bool {
        !self.urgent.is_empty() || !self.boundaries.is_empty()
    }

    /// Makes `plan` the next one.
    pub(super) fn retry(&mut self, plan: Plan) {
        self.urgent.push_front(Urgent { plan, block: None });
    }

    /// The plan for the next run. `is_covered` says which blocks have been put to the test.
    pub(super) fn next(&mut self, is_covered: &IdMap<BlockId, bool>) -> Plan {
        while let Some(Urgent { plan, block }) = self.urgent.pop_front() {
            if block.is_none_or(|block| self.has_unreached_successor(block)) {
                return plan;
            }
        }
        if self.random.below(3) != 0
            && let Some(plan) = self.boundaries.pop_front()
        {
            return plan;
        }
        // Of a few blocks, take one that has something left to show. With none, all values are new.
        let mut chosen = None;
        for _ in 0..8 {
            chosen = self.reached.get(self.random.below(self.reached.len() + 1)).copied();
            if chosen.is_none_or(|block| !is_covered[block] || self.has_unreached_successor(block))
            {
                break;
            }
        }
        let mut plan = chosen.and_then(|block| self.way_to[block].clone()).unwrap_or_default();
        if plan.kept > 0 && self.random.below(2) == 0 {
            let index = self.random.below(plan.kept);
            let Input { kind, width, .. } = plan.parent[index];
            plan.change = Some(NewValue { index, bits: self.random.value(kind, width) });
        }
        plan
    }

    /// Makes plans from a run on `inputs`. Returns whether it reached a new block.
    pub(super) fn learn(&mut self, log: &Log, inputs: &Rc<[Input]>) -> bool {
        let reached_before = self.reached.len();
        for visit in &log.path {
            let way = &mut self.way_to[visit.block];
            if way.is_none() {
                self.reached.push(visit.block);
            }
            // A short way there leaves more steps for what follows.
            if way.as_ref().is_none_or(|old| visit.inputs_read <= old.kept) {
                *way = Some(Plan { parent: inputs.clone(), kept: visit.inputs_read, change: None });
            }
        }
        for &logged in &log.decisions {
            let is_comparison = matches!(logged.decision, Decision::Compare(..));
            if is_comparison && self.planned_comparisons.insert(logged.insn) {
                let plans = self.plans_against(logged, inputs);
                self.boundaries.extend(plans.into_iter().take(BOUNDARY_INPUTS));
            }
        }
        self.plan_new_edges(log, inputs);
        self.reached.len() > reached_before
    }

    /// Makes plans to leave the blocks of a run for their successors that no run has reached.
    fn plan_new_edges(&mut self, log: &Log, inputs: &Rc<[Input]>) {
        let mut tried = Vec::new();
        for (index, &Visit { block, .. }) in log.path.iter().enumerate() {
            if self.attempts[block] >= ATTEMPTS
                || tried.contains(&block)
                || !self.has_unreached_successor(block)
            {
                continue;
            }
            tried.push(block);
            // Wait until the plans from the last attempt have had their turn.
            if self.urgent.iter().any(|urgent| urgent.block == Some(block)) {
                continue;
            }
            self.attempts[block] += 1;
            for &logged in log.decisions_of(index).iter().rev() {
                for plan in self.plans_against(logged, inputs) {
                    self.urgent.push_back(Urgent { plan, block: Some(block) });
                }
            }
        }
    }

    /// Plans that repeat a run up to a decision, and may make that come out differently.
    fn plans_against(&mut self, logged: LoggedDecision, inputs: &Rc<[Input]>) -> Vec<Plan> {
        let changes = match logged.decision {
            Decision::Compare(scalar, a, b) => self.changes_to_comparison(scalar, a, b, inputs),
            Decision::Switch(index, count) => changes_to_switch(index, count, inputs),
        };
        let plan = |change| Plan {
            parent: inputs.clone(),
            kept: logged.inputs_read,
            change: Some(change),
        };
        changes.into_iter().map(plan).collect()
    }

    /// New values for the input of one operand, which put it at the other or on either side of that.
    fn changes_to_comparison(
        &mut self,
        scalar: Scalar,
        a: Operand,
        b: Operand,
        inputs: &[Input],
    ) -> Vec<NewValue> {
        // The input that was read last has had the least effect on the path so far.
        let prefers_later =
            self.random.below(4) != 0 || a.origin.index().is_none() || b.origin.index().is_none();
        let (own, other) = if (a.origin < b.origin) == prefers_later { (b, a) } else { (a, b) };
        let Some(index) = own.origin.index() else { return Vec::new() };
        let input = inputs[index];
        let gap = signed(other.bits.wrapping_sub(own.bits), scalar.width());
        let moved = |distance| move_input(input, own.origin, distance);
        let around =
            |step| vec![moved(gap), moved(gap.wrapping_add(step)), moved(gap.wrapping_sub(step))];
        let mut values = match (scalar, input.kind) {
            (Scalar::Float(format), _) => {
                let other = format.decode(other.bits);
                let numbers =
                    [other, other + 1.0, other - 1.0, f64::NAN, other * 2.0, other * -2.0];
                if input.kind == Kind::Integer {
                    numbers.map(|number| number as i128 as u128).into()
                } else {
                    numbers.map(|number| format.encode(number)).into()
                }
            }
            (_, Kind::Pointer) if other.bits == 0 && own.bits == 0 => {
                vec![self.random.pointer(input.width)]
            }
            (_, Kind::Pointer) if other.bits == 0 => vec![0],
            (Scalar::Int(width), Kind::Pointer) if width == input.width => around(16),
            _ => around(1),
        };
        if input.kind == Kind::Integer {
            // The input may have been masked or subtracted.
            values.extend([!input.bits, moved(gap.wrapping_neg())]);
        }
        values.retain(|bits| bits & mask(input.width) != input.bits);
        values.into_iter().map(|bits| NewValue { index, bits }).collect()
    }
}

/// New values for the input of `operand`, which give it each value below `count`.
fn changes_to_switch(operand: Operand, count: usize, inputs: &[Input]) -> Vec<NewValue> {
    let Some(index) = operand.origin.index() else { return Vec::new() };
    let mut changes = Vec::new();
    for wanted in 0..count as u128 {
        let distance = wanted.wrapping_sub(operand.bits) as i128;
        changes.push(NewValue { index, bits: move_input(inputs[index], operand.origin, distance) });
    }
    changes
}

/// What `input` must be for a value with the given `origin` in it to grow by `distance`.
fn move_input(input: Input, origin: Origin, distance: i128) -> u128 {
    let shift = origin.shift();
    let distance = if shift < 0 { distance >> -shift } else { distance << shift };
    input.bits.wrapping_add_signed(distance)
}
