//! Making and removing phis.

use rtlssa_dataflow::AccessFlags;
use rtlssa_rtl::cfg::{BlockId, Cfg};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::data::{ARTIFICIAL, DefDetail, PhiData, PhiKind, Run};
use crate::{DefId, DefInfo, EbbId, Resource, Ssa, SsaInsnId, UseId, UseKind};

/// Where the value at some place comes from, while phis are being placed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Write(DefId),
    Phi(BlockId),
}

impl Ssa {
    /// Gives `insn` a new run of definitions, which need not be sorted.
    pub(crate) fn set_defs(&mut self, insn: SsaInsnId, defs: &[DefId]) {
        let old = self.insns[insn].defs.range();
        // A list that grows at the end of the pool need not be copied.
        let start = if old.end == self.insn_defs.len() || defs.len() <= old.len() {
            old.start
        } else {
            self.insn_defs.len()
        };
        let end = start + defs.len();
        self.insn_defs.extend(&defs[defs.len().min(self.insn_defs.len() - start)..]);
        self.insn_defs[start..end].copy_from_slice(defs);
        self.insn_defs[start..end].sort_by_key(|&def| self.defs[def].resource);
        self.insns[insn].defs = Run::new(start, end);
    }

    /// Makes a phi whose inputs are undefined so far.
    pub(crate) fn add_phi(
        &mut self,
        ebb: EbbId,
        resource: Resource,
        kind: PhiKind,
        inputs: usize,
    ) -> (DefId, Run) {
        let (insn, start) = (self.ebbs[ebb].phi_insn, self.uses.len());
        for _ in 0..inputs {
            self.create_use(resource, insn, ARTIFICIAL, UseKind::Phi);
        }
        let inputs = Run::new(start, self.uses.len());
        let detail = DefDetail::Phi(self.phis.push(PhiData { inputs, kind }));
        let def = self.create_def(resource, insn, ARTIFICIAL | AccessFlags::SET, detail);
        let all: Vec<_> = self.insn(insn).defs().map(DefInfo::id).chain([def]).collect();
        self.set_defs(insn, &all);
        self.link_set(def);
        (def, inputs)
    }

    /// Removes a phi, and adds the sets that were its inputs to `released`.
    pub(crate) fn remove_phi(&mut self, def: DefId, released: &mut Vec<DefId>) {
        let (insn, detail) = (self.defs[def].insn, self.defs[def].detail);
        let DefDetail::Phi(phi) = detail else { return };
        let inputs = std::mem::take(&mut self.phis[phi].inputs);
        released.extend(inputs.ids().filter_map(|input| self.unlink_use(input)));
        let rest: Vec<_> =
            self.insn(insn).defs().map(DefInfo::id).filter(|&it| it != def).collect();
        self.set_defs(insn, &rest);
        self.unlink_def(def);
    }

    /// Adds the phis that `resource` lacks in `blocks`, and their inputs to `inputs`. Every
    /// predecessor of those blocks is among them, or writes the resource.
    pub(crate) fn place_phis(
        &mut self,
        cfg: &Cfg,
        resource: Resource,
        mut blocks: Vec<BlockId>,
        inputs: &mut Vec<UseId>,
    ) {
        blocks.retain(|&block| self.bb(block).idom().is_some());
        blocks.sort_by_key(|&block| self.bb(block).head_insn());
        let has_phi = |ssa: &Self, block| {
            let phi = ssa.bb(block).ebb().find_phi(resource);
            phi.is_some_and(|phi| !phi.is_degenerate() && phi.bb().id() == block)
        };
        let mut joins: FxHashSet<_> =
            blocks.iter().copied().filter(|&it| has_phi(self, it)).collect();
        while self.find_more_joins(cfg, resource, &blocks, &mut joins) {}
        for block in blocks {
            if joins.contains(&block) && !has_phi(self, block) {
                let (ebb, count) = (self.bb(block).ebb().id(), cfg.preds(block).len());
                let is_exit =
                    cfg.pred_blocks(block).any(|it| self.options.regions.is_left(it, block));
                let is_pinned = is_exit && !resource.is_memory();
                let kind = if is_pinned { PhiKind::Pinned } else { PhiKind::Merge };
                inputs.extend(self.add_phi(ebb, resource, kind, count).1.ids::<UseId>());
                // LR ends a life at a call, but a read after the call still leads to this phi. The
                // checks of a change rely on LR to protect the phi's inputs.
                resource.as_reg().inspect(|&reg| self.extend_life(cfg, reg, block, drop));
            }
        }
    }

    /// Follows the values down the order, and then tells whether an edge that leads back up brings
    /// another one.
    fn find_more_joins(
        &self,
        cfg: &Cfg,
        resource: Resource,
        blocks: &[BlockId],
        joins: &mut FxHashSet<BlockId>,
    ) -> bool {
        let mut entering = FxHashMap::default();
        let only_source = |block, entering: &FxHashMap<BlockId, Source>| {
            let preds = cfg.pred_blocks(block).map(|pred| self.bb(pred));
            let mut sources = preds.filter(|pred| pred.is_reachable()).filter_map(|pred| {
                let write = pred.last_write(resource).map(|def| Source::Write(def.id()));
                write.or_else(|| entering.get(&pred.id()).copied())
            });
            let source = sources.next().filter(|&first| sources.all(|other| other == first))?;
            let home = match source {
                // A clobber has no value to take out of a region, and its readers are in no list.
                Source::Write(def) if !self.def(def).is_set() => block,
                Source::Write(def) => self.def(def).bb().id(),
                Source::Phi(home) => home,
            };
            (resource.is_memory() || !self.options.regions.is_left(home, block)).then_some(source)
        };
        for &block in blocks {
            let source = only_source(block, &entering).filter(|_| !joins.contains(&block));
            if source.is_none() {
                joins.insert(block);
            }
            entering.insert(block, source.unwrap_or(Source::Phi(block)));
        }
        let known = joins.len();
        joins.extend(blocks.iter().filter(|&&block| only_source(block, &entering).is_none()));
        joins.len() != known
    }
}
