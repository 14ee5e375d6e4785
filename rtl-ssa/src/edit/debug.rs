//! Keeping debug insns and `REG_EQUAL` notes true.
//!
//! Before a commit, each one that the group might affect is noted with the values that it means.
//! Afterwards it is restated in terms of the values that are at hand, or it is given up.

use rtlssa_rtl::{Expr, ExprId, RegNoteKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::barriers::Barriers;
use super::bound::{Assignment, Bindings, Bound, reads};
use super::group::{Group, Member};
use crate::{DefId, DefInfo, Editor, InsnInfo, Resource, SsaInsnId, UseKind, Value};

/// How many deleted insns may be folded into one debug expression.
const MAX_SUBSTITUTIONS: usize = 8;

/// How many parts it may come to have.
const MAX_PARTS: usize = 48;

type Notes = Vec<(RegNoteKind, Bound)>;

#[derive(Default)]
pub(super) struct Repairs {
    /// The insns outside the group, with what all their uses meant.
    watched: Vec<(SsaInsnId, Bindings)>,
    is_watched: FxHashSet<SsaInsnId>,
    /// The notes that each proposal is to have, by its number.
    proposed: FxHashMap<usize, Notes>,
    /// The same once the insns exist.
    notes: Vec<(SsaInsnId, Notes)>,
    /// How the values that go or move were worked out.
    assignments: FxHashMap<DefId, Assignment>,
    /// Condition codes that are set in another way, with their tests changed to suit.
    changed_flags: Vec<DefId>,
    /// The insns whose destinations may no longer be what their notes say.
    with_false_notes: FxHashSet<SsaInsnId>,
}

impl Repairs {
    /// The members get their notes and uses anew, so they need not be watched.
    pub(super) fn leave_out(&mut self, group: &Group) {
        self.is_watched.extend(group.members.iter().filter_map(|member| member.insn));
    }

    pub(super) fn assign_notes(&mut self, proposal: usize, insn: SsaInsnId) {
        self.notes.extend(self.proposed.remove(&proposal).map(|notes| (insn, notes)));
    }
}

impl Editor<'_> {
    pub(super) fn watch_debug_uses(
        &mut self,
        group: &Group,
        disturbed: &[Resource],
        repairs: &mut Repairs,
    ) {
        for member in &group.members {
            let Some(pattern) = member.pattern else { continue };
            if let Some(flags) = self.changed_flags(group, member) {
                repairs.changed_flags.push(flags);
                self.watch_altered_def(flags, &[], repairs);
            }
            let dest = |pattern| only_dest(self.func.expr(pattern));
            let old = self.old_pattern(member).map(|old| old.id());
            // A note may hold only because of a branch on the way to its insn.
            let anchor = self.insn(member.anchor);
            let keeps_notes = |insn: &InsnInfo<'_>| {
                old.and_then(dest) == dest(pattern)
                    && insn.bb().dominates(anchor.bb())
                    && !repairs.with_false_notes.contains(&insn.id())
            };
            let mut notes = match member.insn.map(|insn| self.insn(insn)).filter(keeps_notes) {
                Some(insn) => self.notes_of(insn, &Bound::at(insn, pattern).reads),
                None => Notes::new(),
            };
            if let Some(note) = &group.proposal(member).note {
                notes = vec![(RegNoteKind::Equal, note.clone())];
            }
            if !notes.is_empty() && dest(pattern).is_some() {
                repairs.proposed.insert(member.proposal, notes);
            }
        }

        let mut old_defs = Vec::new();
        for &resource in disturbed {
            for insn in self.unsure_readers.remove(&resource).unwrap_or_default() {
                self.watch(insn, repairs);
            }
            for member in group.writers_of(resource).iter().map(|writer| &group.members[writer.1]) {
                let old = member.old_def(self.ssa, resource).map(DefInfo::id);
                let anchor = member.write_of(resource).map(|_| self.insn(member.anchor));
                // The debug uses of an only definition are sure of it just because it is that.
                let displaced = anchor.and_then(|anchor| {
                    self.single_dominating_def(resource)
                        .or_else(|| self.certain_def(resource, anchor))
                });
                for def in old.into_iter().chain(displaced.map(DefInfo::id)) {
                    self.watch_debug_uses_of(def, repairs);
                }
                old_defs.extend(old);
                if old.is_none() {
                    self.watch_equivalence(resource, repairs);
                }
            }
        }
        if !repairs.watched.is_empty() || !repairs.proposed.is_empty() {
            let assignment = |def| Some((def, Assignment::of(self.func, self.def(def)).ok()?));
            repairs.assignments.extend(old_defs.into_iter().filter_map(assignment));
        }
    }

    /// The old set of the condition codes that `member` makes, if they may be set in another way.
    fn changed_flags(&self, group: &Group, member: &Member) -> Option<DefId> {
        let write = member.write_of(self.func.machine().flags_reg?.into())?;
        if !write.is_set() || group.proposal(member).is_exact() {
            return None;
        }
        write.heir_of
    }

    /// A `REG_EQUIV` note speaks of the whole function, so a second definition makes it false.
    fn watch_equivalence(&mut self, resource: Resource, repairs: &mut Repairs) {
        let Some(insn) = self.single_dominating_def(resource).map(DefInfo::insn) else { return };
        let note = insn.rtl().and_then(|rtl| self.func.insn(rtl).find_note(RegNoteKind::Equiv));
        if note.is_some() {
            let insn = insn.id();
            repairs.with_false_notes.insert(insn);
            self.watch(insn, repairs);
        }
    }

    /// Watches all that speaks of the value of `def`, which is about to change.
    pub(super) fn watch_altered_def(
        &mut self,
        def: DefId,
        readers: &[SsaInsnId],
        repairs: &mut Repairs,
    ) {
        let (setter, resource) = (self.def(def).insn().id(), self.def(def).resource());
        if let Ok(assignment) = Assignment::of(self.func, self.def(def)) {
            repairs.assignments.insert(def, assignment);
        }
        repairs.with_false_notes.insert(setter);
        for &insn in readers.iter().chain([&setter]) {
            let mut notes =
                self.insn(insn).rtl().into_iter().flat_map(|rtl| self.func.insn(rtl).notes());
            if notes.any(|note| note.kind.is_equivalence()) {
                drop(notes);
                self.watch(insn, repairs);
            }
        }
        for insn in self.unsure_readers.remove(&resource).unwrap_or_default() {
            self.watch(insn, repairs);
        }
        self.watch_debug_uses_of(def, repairs);
    }

    pub(super) fn watch_debug_uses_of(&mut self, def: DefId, repairs: &mut Repairs) {
        let insns: Vec<_> =
            self.def(def).uses(UseKind::Debug).map(|use_| use_.insn().id()).collect();
        insns.into_iter().for_each(|insn| self.watch(insn, repairs));
    }

    fn watch(&mut self, insn: SsaInsnId, repairs: &mut Repairs) {
        if self.insn(insn).is_deleted() || !repairs.is_watched.insert(insn) {
            return;
        }
        // A real use keeps its value, so only the others need be remembered.
        let mut meanings = Bindings::new();
        for use_ in self.ssa.insns[insn].uses.ids() {
            if self.use_(use_).kind() == UseKind::Debug {
                meanings.push((self.use_(use_).resource(), Value::of(self.use_(use_))));
                self.ssa.unlink_use(use_);
            }
        }
        repairs.watched.push((insn, meanings));
    }

    fn notes_of(&self, insn: InsnInfo<'_>, reads: &Bindings) -> Notes {
        let notes = insn.rtl().into_iter().flat_map(|rtl| self.func.insn(rtl).notes());
        let notes = notes.filter(|note| note.kind.is_equivalence());
        notes.map(|note| (note.kind, Bound::new(note.value.id(), reads.clone()))).collect()
    }

    pub(super) fn repair(&mut self, mut repairs: Repairs) {
        for (insn, mut reads) in std::mem::take(&mut repairs.watched) {
            if self.insn(insn).is_debug() {
                self.repair_debug_insn(insn, reads, &repairs);
            } else if repairs.with_false_notes.contains(&insn) {
                repairs.notes.push((insn, Notes::new()));
            } else {
                reads.extend(self.real_reads(insn));
                repairs.notes.push((insn, self.notes_of(self.insn(insn), &reads)));
            }
        }
        for (insn, notes) in std::mem::take(&mut repairs.notes) {
            let Some(rtl) = self.insn(insn).rtl() else { continue };
            self.func.insn_mut(rtl).retain_notes(|note| !note.kind.is_equivalence());
            for (kind, note) in notes.into_iter().rev() {
                let (old, new) = (note.expr, self.restate(insn, note, &repairs));
                // A `REG_EQUIV` speaks of the whole function, where the substitute may differ.
                if let Some(new) = new.filter(|&new| new == old || kind == RegNoteKind::Equal) {
                    self.func.insn_mut(rtl).add_note(kind, new);
                }
            }
            self.renew_uses(insn);
        }
    }

    fn repair_debug_insn(&mut self, insn: SsaInsnId, reads: Bindings, repairs: &Repairs) {
        let Some(rtl) = self.insn(insn).rtl() else { return };
        let old = self.func.insn(rtl).pattern();
        let (old, Some(value)) = (old.id(), old.operands().next()) else { return };
        let (old_value, bound) = (value.id(), Bound::new(value.id(), reads));
        match self.restate(insn, bound, repairs) {
            Some(value) if value == old_value => {}
            Some(value) => {
                let pattern = self.func.exprs_mut().with_operands(old, &[value]);
                self.func.insn_mut(rtl).set_pattern(pattern);
            }
            None => self.func.reset_debug_insn(rtl),
        }
        self.renew_uses(insn);
    }

    /// An expression that has at `insn` the value that `bound` means.
    fn restate(&mut self, insn: SsaInsnId, mut bound: Bound, repairs: &Repairs) -> Option<ExprId> {
        for _ in 0..MAX_SUBSTITUTIONS {
            let expr = self.func.expr(bound.expr);
            let is_lost = |&&(resource, value): &&(Resource, Value)| {
                let is_changed = self.is_altered(value)
                    || matches!(value, Value::Def(def) if repairs.changed_flags.contains(&def));
                reads(self.func, expr, resource)
                    && (is_changed || !self.is_at_hand(self.insn(insn), resource, value))
            };
            let Some(&(_, lost)) = bound.reads.iter().find(is_lost) else {
                return self.is_all_bound(&bound).then_some(bound.expr);
            };
            let Value::Def(lost) = lost else { return None };
            let assignment = repairs.assignments.get(&lost)?;
            // The old insn may be gone, so any barrier in the function counts. A debugger does not
            // follow the rounding mode anyway.
            let barriers = self.barriers.that_stop(self.func.expr(assignment.src.expr));
            let is_debug = self.insn(insn).is_debug();
            if barriers.intersects(if is_debug { Barriers::REENTRY } else { Barriers::all() }) {
                return None;
            }
            bound = bound.substitute(self.func, assignment).ok()?;
            bound.expr = self.func.exprs_mut().simplify(bound.expr, self.simplifier);
            if self.func.expr(bound.expr).walk().nth(MAX_PARTS).is_some() {
                return None;
            }
        }
        None
    }

    fn is_all_bound(&mut self, bound: &Bound) -> bool {
        let accesses = self.scanner.pattern(self.func, self.func.expr(bound.expr));
        accesses.reads().iter().all(|read| bound.value_of(read.resource()).is_some())
    }

    fn is_at_hand(&self, insn: InsnInfo<'_>, resource: Resource, value: Value) -> bool {
        match insn.find_use(resource).filter(|use_| use_.kind() == UseKind::Real) {
            Some(real) => Value::of(real) == value,
            None => self
                .ssa
                .debug_value(resource, insn)
                .is_some_and(|def| value == Value::Def(def.id()) || value == Value::FromGroup),
        }
    }

    fn real_reads(&self, insn: SsaInsnId) -> Bindings {
        let real = self.insn(insn).uses().filter(|use_| use_.kind() == UseKind::Real);
        real.map(|use_| (use_.resource(), Value::of(use_))).collect()
    }

    fn renew_uses(&mut self, insn: SsaInsnId) {
        let kept = self.real_reads(insn);
        for use_ in self.ssa.insns[insn].uses.ids() {
            self.ssa.unlink_use(use_);
        }
        self.link_uses(insn, &kept);
    }
}

/// What `pattern` sets, if it has just one `set`.
fn only_dest(pattern: Expr<'_>) -> Option<Expr<'_>> {
    let mut dests = pattern.effects().filter_map(|effect| effect.as_set()).map(|set| set.0);
    dests.next().filter(|_| dests.next().is_none())
}
