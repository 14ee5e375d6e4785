//! The walk that makes every record and links each use to its definition.

use std::sync::Arc;

use rtlssa_dataflow::{
    AccessFlags, Artificial, InsnAccesses, InsnProperties, Resource, ResourceMap,
};
use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::cfg::{BlockId, EdgeFlags, IdMap};
use rtlssa_rtl::{InsnId, RegSet};

use super::layout::OrderedBlock;
use super::phis::PlacedPhis;
use super::{Inputs, incoming_defs};
use crate::data::{
    ARTIFICIAL, BbData, CallList, DefData, DefDetail, EbbData, List, PhiData, PhiKind, Run,
};
use crate::ids::{DefKey, EbbKey, InsnKey, Stamp, UseKey};
use crate::{BuildOptions, InsnRole, Ssa, UseKind};

/// What the walk knows of one resource.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// The nearest set that dominates the walk's position, looking through degenerate phis.
    value: Option<DefKey>,
    /// The EBB of the latest definition, of whatever kind.
    ebb: Option<EbbKey>,
    /// That definition, unless it is a clobber.
    local_value: Option<DefKey>,
}

struct Linker<'a> {
    inputs: Inputs<'a>,
    ssa: Ssa,
    /// A placed phi's index is also that of its definition and of its own record.
    placed: PlacedPhis,
    slots: ResourceMap<Slot>,
    /// The values that the definitions in the open blocks have replaced, to be restored when the
    /// walk leaves those blocks.
    hidden: Vec<(Resource, Option<DefKey>)>,
    /// The blocks that dominate the position, each with how many values were hidden before it.
    open: Vec<(BlockId, usize)>,
    ebb: EbbKey,
    /// The phis of the current EBB, until it ends and they can be sorted.
    ebb_phis: Vec<DefKey>,
    /// The values that reach the exit, kept because it is visited apart from its dominators.
    exit_values: Vec<(Resource, Option<DefKey>)>,
    /// The registers that blocks may need at their ends and that some insn writes.
    end_regs: RegSet,
}

pub(super) fn link(inputs: Inputs<'_>, order: &[OrderedBlock], placed: PlacedPhis) -> Ssa {
    let mut linker = Linker::new(inputs, order, placed);
    linker.create_ebbs(order);
    let mut previous = BlockId::ENTRY;
    for (index, blocks) in order.chunk_by(|_, next| !next.starts_ebb).enumerate() {
        linker.ebb = EbbKey::from_index(index);
        for &ordered in blocks {
            // The exit comes last, apart from its dominators.
            let is_exit = ordered.block == BlockId::EXIT;
            let parent = if is_exit { None } else { inputs.dom.parent(ordered.block) };
            linker.close_blocks(parent, previous);
            linker.add_block(ordered);
            previous = ordered.block;
        }
        linker.finish_ebb();
    }
    linker.finish()
}

impl<'a> Linker<'a> {
    fn new(inputs: Inputs<'a>, order: &[OrderedBlock], placed: PlacedPhis) -> Self {
        let Inputs { func, dataflow, .. } = inputs;
        let accesses = dataflow.accesses();
        let implicit = func.implicit_regs();
        let ebbs = order.iter().filter(|block| block.starts_ebb).count();
        // Degenerate phis are not known yet, so there is a guess for them.
        let phis = placed.phis.len() + 3 * ebbs;
        let defs = accesses.all_writes().len() + phis + 16;
        let call_list = |abi: &_| CallList { abi: Clone::clone(abi), calls: Vec::new() };
        let ssa = Ssa {
            revision: func.revision(),
            stamp: Stamp::new(),
            insns: IdMap::with_capacity(accesses.insn_count() + 2 * order.len() + ebbs),
            insn_list: List::default(),
            rtl_insns: IdMap::filled(func.insn_bound(), None),
            blocks: func.cfg().block_map(None),
            ebbs: IdMap::with_capacity(ebbs),
            uses: IdMap::with_capacity(accesses.all_reads().len() + 2 * phis + order.len()),
            defs: IdMap::with_capacity(defs),
            insn_defs: Vec::with_capacity(defs),
            phis: IdMap::with_capacity(phis),
            groups: IdMap::with_capacity(order.len()),
            def_lists: ResourceMap::default(),
            def_indexes: Default::default(),
            use_indexes: Default::default(),
            calls: func.call_abis().iter().map(call_list).collect(),
            call_clobbered_regs: RegSet::new(),
            lr: Arc::clone(dataflow.lr()),
            options: BuildOptions::default(),
        };
        let needed = [&implicit.always_live, &implicit.block_uses, &implicit.eh_block_uses];
        let is_written = |&reg: &_| {
            let is_input =
                implicit.entry_defs.contains(reg) && dataflow.lr_out(BlockId::ENTRY).contains(reg);
            placed.def_counts[Resource::from(reg)] > u8::from(is_input)
        };
        Self {
            end_regs: needed.into_iter().flat_map(RegSet::iter).filter(is_written).collect(),
            inputs,
            ssa,
            placed,
            slots: ResourceMap::default(),
            hidden: Vec::with_capacity(defs),
            open: Vec::with_capacity(order.len()),
            ebb: EbbKey::from_index(0),
            ebb_phis: Vec::with_capacity(16),
            exit_values: Vec::new(),
        }
    }

