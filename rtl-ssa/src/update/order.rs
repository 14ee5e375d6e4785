//! Putting insns into the list and taking them out.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::InsnId;
use rtlssa_rtl::cfg::BlockId;

use crate::data::{InsnData, Run};
use crate::lists::ORDER_GAP;
use crate::{InsnRole, Ssa, SsaInsnId};

impl Ssa {
    /// Makes an insn that has no accesses and is in no list.
    #[inline]
    pub(crate) fn create_insn(&mut self, block: BlockId, role: InsnRole) -> SsaInsnId {
        let (uses, defs, properties) = (Run::default(), Run::default(), InsnProperties::empty());
        let (order, prev, next, rtl) = (InsnData::UNLISTED, None, None, None);
        self.insns.push(InsnData { order, prev, next, rtl, block, uses, defs, role, properties })
    }

    /// The same for the function's instruction `rtl`.
    pub(crate) fn create_real_insn(&mut self, block: BlockId, rtl: InsnId) -> SsaInsnId {
        let insn = self.create_insn(block, InsnRole::Nondebug);
        self.insns[insn].rtl = Some(rtl);
        *self.rtl_insns.get_or_grow(rtl) = Some(insn);
        insn
    }

    /// Takes out an insn that is neither the first nor the last.
    pub(crate) fn unlink_insn(&mut self, insn: SsaInsnId) {
        let data = &mut self.insns[insn];
        data.order = InsnData::UNLISTED;
        if let (Some(prev), Some(next)) = (data.prev.take(), data.next.take()) {
            (self.insns[prev].next, self.insns[next].prev) = (Some(next), Some(prev));
            self.insn_list.len -= 1;
        }
    }

    /// Puts `insn` after `prev`, which is not the last.
    pub(crate) fn link_insn(&mut self, insn: SsaInsnId, prev: SsaInsnId) {
        let next = self.insns[prev].next.replace(insn).expect("the exit's end comes last");
        self.insns[next].prev = Some(insn);
        (self.insns[insn].prev, self.insns[insn].next) = (Some(prev), Some(next));
        self.insn_list.len += 1;
        self.spread_after(prev, insn);
    }

    /// Numbers `insn`, and as few later ones as it takes to leave room between them all. A run of
    /// n insns is spread over more than n * n numbers, which makes the cost logarithmic on average.
    fn spread_after(&mut self, prev: SsaInsnId, insn: SsaInsnId) {
        let base = self.insns[prev].order;
        let (mut gaps, mut fixed) = (2, self.insns[insn].next);
        while let Some(crowded) = fixed.filter(|&it| self.insns[it].order - base <= gaps * gaps) {
            (gaps, fixed) = (gaps + 1, self.insns[crowded].next);
        }
        let step = fixed.map_or(ORDER_GAP, |fixed| (self.insns[fixed].order - base) / gaps);
        let (mut order, mut next) = (base, Some(insn));
        while let Some(insn) = next.filter(|_| next != fixed) {
            order += step;
            (self.insns[insn].order, next) = (order, self.insns[insn].next);
        }
    }
}
