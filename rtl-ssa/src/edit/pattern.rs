//! The patterns that a pass proposes.

use std::marker::PhantomData;

use super::bound::BoundExpr;
use crate::ids::Stamp;
use crate::{Resource, Value};

/// An expression or a whole pattern, with the value behind each register and memory that it reads.
///
/// An [`Attempt`](crate::Attempt) makes it, and it lasts no longer than that. To give it to a later
/// attempt of the same editor does not compile, and an attempt of another editor panics.
#[derive(Clone, Debug)]
pub struct Pattern<'a> {
    bound: BoundExpr,
    editor: Stamp,
    attempt: PhantomData<&'a ()>,
}

impl Pattern<'_> {
    pub(super) fn new(bound: BoundExpr, editor: Stamp) -> Self {
        Self { bound, editor, attempt: PhantomData }
    }

    /// The value that it reads from `resource`, if it has one on record.
    pub fn value_of(&self, resource: impl Into<Resource>) -> Option<Value> {
        self.bound.value_of(resource.into())
    }

    /// Its contents, which only the editor that made it may have.
    #[track_caller]
    pub(super) fn bound(&self, editor: Stamp) -> &BoundExpr {
        assert!(self.editor == editor, "the pattern is stale: it is from another editor's attempt");
        &self.bound
    }

    #[track_caller]
    pub(super) fn into_bound(self, editor: Stamp) -> BoundExpr {
        self.bound(editor);
        self.bound
    }
}