    /// Makes the EBBs and the placed phis, as a predecessor may be visited before a phi's block.
    fn create_ebbs(&mut self, order: &[OrderedBlock]) {
        let unknown = InsnKey::from_index(0);
        for &(resource, kind) in &self.placed.phis {
            let phi = self.ssa.phis.push(PhiData { inputs: Run::default(), kind });
            self.ssa.create_def(
                resource,
                unknown,
                ARTIFICIAL | AccessFlags::SET,
                DefDetail::Phi(phi),
            );
        }
        for blocks in order.chunk_by(|_, next| !next.starts_ebb) {
            let block = blocks[0].block;
            let last_block = blocks[blocks.len() - 1].block;
            let phi_insn = self.ssa.create_insn(block, InsnRole::Phi);
            self.ssa.ebbs.push(EbbData { phi_insn, last_block });
            for phi in self.placed.runs[block].range() {
                let (resource, _) = self.placed.phis[phi];
                let preds = self.inputs.func.cfg().preds(block).len();
                let inputs = self.ssa.create_phi_inputs(resource, phi_insn, preds);
                self.ssa.phis[Id::from_index(phi)].inputs = inputs;
                self.ssa.defs[DefKey::from_index(phi)].insn = phi_insn;
            }
        }
    }

    #[inline]
    fn add_insn(&mut self, block: BlockId, role: InsnRole) -> InsnKey {
        let insn = self.ssa.create_insn(block, role);
        self.ssa.append_insn(insn);
        insn
    }

    /// Leaves the subtrees below `parent`, which all end with the block `last`.
    #[inline]
    fn close_blocks(&mut self, parent: Option<BlockId>, last: BlockId) {
        while let Some(&(block, hidden)) = self.open.last()
            && Some(block) != parent
        {
            self.open.pop();
            if let Some(data) = &mut self.ssa.blocks[block] {
                data.last_dominated = last;
            }
            for &(resource, value) in self.hidden[hidden..].iter().rev() {
                self.slots[resource].value = value;
            }
            self.hidden.truncate(hidden);
        }
    }

    fn add_block(&mut self, OrderedBlock { block, starts_ebb }: OrderedBlock) {
        let Inputs { func, dom, dataflow } = self.inputs;
        self.open.push((block, self.hidden.len()));
        if block == BlockId::EXIT {
            for &(resource, value) in &self.exit_values {
                self.slots[resource].value = value;
            }
        }
        if starts_ebb {
            self.ssa.append_insn(self.ssa.ebbs[self.ebb].phi_insn);
            for phi in self.placed.runs[block].keys() {
                self.ebb_phis.push(phi);
                self.define(phi, true);
            }
        }

        let artificial = Artificial::of(func, block);
        if func.cfg().has_pred_with(block, EdgeFlags::EH) {
            self.ssa.call_clobbered_regs.union_with(&func.implicit_regs().eh_clobbers);
        }
        let head = self.add_insn(block, InsnRole::Head);
        if block != BlockId::ENTRY {
            self.add_incoming_defs(head, block, &artificial);
        }
        for (rtl, accesses) in dataflow.accesses().block(block) {
            self.add_real_insn(block, rtl, accesses);
        }
        let end = self.add_insn(block, InsnRole::End);
        if block == BlockId::ENTRY {
            self.add_incoming_defs(end, block, &artificial);
        } else {
            self.add_end_uses(end, block, &artificial);
        }
        let idom = dom.parent(block);
        self.ssa.blocks[block] =
            Some(BbData { ebb: self.ebb, head, end, idom, last_dominated: block });
        if dom.contains(block) {
            self.pass_values_on(block);
        }
    }

