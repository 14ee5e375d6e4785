//! Keeping track of which changes the runs have checked.
//!
//! A changed insn has effects in each version that has it. Each is pending until a run has compared
//! it, and the change is checked once none is pending. A register that no path reads needs only the run.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Function, Insn, InsnId, InsnKind, RegNo};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::changes::{self, Change, Located};
use super::history::{History, Side, Step, Timing};
use super::registers::{Accesses, Readers};
use super::slice::{Effect, Slicer};
use super::trace::Event;
use super::unmodelled::{self, FunctionFacts};
use super::verdict::{Gap, Unchecked};
use crate::RunError;

/// How far one run of both versions was compared.
pub(super) struct Comparison<'r> {
    pub(super) original: &'r History,
    pub(super) revised: &'r History,
    pub(super) matched: &'r [Event],
    /// Why not to the end.
    pub(super) stop: Option<&'r RunError>,
}

impl Comparison<'_> {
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
    is_undefined: bool,
    /// What ended a run that had reached the change.
    stop: Option<RunError>,
    /// Why it stays unchecked, whatever other runs compare.
    gap: Option<Gap>,
}

struct Version<'a> {
    func: &'a Function,
    /// The index of each changed insn's entry.
    entries: FxHashMap<InsnId, usize>,
    pending: FxHashMap<InsnId, SmallVec<[Effect; 4]>>,
    /// These two are made on first use.
    slicer: Option<Slicer<'a>>,
    readers: Option<Readers<'a>>,
}

