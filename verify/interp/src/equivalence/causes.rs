//! The few changes that a difference depends on.
//!
//! These are the changed insns that the differing value is computed from, in either version. If they
//! are many, as after register allocation, those that did the same in both versions are left out.

use rtlssa_rtl::{Function, Insn, InsnId, InsnKind, InsnUid, RegSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::changes::{Change, Located};
use super::history::{History, Step};
use super::registers::Accesses;
use super::trace::Slot;
use crate::memory::bytes;
use crate::value::mix;

const MAX_CAUSES: usize = 8;

/// What one version did until the difference showed.
#[derive(Clone, Copy)]
pub(super) struct Course<'r> {
    pub(super) func: &'r Function,
    pub(super) steps: &'r [Step],
}

impl<'r> Course<'r> {
    /// The part of `history` before the event with the given index.
    pub(super) fn until(func: &'r Function, history: &'r History, event: usize) -> Self {
        let is_end = |step: &Step| matches!(step, Step::Event(index) if *index == event);
        let end = history.steps.iter().position(is_end).unwrap_or(history.steps.len());
        Self { func, steps: &history.steps[..end] }
    }

    /// Each insn that ran, with what it did.
    fn insns(self) -> impl DoubleEndedIterator<Item = (Insn<'r>, &'r [Step])> {
        let groups = self.steps.chunk_by(|_, next| !matches!(next, Step::Insn(_)));
        groups.filter_map(move |group| match group {
            [Step::Insn(insn), done @ ..] => Some((self.func.insn(*insn), done)),
            _ => None,
        })
    }

    pub(super) fn path(self) -> Vec<InsnUid> {
        self.insns().map(|(insn, _)| insn.uid()).collect()
    }

    /// The insns that `slot` depends on at the end, each with how many insns ran after it. Without a
    /// slot, the last insn stands for it.
    fn slice(self, slot: Option<Slot>, follows_branches: bool) -> FxHashMap<InsnId, usize> {
        let mut regs = RegSet::new();
        let mut memory = FxHashSet::default();
        match slot {
            Some(Slot::Register(reg, mode, _)) => {
                regs.extend(reg.range(self.func.machine().reg_count(reg, mode)));
            }
            Some(Slot::Piece(piece)) => regs.extend([piece.reg]),
            Some(Slot::Stack(address, size)) => memory.extend(bytes(address, size)),
            None => {}
        }
        let mut slice = FxHashMap::default();
        for (age, (insn, done)) in self.insns().rev().enumerate() {
            let accesses = Accesses::of(insn);
            let mut is_needed = age == 0 && slot.is_none();
            is_needed |= follows_branches && insn.kind() == InsnKind::Jump;
            // A call at the end has yet to set its result.
            if age > 0 || insn.kind() != InsnKind::Call {
                for reg in accesses.writes() {
                    is_needed |= regs.remove(reg);
                }
            }
            for &step in done {
                if let Step::Store(address, size) = step {
                    bytes(address, size).for_each(|byte| is_needed |= memory.remove(&byte));
                }
            }
            if !is_needed {
                continue;
            }
            slice.insert(insn.id(), age);
            regs.extend(accesses.reads.iter().copied());
            if insn.is_const_call() || insn.is_pure_call() {
                regs.extend(accesses.arguments.iter().copied());
            }
            for &step in done {
                if let Step::Load(address, size) = step {
                    memory.extend(bytes(address, size));
                }
            }
        }
        slice
    }

    /// For each insn, a hash of all that it has computed and of where it has stored.
    fn digests(self) -> FxHashMap<InsnId, u64> {
        let mut digests = FxHashMap::default();
        for (insn, done) in self.insns() {
            let digest = digests.entry(insn.id()).or_default();
            for &step in done {
                if let Step::Result(hash) | Step::Store(hash, _) = step {
                    *digest = mix(*digest, hash);
                }
            }
        }
        digests
    }
}

/// The changes that make `slot` differ, with the one that ran first in front.
pub(super) fn find(
    changes: &[Located<'_>],
    courses: [Course<'_>; 2],
    slot: Option<Slot>,
) -> Vec<Change> {
    let in_slices = |follows_branches| {
        let slices = courses.map(|course| course.slice(slot, follows_branches));
        let ages = |located: &Located<'_>| {
            let age = |side: usize, insn: Option<Insn<'_>>| slices[side].get(&insn?.id()).copied();
            [age(0, located.old), age(1, located.new)]
        };
        let found = changes.iter().map(|located| (located, ages(located)));
        found.filter(|(_, ages)| *ages != [None, None]).collect::<Vec<_>>()
    };
    let [old_digests, new_digests] = courses.map(Course::digests);
    let is_culprit = |&(located, ages): &(&Located<'_>, [Option<usize>; 2])| {
        let (Some(old), Some(new)) = (located.old, located.new) else { return true };
        let (before, after) = (old_digests.get(&old.id()), new_digests.get(&new.id()));
        before != after || ages[0].is_some() != ages[1].is_some()
    };

    let mut found = in_slices(slot.is_none());
    if !found.iter().any(is_culprit) || went_apart(courses) {
        let with_branches = in_slices(true);
        if found.is_empty() || with_branches.iter().any(is_culprit) {
            found = with_branches;
        }
    }
    if found.len() > MAX_CAUSES / 2 && found.iter().any(is_culprit) {
        found.retain(is_culprit);
    }
    found.sort_by_key(|(_, ages)| std::cmp::Reverse(ages[1].or(ages[0])));
    let mut causes: Vec<_> = found.iter().map(|(located, _)| located.change).collect();
    if causes.is_empty() {
        // A value may be missing, or be destroyed by a call.
        let has_run = |located: &&Located<'_>| {
            located.old.is_some_and(|old| old_digests.contains_key(&old.id()))
                || located.new.is_some_and(|new| new_digests.contains_key(&new.id()))
                || located.edge.is_some()
        };
        causes.extend(changes.iter().filter(has_run).map(|located| located.change));
    }
    // The first has the first wrong value, and the last ones lead to the place that differs.
    if causes.len() > MAX_CAUSES {
        causes.drain(MAX_CAUSES / 2..causes.len() - MAX_CAUSES / 2);
    }
    causes
}

/// Whether one version has run an insn more often than the other, which has it too.
fn went_apart(courses: [Course<'_>; 2]) -> bool {
    let mut balance = FxHashMap::<InsnUid, i64>::default();
    for (course, weight) in courses.into_iter().zip([1, -1]) {
        for (insn, _) in course.insns() {
            *balance.entry(insn.uid()).or_default() += weight;
        }
    }
    let is_shared = |uid| courses.iter().all(|course| course.func.find_insn(uid).is_some());
    balance.iter().any(|(&uid, &count)| count != 0 && is_shared(uid))
}
