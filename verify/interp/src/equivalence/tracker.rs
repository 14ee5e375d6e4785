//! Keeping track of which changes the runs have checked.
//!
//! A changed insn has effects in each version that has it. Each is pending until a run has compared
//! it, and the change is checked once none is pending. A register that no path reads needs only the run.

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, Insn, InsnId, InsnKind, RegNo};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::changes::{Change, Located};
use super::history::{History, Side, Step, Timing};
use super::registers::{Accesses, Readers};
use super::slice::{Effect, Slicer};
use super::trace::Event;
use super::unmodelled::{self, FunctionFacts};
use super::verdict::{Gap, Unchecked};
use crate::{Fault, RunError};

/// In how many runs the effects of one insn are followed, before the tracker gives up on them.
const MAX_SLICES: u8 = 64;

/// How far one run of both versions was compared.
pub(super) struct Comparison<'r> {
    pub(super) original: &'r History,
    pub(super) revised: &'r History,
    pub(super) matched: &'r [Event],
    /// Why not to the end.
    pub(super) stop: Option<&'r RunError>,
}

impl Comparison<'_> {
    /// How many steps of `history` count as tested. What comes before an operation that cannot be
    /// run may have all its effect after that.
    fn tested_steps(&self, history: &History) -> usize {
        match self.stop.map(RunError::fault) {
            Some(Fault::Unsupported(_)) => 0,
            _ => history.steps_before(self.matched.len()).len(),
        }
    }

    /// The timings in `history` that come before the last event that matched.
    fn compared_timings<'h>(&self, history: &'h History) -> &'h [Timing] {
        let count = history.timings.partition_point(|timing| timing.events < self.matched.len());
        &history.timings[..count]
    }
}

/// A change, and what the runs have shown of it.
struct Entry<'a> {
    located: Located<'a>,
    is_reached: bool,
    /// For each version that has the insn, whether it has yet to run before something is compared.
    is_untested: [bool; 2],
    /// In how many runs its effects have been followed, and the number of the last.
    slices: u8,
    last_slice: u32,
    is_undefined: bool,
    /// What ended a run that had reached the change.
    stop: Option<RunError>,
    /// Why it stays unchecked, whatever other runs compare.
    gap: Option<Gap>,
}

struct Version<'a> {
    func: &'a Function,
    /// The index of each changed insn's entry.
    entries: IdMap<InsnId, Option<usize>>,
    pending: IdMap<InsnId, SmallVec<[Effect; 4]>>,
    /// These two are made on first use.
    slicer: Option<Slicer<'a>>,
    readers: Option<Readers<'a>>,
}

impl<'a> Version<'a> {
    fn new(func: &'a Function) -> Self {
        Self {
            func,
            entries: IdMap::filled(func.insn_bound(), None),
            pending: IdMap::filled(func.insn_bound(), SmallVec::new()),
            slicer: None,
            readers: None,
        }
    }
}

pub(super) struct Tracker<'a> {
    entries: Vec<Entry<'a>>,
    /// Indexed by [`Side`].
    versions: [Version<'a>; 2],
    /// The entries of the redirected edges that no complete run has taken.
    pending_edges: FxHashMap<(BlockId, BlockId), usize>,
    outputs: Vec<RegNo>,
    runs: u32,
    equivalence_loads: FxHashSet<InsnId>,
    pub(super) alters_unmodelled_arithmetic: bool,
}

/// All that `insn` may do. `old` is the insn that it replaces.
fn effects(insn: Insn<'_>, side: Side, old: Option<Insn<'_>>) -> SmallVec<[Effect; 4]> {
    let accesses = Accesses::of(insn);
    let mut effects = smallvec![Effect::Running];
    effects.extend(accesses.sets.iter().copied().map(Effect::Register));
    // A new clobber may destroy a value that is still needed.
    if side == Side::Revised {
        let before = old.map(Accesses::of).unwrap_or_default();
        for &reg in &accesses.clobbers {
            if !before.clobbers.contains(&reg) {
                effects.push(Effect::Register(reg));
            }
        }
    }
    if accesses.stores {
        effects.push(Effect::Memory);
    }
    if insn.kind() == InsnKind::Jump {
        effects.push(Effect::Control);
    }
    effects
}