impl<'a> Version<'a> {
    fn new(func: &'a Function) -> Self {
        Self {
            func,
            entries: FxHashMap::default(),
            pending: FxHashMap::default(),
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
    pub(super) fn new(original: &'a Function, revised: &'a Function, outputs: Vec<RegNo>) -> Self {
        let changes = changes::find(original, revised);
        let mut tracker = Self {
            entries: Vec::new(),
            versions: [original, revised].map(Version::new),
            pending_edges: FxHashMap::default(),
            outputs,
            equivalence_loads: unmodelled::equivalence_loads(revised),
            alters_unmodelled_arithmetic: unmodelled::alters_arithmetic(&changes),
        };
        let facts = FunctionFacts::of(original);
        for (index, located) in changes.into_iter().enumerate() {
            let [before, after] = &mut tracker.versions;
            if let Some(old) = located.old {
                before.entries.insert(old.id(), index);
                before.pending.insert(old.id(), effects(old, Side::Original, None));
            }
            if let Some(new) = located.new {
                after.entries.insert(new.id(), index);
                after.pending.insert(new.id(), effects(new, Side::Revised, located.old));
            }
            if let Some(edge) = located.edge {
                tracker.pending_edges.insert(edge, index);
            }
            tracker.entries.push(Entry {
                located,
                is_reached: false,
                is_undefined: false,
                stop: None,
                gap: unmodelled::of_change(&located, &facts).map(Gap::Unmodelled),
            });
        }
        tracker
    }

    pub(super) fn change_count(&self) -> usize {
        self.entries.len()
    }

    /// Whether further runs could check no more.
    pub(super) fn is_settled(&self) -> bool {
        self.pending_edges.is_empty()
            && self.versions.iter().all(|version| version.pending.is_empty())
    }

    /// Notes what a run without a difference has checked.
    pub(super) fn note_run(&mut self, run: &Comparison<'_>) {
        if self.entries.is_empty() {
            return;
        }
        for (side, history) in [(Side::Original, run.original), (Side::Revised, run.revised)] {
            let has_pending_insn = self.note_reached(side, &history.steps, run.stop);
            if has_pending_insn {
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

    /// Returns whether `steps` has an insn with a pending effect.
    fn note_reached(&mut self, side: Side, steps: &[Step], stop: Option<&RunError>) -> bool {
        let version = &self.versions[side as usize];
        let mut has_pending_insn = false;
        // The entry of the insn that is running.
        let mut current = None;
        for step in steps {
            match step {
                Step::Insn(insn) if version.pending.contains_key(insn) => {
                    let index = version.entries[insn];
                    let entry = &mut self.entries[index];
                    entry.is_reached = true;
                    if entry.stop.is_none() {
                        entry.stop = stop.cloned();
                    }
                    current = Some(index);
                    has_pending_insn = true;
                }
                Step::Insn(_) => current = None,
                Step::Undefined => {
                    if let Some(index) = current {
                        self.entries[index].is_undefined = true;
                    }
                }
                _ => {}
            }
        }
        has_pending_insn
    }

    /// Takes the effects that `run` has compared off the pending ones.
    fn note_effects(&mut self, side: Side, steps: &[Step], run: &Comparison<'_>) {
        let revised = self.versions[Side::Revised as usize].func;
        let Version { func, pending, slicer, readers, .. } = &mut self.versions[side as usize];
        let mut newly_run = Vec::new();
        let slicer = slicer.get_or_insert_with(|| Slicer::new(func));
        slicer.slice(steps, run.matched, run.stop.is_none(), |insn, compared| {
            let Some(effects) = pending.get_mut(&insn) else { return };
            if compared == Effect::Running && effects.contains(&compared) {
                newly_run.push(insn);
            }
            effects.retain(|effect| *effect != compared);
            if effects.is_empty() {
                pending.remove(&insn);
            }
        });
        // No run can compare a register that no path reads.
        for insn in newly_run {
            let Some(effects) = pending.get_mut(&insn) else { continue };
            let readers =
                readers.get_or_insert_with(|| Readers::new(func, revised, self.outputs.clone()));
            effects.retain(|effect| match *effect {
                Effect::Register(reg) => readers.is_read(insn, reg),
                _ => true,
            });
            if effects.is_empty() {
                pending.remove(&insn);
            }
        }
    }

    fn note_edges(&mut self, run: &Comparison<'_>) {
        let mut from = BlockId::ENTRY;
        for &step in &run.original.steps {
            let Step::Block(to) = step else { continue };
            if let Some(&index) = self.pending_edges.get(&(from, to)) {
                self.entries[index].is_reached = true;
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
        let Some(&index) = self.versions[side as usize].entries.get(&insn) else { return false };
        self.entries[index].gap.get_or_insert(gap);
        true
    }

    /// Leaves unchecked each change in two runs that disagree in a way that proves nothing.
    pub(super) fn leave_all_unchecked(&mut self, original: &History, revised: &History, gap: Gap) {
        for (side, history) in [(Side::Original, original), (Side::Revised, revised)] {
            for &step in &history.steps {
                if let Step::Insn(insn) = step {
                    self.leave_unchecked(side, insn, gap);
                }
            }
        }
    }

    /// The changes that are not checked. `obstacle` is the most helpful reason why a run stopped.
    pub(super) fn into_unchecked(self, obstacle: Option<&RunError>) -> Vec<Unchecked> {
        let mut is_pending = vec![false; self.entries.len()];
        for version in &self.versions {
            for insn in version.pending.keys() {
                is_pending[version.entries[insn]] = true;
            }
        }
        for &index in self.pending_edges.values() {
            is_pending[index] = true;
        }
        let mut unchecked = Vec::new();
        for (entry, is_pending) in self.entries.into_iter().zip(is_pending) {
            let (gap, stop) = match entry.gap {
                Some(Gap::CutShort) => (Gap::CutShort, entry.stop),
                Some(gap) => (gap, None),
                None if !is_pending => continue,
                None if !entry.is_reached => (Gap::NotReached, obstacle.cloned()),
                None if entry.is_undefined => (Gap::Undefined, None),
                None if entry.stop.is_some() => (Gap::CutShort, entry.stop),
                None => (Gap::Unobserved, None),
            };
            unchecked.push(Unchecked { change: entry.located.change, gap, stop });
        }
        unchecked
    }
}
