//! Choosing inputs that reach new blocks.
//!
//! Each value remembers an input that it came from. To turn a comparison round, a run is repeated
//! up to that point with the input moved by the difference between the operands.

use std::collections::VecDeque;
use std::rc::Rc;

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, InsnId};
use rustc_hash::FxHashSet;

use super::inputs::{Cell, Kind, Plan, Random};
use crate::ops::Scalar;
use crate::value::{Origin, Value, mask, signed};

/// From how many different runs to try for a block's missing successors.
const ATTEMPTS: u8 = 4;
/// How many of the last comparisons before a branch may have decided it.
const DECIDING_PROBES: usize = 3;

/// A decision that depends on an input.
#[derive(Clone, Copy)]
pub(super) enum Probe {
    Compare(Scalar, [(u128, Origin); 2]),
    /// An index, and how many values of it matter.
    Switch(u128, Origin, usize),
}

impl Probe {
    #[inline]
    pub(super) fn compare(scalar: Scalar, a: Value, b: Value) -> Option<Self> {
        a.origin.join(b.origin).index()?;
        Some(Self::Compare(scalar, [(a.bits, a.origin), (b.bits, b.origin)]))
    }

    pub(super) fn switch(index: Value, count: usize) -> Option<Self> {
        index.origin.index().map(|_| Self::Switch(index.bits, index.origin, count))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) block: BlockId,
    /// How many inputs had been read, and how many probes noted, when the block was entered.
    cells: usize,
    probes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TypedAccess {
    calls: u32,
    address: u64,
    size: u32,
    alias_set: i32,
    is_store: bool,
}

/// The course of one run of the original.
#[derive(Default)]
pub(super) struct Log {
    pub(super) path: Vec<Visit>,
    /// Each with its insn, and with how many inputs had been read.
    probes: Vec<(InsnId, usize, Probe)>,
    accesses: Vec<TypedAccess>,
}

impl Log {
    #[inline]
    pub(super) fn note_block(&mut self, block: BlockId, cells: usize) {
        self.path.push(Visit { block, cells, probes: self.probes.len() });
    }

    #[inline]
    pub(super) fn note_probe(&mut self, insn: InsnId, cells: usize, probe: Option<Probe>) {
        self.probes.extend(probe.map(|probe| (insn, cells, probe)));
    }

    pub(super) fn note_access(
        &mut self,
        calls: u32,
        address: u64,
        size: u32,
        alias_set: i32,
        is_store: bool,
    ) {
        self.accesses.push(TypedAccess { calls, address, size, alias_set, is_store });
    }

    /// Whether the input may have made objects of different types overlap, which a compiler may
    /// assume that they never do.
    pub(super) fn mixes_types(&mut self, cells: &[Cell]) -> bool {
        const NEAR: u64 = 1 << 20;
        let is_near = |a: u64, b: u64| a.wrapping_sub(b).wrapping_add(NEAR) < 2 * NEAR;
        // With one pointer to it, memory has two types only if the program itself says so.
        let is_shared = |address: u64| {
            let pointers =
                cells.iter().filter(|it| it.width >= 64 && is_near(address, it.bits as u64));
            is_near(address, 0) || pointers.count() > 1
        };
        self.accesses.sort_unstable();
        self.accesses.dedup();
        self.accesses.iter().enumerate().any(|(index, a)| {
            let overlaps =
                |b: &&TypedAccess| b.calls == a.calls && b.address - a.address < a.size.into();
            let mut overlapping = self.accesses[index + 1..].iter().take_while(overlaps);
            overlapping.any(|b| a.alias_set != b.alias_set && (a.is_store || b.is_store))
                && is_shared(a.address)
        })
    }
}

pub(super) struct Search<'a> {
    func: &'a Function,
    random: Random,
    /// An input that gets to each block.
    witnesses: IdMap<BlockId, Option<Plan>>,
    reached: Vec<BlockId>,
    attempts: IdMap<BlockId, u8>,
    probed: FxHashSet<InsnId>,
    /// Plans to leave a block by a new way, or else to mend a run.
    urgent: VecDeque<(Option<BlockId>, Plan)>,
    /// Plans to try a comparison where its result changes.
    boundaries: VecDeque<Plan>,
}

impl<'a> Search<'a> {
    pub(super) fn new(func: &'a Function, seed: u64) -> Self {
        Self {
            func,
            random: Random(seed),
            witnesses: func.cfg().block_map(None),
            reached: Vec::new(),
            attempts: func.cfg().block_map(0),
            probed: FxHashSet::default(),
            urgent: VecDeque::new(),
            boundaries: VecDeque::new(),
        }
    }

    fn has_unreached_successor(&self, block: BlockId) -> bool {
        self.func.cfg().succ_blocks(block).any(|succ| self.witnesses[succ].is_none())
    }

    pub(super) fn has_plans(&self) -> bool {
        !self.urgent.is_empty() || !self.boundaries.is_empty()
    }

    pub(super) fn retry(&mut self, plan: Plan) {
        self.urgent.push_front((None, plan));
    }