    #[inline]
    fn add_incoming_defs(&mut self, insn: InsnKey, block: BlockId, artificial: &Artificial<'_>) {
        if artificial.sets_memory() || !artificial.defs().is_empty() {
            let defs = incoming_defs(self.inputs.dataflow, block, artificial);
            self.add_defs(insn, defs.map(|resource| (resource, ARTIFICIAL | AccessFlags::SET)));
        }
    }

    #[inline]
    fn add_end_uses(&mut self, end: InsnKey, block: BlockId, artificial: &Artificial<'_>) {
        let real = |resource| (resource, ARTIFICIAL, UseKind::Real);
        if block == BlockId::EXIT {
            self.add_uses(end, exit_resources(artificial.uses()).map(real));
        } else if !self.end_regs.is_empty() {
            let mut regs = self.inputs.func.implicit_regs().always_live.clone();
            regs.union_with(artificial.uses());
            regs.intersect_with(&self.end_regs);
            self.add_uses(end, regs.iter().map(Resource::from).map(real));
        }
    }

    #[inline]
    fn add_real_insn(&mut self, block: BlockId, rtl: InsnId, accesses: InsnAccesses<'_>) {
        let properties = accesses.properties();
        let is_debug = properties.contains(InsnProperties::DEBUG);
        let insn =
            self.add_insn(block, if is_debug { InsnRole::Debug } else { InsnRole::Nondebug });
        let data = &mut self.ssa.insns[insn];
        data.rtl = Some(rtl);
        data.properties = properties;
        self.ssa.rtl_insns[rtl] = Some(insn);

        let uses = accesses.reads().iter().filter_map(|read| {
            let kind = UseKind::of_read(read.flags())?;
            Some((read.resource(), read.flags(), kind))
        });
        self.add_uses(insn, uses);
        let writes = accesses.writes().iter().filter(|write| write.is_for_ssa());
        self.add_defs(insn, writes.map(|write| (write.resource(), write.flags())));
        if let Some(abi) = accesses.call_abi() {
            self.ssa.calls[abi.index()].calls.push(insn);
        }
    }

    #[inline]
    fn add_uses(
        &mut self,
        insn: InsnKey,
        reads: impl Iterator<Item = (Resource, AccessFlags, UseKind)>,
    ) {
        let start = self.ssa.uses.len();
        let first_new_phi = self.ebb_phis.len();
        for (resource, flags, kind) in reads {
            let value = match kind {
                UseKind::Real => self.real_value(resource),
                _ => self.debug_value(resource, insn),
            };
            let use_ = self.ssa.create_use(resource, insn, flags, kind);
            if let Some(value) = value {
                self.ssa.append_use(use_, value);
            }
        }
        self.ssa.insns[insn].uses = Run::new(start, self.ssa.uses.len());
        // Only now can new phis get their inputs, as the insn's own uses have to be neighbours.
        for at in first_new_phi..self.ebb_phis.len() {
            self.add_degenerate_input(self.ebb_phis[at]);
        }
    }

    /// What a real use of `resource` sees here. That may be a new degenerate phi.
    #[inline(always)]
    fn real_value(&mut self, resource: Resource) -> Option<DefKey> {
        let slot = self.slots[resource];
        if slot.ebb == Some(self.ebb) {
            return slot.local_value;
        }
        if slot.value.is_none() || self.placed.def_counts[resource] == 1 {
            return slot.value;
        }
        Some(self.add_degenerate_phi(resource))
    }

    /// Its input comes later.
    fn add_degenerate_phi(&mut self, resource: Resource) -> DefKey {
        let phi = self.ssa.phis.push(PhiData { inputs: Run::default(), kind: PhiKind::Degenerate });
        let insn = self.ssa.ebbs[self.ebb].phi_insn;
        let flags = ARTIFICIAL | AccessFlags::SET;
        let def = self.ssa.create_def(resource, insn, flags, DefDetail::Phi(phi));
        self.ssa.append_def(def);
        self.ebb_phis.push(def);
        let slot = &mut self.slots[resource];
        slot.ebb = Some(self.ebb);
        slot.local_value = Some(def);
        def
    }

    #[inline]
    fn add_degenerate_input(&mut self, def: DefKey) {
        let DefData { resource, insn, detail, .. } = self.ssa.defs[def];
        if let (DefDetail::Phi(phi), Some(value)) = (detail, self.slots[resource].value) {
            let input = self.ssa.create_use(resource, insn, ARTIFICIAL, UseKind::Phi);
            self.ssa.phis[phi].inputs = Run::new(input.index(), input.index() + 1);
            self.ssa.append_use(input, value);
        }
    }

