//! The changes of an attempt: as they were proposed, and as they are being checked.

use rtlssa_dataflow::{AccessFlags, InsnProperties};
use rtlssa_rtl::ExprId;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::bound::{Bindings, Bound};
use super::change::Promises;
use crate::{DefId, DefInfo, InsnInfo, MoveRange, Resource, Ssa, SsaInsnId, UseKind, Value};

/// How many entries the scratch tables keep room for. Clearing one takes time in its capacity, so
/// one large group must not slow the rest.
const MAX_KEPT: usize = 64;

/// One change as it was proposed.
#[derive(Clone, Debug)]
pub(super) struct Proposal {
    /// `None` for a new insn.
    pub(super) insn: Option<SsaInsnId>,
    /// `None` for a deletion.
    pub(super) pattern: Option<Bound>,
    pub(super) range: MoveRange,
    /// The resources that [`new_uses`](crate::InsnChange::new_uses) names.
    pub(super) named_uses: SmallVec<[Resource; 2]>,
    pub(super) taken_defs: SmallVec<[DefId; 2]>,
    pub(super) note: Option<Bound>,
    pub(super) promises: Promises,
}

impl Proposal {
    pub(super) fn origins(&self) -> &[SsaInsnId] {
        self.pattern.as_ref().map_or(&[], |pattern| &pattern.origins)
    }

    /// Whether the pattern is known to compute just what the insn does now.
    pub(super) fn is_exact(&self) -> bool {
        self.pattern
            .as_ref()
            .is_some_and(|pattern| pattern.same_as.is_some() && pattern.same_as == self.insn)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Write {
    pub(super) resource: Resource,
    pub(super) flags: AccessFlags,
    /// The definition that it stands in for.
    pub(super) heir_of: Option<DefId>,
}

impl Write {
    pub(super) fn is_set(&self) -> bool {
        self.flags.contains(AccessFlags::SET)
    }
}

/// A change as it is being checked.
#[derive(Clone, Debug)]
pub(super) struct Member {
    /// Its place among the proposals.
    pub(super) proposal: usize,
    pub(super) insn: Option<SsaInsnId>,
    /// `recog` may add clobbers to it or take them away.
    pub(super) pattern: Option<ExprId>,
    /// The insn that it follows, or itself if it stays. Members with one anchor keep their order.
    pub(super) anchor: SsaInsnId,
    pub(super) range: MoveRange,
    /// The real reads.
    pub(super) reads: Bindings,
    pub(super) writes: SmallVec<[Write; 2]>,
    pub(super) properties: InsnProperties,
}

impl Member {
    pub(super) fn stays(&self) -> bool {
        self.insn == Some(self.anchor)
    }

    pub(super) fn write_of(&self, resource: Resource) -> Option<&Write> {
        self.writes.iter().find(|write| write.resource == resource)
    }

    pub(super) fn old_def<'a>(&self, ssa: &'a Ssa, resource: Resource) -> Option<DefInfo<'a>> {
        ssa.insn(self.insn?).find_def(resource)
    }

    /// Whether it adds, drops or moves a definition of `resource`, which it writes or wrote.
    pub(super) fn disturbs(&self, ssa: &Ssa, resource: Resource) -> bool {
        let old = self.old_def(ssa, resource);
        let is_same = |(old, new): (DefInfo<'_>, &Write)| new.heir_of == Some(old.id());
        !(self.stays() && old.zip(self.write_of(resource)).is_some_and(is_same))
    }

    /// Whether it reads `value` now, from the same place.
    pub(super) fn already_reads(&self, ssa: &Ssa, resource: Resource, value: Value) -> bool {
        let old = self.insn.filter(|_| self.stays()).and_then(|it| ssa.insn(it).find_use(resource));
        old.is_some_and(|old| old.kind() == UseKind::Real && Value::of(old) == value)
    }
}

/// Scratch storage, which an editor keeps from one attempt to the next.
#[derive(Debug, Default)]
pub(super) struct Group {
    pub(super) proposals: Vec<Proposal>,
    /// The place in `proposals` of each changed insn.
    proposed: FxHashMap<SsaInsnId, usize>,
    /// In the order that they will have, and then the deletions.
    pub(super) members: Vec<Member>,
    /// The place in `members` of each changed insn.
    pub(super) places: FxHashMap<SsaInsnId, usize>,
    /// The members that write or wrote each resource, sorted.
    pub(super) writers: Vec<(Resource, usize)>,
    /// The members' definitions, and the phis after them, that nothing needs but members.
    pub(super) unneeded: FxHashSet<DefId>,
}

impl Group {
    pub(super) fn clear(&mut self) {
        if self.proposals.len().max(self.unneeded.len()) > MAX_KEPT {
            *self = Self::default();
        }
        self.proposals.clear();
        self.proposed.clear();
    }

    pub(super) fn propose(&mut self, proposal: Proposal) {
        let new = self.proposals.len();
        match proposal.insn.map_or(new, |insn| *self.proposed.entry(insn).or_insert(new)) {
            at if at == new => self.proposals.push(proposal),
            at => self.proposals[at] = proposal,
        }
    }

    pub(super) fn contains(&self, insn: InsnInfo<'_>) -> bool {
        self.places.contains_key(&insn.id())
    }

    pub(super) fn proposal(&self, member: &Member) -> &Proposal {
        &self.proposals[member.proposal]
    }

    pub(super) fn writers_of(&self, resource: Resource) -> &[(Resource, usize)] {
        let rest = &self.writers[self.writers.partition_point(|it| it.0 < resource)..];
        &rest[..rest.partition_point(|it| it.0 == resource)]
    }

    pub(super) fn disturbs(&self, ssa: &Ssa, resource: Resource) -> bool {
        self.writers_of(resource).iter().any(|it| self.members[it.1].disturbs(ssa, resource))
    }

    /// The resources whose definitions do not all stay as they are.
    pub(super) fn disturbed<'a>(&'a self, ssa: &'a Ssa) -> impl Iterator<Item = Resource> {
        let resources = self.writers.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0);
        resources.filter(|&resource| self.disturbs(ssa, resource))
    }
}