impl<'a> Tracker<'a> {
    /// `outputs` are the registers that the caller may read.
    pub(super) fn new(
        original: &'a Function,
        revised: &'a Function,
        changes: &[Located<'a>],
        outputs: Vec<RegNo>,
    ) -> Self {
        let mut tracker = Self {
            entries: Vec::new(),
            versions: [original, revised].map(Version::new),
            pending_edges: FxHashMap::default(),
            outputs,
            runs: 0,
            equivalence_loads: unmodelled::equivalence_loads(original, revised),
            alters_unmodelled_arithmetic: unmodelled::alters_arithmetic(changes),
        };
        let facts = FunctionFacts::of(original);
        for (index, &located) in changes.iter().enumerate() {
            let [before, after] = &mut tracker.versions;
            if let Some(old) = located.old {
                before.entries[old.id()] = Some(index);
                before.pending[old.id()] = effects(old, Side::Original, None);
            }
            if let Some(new) = located.new {
                after.entries[new.id()] = Some(index);
                after.pending[new.id()] = effects(new, Side::Revised, located.old);
            }
            if let Some(edge) = located.edge {
                tracker.pending_edges.insert(edge, index);
            }
            tracker.entries.push(Entry {
                located,
                is_reached: false,
                is_untested: [
                    located.old.is_some() || located.edge.is_some(),
                    located.new.is_some(),
                ],
                slices: 0,
                last_slice: 0,
                is_undefined: false,
                stop: None,
                gap: unmodelled::of_change(&located, &facts).map(Gap::Unmodelled),
            });
        }
        tracker
    }

    /// Whether `insn` is a change with an effect that no run has compared.
    pub(super) fn is_pending(&self, side: Side, insn: InsnId) -> bool {
        !self.versions[side as usize].pending[insn].is_empty()
    }

    /// Notes what a run without a difference has checked.
    pub(super) fn note_run(&mut self, run: &Comparison<'_>) {
        if self.entries.is_empty() {
            return;
        }
        self.runs += 1;
        for (side, history) in [(Side::Original, run.original), (Side::Revised, run.revised)] {
            let is_worth_a_slice = self.note_reached(side, history, run);
            if is_worth_a_slice {
                self.note_effects(side, &history.steps, run);
            }
            for &(insn, what) in &history.unmodelled {
                self.leave_unchecked(side, insn, Gap::Unmodelled(what));
            }
        }
        self.note_edges(run);
        self.note_retimed(run);
        if !self.equivalence_loads.is_empty() {
            let gap = Gap::Unmodelled(unmodelled::EQUIVALENT_SLOT);
            for insn in unmodelled::slot_sharers(&run.revised.steps, &self.equivalence_loads) {
                self.leave_unchecked(Side::Revised, insn, gap);
            }
        }
    }

    /// Returns whether `history` has an insn with a pending effect, which the run may have compared.
    fn note_reached(&mut self, side: Side, history: &History, run: &Comparison<'_>) -> bool {
        let version = &self.versions[side as usize];
        let tested = run.tested_steps(history);
        let mut is_worth_a_slice = false;
        // The entry of the insn that is running.
        let mut current = None;
        for (position, &step) in history.steps.iter().enumerate() {
            match (step, current) {
                (Step::Insn(insn), _) => {
                    current = version.entries[insn];
                    let Some(index) = current else { continue };
                    let entry = &mut self.entries[index];
                    entry.is_reached = true;
                    entry.is_untested[side as usize] &= position >= tested;
                    if version.pending[insn].is_empty() {
                        continue;
                    }
                    if entry.stop.is_none() {
                        entry.stop = run.stop.cloned();
                    }
                    if entry.slices < MAX_SLICES && !run.matched.is_empty() {
                        // A loop must not use up the slices of its insns in one run.
                        entry.slices += u8::from(entry.last_slice != self.runs);
                        entry.last_slice = self.runs;
                        is_worth_a_slice = true;
                    }
                }
                (Step::Undefined, Some(index)) => self.entries[index].is_undefined = true,
                _ => {}
            }
        }
        is_worth_a_slice
    }

    /// Takes the effects that `run` has compared off the pending ones.
    fn note_effects(&mut self, side: Side, steps: &[Step], run: &Comparison<'_>) {
        let revised = self.versions[Side::Revised as usize].func;
        let Version { func, pending, slicer, readers, .. } = &mut self.versions[side as usize];
        let mut newly_run = Vec::new();
        let slicer = slicer.get_or_insert_with(|| Slicer::new(func));
        slicer.slice(steps, run.matched, run.stop.is_none(), |insn, compared| {
            let effects = &mut pending[insn];
            if effects.contains(&compared) {
                effects.retain(|effect| *effect != compared);
                if compared == Effect::Running {
                    newly_run.push(insn);
                }
            }
        });
        // No run can compare a register that no path reads.
        for insn in newly_run {
            pending[insn].retain(|effect| {
                let Effect::Register(reg) = *effect else { return true };
                let new = || Readers::new(func, revised, self.outputs.clone());
                readers.get_or_insert_with(new).is_read(insn, reg)
            });
        }
    }

    fn note_edges(&mut self, run: &Comparison<'_>) {
        if self.pending_edges.is_empty() {
            return;
        }
        let tested = run.tested_steps(run.original);
        let mut from = BlockId::ENTRY;
        for (position, &step) in run.original.steps.iter().enumerate() {
            let Step::Block(to) = step else { continue };
            if let Some(&index) = self.pending_edges.get(&(from, to)) {
                self.entries[index].is_reached = true;
                self.entries[index].is_untested[0] &= position >= tested;
                match run.stop {
                    Some(stop) => self.entries[index].stop = Some(stop.clone()),
                    None => _ = self.pending_edges.remove(&(from, to)),
                }
            }
            from = to;
        }
    }

    /// Leaves unchecked what has moved an operation past a change of the machine's state, such as
    /// `x / y` past a call of `fesetround`.
    fn note_retimed(&mut self, run: &Comparison<'_>) {
        let before = run.compared_timings(run.original);
        let after = run.compared_timings(run.revised);
        if before.iter().chain(after).all(|timing| timing.period == 0) {
            return;
        }
        let gap = Gap::Unmodelled(unmodelled::MACHINE_STATE);
        let mut is_explained = true;
        for (side, own, other) in [(Side::Original, before, after), (Side::Revised, after, before)]
        {
            for insn in unmodelled::retimed(own, other) {
                let is_change = self.leave_unchecked(side, insn, gap);
                is_explained &= is_change;
            }
        }
        if is_explained {
            return;
        }
        // The operation has stayed, so the call or the volatile insn has moved.
        for entry in &mut self.entries {
            let is_deleted = matches!(entry.located.change, Change::Deleted(_));
            if !is_deleted && entry.located.insns().any(|insn| insn.pattern().has_side_effects()) {
                entry.gap.get_or_insert(gap);
            }
        }
    }

    /// Returns whether `insn` is a change.
    fn leave_unchecked(&mut self, side: Side, insn: InsnId, gap: Gap) -> bool {
        let Some(index) = self.versions[side as usize].entries[insn] else { return false };
        self.entries[index].gap.get_or_insert(gap);
        true
    }

    /// Leaves unchecked each change in two runs that disagree in a way that proves nothing.
    pub(super) fn leave_all_unchecked(&mut self, original: &[Step], revised: &[Step], gap: Gap) {
        for (side, steps) in [(Side::Original, original), (Side::Revised, revised)] {
            for &step in steps {
                if let Step::Insn(insn) = step {
                    self.leave_unchecked(side, insn, gap);
                }
            }
        }
    }

    /// The changes that are not checked. `obstacle` is the most helpful reason why a run stopped.
    pub(super) fn unchecked(&self, obstacle: Option<&RunError>) -> Vec<Unchecked> {
        let mut is_pending = vec![false; self.entries.len()];
        for version in &self.versions {
            for (insn, effects) in version.pending.iter() {
                if let Some(index) = version.entries[insn] {
                    is_pending[index] |= !effects.is_empty();
                }
            }
        }
        for &index in self.pending_edges.values() {
            is_pending[index] = true;
        }
        let mut unchecked = Vec::new();
        for (entry, is_pending) in self.entries.iter().zip(is_pending) {
            let is_tested = entry.gap.is_none() && entry.is_untested == [false; 2];
            let (gap, stop) = match entry.gap {
                Some(Gap::CutShort) => (Gap::CutShort, entry.stop.clone()),
                Some(gap) => (gap, None),
                None if !is_pending => continue,
                None if !entry.is_reached => (Gap::NotReached, obstacle.cloned()),
                None if !is_tested && entry.stop.is_none() => (Gap::NotReached, obstacle.cloned()),
                None if entry.is_undefined => (Gap::Undefined, None),
                None if entry.stop.is_some() => (Gap::CutShort, entry.stop.clone()),
                None => (Gap::Unobserved, None),
            };
            unchecked.push(Unchecked { change: entry.located.change, gap, stop, is_tested });
        }
        unchecked
    }
}
