//! Making and removing phis.

use rtlssa_dataflow::AccessFlags;
use rtlssa_rtl::cfg::{BlockId, Cfg};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::data::{ARTIFICIAL, DefData, DefDetail, PhiData, PhiKind, Run};
use crate::ids::{DefKey, EbbKey, InsnKey, UseKey};
use crate::{Resource, Ssa};

/// Where the value at some place comes from, while phis are being placed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Write(DefKey),
    Phi(BlockId),
}

impl Ssa {
    /// Gives `insn` a new run of definitions, which need not be sorted.
    pub(crate) fn set_defs(&mut self, insn: InsnKey, defs: &[DefKey]) {
        let old = self.insns[insn].defs.range();
        // The run stays where it is if it fits there, or can grow at the end of the table.
        let can_stay = defs.len() <= old.len() || old.end == self.insn_defs.len();
        let start = if can_stay { old.start } else { self.insn_defs.len() };
        let end = start + defs.len();
        if end > self.insn_defs.len() {
            self.insn_defs.truncate(start);
            self.insn_defs.extend_from_slice(defs);
        } else {
            self.insn_defs[start..end].copy_from_slice(defs);
        }
        self.insn_defs[start..end].sort_by_key(|&def| self.defs[def].resource);
        self.insns[insn].defs = Run::new(start, end);
    }

    /// Makes a phi, and returns it with its inputs. Those are undefined so far.
    pub(crate) fn add_phi(
        &mut self,
        ebb: EbbKey,
        resource: Resource,
        kind: PhiKind,
        input_count: usize,
    ) -> (DefKey, Run) {
        let insn = self.ebbs[ebb].phi_insn;
        let inputs = self.create_phi_inputs(resource, insn, input_count);
        let detail = DefDetail::Phi(self.phis.push(PhiData { inputs, kind }));
        let def = self.create_def(resource, insn, ARTIFICIAL | AccessFlags::SET, detail);
        let mut phis = self.insn_defs[self.insns[insn].defs.range()].to_vec();
        phis.push(def);
        self.set_defs(insn, &phis);
        self.link_set(def);
        (def, inputs)
    }

    /// Removes a phi, and adds the sets that were its inputs to `released`.
    pub(crate) fn remove_phi(&mut self, def: DefKey, released: &mut Vec<DefKey>) {
        let DefData { insn, detail: DefDetail::Phi(phi), .. } = self.defs[def] else { return };
        for input in std::mem::take(&mut self.phis[phi].inputs).keys() {
            if let Some(set) = self.unlink_use(input) {
                released.push(set);
            }
        }
        let mut phis = self.insn_defs[self.insns[insn].defs.range()].to_vec();
        phis.retain(|&other| other != def);
        self.set_defs(insn, &phis);
        self.unlink_def(def);
    }

    /// Adds the phis that `resource` lacks in `blocks`, and their inputs to `inputs`. Every
    /// predecessor of those blocks is among them, or writes the resource.
    pub(crate) fn place_phis(
        &mut self,
        cfg: &Cfg,
        resource: Resource,
        mut blocks: Vec<BlockId>,
        inputs: &mut Vec<UseKey>,
    ) {
        blocks.retain(|&block| self.bb(block).idom().is_some());
        blocks.sort_by_key(|&block| self.bb(block).head_insn());
        let mut joins: FxHashSet<_> =
            blocks.iter().copied().filter(|&block| self.has_real_phi(block, resource)).collect();
        while self.find_more_joins(cfg, resource, &blocks, &mut joins) {}

        for block in blocks {
            if !joins.contains(&block) || self.has_real_phi(block, resource) {
                continue;
            }
            let is_exit =
                cfg.pred_blocks(block).any(|pred| self.options.regions.is_left(pred, block));
            let kind =
                if is_exit && !resource.is_memory() { PhiKind::Pinned } else { PhiKind::Merge };
            let ebb = self.bb(block).ebb().key;
            let (_, new_inputs) = self.add_phi(ebb, resource, kind, cfg.preds(block).len());
            inputs.extend(new_inputs.keys::<UseKey>());
            // LR ends a life at a call, but a read after the call still leads to this phi. The
            // checks of a change rely on LR to protect the phi's inputs.
            if let Some(reg) = resource.as_reg() {
                self.extend_life(cfg, reg, block);
            }
        }
    }

    /// Whether `block` itself has a phi for `resource` that is not degenerate.
    fn has_real_phi(&self, block: BlockId, resource: Resource) -> bool {
        let phi = self.bb(block).ebb().find_phi(resource);
        phi.is_some_and(|phi| !phi.is_degenerate() && phi.bb().id() == block)
    }

    /// Follows the values down the order, adding to `joins` the blocks that need a phi. Then tells
    /// whether an edge that leads back up adds more, so that another round is needed.
    fn find_more_joins(
        &self,
        cfg: &Cfg,
        resource: Resource,
        blocks: &[BlockId],
        joins: &mut FxHashSet<BlockId>,
    ) -> bool {
        let mut entering = FxHashMap::default();
        for &block in blocks {
            let source = match self.only_source(cfg, resource, block, &entering) {
                Some(source) if !joins.contains(&block) => source,
                _ => {
                    joins.insert(block);
                    Source::Phi(block)
                }
            };
            entering.insert(block, source);
        }
        let mut found_more = false;
        for &block in blocks {
            if self.only_source(cfg, resource, block, &entering).is_none() {
                found_more |= joins.insert(block);
            }
        }
        found_more
    }

    /// The value that all the edges into `block` bring, if it needs no phi there. `entering` has
    /// what is known so far of the values at the starts of blocks.
    fn only_source(
        &self,
        cfg: &Cfg,
        resource: Resource,
        block: BlockId,
        entering: &FxHashMap<BlockId, Source>,
    ) -> Option<Source> {
        let preds = cfg.pred_blocks(block).map(|pred| self.bb(pred));
        let mut sources = preds.filter(|pred| pred.is_reachable()).filter_map(|pred| {
            match pred.last_write(resource) {
                Some(def) => Some(Source::Write(def.key)),
                None => entering.get(&pred.id()).copied(),
            }
        });
        let source = sources.next()?;
        if sources.any(|other| other != source) {
            return None;
        }
        let source_block = match source {
            // A clobber has no value to take out of a region, and its readers are in no list.
            Source::Write(def) if !self.def_at(def).is_set() => return Some(source),
            Source::Write(def) => self.def_at(def).bb().id(),
            Source::Phi(block) => block,
        };
        if !resource.is_memory() && self.options.regions.is_left(source_block, block) {
            return None;
        }
        Some(source)
    }
}
