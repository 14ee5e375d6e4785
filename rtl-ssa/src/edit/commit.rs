//! Applying a checked group.
//!
//! First all that the group disturbs is taken apart: uses lose their definitions, and those leave
//! their lists. Then the insns change. Last, each loose use gets the definition that dominates it,
//! which the checks have shown to be the right one.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, CodeClass, Flow, InsnId, InsnKind, Position, RegNoteKind};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::bound::Bindings;
use super::debug::Repairs;
use super::group::{Group, Member};
use crate::data::{DefDetail, Run};
use crate::{DefId, DefInfo, Editor, Resource, SsaInsnId, UseId, UseKind, Value};

/// What is loose while a group is applied.
#[derive(Default)]
struct Commit {
    /// Sorted.
    disturbed: SmallVec<[Resource; 4]>,
    /// Uses outside the group that have lost their definition.
    orphans: Vec<UseId>,
    /// The registers with a needed definition that changes block.
    travellers: SmallVec<[Resource; 2]>,
    /// Sets that have lost a use.
    released: Vec<DefId>,
    needs_memory_phis: bool,
    repairs: Repairs,
}

impl Commit {
    fn disturbs(&self, resource: Resource) -> bool {
        self.disturbed.binary_search(&resource).is_ok()
    }
}

impl Editor<'_> {
    pub(super) fn commit(&mut self) -> Vec<SsaInsnId> {
        if self.group.members.is_empty() {
            return Vec::new();
        }
        let group = std::mem::take(&mut self.group);
        let mut commit =
            Commit { disturbed: group.disturbed(self.ssa).collect(), ..Commit::default() };
        commit.repairs.leave_out(&group);
        let alters_values = self.alters_values(&group);
        let altered_readers = if alters_values {
            self.watch_altered(&group, &mut commit.repairs)
        } else {
            Vec::new()
        };
        self.watch_debug_uses(&group, &commit.disturbed, &mut commit.repairs);
        let kept: SmallVec<[_; 2]> =
            group.members.iter().map(|it| self.release_uses(it, &mut commit)).collect();
        for at in 0..commit.disturbed.len() {
            self.take_defs_apart(&group, commit.disturbed[at], &mut commit);
        }

        let insns = self.change_insns(&group);
        let placed = || group.members.iter().zip(insns.iter().copied());
        placed().for_each(|(member, insn)| self.link_defs(member, insn, &commit));
        self.add_phis(&group, &insns, &mut commit);
        for (&insn, kept) in insns.iter().zip(&kept) {
            self.link_uses(insn, kept);
        }
        for &use_ in commit.orphans.iter().rev() {
            self.ssa.adopt(self.func.cfg(), use_);
            if commit.travellers.contains(&self.use_(use_).resource()) {
                self.keep_alive(use_);
            }
        }
        self.keep_regions_closed(|ssa| {
            let uses = insns.iter().flat_map(|&insn| ssa.insn(insn).uses()).map(|use_| use_.id());
            uses.chain(commit.orphans.iter().copied()).collect()
        });
        self.remove_unused_phis(&mut commit);
        for (member, insn) in placed() {
            commit.repairs.assign_notes(member.proposal, insn);
        }
        self.repair(commit.repairs);
        if alters_values {
            self.settle_altered(&insns, &altered_readers);
        }
        // A new note may speak of a value that counts as one of which nothing speaks.
        if group.proposals.iter().any(|proposal| proposal.note.is_some()) {
            self.altered = FxHashSet::default();
        }

        let inserted = placed().filter(|it| it.0.insn.is_none()).map(|it| it.1).collect();
        self.group = group;
        self.has_changed = true;
        self.ssa.revision = self.func.revision();
        self.checkpoint = self.func.checkpoint();
        inserted
    }

    /// Unlinks the member's uses, and returns the values that it is sure to go on seeing.
    fn release_uses(&mut self, member: &Member, commit: &mut Commit) -> Bindings {
        let Some(insn) = member.insn else { return Bindings::new() };
        let real = self.insn(insn).uses().filter(|it| it.kind() == UseKind::Real && member.stays());
        let kept = real
            .map(|it| (it.resource(), Value::of(it)))
            .filter(|it| !commit.disturbs(it.0))
            .collect();
        let uses = std::mem::take(&mut self.ssa.insns[insn].uses);
        commit.released.extend(uses.ids().filter_map(|use_| self.ssa.unlink_use(use_)));
        kept
    }

    fn take_defs_apart(&mut self, group: &Group, resource: Resource, commit: &mut Commit) {
        let members = group.writers_of(resource).iter().map(|writer| &group.members[writer.1]);
        let old: SmallVec<[_; 4]> =
            members.clone().filter_map(|it| Some(it.old_def(self.ssa, resource)?.id())).collect();
        let writers: SmallVec<[_; 4]> =
            members.filter(|member| member.write_of(resource).is_some()).collect();
        for writer in &writers {
            // A new store takes over uses. A second definition only makes some need a phi.
            let anchor = self.ssa.insn(writer.anchor);
            let displaced = if resource.is_memory() {
                commit.needs_memory_phis |= anchor.bb().last_write(resource).is_none();
                self.ssa.dominating_def(resource, anchor).map(DefInfo::look_through_degenerate_phi)
            } else {
                self.ssa.single_dominating_def(resource).filter(|def| !old.contains(&def.id()))
            };
            if let Some(displaced) = displaced.map(DefInfo::id) {
                self.ssa.orphan_uses(displaced, &mut commit.orphans);
            }
        }
        for &def in &old {
            let bb = self.ssa.def(def).bb();
            let (block, is_last) =
                (bb.id(), bb.last_write(resource).is_some_and(|it| it.id() == def));
            let is_unneeded = group.unneeded.contains(&def);
            let travels = writers.iter().any(|heir| {
                heir.write_of(resource).is_some_and(|write| write.heir_of == Some(def))
                    && self.ssa.insn(heir.anchor).bb() != bb
            });
            if is_unneeded {
                self.remove_phis_after(def, commit);
            } else {
                commit.travellers.extend(travels.then_some(resource));
                self.ssa.orphan_uses(def, &mut commit.orphans);
            }
            if let Some(reg) = resource.as_reg().filter(|_| is_last && (is_unneeded || travels)) {
                self.ssa.end_life_after(self.func.cfg(), reg, block);
            }
        }
        old.into_iter().for_each(|def| self.ssa.unlink_def(def));
    }

    /// Removes the phis that `def` flows into, which no insn reads.
    fn remove_phis_after(&mut self, def: DefId, commit: &mut Commit) {
        let mut todo = SmallVec::<[_; 4]>::from_elem(def, 1);
        while let Some(&def) = todo.last() {
            let input = self.ssa.def(def).uses(UseKind::Phi).next();
            match input.and_then(|input| Some(input.phi()?.id())) {
                Some(phi) => {
                    todo.push(phi);
                    self.remove_phi(phi, commit);
                }
                None => _ = todo.pop(),
            }
        }
    }

    fn remove_phi(&mut self, phi: DefId, commit: &mut Commit) {
        self.watch_debug_uses_of(phi, &mut commit.repairs);
        self.ssa.remove_phi(phi, &mut commit.released);
    }

    fn remove_unused_phis(&mut self, commit: &mut Commit) {
        while let Some(def) = commit.released.pop() {
            let Some(phi) = self.ssa.def(def).as_phi() else { continue };
            let (reg, block, is_degenerate) =
                (phi.resource().as_reg(), phi.bb().id(), phi.is_degenerate());
            // Memory counts as live everywhere.
            if phi.has_nondebug_uses() || phi.inputs().len() == 0 || reg.is_none() && !is_degenerate
            {
                continue;
            }
            self.remove_phi(def, commit);
            if let Some(reg) = reg.filter(|_| !is_degenerate) {
                self.ssa.end_life_in(self.func.cfg(), reg, vec![block]);
            }
        }
    }

    /// Changes the function and the list of insns, and returns the members that remain.
    fn change_insns(&mut self, group: &Group) -> SmallVec<[SsaInsnId; 4]> {
        let leaves = |member: &&Member| member.pattern.is_none() || !member.stays();
        let is_leaving =
            |insn| group.places.get(&insn).is_some_and(|&at| leaves(&&group.members[at]));
        let placed = group.members.iter().take_while(|member| member.pattern.is_some());
        let fixed_anchor = |member: &Member| {
            let mut earlier =
                std::iter::successors(Some(member.anchor), |&it| self.ssa.insns[it].prev);
            earlier.find(|&insn| !is_leaving(insn)).expect("a block's head stays")
        };
        let anchors: SmallVec<[_; 4]> = placed.clone().map(fixed_anchor).collect();
        for member in group.members.iter().filter(leaves) {
            member.insn.inspect(|&insn| self.take_out(insn, member.pattern.is_none()));
        }

        let mut insns = SmallVec::<[SsaInsnId; 4]>::new();
        for (member, anchor) in placed.zip(anchors) {
            let previous =
                insns.last().filter(|&&previous| self.insn(previous) > self.insn(anchor));
            let prev = previous.copied().unwrap_or(anchor);
            insns.push(self.change_insn(member, prev));
        }
        insns
    }

    fn take_out(&mut self, insn: SsaInsnId, is_deleted: bool) {
        let Some(rtl) = self.ssa.insns[insn].rtl else { return };
        if let Some(abi) = self.func.insn(rtl).call_abi() {
            let calls = &self.ssa.calls[abi.index()].calls;
            let at = calls.partition_point(|&call| self.insn(call) < self.insn(insn));
            self.ssa.calls[abi.index()].calls.remove(at);
            self.barriers.remove_call(self.ssa.insn(insn));
        }
        self.func.remove_insn(rtl);
        self.ssa.unlink_insn(insn);
        if is_deleted {
            (self.ssa.rtl_insns[rtl], self.ssa.insns[insn].defs) = (None, Run::default());
        }
    }

    /// Gives a member its pattern and, unless it stays, its place after `prev`.
    fn change_insn(&mut self, member: &Member, prev: SsaInsnId) -> SsaInsnId {
        let (block, pattern) =
            (self.insn(prev).bb().id(), member.pattern.expect("it is not deleted"));
        let insn = member.insn.unwrap_or_else(|| {
            let rtl = self.func.create_insn(InsnKind::Plain, pattern);
            self.ssa.create_real_insn(block, rtl)
        });
        let rtl = self.ssa.insns[insn].rtl.expect("a member is an instruction");
        if !member.stays() {
            self.func.place_insn(rtl, self.position_after(prev, block));
            self.ssa.link_insn(insn, prev);
        }
        (self.ssa.insns[insn].block, self.ssa.insns[insn].properties) = (block, member.properties);

        let (old, new) = (self.func.insn(rtl), self.func.expr(pattern));
        let is_changed = old.pattern().id() != pattern;
        let stops_throwing = is_changed
            && old.kind() == InsnKind::Plain
            && old.landing_pad().is_some()
            && !new.may_trap();
        let (was_branch, is_idle) = (matches!(old.flow(), Flow::Branch { .. }), new.does_nothing());
        let is_jump = old.kind() == InsnKind::Jump;
        let mut edit = self.func.insn_mut(rtl);
        if is_changed {
            edit.set_pattern(pattern);
        }
        // `repair` brings back the equivalences that still hold.
        edit.retain_notes(|note| match note.kind {
            RegNoteKind::Dead | RegNoteKind::Unused | RegNoteKind::Equal | RegNoteKind::Equiv => {
                false
            }
            RegNoteKind::EhRegion => !stops_throwing,
            RegNoteKind::Inc => !is_changed,
            RegNoteKind::LabelOperand => !is_changed || is_jump,
            _ => true,
        });
        if is_changed || member.insn.is_none() {
            self.add_operand_notes(rtl);
        }
        let is_folded = was_branch && !matches!(self.func.insn(rtl).flow(), Flow::Branch { .. });
        self.pending.idle_insns.extend(is_idle.then_some(rtl));
        self.pending.blocks.extend((is_folded || stops_throwing).then_some(block));
        insn
    }

    /// Adds the notes by which GCC finds an insn's auto-increments, and the labels that it needs.
    fn add_operand_notes(&mut self, rtl: InsnId) {
        let insn = self.func.insn(rtl);
        let mut notes = SmallVec::<[_; 2]>::new();
        for part in insn.pattern().walk() {
            if part.code().class() == CodeClass::AutoInc {
                // Pushes and pops have none.
                if part.operand(0).as_reg() != self.func.machine().stack_pointer {
                    notes.push((RegNoteKind::Inc, part.operand(0).id()));
                }
            } else if part.code() == Code::LabelRef && insn.kind() != InsnKind::Jump {
                notes.push((RegNoteKind::LabelOperand, part.id()));
            }
        }
        for (kind, value) in notes {
            self.func.insn_mut(rtl).add_note(kind, value);
        }
    }

    fn position_after(&self, prev: SsaInsnId, block: BlockId) -> Position {
        let first = || self.func.real_insns(block).next().map(|first| Position::Before(first.id()));
        let after: Option<InsnId> = self.ssa.insns[prev].rtl;
        after.map(Position::After).or_else(first).unwrap_or(Position::End(block))
    }

    fn link_defs(&mut self, member: &Member, insn: SsaInsnId, commit: &Commit) {
        let mut defs = SmallVec::<[DefId; 4]>::new();
        for write in &member.writes {
            let create = || self.ssa.create_def(write.resource, insn, write.flags, DefDetail::Set);
            let def = write.heir_of.unwrap_or_else(create);
            (self.ssa.defs[def].insn, self.ssa.defs[def].flags) = (insn, write.flags);
            match commit.disturbs(write.resource) {
                true if write.is_set() => self.ssa.link_set(def),
                true => self.ssa.link_clobber(def),
                false => {}
            }
            defs.push(def);
        }
        self.ssa.set_defs(insn, &defs);
    }

    /// Places the phis of new registers, and those that a new store calls for.
    fn add_phis(&mut self, group: &Group, insns: &[SsaInsnId], commit: &mut Commit) {
        let cfg = self.func.cfg();
        let new_regs = commit.disturbed.iter().filter_map(|resource| resource.as_reg());
        for reg in new_regs.filter(|&reg| reg >= self.checkpoint.reg_bound()) {
            let (resource, mut blocks) = (Resource::from(reg), Vec::new());
            let mut set_in = None;
            for (member, &insn) in group.members.iter().zip(insns) {
                let block = self.ssa.insns[insn].block;
                if member.reads.iter().any(|read| read.0 == resource) && set_in != Some(block) {
                    self.ssa.extend_life(cfg, reg, block, |block| blocks.push(block));
                }
                set_in = member.write_of(resource).map(|_| block).or(set_in);
            }
            if self.ssa.single_dominating_def(resource).is_none() {
                self.ssa.place_phis(cfg, resource, blocks, &mut commit.orphans);
            }
        }
        if commit.needs_memory_phis {
            self.ssa.place_phis(cfg, Resource::MEMORY, cfg.blocks().collect(), &mut commit.orphans);
        }
    }

    /// Makes the uses of `insn`, which has none. Real ones have the values in `kept`, or else those
    /// that reach them.
    pub(super) fn link_uses(&mut self, insn: SsaInsnId, kept: &Bindings) {
        let Some(rtl) = self.ssa.insns[insn].rtl else { return };
        let start = self.ssa.uses.len();
        for read in self.scanner.insn(self.func.insn(rtl)).reads() {
            if let Some(kind) = UseKind::of_read(read.flags()) {
                self.ssa.create_use(read.resource(), insn, read.flags(), kind);
            }
        }
        let uses = Run::new(start, self.ssa.uses.len());
        self.ssa.insns[insn].uses = uses;
        for use_ in uses.ids() {
            let (resource, kind) = (self.use_(use_).resource(), self.use_(use_).kind());
            if kind == UseKind::Debug {
                if let Some(value) =
                    self.ssa.debug_value(resource, self.insn(insn)).map(DefInfo::id)
                {
                    self.ssa.link_use(use_, value);
                }
            } else if let Some(&(_, value)) = kept.iter().find(|read| read.0 == resource) {
                if let Value::Def(def) = value {
                    self.ssa.bind(use_, def);
                }
            } else {
                self.ssa.adopt(self.func.cfg(), use_);
                self.keep_alive(use_);
            }
        }
    }

    /// Makes the register of a real use live from its definition on.
    fn keep_alive(&mut self, use_: UseId) {
        let use_ = self.ssa.use_(use_);
        let bb = use_.insn().bb();
        let is_local = use_.def().is_some_and(|def| def.bb() == bb && def.as_phi().is_none());
        if let Some(reg) = use_.resource().as_reg().filter(|_| !is_local) {
            self.ssa.extend_life(self.func.cfg(), reg, bb.id(), drop);
        }
    }
}
