//! What is known on each path. Paths that start alike share their first facts, so these form a tree.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Span, Term};

/// The last fact of a path, which stands for all of its facts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::prove) struct FactId(u32);

impl FactId {
    /// Nothing is known.
    pub(in crate::prove) const NONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::prove) enum Claim {
    /// The truth value holds.
    Holds(Term),
    /// The first term can be replaced by the second.
    Equals(Term, Term),
    /// The types of a load and of an earlier store keep them apart.
    Apart { load: Span, store: Span },
    /// The original has accessed these bytes without a fault.
    Accessed { span: Span, is_store: bool },
    /// Nothing ever stores to these bytes.
    ReadOnly(Span),
    /// The original has computed this without a trap.
    Computed(Term),
    /// Other code has run, and may have freed memory.
    Call,
}

impl Claim {
    /// The term by which it is looked up.
    fn subject(self) -> Option<Term> {
        match self {
            Self::Equals(term, _) | Self::Computed(term) => Some(term),
            Self::Apart { load: span, .. } | Self::Accessed { span, .. } | Self::ReadOnly(span) => {
                Some(span.base)
            }
            Self::Holds(_) | Self::Call => None,
        }
    }
}

struct Fact {
    claim: Claim,
    parent: FactId,
    depth: usize,
    /// The depth of the last [`Claim::Call`] up to here.
    last_call: usize,
}

pub(in crate::prove) struct Facts {
    all: Vec<Fact>,
    by_subject: FxHashMap<Term, SmallVec<[FactId; 2]>>,
    /// The facts of the current path, by their depth.
    path: Vec<FactId>,
}

impl Facts {
    pub(super) fn new() -> Self {
        let root = Fact { claim: Claim::Call, parent: FactId::NONE, depth: 0, last_call: 0 };
        Self { all: vec![root], by_subject: FxHashMap::default(), path: vec![FactId::NONE] }
    }

    fn get(&self, id: FactId) -> &Fact {
        &self.all[id.0 as usize]
    }

    pub(in crate::prove) fn current(&self) -> FactId {
        self.path[self.path.len() - 1]
    }

    /// Whether the current path has all the facts up to `id`.
    pub(in crate::prove) fn includes(&self, id: FactId) -> bool {
        self.path.get(self.get(id).depth) == Some(&id)
    }

    /// Makes `id` the current path.
    pub(in crate::prove) fn switch_to(&mut self, mut id: FactId) {
        let mut missing = Vec::new();
        while !self.includes(id) {
            missing.push(id);
            id = self.get(id).parent;
        }
        self.path.truncate(self.get(id).depth + 1);
        self.path.extend(missing.into_iter().rev());
    }

    pub(in crate::prove) fn add(&mut self, claim: Claim) {
        let (id, parent) = (FactId(self.all.len() as u32), self.current());
        let depth = self.path.len();
        let last_call = if claim == Claim::Call { depth } else { self.get(parent).last_call };
        self.all.push(Fact { claim, parent, depth, last_call });
        self.path.push(id);
        if let Some(subject) = claim.subject() {
            self.by_subject.entry(subject).or_default().push(id);
        }
    }

    /// Keeps only what the current path has in common with `other`.
    pub(in crate::prove) fn meet(&mut self, mut other: FactId) {
        while !self.includes(other) {
            other = self.get(other).parent;
        }
        self.switch_to(other);
    }

    /// Whether the path `id`, which goes on from the current one, has made another call.
    pub(in crate::prove) fn has_later_call(&self, id: FactId) -> bool {
        self.get(id).last_call >= self.path.len()
    }

    /// The claims of the current path that are looked up by `subject`.
    pub(in crate::prove) fn about(&self, subject: Term) -> impl Iterator<Item = Claim> {
        self.in_force(subject, 0)
    }

    /// Those of them that were made since the last call.
    pub(in crate::prove) fn recently_about(&self, subject: Term) -> impl Iterator<Item = Claim> {
        self.in_force(subject, self.get(self.current()).last_call)
    }

    fn in_force(&self, subject: Term, least_depth: usize) -> impl Iterator<Item = Claim> {
        let ids = self.by_subject.get(&subject).into_iter().flatten().rev();
        ids.filter(move |&&id| self.includes(id) && self.get(id).depth >= least_depth)
            .map(|&id| self.get(id).claim)
    }

    /// The claims that the current path has and `other` lacks, from the last back.
    pub(in crate::prove) fn beyond(&self, mut other: FactId) -> impl Iterator<Item = Claim> {
        while !self.includes(other) {
            other = self.get(other).parent;
        }
        self.path[self.get(other).depth + 1..].iter().rev().map(|&id| self.get(id).claim)
    }
}
