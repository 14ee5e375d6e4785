//! Putting insns into the list and taking them out.

use rtlssa_rtl::InsnId;
use rtlssa_rtl::cfg::BlockId;

use crate::data::InsnData;
use crate::ids::InsnKey;
use crate::lists::ORDER_GAP;
use crate::{InsnRole, Ssa};

impl Ssa {
    /// Makes a record for the function's instruction `rtl`. It has no accesses and is in no list.
    pub(crate) fn create_real_insn(&mut self, block: BlockId, rtl: InsnId) -> InsnKey {
        let insn = self.create_insn(block, InsnRole::Nondebug);
        self.insns[insn].rtl = Some(rtl);
        *self.rtl_insns.get_or_grow(rtl) = Some(insn);
        insn
    }

    /// Takes out an insn that is neither the first nor the last.
    pub(crate) fn unlink_insn(&mut self, insn: InsnKey) {
        let data = &mut self.insns[insn];
        data.order = InsnData::UNLISTED;
        if let (Some(prev), Some(next)) = (data.prev.take(), data.next.take()) {
            self.insns[prev].next = Some(next);
            self.insns[next].prev = Some(prev);
            self.insn_list.len -= 1;
        }
    }

    /// Puts `insn` after `prev`, which is not the last.
    pub(crate) fn link_insn(&mut self, insn: InsnKey, prev: InsnKey) {
        let next = self.insns[prev].next.expect("the exit's end comes last");
        self.insns[prev].next = Some(insn);
        self.insns[insn].prev = Some(prev);
        self.insns[insn].next = Some(next);
        self.insns[next].prev = Some(insn);
        self.insn_list.len += 1;
        self.renumber_from(insn, self.insns[prev].order);
    }

    /// Numbers `first`, which follows the number `base`, and as few later insns as it takes to
    /// leave room between them all. A run of n insns is spread over more than n * n numbers, which
    /// makes the cost logarithmic on average.
    fn renumber_from(&mut self, first: InsnKey, base: u64) {
        let mut gaps = 2;
        let mut first_unchanged = self.insns[first].next;
        while let Some(insn) = first_unchanged
            && self.insns[insn].order - base <= gaps * gaps
        {
            gaps += 1;
            first_unchanged = self.insns[insn].next;
        }
        let step = match first_unchanged {
            Some(insn) => (self.insns[insn].order - base) / gaps,
            None => ORDER_GAP,
        };
        let mut order = base;
        let mut next = Some(first);
        while let Some(insn) = next
            && next != first_unchanged
        {
            order += step;
            self.insns[insn].order = order;
            next = self.insns[insn].next;
        }
    }
}
