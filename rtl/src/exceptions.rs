//! Which insns may throw an exception.

use crate::{Insn, InsnKind, RegNoteKind};

bitflags::bitflags! {
    /// What the compiler's options say about a function's exceptions. A dump seldom shows it. By
    /// default only calls throw, and their exceptions must be kept.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Exceptions: u8 {
        /// Any insn that traps may throw: `-fnon-call-exceptions`.
        const NON_CALL = 1 << 0;
        /// An insn whose results are not used may be deleted even if it may throw:
        /// `-fdelete-dead-exceptions`, or `-fno-exceptions`.
        const DELETABLE = 1 << 1;
    }
}

impl Insn<'_> {
    /// The number of the landing pad that an exception in this insn goes to.
    pub fn landing_pad(self) -> Option<i64> {
        self.find_note(RegNoteKind::EhRegion)?.as_int().filter(|&number| number > 0)
    }

    /// Whether the insn may throw, to a landing pad or out of the function.
    #[doc(alias = "insn_nothrow_p")]
    pub fn may_throw(self) -> bool {
        if let Some(region) = self.find_note(RegNoteKind::EhRegion) {
            // GCC has two marks for an insn that cannot throw.
            return ![Some(0), Some(i32::MIN.into())].contains(&region.as_int());
        }
        if self.kind() == InsnKind::Call {
            return true;
        }
        self.function().exceptions().contains(Exceptions::NON_CALL) && self.pattern().may_trap()
    }
}
