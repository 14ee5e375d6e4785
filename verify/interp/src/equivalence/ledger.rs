//! Keeping account of which changes the runs have checked.
//!
//! A changed insn owes each of its effects, in each version that has it. It is checked once runs
//! have compared them all. A register that no path reads is not owed.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Function, Insn, InsnId, InsnKind, RegNo};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::blind_spots::{self, Setting, Timing};
use super::changes::{self, Change, Located};
use super::registers::{Accesses, Readers};
use super::slice::{Effect, Slicer, Step};
use super::trace::Event;
use super::verdict::{Gap, Unchecked};
use crate::RunError;

/// What one version did in one run.
#[derive(Default)]
pub(super) struct Course {
    pub(super) steps: Vec<Step>,
    pub(super) timings: Vec<Timing>,
    /// The insns that did something which the run cannot judge, each with what it lacks for that.
    pub(super) doubts: Vec<(InsnId, &'static str)>,
    /// Whether a value was made up for an operation that has a meaning.
    pub(super) has_guessed: bool,
}

/// How far one run of both versions was compared.
pub(super) struct Comparison<'r> {
    pub(super) original: &'r Course,
    pub(super) revised: &'r Course,
    pub(super) matched: &'r [Event],
    /// Why not to the end.
    pub(super) stop: Option<&'r RunError>,
}

struct Entry<'a> {
    located: Located<'a>,
    is_reached: bool,
    is_undefined: bool,
    /// What ended a run that had reached the change.
    stop: Option<RunError>,
    /// Why it stays unchecked, whatever other runs compare.
    doubt: Option<Gap>,
}

struct Version<'a> {
    func: &'a Function,
    /// The entry of each changed insn.
    entries: FxHashMap<InsnId, usize>,
    owed: FxHashMap<InsnId, SmallVec<[Effect; 4]>>,
    slicer: Option<Slicer<'a>>,
    readers: Option<Readers<'a>>,
}

pub(super) struct Ledger<'a> {
    entries: Vec<Entry<'a>>,
    /// The original, then the revised function.
    versions: [Version<'a>; 2],
    /// The entries of the edges that no complete run has taken.
    owed_edges: FxHashMap<(BlockId, BlockId), usize>,
    outputs: Vec<RegNo>,
    equivalence_loads: FxHashSet<InsnId>,
    pub(super) alters_unmodelled_arithmetic: bool,
}

/// All that `insn` may do. `old` is the insn that it replaces.
fn effects(insn: Insn<'_>, is_revised: bool, old: Option<Insn<'_>>) -> SmallVec<[Effect; 4]> {
    let accesses = Accesses::of(insn);
    let mut effects = smallvec![Effect::Running];
    effects.extend(accesses.sets.iter().map(|&reg| Effect::Register(reg)));
    if is_revised {
        let before = old.map(Accesses::of).unwrap_or_default();
        let is_new = |reg: &&RegNo| !before.clobbers.contains(reg);
        effects.extend(accesses.clobbers.iter().filter(is_new).map(|&reg| Effect::Register(reg)));
    }
    if accesses.stores {
        effects.push(Effect::Memory);
    }
    if insn.kind() == InsnKind::Jump {
        effects.push(Effect::Control);
    }
    effects
}

impl<'a> Ledger<'a> {
    /// `outputs` are the registers that the caller may read.
    pub(super) fn new(original: &'a Function, revised: &'a Function, outputs: Vec<RegNo>) -> Self {
        let changes = changes::find(original, revised);
        let mut ledger = Self {
            entries: Vec::new(),
            versions: [original, revised].map(|func| Version {
                func,
                entries: FxHashMap::default(),
                owed: FxHashMap::default(),
                slicer: None,
                readers: None,
            }),
            owed_edges: FxHashMap::default(),
            outputs,
            equivalence_loads: blind_spots::equivalence_loads(revised),
            alters_unmodelled_arithmetic: blind_spots::alters_unmodelled_arithmetic(&changes),
        };
        let setting = Setting::of(original);
        for (index, located) in changes.into_iter().enumerate() {
            let [before, after] = &mut ledger.versions;
            if let Some(old) = located.old {
                before.entries.insert(old.id(), index);
                before.owed.insert(old.id(), effects(old, false, None));
            }
            if let Some(new) = located.new {
                after.entries.insert(new.id(), index);
                after.owed.insert(new.id(), effects(new, true, located.old));
            }
            ledger.owed_edges.extend(located.edge.map(|edge| (edge, index)));
            let blind_spot = blind_spots::of_change(&located, &setting);
            let entry = Entry {
                located,
                is_reached: false,
                is_undefined: false,
                stop: None,
                doubt: blind_spot.map(Gap::Unmodelled),
            };
            ledger.entries.push(entry);
        }
        ledger
    }

    pub(super) fn change_count(&self) -> usize {
        self.entries.len()
    }

    /// Whether further runs could check no more.
    pub(super) fn is_settled(&self) -> bool {
        self.owed_edges.is_empty() && self.versions.iter().all(|version| version.owed.is_empty())
    }

