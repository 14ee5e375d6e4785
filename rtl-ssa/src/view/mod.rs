//! Views of the form's records, each a borrow of the form and an id.

/// Defines a view with its `new` and `id`. Two views are equal if their ids are.
macro_rules! define_view {
    ($(#[$meta:meta])* $view:ident($id:ty): $data:ty = |$ssa:ident, $key:ident| $find:expr) => {
        $(#[$meta])*
        #[derive(Clone, Copy)]
        pub struct $view<'a> {
            pub(crate) ssa: &'a Ssa,
            pub(crate) data: &'a $data,
            id: $id,
        }

        impl<'a> $view<'a> {
            #[inline]
            pub(crate) fn new($ssa: &'a Ssa, $key: $id) -> Self {
                Self { ssa: $ssa, data: $find, id: $key }
            }

            /// The id, which borrows nothing.
            #[inline]
            pub fn id(self) -> $id {
                self.id
            }
        }

        impl PartialEq for $view<'_> {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.id == other.id
            }
        }

        impl Eq for $view<'_> {}
    };
}

mod block;
mod def;
mod insn;
mod uses;

pub use block::{BbInfo, EbbInfo};
pub use def::{DefInfo, PhiInfo};
pub use insn::InsnInfo;
pub use uses::UseInfo;
