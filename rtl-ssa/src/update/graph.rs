//! Following edits to the graph that add no path: new forwarders, and removed edges and blocks.

use std::sync::Arc;

use rtlssa_dataflow::{Artificial, Dataflow};
use rtlssa_rtl::cfg::{BlockId, Cfg, DomTree};
use rtlssa_rtl::{Destination, Flow, Function, Insn};

use crate::data::{ARTIFICIAL, DefDetail, PhiKind, Run};
use crate::{DefId, DefInfo, InsnInfo, Regions, Ssa, UseId, UseInfo, UseKind};

impl Ssa {
    /// Brings the form up to date after edits that split or funnelled edges, or removed edges,
    /// jumps and blocks. No path may have been added, and no insn changed but for its labels. `dom`
    /// and `regions` describe the function as it is now.
    ///
    /// The ids of the insns, sets and uses that remain stay valid, and so do those of the phis that
    /// are still needed. No insn is scanned and no dataflow solved; the time is about linear.
    ///
    /// Returns false if it had to build the form again. That is so if a new block or insn does more
    /// than jump, a block that became unreachable was left, or a landing pad ceased to be one.
    pub fn follow_graph(&mut self, func: &Function, dom: &DomTree, regions: Regions) -> bool {
        self.options.regions = regions;
        self.options.forget_removed(func.cfg());
        if !func.real_blocks().all(|block| self.can_follow(func, dom, block)) {
            let dataflow = Dataflow::with_search(func, dom.dfs());
            *self = Self::from_analyses(func, dom, &dataflow, &self.options);
            return false;
        }
        let cfg = func.cfg();
        // Each new block, with the old one that it leads to.
        let new: Vec<_> = (cfg.blocks().filter(|&block| !self.has_block(block)))
            .filter_map(|block| Some((block, self.old_block_behind(cfg, block)?)))
            .collect();
        self.drop_removed(func, dom);
        let moved = self.lay_out(func, dom);
        for &(block, old) in &new {
            let live = self.lr.block_in(old).clone();
            Arc::make_mut(&mut self.lr).add_block(block, live);
        }
        self.renew_phis(cfg, &new);
        moved.into_iter().for_each(|block| self.bind_again(block));
        new.iter().for_each(|&(block, old)| self.add_liveness(func, block, old));

        let inputs = self.merging_phis().filter_map(DefInfo::as_phi).flat_map(|phi| phi.inputs());
        let uses = self.all_insns().flat_map(InsnInfo::uses).chain(inputs);
        self.close_regions(cfg, &uses.map(UseInfo::id).collect::<Vec<_>>());
        self.drop_needless_phis(cfg);
        self.revision = func.revision();
        true
    }

    pub(super) fn has_block(&self, block: BlockId) -> bool {
        matches!(self.blocks.get(block), Some(Some(_)))
    }

    fn old_block_behind(&self, cfg: &Cfg, block: BlockId) -> Option<BlockId> {
        let path = std::iter::successors(Some(block), |&it| cfg.succ_blocks(it).next());
        path.take(cfg.block_bound()).find(|&it| self.has_block(it))
    }