    pub(super) fn credit(&mut self, run: &Comparison<'_>) {
        if self.entries.is_empty() {
            return;
        }
        for (side, course) in [run.original, run.revised].into_iter().enumerate() {
            if self.note_reached(side, &course.steps, run.stop) {
                self.credit_effects(side, &course.steps, run);
            }
            for &(insn, blind_spot) in &course.doubts {
                self.doubt(side, insn, Gap::Unmodelled(blind_spot));
            }
        }
        self.credit_edges(run);
        self.doubt_retimed(run);
        if !self.equivalence_loads.is_empty() {
            for insn in blind_spots::slot_sharers(&run.revised.steps, &self.equivalence_loads) {
                self.doubt(1, insn, Gap::Unmodelled(blind_spots::EQUIVALENT_SLOT));
            }
        }
    }

    /// Returns whether `steps` has an insn that still owes something.
    fn note_reached(&mut self, side: usize, steps: &[Step], stop: Option<&RunError>) -> bool {
        let version = &self.versions[side];
        let (mut current, mut has_debtor) = (None, false);
        for step in steps {
            match step {
                Step::Insn(insn) if version.owed.contains_key(insn) => {
                    let index = version.entries[insn];
                    let entry = &mut self.entries[index];
                    entry.is_reached = true;
                    if entry.stop.is_none() {
                        entry.stop = stop.cloned();
                    }
                    (current, has_debtor) = (Some(index), true);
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
        has_debtor
    }

    fn credit_effects(&mut self, side: usize, steps: &[Step], run: &Comparison<'_>) {
        let revised = self.versions[1].func;
        let Version { func, owed, slicer, readers, .. } = &mut self.versions[side];
        let mut newly_run = Vec::new();
        let slicer = slicer.get_or_insert_with(|| Slicer::new(func));
        slicer.slice(steps, run.matched, run.stop.is_none(), |insn, seen| {
            let Some(effects) = owed.get_mut(&insn) else { return };
            if seen == Effect::Running && effects.contains(&seen) {
                newly_run.push(insn);
            }
            effects.retain(|effect| *effect != seen);
            if effects.is_empty() {
                owed.remove(&insn);
            }
        });
        for insn in newly_run {
            let Some(effects) = owed.get_mut(&insn) else { continue };
            let readers =
                readers.get_or_insert_with(|| Readers::new(func, revised, self.outputs.clone()));
            effects.retain(|effect| match *effect {
                Effect::Register(reg) => readers.is_read(insn, reg),
                _ => true,
            });
            if effects.is_empty() {
                owed.remove(&insn);
            }
        }
    }

    fn credit_edges(&mut self, run: &Comparison<'_>) {
        let mut from = BlockId::ENTRY;
        for &step in &run.original.steps {
            let Step::Block(to) = step else { continue };
            if let Some(&index) = self.owed_edges.get(&(from, to)) {
                self.entries[index].is_reached = true;
                match run.stop {
                    Some(stop) => self.entries[index].stop = Some(stop.clone()),
                    None => _ = self.owed_edges.remove(&(from, to)),
                }
            }
            from = to;
        }
    }

    fn doubt_retimed(&mut self, run: &Comparison<'_>) {
        let timings = [run.original, run.revised].map(|course| {
            let count = course.timings.partition_point(|timing| timing.events < run.matched.len());
            &course.timings[..count]
        });
        if timings.iter().all(|timings| timings.iter().all(|timing| timing.period == 0)) {
            return;
        }
        let mut is_explained = true;
        for side in 0..2 {
            for insn in blind_spots::retimed(timings[side], timings[1 - side]) {
                is_explained &= self.doubt(side, insn, Gap::Unmodelled(blind_spots::MACHINE_STATE));
            }
        }
        // If the operation has stayed, then the call or the volatile insn has moved.
        if !is_explained {
            for entry in &mut self.entries {
                let is_obstacle = |insn: Insn<'_>| insn.pattern().has_side_effects();
                if !matches!(entry.located.change, Change::Deleted(_))
                    && entry.located.insns().any(is_obstacle)
                {
                    entry.doubt.get_or_insert(Gap::Unmodelled(blind_spots::MACHINE_STATE));
                }
            }
        }
    }

    /// Returns whether `insn` is a change.
    fn doubt(&mut self, side: usize, insn: InsnId, gap: Gap) -> bool {
        let Some(&index) = self.versions[side].entries.get(&insn) else { return false };
        self.entries[index].doubt.get_or_insert(gap);
        true
    }

    /// Doubts each change in two courses that part ways, where that proves nothing.
    pub(super) fn doubt_all(&mut self, courses: [&Course; 2], gap: Gap) {
        for (side, course) in courses.into_iter().enumerate() {
            for &step in &course.steps {
                if let Step::Insn(insn) = step {
                    self.doubt(side, insn, gap);
                }
            }
        }
    }

    /// The changes that are not checked. `obstacle` is the most telling reason why a run stopped.
    pub(super) fn close(self, obstacle: Option<&RunError>) -> Vec<Unchecked> {
        let mut owes = vec![false; self.entries.len()];
        for version in &self.versions {
            version.owed.keys().for_each(|insn| owes[version.entries[insn]] = true);
        }
        self.owed_edges.values().for_each(|&index| owes[index] = true);
        let mut unchecked = Vec::new();
        for (entry, owes) in self.entries.into_iter().zip(owes) {
            let (gap, stop) = match entry.doubt {
                Some(Gap::CutShort) => (Gap::CutShort, entry.stop),
                Some(gap) => (gap, None),
                None if !owes => continue,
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
