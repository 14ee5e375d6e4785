//! Liveness between any two insns.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Function, InsnId, RegNo, RegSet};

use crate::{Artificial, Dataflow, Solution};

impl Dataflow {
    /// A cursor that gives the LR set at any insn.
    pub fn lr_cursor<'a>(&'a self, func: &'a Function) -> Cursor<'a> {
        Cursor::new(func, self, Flavour::Lr)
    }

    /// A cursor that gives the LIVE set at any insn.
    pub fn live_cursor<'a>(&'a self, func: &'a Function) -> Cursor<'a> {
        Cursor::new(func, self, Flavour::Live)
    }

    /// A cursor that gives the UR set at any insn, from the result of [`ur`](Self::ur).
    pub fn ur_cursor<'a>(&'a self, func: &'a Function, ur: &'a Solution<RegSet>) -> Cursor<'a> {
        Cursor::new(func, self, Flavour::Ur(ur))
    }
}

#[derive(Clone, Copy, Debug)]
enum Flavour<'a> {
    Lr,
    Live,
    Ur(&'a Solution<RegSet>),
}

/// The registers that enter or leave a set at each insn of a block.
#[derive(Clone, Debug, Default)]
struct Changes {
    regs: Vec<RegNo>,
    /// Where each insn's changes start, and then where the last one's end.
    starts: Vec<usize>,
}

impl Changes {
    fn start_insn(&mut self) {
        self.starts.push(self.regs.len());
    }

    /// Puts `reg` in `set` or takes it out, and records that if it is a change.
    fn assign(&mut self, set: &mut RegSet, reg: RegNo, member: bool) {
        let is_changed = if member { set.insert(reg) } else { set.remove(reg) };
        if is_changed {
            self.regs.push(reg);
        }
    }

    /// The changes from one gap between insns to another.
    fn between(&self, from: usize, to: usize) -> &[RegNo] {
        &self.regs[self.starts[from.min(to)]..self.starts[from.max(to)]]
    }

    /// Turns changes that were recorded from the last insn to the first.
    fn reverse(&mut self) {
        self.regs.reverse();
        self.starts.reverse();
        for start in &mut self.starts {
            *start = self.regs.len() - *start;
        }
    }
}

/// A set before a block's first insn, and how the insns change it.
struct Trace {
    at_start: RegSet,
    changes: Changes,
}

fn toggle(set: &mut RegSet, regs: &[RegNo]) {
    for &reg in regs {
        if !set.remove(reg) {
            set.insert(reg);
        }
    }
}

/// Gives a liveness set at any insn.
///
/// Entering a block takes time linear in its size. Moving within it, in either direction, costs
/// only the changes that are passed.
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    func: &'a Function,
    dataflow: &'a Dataflow,
    flavour: Flavour<'a>,
    block: Option<BlockId>,
    changes: Changes,
    /// How many of the block's insns stand before the cursor.
    gap: usize,
    regs: RegSet,
}

impl<'a> Cursor<'a> {
    fn new(func: &'a Function, dataflow: &'a Dataflow, flavour: Flavour<'a>) -> Self {
        dataflow.assert_describes(func);
        Self {
            func,
            dataflow,
            flavour,
            block: None,
            changes: Changes::default(),
            gap: 0,
            regs: RegSet::new(),
        }
    }

    /// The set just before `insn`.
    ///
    /// # Panics
    /// If `insn` is in no block.
    pub fn before(&mut self, insn: InsnId) -> &RegSet {
        self.seek(self.func.insn(insn).prev().map(|prev| prev.id()), insn)
    }

    /// The set just after `insn`. After a block's last, it has the block's artificial uses too.
    ///
    /// # Panics
    /// If `insn` is in no block.
    pub fn after(&mut self, insn: InsnId) -> &RegSet {
        self.seek(Some(insn), insn)
    }

    /// Moves to just after `passed` in the block of `insn`, or else to that block's start.
    fn seek(&mut self, passed: Option<InsnId>, insn: InsnId) -> &RegSet {
        let block = self.func.insn(insn).block().expect("the insn is in a block");
        if self.block != Some(block) {
            self.enter(block);
        }
        let gap = self.gap_after(passed, block);
        toggle(&mut self.regs, self.changes.between(self.gap, gap));
        self.gap = gap;
        &self.regs
    }

    /// How many instructions and debug insns of `block` stand at or before `passed`.
    fn gap_after(&self, mut passed: Option<InsnId>, block: BlockId) -> usize {
        while let Some(insn) = passed {
            if let Some(index) = self.dataflow.accesses().index_in(block, insn) {
                return index + 1;
            }
            // Labels and notes have no index.
            passed = self.func.insn(insn).prev().map(|prev| prev.id());
        }
        0
    }

    fn enter(&mut self, block: BlockId) {
        self.block = Some(block);
        self.gap = 0;
        let trace = match self.flavour {
            Flavour::Lr => self.trace_reads(block),
            Flavour::Ur(ur) => self.trace_sets(block, ur.block_in(block)),
            Flavour::Live => {
                let defined = self.trace_sets(block, self.dataflow.live_in(block));
                intersect(self.trace_reads(block), defined)
            }
        };
        self.regs = trace.at_start;
        self.changes = trace.changes;
    }

    /// LR before the block's first insn, and how it changes.
    fn trace_reads(&self, block: BlockId) -> Trace {
        let mut changes = Changes::default();
        let mut live = self.dataflow.lr_out(block).clone();
        live.union_with(Artificial::of(self.func, block).uses());
        for (_, insn) in self.dataflow.accesses().block(block).rev() {
            changes.start_insn();
            let killed = self.dataflow.call_kills.of(insn).into_iter().flat_map(RegSet::iter);
            for reg in insn.writes.iter().filter_map(|write| write.live_reg()).chain(killed) {
                changes.assign(&mut live, reg, false);
            }
            for reg in insn.reads.iter().filter_map(|read| read.live_reg()) {
                changes.assign(&mut live, reg, true);
            }
        }
        changes.start_insn();
        changes.reverse();
        Trace { at_start: live, changes }
    }

    /// The registers with a value before the block's first insn, and how they change.
    fn trace_sets(&self, block: BlockId, incoming: &RegSet) -> Trace {
        let mut changes = Changes::default();
        let mut set_here = Artificial::of(self.func, block).defs().clone();
        let mut at_start = incoming.clone();
        at_start.union_with(&set_here);
        let mut defined = at_start.clone();
        for (_, insn) in self.dataflow.accesses().block(block) {
            changes.start_insn();
            for write in insn.writes {
                let Some(reg) = write.live_reg() else { continue };
                if write.is_set() {
                    set_here.insert(reg);
                }
                changes.assign(&mut defined, reg, set_here.contains(reg));
            }
        }
        changes.start_insn();
        Trace { at_start, changes }
    }
}

/// Follows two sets through one block, and traces what they have in common.
fn intersect(first: Trace, second: Trace) -> Trace {
    let mut in_first = first.at_start;
    let mut in_second = second.at_start;
    let at_start = in_first.common(&in_second);
    let mut in_both = at_start.clone();
    let mut changes = Changes::default();
    for gap in 1..first.changes.starts.len() {
        changes.start_insn();
        let first_changed = first.changes.between(gap - 1, gap);
        let second_changed = second.changes.between(gap - 1, gap);
        toggle(&mut in_first, first_changed);
        toggle(&mut in_second, second_changed);
        for &reg in first_changed.iter().chain(second_changed) {
            changes.assign(&mut in_both, reg, in_first.contains(reg) && in_second.contains(reg));
        }
    }
    changes.start_insn();
    Trace { at_start, changes }
}
