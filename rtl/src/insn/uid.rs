//! GCC's numbers for insns.

use std::fmt;

/// An insn's number in a dump. A `label_ref` names its label by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InsnUid(pub u32);

impl fmt::Display for InsnUid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
