//! The walk that makes every record and links each use to its definition.
//!
//! Insns are made in their final order. So the walk knows the key of an insn before it makes the
//! record, writes each record once, and can compare the places of two insns by their keys.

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
    ARTIFICIAL, BbData, CallList, DefData, DefDetail, EbbData, InsnData, List, PhiData, PhiKind,
    Run, UseData,
};
use crate::ids::{DefKey, EbbKey, InsnKey, Stamp, UseKey};
use crate::lists::{ORDER_GAP, add_to_index};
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
    /// The first insn of that EBB.
    phi_insn: InsnKey,
    /// The phis of the current EBB, until it ends and they can be sorted.
    ebb_phis: Vec<DefKey>,
    /// The values that reach the exit, kept because it is visited apart from its dominators.
    exit_values: Vec<(Resource, Option<DefKey>)>,
    /// The registers that blocks may need at their ends and that some insn writes.
    end_regs: RegSet,
    /// Those of them that a block needs if it is not special.
    usual_end_uses: Vec<Resource>,
}

pub(super) fn link(inputs: Inputs<'_>, order: &[OrderedBlock], placed: PlacedPhis) -> Ssa {
    let mut linker = Linker::new(inputs, order, placed);
    linker.create_placed_phis();
    let mut previous = BlockId::ENTRY;
    for blocks in order.chunk_by(|_, next| !next.starts_ebb) {
        linker.phi_insn = linker.ssa.insns.next_id();
        let last_block = blocks[blocks.len() - 1].block;
        linker.ebb = linker.ssa.ebbs.push(EbbData { phi_insn: linker.phi_insn, last_block });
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
            def_lists: ResourceMap::for_function(func),
            def_indexes: Default::default(),
            use_indexes: Default::default(),
            calls: func.call_abis().iter().map(call_list).collect(),
            call_clobbered_regs: RegSet::new(),
            lr: Arc::clone(dataflow.lr()),
            options: BuildOptions::default(),
        };
        let is_written = |&reg: &_| {
            let is_input =
                implicit.entry_defs.contains(reg) && dataflow.lr_out(BlockId::ENTRY).contains(reg);
            placed.def_counts[Resource::from(reg)] > u8::from(is_input)
        };
        let mut all_needed = implicit.always_live.clone();
        all_needed.union_with(&implicit.block_uses);
        let usual_end_uses = all_needed.iter().filter(is_written).map(Resource::from).collect();
        all_needed.union_with(&implicit.eh_block_uses);
        Self {
            end_regs: all_needed.iter().filter(is_written).collect(),
            usual_end_uses,
            inputs,
            ssa,
            placed,
            slots: ResourceMap::for_function(func),
            hidden: Vec::with_capacity(defs),
            open: Vec::with_capacity(order.len()),
            ebb: EbbKey::from_index(0),
            phi_insn: InsnKey::from_index(0),
            ebb_phis: Vec::with_capacity(16),
            exit_values: Vec::with_capacity(16),
        }
    }

    /// Makes the placed phis, as a predecessor may be visited before a phi's block. They learn
    /// their insns when the walk gets there.
    fn create_placed_phis(&mut self) {
        let unknown = InsnKey::from_index(0);
        for &(resource, kind) in &self.placed.phis {
            let phi = self.ssa.phis.push(PhiData { inputs: Run::default(), kind });
            let flags = ARTIFICIAL | AccessFlags::SET;
            self.ssa.create_def(resource, unknown, flags, DefDetail::Phi(phi));
        }
        for (block, run) in self.placed.runs.iter() {
            for phi in run.range() {
                let (resource, _) = self.placed.phis[phi];
                let preds = self.inputs.func.cfg().preds(block).len();
                self.ssa.phis[Id::from_index(phi)].inputs =
                    self.ssa.create_phi_inputs(resource, unknown, preds);
            }
        }
    }

    /// The record of the next insn, with no accesses. It is linked to one that will follow it.
    #[inline(always)]
    fn next_insn(&self, block: BlockId, role: InsnRole) -> InsnData {
        let index = self.ssa.insns.len();
        InsnData {
            order: (index as u64 + 1) * ORDER_GAP,
            prev: index.checked_sub(1).map(InsnKey::from_index),
            next: Some(InsnKey::from_index(index + 1)),
            ..InsnData::new(block, role)
        }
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
        let Inputs { dom, dataflow, .. } = self.inputs;
        self.open.push((block, self.hidden.len()));
        if block == BlockId::EXIT {
            for &(resource, value) in &self.exit_values {
                self.slots[resource].value = value;
            }
        }
        if starts_ebb {
            self.add_phi_insn(block);
        }

        let is_special = dataflow.is_special(block);
        let mut head = self.next_insn(block, InsnRole::Head);
        if is_special && block != BlockId::ENTRY {
            head.defs = self.add_incoming_defs(block);
        }
        let head = self.ssa.insns.push(head);
        for (rtl, accesses) in dataflow.accesses().block(block) {
            self.add_real_insn(block, rtl, accesses);
        }
        let mut end = self.next_insn(block, InsnRole::End);
        if block == BlockId::ENTRY {
            end.defs = self.add_incoming_defs(block);
        } else if is_special {
            end.uses = self.add_special_end_uses(block);
        } else if !self.usual_end_uses.is_empty() {
            let resources = std::mem::take(&mut self.usual_end_uses);
            end.uses = self.add_end_uses(resources.iter().copied());
            self.usual_end_uses = resources;
        }
        let end = self.ssa.insns.push(end);

        let idom = dom.parent(block);
        self.ssa.blocks[block] =
            Some(BbData { ebb: self.ebb, head, end, idom, last_dominated: block });
        if dom.contains(block) {
            self.pass_values_on(block);
        }
    }

    #[inline]
    fn add_phi_insn(&mut self, block: BlockId) {
        let insn = self.ssa.insns.push(self.next_insn(block, InsnRole::Phi));
        for def in self.placed.runs[block].keys::<DefKey>() {
            self.ssa.defs[def].insn = insn;
            for input in self.ssa.phis[Id::from_index(def.index())].inputs.keys::<UseKey>() {
                self.ssa.uses[input].insn = insn;
            }
            self.ssa.append_def(def);
            self.ebb_phis.push(def);
            self.set_value(self.ssa.defs[def].resource, Some(def));
        }
    }

    /// Gives the next insn the definitions with which control enters a special block.
    fn add_incoming_defs(&mut self, block: BlockId) -> Run {
        let Inputs { func, dataflow, .. } = self.inputs;
        if func.cfg().has_pred_with(block, EdgeFlags::EH) {
            self.ssa.call_clobbered_regs.union_with(&func.implicit_regs().eh_clobbers);
        }
        let insn = self.ssa.insns.next_id();
        let start = self.ssa.insn_defs.len();
        for resource in incoming_defs(dataflow, block, &Artificial::of(func, block)) {
            self.add_def(insn, resource, ARTIFICIAL | AccessFlags::SET);
        }
        Run::new(start, self.ssa.insn_defs.len())
    }

    fn add_special_end_uses(&mut self, block: BlockId) -> Run {
        let func = self.inputs.func;
        let uses = Artificial::of(func, block).uses();
        if block == BlockId::EXIT {
            return self.add_end_uses(exit_resources(uses));
        }
        let mut regs = func.implicit_regs().always_live.clone();
        regs.union_with(uses);
        regs.intersect_with(&self.end_regs);
        self.add_end_uses(regs.iter().map(Resource::from))
    }

    /// Gives the next insn artificial uses of `resources`.
    #[inline]
    fn add_end_uses(&mut self, resources: impl Iterator<Item = Resource>) -> Run {
        let insn = self.ssa.insns.next_id();
        let start = self.ssa.uses.len();
        let first_new_phi = self.ebb_phis.len();
        for resource in resources {
            let value = self.real_value(resource);
            self.add_use(insn, resource, ARTIFICIAL, UseKind::Real, value);
        }
        self.finish_uses(start, first_new_phi)
    }

    #[inline]
    fn add_real_insn(&mut self, block: BlockId, rtl: InsnId, accesses: InsnAccesses<'_>) {
        let insn = self.ssa.insns.next_id();
        let first_use = self.ssa.uses.len();
        let first_new_phi = self.ebb_phis.len();
        for read in accesses.reads() {
            let resource = read.resource();
            if read.is_for_ssa() {
                let value = self.real_value(resource);
                self.add_use(insn, resource, read.flags(), UseKind::Real, value);
            } else if UseKind::of_read(read.flags()).is_some() {
                let value = self.debug_value(resource);
                self.add_use(insn, resource, read.flags(), UseKind::Debug, value);
            }
        }
        let uses = self.finish_uses(first_use, first_new_phi);

        let first_def = self.ssa.insn_defs.len();
        for write in accesses.writes() {
            if write.is_for_ssa() {
                self.add_def(insn, write.resource(), write.flags());
            }
        }
        let defs = Run::new(first_def, self.ssa.insn_defs.len());

        let properties = accesses.properties();
        let is_debug = properties.contains(InsnProperties::DEBUG);
        let role = if is_debug { InsnRole::Debug } else { InsnRole::Nondebug };
        let data = self.next_insn(block, role);
        self.ssa.insns.push(InsnData { rtl: Some(rtl), uses, defs, properties, ..data });
        self.ssa.rtl_insns[rtl] = Some(insn);
        if let Some(abi) = accesses.call_abi() {
            self.ssa.calls[abi.index()].calls.push(insn);
        }
    }

    /// Makes a use, as the last of its kind that sees `def`.
    #[inline(always)]
    fn add_use(
        &mut self,
        insn: InsnKey,
        resource: Resource,
        flags: AccessFlags,
        kind: UseKind,
        def: Option<DefKey>,
    ) {
        let ssa = &mut self.ssa;
        let use_ = ssa.uses.next_id();
        let mut prev = None;
        if let Some(set) = def {
            let list = &mut ssa.defs[set].uses[kind as usize];
            prev = list.push(use_);
            if kind == UseKind::Real && list.is_last_indexed() {
                add_to_index(&mut ssa.use_indexes, set, use_);
            }
        }
        ssa.uses.push(UseData { resource, insn, def, prev, next: None, flags, kind });
        if let Some(prev) = prev {
            ssa.uses[prev].next = Some(use_);
        }
    }

    /// Ends an insn's run of uses. Only now can new phis get their inputs, as the insn's own uses
    /// have to be neighbours.
    #[inline(always)]
    fn finish_uses(&mut self, first_use: usize, first_new_phi: usize) -> Run {
        let uses = Run::new(first_use, self.ssa.uses.len());
        for at in first_new_phi..self.ebb_phis.len() {
            self.add_degenerate_input(self.ebb_phis[at]);
        }
        uses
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
        let flags = ARTIFICIAL | AccessFlags::SET;
        let def = self.push_def(self.phi_insn, resource, flags, DefDetail::Phi(phi));
        self.ebb_phis.push(def);
        let slot = &mut self.slots[resource];
        slot.ebb = Some(self.ebb);
        slot.local_value = Some(def);
        def
    }

    #[inline]
    fn add_degenerate_input(&mut self, def: DefKey) {
        let DefData { resource, insn, detail, .. } = self.ssa.defs[def];
        let DefDetail::Phi(phi) = detail else { return };
        let input = self.ssa.uses.len();
        self.ssa.phis[phi].inputs = Run::new(input, input + 1);
        self.add_use(insn, resource, ARTIFICIAL, UseKind::Phi, self.slots[resource].value);
    }

    /// What a debug use of `resource` sees here, if that is certain without a new phi.
    fn debug_value(&self, resource: Resource) -> Option<DefKey> {
        let Self { ssa, inputs: Inputs { func, .. }, .. } = self;
        let slot = self.slots[resource];
        let value = slot.value?;
        let Some(reg) = resource.as_reg() else { return Some(value) };

        let is_hard = func.machine().is_hard(reg);
        let is_local = slot.ebb == Some(self.ebb) && slot.local_value == slot.value;
        let since = if is_local { ssa.defs[value].insn } else { self.phi_insn };
        let has_clobbered = |list: &CallList| {
            list.calls.last().is_some_and(|&call| call > since) && list.abi.clobbered.contains(reg)
        };
        if is_hard && ssa.calls.iter().any(has_clobbered) {
            return None;
        }
        // Where the register is live, any other value that could reach here would have a phi.
        if is_local || ssa.lr.block_in(ssa.insns[self.phi_insn].block).contains(reg) {
            return Some(value);
        }
        // A register with one definition has that value at every debug use, unless it is clobbered.
        let may_be_clobbered = is_hard
            && (func.implicit_regs().eh_clobbers.contains(reg)
                || func.call_abis().iter().any(|abi| abi.clobbered.contains(reg)));
        if self.placed.def_counts[resource] == 1 && !may_be_clobbered { Some(value) } else { None }
    }

    /// Makes a set or a clobber of `insn`.
    #[inline(always)]
    fn add_def(&mut self, insn: InsnKey, resource: Resource, flags: AccessFlags) {
        let def = self.push_def(insn, resource, flags, DefDetail::Set);
        self.ssa.insn_defs.push(def);
        if flags.contains(AccessFlags::SET) {
            self.set_value(resource, Some(def));
        } else {
            self.ssa.make_last_def_clobber(def);
            self.set_value(resource, None);
        }
    }

    /// Makes a definition, as the last of its resource.
    #[inline(always)]
    fn push_def(
        &mut self,
        insn: InsnKey,
        resource: Resource,
        flags: AccessFlags,
        detail: DefDetail,
    ) -> DefKey {
        let ssa = &mut self.ssa;
        let def = ssa.defs.next_id();
        let list = &mut ssa.def_lists[resource];
        let prev = list.push(def);
        if list.is_last_indexed() {
            add_to_index(&mut ssa.def_indexes, resource, def);
        }
        if let Some(prev) = prev {
            ssa.defs[prev].next = Some(def);
        }
        let uses = [List::default(); 3];
        ssa.defs.push(DefData { resource, insn, prev, next: None, uses, detail, flags });
        def
    }

    /// Records what `resource` holds from here on.
    #[inline(always)]
    fn set_value(&mut self, resource: Resource, value: Option<DefKey>) {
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
            for resource in exit_resources(&func.implicit_regs().exit_uses) {
                self.exit_values.push((resource, self.slots[resource].value));
            }
        }
    }

    fn finish_ebb(&mut self) {
        let ssa = &mut self.ssa;
        self.ebb_phis.sort_unstable_by_key(|&phi| ssa.defs[phi].resource);
        let start = ssa.insn_defs.len();
        ssa.insn_defs.append(&mut self.ebb_phis);
        ssa.insns[self.phi_insn].defs = Run::new(start, ssa.insn_defs.len());
    }

    fn finish(self) -> Ssa {
        let mut ssa = self.ssa;
        let len = ssa.insns.len();
        let first = InsnKey::from_index(0);
        let last = InsnKey::from_index(len - 1);
        ssa.insns[last].next = None;
        ssa.insn_list = List { first: Some(first), last: Some(last), len: len as u32 };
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
