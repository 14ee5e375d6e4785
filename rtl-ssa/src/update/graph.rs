//! Following edits to the graph that add no path: new forwarders, and removed edges and blocks.

use std::sync::Arc;

use rtlssa_dataflow::{Artificial, Dataflow};
use rtlssa_rtl::cfg::{BlockId, Cfg, DomTree};
use rtlssa_rtl::{Destination, Flow, Function, Insn};

use crate::data::{DefData, DefDetail, PhiKind, Run};
use crate::ids::{DefKey, UseKey};
use crate::{InsnInfo, PhiInfo, Regions, Ssa, UseInfo, UseKind};

/// A block that the form does not have yet. It only leads on.
#[derive(Clone, Copy)]
struct Forwarder {
    block: BlockId,
    /// The first old block that it leads to.
    target: BlockId,
}

impl Ssa {
    /// Brings the form up to date after edits that split or funnelled edges, or removed edges,
    /// jumps and blocks. No path may have been added, and no insn changed but for its labels. `dom`
    /// and `regions` describe the function as it is now.
    ///
    /// The ids of the insns, sets and uses that remain stay valid, and so do those of the phis that
    /// are still needed. No insn is scanned and no dataflow solved; the time is about linear.
    ///
    /// Returns false if it had to build the form again. That is so if a new block or insn does more
    /// than jump, a block that became unreachable was left, or a landing pad ceased to be one. All
    /// ids into the form are stale then.
    pub fn follow_graph(&mut self, func: &Function, dom: &DomTree, regions: Regions) -> bool {
        self.options.regions = regions;
        self.options.forget_removed(func.cfg());
        if !func.real_blocks().all(|block| self.can_follow(func, dom, block)) {
            let dataflow = Dataflow::with_search(func, dom.dfs());
            *self = Self::from_analyses(func, dom, &dataflow, &self.options);
            return false;
        }
        let cfg = func.cfg();
        let mut forwarders = Vec::new();
        for block in cfg.blocks() {
            if !self.has_block(block)
                && let Some(target) = self.old_block_behind(cfg, block)
            {
                forwarders.push(Forwarder { block, target });
            }
        }
        self.drop_removed(func, dom);
        let in_other_ebb = self.lay_out(func, dom);
        // Each needs its LR sets before any life is extended through it.
        for &Forwarder { block, target } in &forwarders {
            let live = self.lr.block_in(target).clone();
            Arc::make_mut(&mut self.lr).add_block(block, live);
        }
        self.renew_phis(cfg, &forwarders);
        for block in in_other_ebb {
            self.renew_degenerate_phis(block);
        }
        for &Forwarder { block, target } in &forwarders {
            self.add_liveness(func, block, target);
        }

        let inputs = self.real_phis().flat_map(PhiInfo::inputs);
        let uses = self.all_insns().flat_map(InsnInfo::uses).chain(inputs);
        let uses: Vec<_> = uses.map(|use_| use_.key).collect();
        self.close_regions(cfg, &uses);
        self.drop_needless_phis(cfg);
        self.revision = func.revision();
        true
    }

    pub(crate) fn has_block(&self, block: BlockId) -> bool {
        matches!(self.blocks.get(block), Some(Some(_)))
    }

    fn old_block_behind(&self, cfg: &Cfg, mut block: BlockId) -> Option<BlockId> {
        // The bound stops a cycle of new blocks.
        for _ in 0..cfg.block_bound() {
            if self.has_block(block) {
                return Some(block);
            }
            block = cfg.succ_blocks(block).next()?;
        }
        None
    }

