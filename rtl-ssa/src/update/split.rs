//! Adding the block that splits an edge.

use std::sync::Arc;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::BlockId;

use crate::data::{ARTIFICIAL, BbData, EbbData, Run};
use crate::{InsnRole, Resource, Ssa, SsaInsnId, UseId, UseKind};

impl Ssa {
    /// Adds `block`, which now stands between `src` and `dest`. Its insns access nothing.
    pub(crate) fn add_block_between(&mut self, func: &Function, [src, block, dest]: [BlockId; 3]) {
        let (from, to) = (self.bb(src), self.bb(dest));
        let is_elsewhere =
            |pred| pred != block && self.bb(pred).is_reachable() && !to.dominates(self.bb(pred));
        let is_only_way = !to.dominates(from) && !func.cfg().pred_blocks(dest).any(is_elsewhere);
        let adopts_dest = is_only_way && dest != BlockId::EXIT;
        let shared_ebb = (adopts_dest && to.ebb().first_bb() != to).then(|| to.ebb().id());
        // A leaf of the dominator tree goes before all the children of `src` that it can.
        let before = match from.next().filter(|next| next.ebb() == from.ebb()) {
            _ if adopts_dest => to.prev().map_or(src, |prev| prev.id()),
            Some(sequel) => sequel.data.last_dominated,
            None => src,
        };
        let last_dominated = if adopts_dest { to.data.last_dominated } else { block };

        let mut prev = self.bb(before).end_insn().id();
        let mut append = |ssa: &mut Self, insn: SsaInsnId| {
            ssa.link_insn(insn, std::mem::replace(&mut prev, insn));
            insn
        };
        let ebb = shared_ebb.unwrap_or_else(|| {
            let phi_insn = self.create_insn(block, InsnRole::Phi);
            append(self, phi_insn);
            self.ebbs.push(EbbData { phi_insn, last_block: block })
        });
        let head = self.create_insn(block, InsnRole::Head);
        append(self, head);
        for rtl in func.real_insns(block) {
            let insn = self.create_real_insn(block, rtl.id());
            append(self, insn);
        }
        let end = self.create_insn(block, InsnRole::End);
        append(self, end);
        *self.blocks.get_or_grow(block) =
            Some(BbData { ebb, head, end, idom: Some(src), last_dominated });

        if let Some(data) = self.blocks[dest].as_mut().filter(|_| is_only_way) {
            data.idom = Some(block);
        }
        let mut ancestor = Some(src).filter(|_| !adopts_dest);
        while let Some(data) = ancestor.and_then(|it| self.blocks[it].as_mut())
            && data.last_dominated == before
        {
            (data.last_dominated, ancestor) = (block, data.idom);
        }
        self.add_liveness(func, block, dest);
    }

    pub(super) fn add_liveness(&mut self, func: &Function, block: BlockId, dest: BlockId) {
        let implicit = func.implicit_regs();
        let mut needed = implicit.always_live.clone();
        needed.union_with(&implicit.block_uses);
        let mut live = self.lr.block_in(dest).clone();
        live.union_with(&implicit.always_live);
        Arc::make_mut(&mut self.lr).add_block(block, live);

        let (end, start) = (self.bb(block).end_insn().id(), self.uses.len());
        for reg in needed.iter() {
            Arc::make_mut(&mut self.lr).states_mut(block).1.insert(reg);
            self.extend_life(func.cfg(), reg, block, drop);
            if self.defs(reg).any(|def| !def.insn().is_artificial()) {
                self.create_use(Resource::from(reg), end, ARTIFICIAL, UseKind::Real);
            }
        }
        let uses = Run::new(start, self.uses.len());
        self.insns[end].uses = uses;
        uses.ids().for_each(|use_: UseId| self.adopt(func.cfg(), use_));
    }
}
