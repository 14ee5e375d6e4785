//! Walks that borrow nothing, and so go on across changes.

use rtlssa_rtl::InsnId;

use crate::{Resource, Ssa, SsaInsnId, UseId, UseKind};

/// The instructions that there were when it was made, in the order that they had, less those that
/// have been deleted since. It lasts even if the form is built again.
#[derive(Clone, Debug)]
pub struct InsnCursor {
    rest: std::vec::IntoIter<InsnId>,
}

impl InsnCursor {
    /// The next instruction.
    pub fn next(&mut self, ssa: &Ssa) -> Option<SsaInsnId> {
        self.rest.find_map(|insn| Some(ssa.rtl_insn(insn)?.id()))
    }

    /// The next from the other end.
    pub fn next_back(&mut self, ssa: &Ssa) -> Option<SsaInsnId> {
        self.rest.by_ref().rev().find_map(|insn| Some(ssa.rtl_insn(insn)?.id()))
    }
}

/// The real uses of one insn. It remembers a resource, so it survives changes to the insn, but not
/// a form that is built again.
#[derive(Clone, Copy, Debug)]
pub struct UseCursor {
    insn: SsaInsnId,
    last: Option<Resource>,
}

impl UseCursor {
    /// The use of the next higher resource.
    pub fn next(&mut self, ssa: &Ssa) -> Option<UseId> {
        let mut uses = ssa.insn(self.insn).uses();
        let next =
            uses.find(|use_| use_.kind() == UseKind::Real && Some(use_.resource()) > self.last)?;
        self.last = Some(next.resource());
        Some(next.id())
    }
}

impl Ssa {
    /// A walk over the instructions, for a pass that changes them.
    pub fn nondebug_insn_cursor(&self) -> InsnCursor {
        let insns: Vec<_> = self.nondebug_insns().filter_map(|insn| insn.rtl()).collect();
        InsnCursor { rest: insns.into_iter() }
    }

    /// A walk over the real uses of `insn`, for a pass that changes it.
    pub fn use_cursor(&self, insn: SsaInsnId) -> UseCursor {
        UseCursor { insn, last: None }
    }
}
