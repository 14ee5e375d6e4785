//! Putting the form's records in the order that a changed graph calls for.

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, DomTree};

use crate::build::{OrderedBlock, order_blocks};
use crate::data::{BbData, EbbData, InsnData, List};
use crate::ids::{DefKey, EbbKey};
use crate::{DefInfo, DefKind, InsnRole, Resource, Ssa, UseInfo, UseKind};

impl Ssa {
    /// Orders the blocks afresh, with records for new blocks and jumps. An EBB may be cut in two,
    /// but none is joined to another. Returns the old blocks that are in another EBB now.
    pub(super) fn lay_out(&mut self, func: &Function, dom: &DomTree) -> Vec<BlockId> {
        let mut starts = self.options.regions.exits(func.cfg());
        for block in func.cfg().blocks() {
            if !self.has_block(block) || self.ebb_started_by(block).is_some() {
                starts.push(block);
            }
        }
        let order = order_blocks(func, dom, &starts);

        let mut insns = Vec::new();
        let mut in_other_ebb = Vec::new();
        let mut ebb = self.bb(BlockId::ENTRY).ebb().key;
        for &OrderedBlock { block, starts_ebb } in &order {
            if starts_ebb {
                ebb = self.ebb_started_by(block).unwrap_or_else(|| {
                    let phi_insn = self.create_insn(block, InsnRole::Phi);
                    self.ebbs.push(EbbData { phi_insn, last_block: block })
                });
                insns.push(self.ebbs[ebb].phi_insn);
            }
            self.ebbs[ebb].last_block = block;
            let old = *self.blocks.get_or_grow(block);
            if old.is_some_and(|old| old.ebb != ebb) {
                in_other_ebb.push(block);
            }
            let [head, end] = match old {
                Some(old) => [old.head, old.end],
                None => [InsnRole::Head, InsnRole::End].map(|role| self.create_insn(block, role)),
            };
            insns.push(head);
            for rtl in func.real_insns(block) {
                insns.push(match self.rtl_insn(rtl.id()) {
                    Some(known) => known.key,
                    None => self.create_real_insn(block, rtl.id()),
                });
            }
            insns.push(end);
            let idom = dom.parent(block);
            self.blocks[block] = Some(BbData { ebb, head, end, idom, last_dominated: block });
        }
        self.find_last_dominated(dom, &order);

        self.insn_list = List::default();
        for insn in insns {
            self.insns[insn].next = None;
            self.append_insn(insn);
        }
        self.sort_lists();
        in_other_ebb
    }

    /// The EBB whose phi insn is in `block`.
    fn ebb_started_by(&self, block: BlockId) -> Option<EbbKey> {
        if !self.has_block(block) {
            return None;
        }
        let ebb = self.bb(block).ebb();
        if ebb.first_bb().id() == block { Some(ebb.key) } else { None }
    }

    /// A block's subtree ends where that of its last child does. From the end of the order, that
    /// child is met first.
    fn find_last_dominated(&mut self, dom: &DomTree, order: &[OrderedBlock]) {
        for &OrderedBlock { block, .. } in order.iter().rev() {
            if block != BlockId::EXIT
                && let Some(parent) = dom.parent(block)
                && self.bb(parent).data.last_dominated == parent
            {
                self.block_data_mut(parent).last_dominated = self.bb(block).data.last_dominated;
            }
        }
    }

    fn sort_lists(&mut self) {
        for list in &mut self.calls {
            list.calls.retain(|&call| self.insns[call].order != InsnData::UNLISTED);
            list.calls.sort_by_key(|&call| self.insns[call].order);
        }
        let resources: Vec<_> = self.resources().collect();
        for resource in resources {
            if !self.defs(resource).is_sorted_by_key(DefInfo::insn) {
                self.sort_defs(resource);
            }
            let defs: Vec<_> = self.defs(resource).map(|def| def.key).collect();
            for def in defs {
                for kind in [UseKind::Real, UseKind::Debug] {
                    if !self.def_at(def).uses(kind).is_sorted_by_key(UseInfo::insn) {
                        self.sort_uses(def, kind);
                    }
                }
            }
        }
    }

    fn sort_defs(&mut self, resource: Resource) {
        let mut defs: Vec<_> = self.defs(resource).map(|def| def.key).collect();
        defs.sort_by_key(|&def| self.def_at(def).insn());
        self.def_lists[resource] = List::default();
        self.def_indexes.remove(&resource);
        for def in defs {
            self.defs[def].prev = None;
            self.defs[def].next = None;
            self.append_def(def);
            if self.def_at(def).kind() == DefKind::Clobber {
                self.make_last_def_clobber(def);
            }
        }
    }

    fn sort_uses(&mut self, set: DefKey, kind: UseKind) {
        let mut uses: Vec<_> = self.def_at(set).uses(kind).map(|use_| use_.key).collect();
        uses.sort_by_key(|&use_| self.use_at(use_).insn());
        self.defs[set].uses[kind as usize] = List::default();
        if kind == UseKind::Real {
            self.use_indexes.remove(&set);
        }
        for use_ in uses {
            self.uses[use_].next = None;
            self.append_use(use_, set);
        }
    }
}
