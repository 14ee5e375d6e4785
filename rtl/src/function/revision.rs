//! Telling the states of functions apart.

use std::sync::atomic::{AtomicU64, Ordering};

/// A state of one function. An analysis keeps it, to notice that the function has been edited.
///
/// Two functions have the same revision only while one is a clone of the other and neither has
/// been edited since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revision {
    /// Only one function ever counts edits under this number.
    owner: u64,
    edits: u64,
}

/// A function's present revision.
pub(super) struct History {
    revision: Revision,
    /// Whether the revision is still that of the function that this one was cloned from.
    is_inherited: bool,
}

impl History {
    pub(super) fn new() -> Self {
        static NEXT_OWNER: AtomicU64 = AtomicU64::new(0);
        let owner = NEXT_OWNER.fetch_add(1, Ordering::Relaxed);
        Self { revision: Revision { owner, edits: 0 }, is_inherited: false }
    }

    #[inline]
    pub(super) fn revision(&self) -> Revision {
        self.revision
    }

    #[inline]
    pub(super) fn record_edit(&mut self) {
        if self.is_inherited {
            *self = Self::new();
        }
        self.revision.edits += 1;
    }
}

impl Clone for History {
    fn clone(&self) -> Self {
        Self { revision: self.revision, is_inherited: true }
    }
}
