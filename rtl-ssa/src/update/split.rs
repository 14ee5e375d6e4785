//! Adding the block that splits an edge.

use std::sync::Arc;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::BlockId;

use crate::data::{ARTIFICIAL, BbData, EbbData, Run};
use crate::ids::{EbbKey, InsnKey};
use crate::{InsnRole, Resource, Ssa, UseKind};

impl Ssa {
    /// Adds `block`, which now stands between `src` and `dest`. Its insns access nothing.
    pub(crate) fn add_block_between(
        &mut self,
        func: &Function,
        src: BlockId,
        block: BlockId,
        dest: BlockId,
    ) {
        let from = self.bb(src);
        let to = self.bb(dest);
        let is_other_way_in =
            |pred| pred != block && self.bb(pred).is_reachable() && !to.dominates(self.bb(pred));
        let dominates_dest =
            !to.dominates(from) && !func.cfg().pred_blocks(dest).any(is_other_way_in);

        // The order is a preorder of the dominator tree, but for the exit, which stays last.
        if dominates_dest && dest != BlockId::EXIT {
            let prev = to.prev().map_or(src, |prev| prev.id());
            let ebb = if to.ebb().first_bb() == to { None } else { Some(to.ebb().key) };
            self.insert_block(func, block, src, prev, ebb);
            self.block_data_mut(block).last_dominated = self.bb(dest).data.last_dominated;
        } else {
            // A leaf goes before all the children of `src`, but for one that continues its EBB.
            let prev = match from.next() {
                Some(next) if next.ebb() == from.ebb() => next.data.last_dominated,
                _ => src,
            };
            self.insert_block(func, block, src, prev, None);
            // The subtrees that ended just before it now end with it.
            let mut dominator = Some(src);
            while let Some(above) = dominator
                && self.bb(above).data.last_dominated == prev
            {
                self.block_data_mut(above).last_dominated = block;
                dominator = self.bb(above).data.idom;
            }
        }
        if dominates_dest {
            self.block_data_mut(dest).idom = Some(block);
        }
        self.add_liveness(func, block, dest);
    }

    pub(super) fn block_data_mut(&mut self, block: BlockId) -> &mut BbData {
        self.blocks[block].as_mut().expect("the block exists")
    }

    /// Makes the records of `block`, and puts them after the block `prev`. With no `ebb`, it gets
    /// one of its own.
    fn insert_block(
        &mut self,
        func: &Function,
        block: BlockId,
        idom: BlockId,
        prev: BlockId,
        ebb: Option<EbbKey>,
    ) {
        let mut insns = Vec::<InsnKey>::new();
        let ebb = match ebb {
            Some(ebb) => ebb,
            None => {
                let phi_insn = self.create_insn(block, InsnRole::Phi);
                insns.push(phi_insn);
                self.ebbs.push(EbbData { phi_insn, last_block: block })
            }
        };
        let head = self.create_insn(block, InsnRole::Head);
        insns.push(head);
        for rtl in func.real_insns(block) {
            insns.push(self.create_real_insn(block, rtl.id()));
        }
        let end = self.create_insn(block, InsnRole::End);
        insns.push(end);

        let mut last = self.bb(prev).end_insn().key;
        for insn in insns {
            self.link_insn(insn, last);
            last = insn;
        }
        *self.blocks.get_or_grow(block) =
            Some(BbData { ebb, head, end, idom: Some(idom), last_dominated: block });
    }

    /// Gives a new `block` that only leads to `dest` its LR sets, and its uses of the registers
    /// that every block needs.
    pub(super) fn add_liveness(&mut self, func: &Function, block: BlockId, dest: BlockId) {
        let implicit = func.implicit_regs();
        let mut live = self.lr.block_in(dest).clone();
        live.union_with(&implicit.always_live);
        Arc::make_mut(&mut self.lr).add_block(block, live);

        let mut needed = implicit.always_live.clone();
        needed.union_with(&implicit.block_uses);
        let end = self.bb(block).end_insn().key;
        let start = self.uses.len();
        for reg in needed.iter() {
            self.lr_out_mut(block).insert(reg);
            self.extend_life(func.cfg(), reg, block);
            if self.defs(reg).any(|def| !def.insn().is_artificial()) {
                self.create_use(Resource::from(reg), end, ARTIFICIAL, UseKind::Real);
            }
        }
        let uses = Run::new(start, self.uses.len());
        self.insns[end].uses = uses;
        for use_ in uses.keys() {
            self.link_to_reaching_def(func.cfg(), use_);
        }
    }
}
