//! Putting the form's records in the order that a changed graph calls for.

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, DomTree};

use crate::build::{Placed, order_blocks};
use crate::data::{BbData, EbbData, InsnData, List};
use crate::{DefId, DefInfo, DefKind, InsnInfo, InsnRole, Resource, Ssa, UseInfo, UseKind};

impl Ssa {
    /// Orders the blocks afresh, with records for new blocks and jumps. An EBB may be cut in two,
    /// but none is joined to another. Returns the old blocks that are in another EBB now.
    pub(super) fn lay_out(&mut self, func: &Function, dom: &DomTree) -> Vec<BlockId> {
        let cfg = func.cfg();
        let old_ebb = |ssa: &Self, block| {
            let ebb = ssa.has_block(block).then(|| ssa.bb(block).ebb())?;
            (ebb.phi_insn().bb().id() == block).then(|| ebb.id())
        };
        let starts = cfg.blocks().filter(|&it| !self.has_block(it) || old_ebb(self, it).is_some());
        let starts: Vec<_> = starts.chain(self.options.regions.exits(cfg)).collect();
        let order = order_blocks(func, dom, &starts);

        let (mut insns, mut moved) = (Vec::new(), Vec::new());
        let mut ebb = self.bb(BlockId::ENTRY).ebb().id();
        for &Placed { block, starts_ebb } in &order {
            if starts_ebb {
                ebb = old_ebb(self, block).unwrap_or_else(|| {
                    let phi_insn = self.create_insn(block, InsnRole::Phi);
                    self.ebbs.push(EbbData { phi_insn, last_block: block })
                });
                insns.push(self.ebbs[ebb].phi_insn);
            }
            self.ebbs[ebb].last_block = block;
            let old = *self.blocks.get_or_grow(block);
            moved.extend(old.filter(|old| old.ebb != ebb).map(|_| block));
            let [head, end] = old.map_or_else(
                || [InsnRole::Head, InsnRole::End].map(|role| self.create_insn(block, role)),
                |old| [old.head, old.end],
            );
            insns.push(head);
            for rtl in func.real_insns(block) {
                let known = self.rtl_insn(rtl.id()).map(InsnInfo::id);
                insns.push(known.unwrap_or_else(|| self.create_real_insn(block, rtl.id())));
            }
            insns.push(end);
            let idom = dom.parent(block);
            self.blocks[block] = Some(BbData { ebb, head, end, idom, last_dominated: block });
        }
        for block in order.iter().rev().map(|it| it.block).filter(|&it| it != BlockId::EXIT) {
            let last = self.bb(block).data.last_dominated;
            let Some(parent) = dom.parent(block) else { continue };
            if let Some(data) =
                self.blocks[parent].as_mut().filter(|it| it.last_dominated == parent)
            {
                data.last_dominated = last;
            }
        }

        self.insn_list = List::default();
        for insn in insns {
            self.insns[insn].next = None;
            self.append_insn(insn);
        }
        self.sort_lists();
        moved
    }

    fn sort_lists(&mut self) {
        for list in &mut self.calls {
            list.calls.retain(|&call| self.insns[call].order != InsnData::UNLISTED);
            list.calls.sort_by_key(|&call| self.insns[call].order);
        }
        for resource in self.resources().collect::<Vec<_>>() {
            if !self.defs(resource).is_sorted_by_key(DefInfo::insn) {
                self.sort_defs(resource);
            }
            for def in self.defs(resource).map(DefInfo::id).collect::<Vec<_>>() {
                for kind in [UseKind::Real, UseKind::Debug] {
                    if !self.def(def).uses(kind).is_sorted_by_key(UseInfo::insn) {
                        self.sort_uses(def, kind);
                    }
                }
            }
        }
    }

    fn sort_defs(&mut self, resource: Resource) {
        let mut defs: Vec<_> = self.defs(resource).map(|def| (def.id(), def.kind())).collect();
        defs.sort_by_key(|&(def, _)| self.def(def).insn());
        self.def_lists[resource] = List::default();
        self.def_signposts.remove(&resource);
        for (def, kind) in defs {
            (self.defs[def].prev, self.defs[def].next) = (None, None);
            self.append_def(def);
            if kind == DefKind::Clobber {
                self.make_last_def_clobber(def);
            }
        }
    }

    fn sort_uses(&mut self, set: DefId, kind: UseKind) {
        let mut uses: Vec<_> = self.def(set).uses(kind).map(UseInfo::id).collect();
        uses.sort_by_key(|&use_| self.use_(use_).insn());
        self.defs[set].uses[kind as usize] = List::default();
        if kind == UseKind::Real {
            self.use_signposts.remove(&set);
        }
        for use_ in uses {
            self.uses[use_].next = None;
            self.append_use(use_, set);
        }
    }
}