    fn can_follow(&self, func: &Function, dom: &DomTree, block: BlockId) -> bool {
        let is_known_or_jump = |insn: Insn<'_>| match self.rtl_insn(insn.id()) {
            Some(known) => known.bb().id() == block,
            None => matches!(insn.flow(), Flow::Goto(Destination::Label(_))),
        };
        let fits = if self.has_block(block) {
            let bb = self.bb(block);
            let artificial = Artificial::of(func, block);
            let incoming = artificial.defs().iter().count() + usize::from(artificial.sets_memory());
            bb.is_reachable() == dom.contains(block) && bb.head_insn().defs().len() == incoming
        } else {
            func.cfg().succs(block).len() == 1 && self.old_block_behind(func.cfg(), block).is_some()
        };
        fits && func.real_insns(block).all(is_known_or_jump)
    }

    /// Takes out the insns that the function no longer has. If the exit can no longer be reached,
    /// it loses its values.
    fn drop_removed(&mut self, func: &Function, dom: &DomTree) {
        let is_gone = |insn: &InsnInfo<'_>| {
            !func.cfg().contains(insn.bb().id())
                || insn.rtl().is_some_and(|rtl| func.insn(rtl).block().is_none())
        };
        let mut emptied: Vec<_> = self.all_insns().filter(is_gone).collect();
        let gone: Vec<_> = emptied.iter().map(|insn| insn.key).collect();
        if !dom.contains(BlockId::EXIT) {
            let exit = self.bb(BlockId::EXIT);
            emptied.extend([exit.ebb().phi_insn(), exit.end_insn()]);
        }
        let mut uses = Vec::new();
        let mut defs = Vec::new();
        for insn in emptied {
            uses.extend(insn.uses().map(|use_| use_.key));
            for def in insn.defs() {
                defs.push(def.key);
                uses.extend(def.all_uses().map(|use_| use_.key));
            }
        }

        for use_ in uses {
            self.unlink_use(use_);
        }
        for def in defs {
            if self.def_at(def).as_phi().is_some() {
                self.remove_phi(def, &mut Vec::new());
            } else {
                self.unlink_def(def);
            }
        }
        for insn in gone {
            self.unlink_insn(insn);
            let data = &mut self.insns[insn];
            data.uses = Run::default();
            data.defs = Run::default();
            if let Some(rtl) = data.rtl {
                self.rtl_insns[rtl] = None;
            }
            if !func.cfg().contains(data.block) {
                self.blocks[data.block] = None;
            }
        }
    }

    /// The phis that are not degenerate.
    fn real_phis(&self) -> impl Iterator<Item = PhiInfo<'_>> {
        self.ebbs().flat_map(|ebb| ebb.phis()).filter(|phi| !phi.is_degenerate())
    }

    /// Gives new joins the phis of the blocks behind them, and new inputs to the phis whose edges
    /// have changed.
    fn renew_phis(&mut self, cfg: &Cfg, forwarders: &[Forwarder]) {
        let mut has_new_pred = cfg.block_map(false);
        for forwarder in forwarders {
            has_new_pred[forwarder.target] = true;
        }
        let mut inputs = Vec::new();
        let phis: Vec<_> = self.real_phis().map(|phi| (phi.key, phi.inputs().len())).collect();
        for (phi, input_count) in phis {
            let block = self.def_at(phi).bb().id();
            let pred_count = cfg.preds(block).len();
            if has_new_pred[block] || input_count != pred_count {
                inputs.extend(self.renew_inputs(phi, pred_count).keys::<UseKey>());
            }
        }
        for &Forwarder { block, target } in forwarders {
            let pred_count = cfg.preds(block).len();
            if pred_count < 2 || !self.bb(block).is_reachable() {
                continue;
            }
            let ebb = self.bb(block).ebb().key;
            let phis = self.bb(target).ebb().phis().filter(|phi| !phi.is_degenerate());
            let resources: Vec<_> = phis.map(|phi| phi.resource()).collect();
            for resource in resources {
                let (_, new_inputs) = self.add_phi(ebb, resource, PhiKind::Merge, pred_count);
                inputs.extend(new_inputs.keys::<UseKey>());
            }
        }
        for input in inputs {
            self.link_to_reaching_def(cfg, input);
        }
    }

    /// Gives the phi `def` `count` undefined inputs in place of those that it has.
    fn renew_inputs(&mut self, def: DefKey, count: usize) -> Run {
        let DefData { resource, insn, detail, .. } = self.defs[def];
        let DefDetail::Phi(phi) = detail else { return Run::default() };
        for input in self.phis[phi].inputs.keys() {
            self.unlink_use(input);
        }
        let inputs = self.create_phi_inputs(resource, insn, count);
        self.phis[phi].inputs = inputs;
        inputs
    }

    /// Gives the uses of a block that is in another EBB now the degenerate phis that they need.
    fn renew_degenerate_phis(&mut self, block: BlockId) {
        let mut from_outside = Vec::new();
        for use_ in self.bb(block).all_insns().flat_map(InsnInfo::uses) {
            if use_.kind() == UseKind::Real
                && let Some(def) = use_.def()
                && def.ebb() != use_.insn().ebb()
            {
                from_outside.push((use_.key, def.key, def.look_through_degenerate_phi().key));
            }
        }
        for (use_, def, value) in from_outside {
            self.unlink_use(use_);
            self.link_to_value(use_, value);
            let is_degenerate_phi = def != value;
            if is_degenerate_phi && !self.def_at(def).has_nondebug_uses() {
                self.remove_phi(def, &mut Vec::new());
            }
        }
    }

    /// The one value that a phi merges, besides itself, unless the phi must stay even so.
    fn replacement(&self, cfg: &Cfg, phi: DefKey) -> Option<DefKey> {
        let phi = self.def_at(phi).as_phi()?;
        let inputs = phi.inputs().filter(|&input| self.reading_point(cfg, input).is_some());
        let mut values = inputs.map(UseInfo::def).filter(|&value| value != Some(phi.def()));
        let Some(Some(value)) = values.next() else { return None };
        if values.any(|other| other != Some(value)) {
            return None;
        }
        let block = phi.bb().id();
        let closes_region =
            !phi.resource().is_memory() && self.options.regions.is_left(value.bb().id(), block);
        if closes_region || self.options.pins.contains(&(block, phi.resource())) {
            return None;
        }
        Some(value.key)
    }

    fn drop_needless_phis(&mut self, cfg: &Cfg) {
        let mut todo: Vec<_> = self.real_phis().map(|phi| phi.key).collect();
        // A phi that has gone has no inputs, and so no replacement.
        while let Some(phi) = todo.pop() {
            let Some(value) = self.replacement(cfg, phi) else { continue };
            self.remove_phi(phi, &mut Vec::new());
            let debug_uses = self.def_at(phi).uses(UseKind::Debug);
            let mut uses: Vec<_> = debug_uses.map(|use_| use_.key).collect();
            for &use_ in &uses {
                self.unlink_use(use_);
            }
            self.unlink_nondebug_uses(phi, &mut uses);
            for use_ in uses {
                self.link_to_value(use_, value);
                if let Some(user) = self.use_at(use_).phi() {
                    todo.push(user.key);
                }
            }
        }
    }
}