    /// What a debug use of `resource` by `insn` sees, if that is certain without a new phi.
    fn debug_value(&self, resource: Resource, insn: InsnKey) -> Option<DefKey> {
        let Self { ssa, inputs: Inputs { func, .. }, .. } = self;
        let slot = self.slots[resource];
        let value = slot.value?;
        let Some(reg) = resource.as_reg() else { return Some(value) };

        let phi_insn = ssa.ebb_at(self.ebb).phi_insn();
        let is_hard = func.machine().is_hard(reg);
        let is_local = slot.ebb == Some(self.ebb) && slot.local_value == slot.value;
        let since = if is_local { ssa.def_at(value).insn() } else { phi_insn };
        if is_hard
            && ssa.first_call(since, ssa.insn_at(insn), |abi| abi.clobbered.contains(reg)).is_some()
        {
            return None;
        }
        // Where the register is live, any other value that could reach here would have a phi.
        if is_local || ssa.lr.block_in(phi_insn.data.block).contains(reg) {
            return Some(value);
        }
        // A register with one definition has that value at every debug use, unless it is clobbered.
        let may_be_clobbered = is_hard
            && (func.implicit_regs().eh_clobbers.contains(reg)
                || func.call_abis().iter().any(|abi| abi.clobbered.contains(reg)));
        if self.placed.def_counts[resource] == 1 && !may_be_clobbered { Some(value) } else { None }
    }

    #[inline]
    fn add_defs(&mut self, insn: InsnKey, writes: impl Iterator<Item = (Resource, AccessFlags)>) {
        let start = self.ssa.insn_defs.len();
        for (resource, flags) in writes {
            let def = self.ssa.create_def(resource, insn, flags, DefDetail::Set);
            self.ssa.insn_defs.push(def);
            self.define(def, flags.contains(AccessFlags::SET));
        }
        self.ssa.insns[insn].defs = Run::new(start, self.ssa.insn_defs.len());
    }

    /// Makes `def` the latest definition of its resource.
    #[inline(always)]
    fn define(&mut self, def: DefKey, is_set: bool) {
        let resource = self.ssa.defs[def].resource;
        self.ssa.append_def(def);
        if !is_set {
            self.ssa.make_last_def_clobber(def);
        }
        let value = if is_set { Some(def) } else { None };
        let slot = &mut self.slots[resource];
        self.hidden.push((resource, slot.value));
        *slot = Slot { value, ebb: Some(self.ebb), local_value: value };
    }

    /// Gives the values at the end of `block` to the phis of its successors, and to the exit.
    #[inline]
    fn pass_values_on(&mut self, block: BlockId) {
        let Inputs { func, dom, .. } = self.inputs;
        for &edge in func.cfg().succs(block) {
            let edge = &func.cfg()[edge];
            for phi in self.placed.runs[edge.dest()].range() {
                let (resource, _) = self.placed.phis[phi];
                if let Some(value) = self.slots[resource].value {
                    let first = self.ssa.phis[Id::from_index(phi)].inputs.start as usize;
                    self.ssa.append_use(UseKey::from_index(first + edge.dest_index()), value);
                }
            }
        }
        if dom.parent(BlockId::EXIT) == Some(block) {
            let resources = exit_resources(&func.implicit_regs().exit_uses);
            self.exit_values =
                resources.map(|resource| (resource, self.slots[resource].value)).collect();
        }
    }

    fn finish_ebb(&mut self) {
        let ssa = &mut self.ssa;
        self.ebb_phis.sort_unstable_by_key(|&phi| ssa.defs[phi].resource);
        let start = ssa.insn_defs.len();
        ssa.insn_defs.append(&mut self.ebb_phis);
        ssa.insns[ssa.ebbs[self.ebb].phi_insn].defs = Run::new(start, ssa.insn_defs.len());
    }

    fn finish(self) -> Ssa {
        let mut ssa = self.ssa;
        for CallList { abi, .. } in ssa.calls.iter().filter(|list| !list.calls.is_empty()) {
            ssa.call_clobbered_regs.union_with(&abi.clobbered);
            ssa.call_clobbered_regs.union_with(&abi.maybe_clobbered);
        }
        ssa
    }
}

fn exit_resources(regs: &RegSet) -> impl Iterator<Item = Resource> {
    regs.iter().map(Resource::from).chain([Resource::MEMORY])
}
