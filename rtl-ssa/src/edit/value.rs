//! Which value a read of a register or of memory means.

use smallvec::SmallVec;

use crate::{DefId, DefInfo, InsnInfo, Resource, UseInfo, UseKind};

/// Which value a read means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// That of a set or a phi.
    Def(DefId),
    /// What the insns of the same group leave in the resource.
    FromGroup,
    /// None. Only an insn that stays where it is can go on reading it.
    Undefined,
}

impl Value {
    pub(super) fn of(use_: UseInfo<'_>) -> Self {
        use_.def().map_or(Self::Undefined, Self::from)
    }
}

/// It looks through a degenerate phi.
impl From<DefInfo<'_>> for Value {
    fn from(def: DefInfo<'_>) -> Self {
        Self::Def(def.look_through_degenerate_phi().id())
    }
}

/// A resource that is read, with the value that it is meant to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Read {
    pub(super) resource: Resource,
    pub(super) value: Value,
}

impl Read {
    /// What `use_` reads now.
    pub(super) fn of(use_: UseInfo<'_>) -> Self {
        Self { resource: use_.resource(), value: Value::of(use_) }
    }

    /// A read of what `def` writes.
    pub(super) fn of_def(def: DefInfo<'_>) -> Self {
        Self { resource: def.resource(), value: Value::Def(def.id()) }
    }
}

/// A register is here once. Memory may be read in several states.
pub(super) type Reads = SmallVec<[Read; 4]>;

/// What `insn` reads, its notes included.
pub(super) fn all_reads(insn: InsnInfo<'_>) -> Reads {
    insn.uses().map(Read::of).collect()
}

/// What the instruction `insn` needs in order to run.
pub(super) fn real_reads(insn: InsnInfo<'_>) -> Reads {
    insn.uses().filter(|use_| use_.kind() == UseKind::Real).map(Read::of).collect()
}

/// The first value that `reads` have for `resource`.
pub(super) fn value_in(reads: &[Read], resource: Resource) -> Option<Value> {
    reads.iter().find(|read| read.resource == resource).map(|read| read.value)
}