    /// The plan for the next run. `is_covered` says which blocks have been put to the test.
    pub(super) fn next(&mut self, is_covered: &IdMap<BlockId, bool>) -> Plan {
        while let Some((block, plan)) = self.urgent.pop_front() {
            if block.is_none_or(|block| self.has_unreached_successor(block)) {
                return plan;
            }
        }
        if self.random.below(3) != 0
            && let Some(plan) = self.boundaries.pop_front()
        {
            return plan;
        }
        // Of a few blocks, take one that has something left to show.
        let mut chosen = None;
        for _ in 0..8 {
            chosen = self.reached.get(self.random.below(self.reached.len() + 1)).copied();
            if chosen.is_none_or(|block| !is_covered[block] || self.has_unreached_successor(block))
            {
                break;
            }
        }
        let mut plan = chosen.and_then(|block| self.witnesses[block].clone()).unwrap_or_default();
        if plan.kept > 0 && self.random.below(2) == 0 {
            let index = self.random.below(plan.kept);
            let Cell { kind, width, .. } = plan.parent[index];
            plan.change = Some((index, self.random.value(kind, width)));
        }
        plan
    }

    /// Makes plans from a run. Returns whether it reached a new block.
    pub(super) fn learn(&mut self, log: &Log, cells: &Rc<[Cell]>) -> bool {
        let (plan, known) =
            (|kept, change| Plan { parent: cells.clone(), kept, change }, self.reached.len());
        for visit in &log.path {
            let witness = &mut self.witnesses[visit.block];
            if witness.is_none() {
                self.reached.push(visit.block);
            }
            // A short way there leaves more steps for what follows.
            if witness.as_ref().is_none_or(|old| visit.cells <= old.kept) {
                *witness = Some(plan(visit.cells, None));
            }
        }
        for &(insn, kept, probe) in &log.probes {
            if matches!(probe, Probe::Compare(..)) && self.probed.insert(insn) {
                let changes = self.changes(probe, cells).into_iter().take(3);
                self.boundaries.extend(changes.map(|change| plan(kept, Some(change))));
            }
        }
        let mut tried = Vec::new();
        for (index, visit) in log.path.iter().enumerate() {
            let block = visit.block;
            if self.attempts[block] >= ATTEMPTS
                || tried.contains(&block)
                || !self.has_unreached_successor(block)
            {
                continue;
            }
            // Wait until the plans from the last attempt have had their turn.
            tried.push(block);
            if self.urgent.iter().any(|(other, _)| *other == Some(block)) {
                continue;
            }
            self.attempts[block] += 1;
            let end = log.path.get(index + 1).map_or(log.probes.len(), |next| next.probes);
            let start =
                visit.probes.min(end.saturating_sub(1)).max(end.saturating_sub(DECIDING_PROBES));
            for &(_, kept, probe) in log.probes[start..end].iter().rev() {
                for change in self.changes(probe, cells) {
                    self.urgent.push_back((Some(block), plan(kept, Some(change))));
                }
            }
        }
        self.reached.len() > known
    }

    /// Changes to one input, each of which may make a decision come out differently.
    fn changes(&mut self, probe: Probe, cells: &[Cell]) -> Vec<(usize, u128)> {
        let moved = |origin: Origin, by: i128| {
            let by = if origin.shift() < 0 { by >> -origin.shift() } else { by << origin.shift() };
            origin.index().map(|index| (index, cells[index].bits.wrapping_add_signed(by)))
        };
        let (scalar, mut sides) = match probe {
            Probe::Compare(scalar, sides) => (scalar, sides),
            Probe::Switch(index, origin, count) => {
                let distances = (0..count as u128).map(|wanted| wanted.wrapping_sub(index) as i128);
                return distances.filter_map(|by| moved(origin, by)).collect();
            }
        };
        // The input that was read last has had the least effect on the path so far.
        let prefers_later =
            self.random.below(4) != 0 || sides.iter().any(|it| it.1.index().is_none());
        if (sides[0].1 < sides[1].1) == prefers_later {
            sides.swap(0, 1);
        }
        let [(own, origin), (other, _)] = sides;
        let Some((index, cell)) = origin.index().map(|index| (index, cells[index])) else {
            return Vec::new();
        };
        let gap = signed(other.wrapping_sub(own), scalar.width());
        let by =
            |distances: &[i128]| distances.iter().filter_map(|&by| moved(origin, by)).collect();
        let mut changes: Vec<_> = match (scalar, cell.kind) {
            (Scalar::Float(format), _) => {
                let other = format.decode(other);
                let numbers =
                    [other, other + 1.0, other - 1.0, f64::NAN, other * 2.0, other * -2.0];
                let encode = |number| {
                    if cell.kind == Kind::Integer {
                        number as i128 as u128
                    } else {
                        format.encode(number)
                    }
                };
                numbers.map(|number| (index, encode(number))).into()
            }
            (_, Kind::Pointer) if other == 0 => {
                vec![(index, if own == 0 { self.random.pointer() } else { 0 })]
            }
            (Scalar::Int(64), Kind::Pointer) => {
                by(&[gap, gap.wrapping_add(16), gap.wrapping_sub(16)])
            }
            _ => by(&[gap, gap.wrapping_add(1), gap.wrapping_sub(1)]),
        };
        if cell.kind == Kind::Integer {
            // The input may have been masked or subtracted.
            changes.push((index, !cell.bits));
            changes.extend(moved(origin, gap.wrapping_neg()));
        }
        changes.retain(|&(_, bits)| bits & mask(cell.width) != cell.bits);
        changes
    }
}