    fn can_follow(&self, func: &Function, dom: &DomTree, block: BlockId) -> bool {
        let is_plain = |insn: Insn<'_>| match self.rtl_insn(insn.id()) {
            Some(known) => known.bb().id() == block,
            None => matches!(insn.flow(), Flow::Goto(Destination::Label(_))),
        };
        let fits = if self.has_block(block) {
            let (bb, artificial) = (self.bb(block), Artificial::of(func, block));
            let incoming = artificial.defs().iter().count() + usize::from(artificial.sets_memory());
            bb.is_reachable() == dom.contains(block) && bb.head_insn().defs().len() == incoming
        } else {
            func.cfg().succs(block).len() == 1 && self.old_block_behind(func.cfg(), block).is_some()
        };
        fits && func.real_insns(block).all(is_plain)
    }

    /// Takes out the insns that the function no longer has, and the values of a lost exit.
    fn drop_removed(&mut self, func: &Function, dom: &DomTree) {
        let is_gone = |insn: &InsnInfo<'_>| {
            !func.cfg().contains(insn.bb().id())
                || insn.rtl().is_some_and(|rtl| func.insn(rtl).block().is_none())
        };
        let gone: Vec<_> = self.all_insns().filter(is_gone).collect();
        let exit = self.bb(BlockId::EXIT);
        let lost = [exit.ebb().phi_insn(), exit.end_insn()];
        let emptied = gone.iter().chain(lost.iter().filter(|_| !dom.contains(BlockId::EXIT)));
        let defs: Vec<_> = emptied.clone().flat_map(|insn| insn.defs()).collect();
        let readers = defs.iter().flat_map(|def| def.all_uses());
        let uses: Vec<_> =
            emptied.flat_map(|insn| insn.uses()).chain(readers).map(UseInfo::id).collect();
        let defs: Vec<_> = defs.into_iter().map(|def| (def.id(), def.as_phi().is_some())).collect();
        let gone: Vec<_> = gone.into_iter().map(InsnInfo::id).collect();

        uses.into_iter().for_each(|use_| _ = self.unlink_use(use_));
        for (def, is_phi) in defs {
            if is_phi { self.remove_phi(def, &mut Vec::new()) } else { self.unlink_def(def) }
        }
        for insn in gone {
            self.unlink_insn(insn);
            let data = &mut self.insns[insn];
            (data.uses, data.defs) = Default::default();
            data.rtl.inspect(|&rtl| self.rtl_insns[rtl] = None);
            if !func.cfg().contains(data.block) {
                self.blocks[data.block] = None;
            }
        }
    }

    fn merging_phis(&self) -> impl Iterator<Item = DefInfo<'_>> {
        self.ebbs().flat_map(|ebb| ebb.phis()).filter(|it| !it.is_degenerate()).map(|it| it.def())
    }

    /// Gives new joins the phis of the blocks behind them, and new inputs to the phis whose edges
    /// have changed.
    fn renew_phis(&mut self, cfg: &Cfg, new: &[(BlockId, BlockId)]) {
        let mut has_new_pred = cfg.block_map(false);
        new.iter().for_each(|&(_, old)| has_new_pred[old] = true);
        let stale = self.merging_phis().filter_map(DefInfo::as_phi).filter(|phi| {
            has_new_pred[phi.bb().id()] || phi.inputs().len() != cfg.preds(phi.bb().id()).len()
        });
        let stale: Vec<_> = stale.map(|phi| (phi.id(), phi.bb().id())).collect();
        let mut inputs: Vec<UseId> = Vec::new();
        for (def, block) in stale {
            inputs.extend(self.renew_inputs(def, cfg.preds(block).len()).ids::<UseId>());
        }
        for &(block, old) in new {
            let (bb, preds) = (self.bb(block), cfg.preds(block).len());
            if preds > 1 && bb.is_reachable() {
                let phis = self.bb(old).ebb().phis().filter(|phi| !phi.is_degenerate());
                let (ebb, resources) = (bb.ebb().id(), phis.map(|phi| phi.resource()));
                for resource in resources.collect::<Vec<_>>() {
                    let (_, run) = self.add_phi(ebb, resource, PhiKind::Merge, preds);
                    inputs.extend(run.ids::<UseId>());
                }
            }
        }
        inputs.into_iter().for_each(|input| self.adopt(cfg, input));
    }

    fn renew_inputs(&mut self, def: DefId, count: usize) -> Run {
        let (resource, insn) = (self.defs[def].resource, self.defs[def].insn);
        let DefDetail::Phi(phi) = self.defs[def].detail else { return Run::default() };
        self.phis[phi].inputs.ids().for_each(|input| _ = self.unlink_use(input));
        let start = self.uses.len();
        for _ in 0..count {
            self.create_use(resource, insn, ARTIFICIAL, UseKind::Phi);
        }
        self.phis[phi].inputs = Run::new(start, self.uses.len());
        self.phis[phi].inputs
    }

    /// Gives the uses of a block that is in another EBB now the degenerate phis that they need.
    fn bind_again(&mut self, block: BlockId) {
        let uses = self.bb(block).all_insns().flat_map(InsnInfo::uses);
        let values = uses.filter(|use_| use_.kind() == UseKind::Real).filter_map(|use_| {
            let def = use_.def().filter(|def| def.ebb() != use_.insn().ebb())?;
            Some((use_.id(), def.id(), def.look_through_degenerate_phi().id()))
        });
        for (use_, def, value) in values.collect::<Vec<_>>() {
            self.unlink_use(use_);
            self.bind(use_, value);
            if def != value && !self.def(def).has_nondebug_uses() {
                self.remove_phi(def, &mut Vec::new());
            }
        }
    }

    /// The one value that a phi merges with itself, unless the phi must stay even so.
    fn replacement(&self, cfg: &Cfg, phi: DefId) -> Option<DefId> {
        let def = self.def(phi);
        let inputs = def.as_phi()?.inputs().filter(|&it| self.reading_point(cfg, it).is_some());
        let mut values = inputs.map(UseInfo::def).filter(|&value| value != Some(def));
        let value = values.next().filter(|&first| values.all(|other| other == first))??;
        let (block, resource) = (def.bb().id(), def.resource());
        let closes = !resource.is_memory() && self.options.regions.is_left(value.bb().id(), block);
        (!closes && !self.options.pins.contains(&(block, resource))).then(|| value.id())
    }

    fn drop_needless_phis(&mut self, cfg: &Cfg) {
        let mut todo: Vec<_> = self.merging_phis().map(DefInfo::id).collect();
        // A phi that has gone has no inputs, and so no replacement.
        while let Some(phi) = todo.pop() {
            let Some(value) = self.replacement(cfg, phi) else { continue };
            self.remove_phi(phi, &mut Vec::new());
            let mut uses: Vec<_> = self.def(phi).uses(UseKind::Debug).map(UseInfo::id).collect();
            uses.iter().for_each(|&use_| _ = self.unlink_use(use_));
            self.orphan_uses(phi, &mut uses);
            for use_ in uses {
                self.bind(use_, value);
                todo.extend(self.use_(use_).phi().map(|phi| phi.id()));
            }
        }
    }
}
