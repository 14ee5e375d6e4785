//! The names of the form's records.
//!
//! A *key* is a position in a table, in four bytes. The records refer to each other by key, and so
//! do the builder and the steps in `update`. An *id* is what a pass gets: a key with the stamp of
//! its form. Each lookup compares the stamps, so an id cannot name a record of another form.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering};

use rtlssa_rtl::cfg::define_id;
use rtlssa_rtl::cfg::id::Id;

define_id! {
    pub(crate) struct InsnKey = "ssa-insn"
}

define_id! {
    pub(crate) struct EbbKey = "ebb"
}

define_id! {
    pub(crate) struct DefKey = "def"
}

define_id! {
    pub(crate) struct UseKey = "use"
}

define_id! {
    pub(crate) struct PhiKey = "phi"
}

define_id! {
    pub(crate) struct GroupKey = "clobbers"
}

/// Tells one form, or one editor, from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stamp(u32);

impl Stamp {
    pub(crate) fn new() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

macro_rules! define_stamped_id {
    ($(#[$meta:meta])* $name:ident($key:ty)) => {
        $(#[$meta])*
        ///
        /// It belongs to one [`Ssa`](crate::Ssa) and its clones. Any other form panics if it is
        /// given the id, and so does the same one after it has been built again.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name {
            pub(crate) key: $key,
            pub(crate) form: Stamp,
        }

        impl $name {
            /// A small number that no other id of its kind and its form has, to index a side table.
            #[inline]
            pub fn index(self) -> usize {
                self.key.index()
            }

            #[inline]
            #[track_caller]
            pub(crate) fn key_in(self, form: Stamp) -> $key {
                if self.form != form {
                    stale(self);
                }
                self.key
            }
        }

        // Stamps depend on what other threads do, so they must not decide the order of a hash
        // table.
        impl Hash for $name {
            #[inline]
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.key.hash(state);
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.key.fmt(f)
            }
        }
    };
}

define_stamped_id! {
    /// A real or artificial insn. Ids say nothing about order.
    SsaInsnId(InsnKey)
}

define_stamped_id! {
    /// An extended basic block.
    EbbId(EbbKey)
}

define_stamped_id! {
    /// A set, a clobber or a phi.
    DefId(DefKey)
}

define_stamped_id! {
    /// A use.
    UseId(UseKey)
}

const _: () = assert!(size_of::<Option<DefId>>() == 8);

#[cold]
#[track_caller]
fn stale(id: impl fmt::Debug) -> ! {
    panic!("{id:?} is stale: it is from another SSA form, or from before this one was built again")
}
