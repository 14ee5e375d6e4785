//! Working out what the members of a group read and write, and which old definitions may go.

use rtlssa_dataflow::{AccessFlags, Scanner};
use rtlssa_rtl::{ExprId, Function, InsnKind, RegNo};
use rustc_hash::FxHashSet;

use super::bound::exists;
use super::group::{Group, Member, Proposal, Write};
use crate::{DefId, DefInfo, InsnInfo, Refusal, Ssa, UseKind, Value};

impl Group {
    /// Scans the members' patterns. Registers from `first_new` on were made by this attempt.
    pub(super) fn find_accesses(
        &mut self,
        func: &Function,
        ssa: &Ssa,
        scanner: &mut Scanner,
        first_new: RegNo,
    ) -> Result<(), Refusal> {
        self.writers.clear();
        for (index, member) in self.members.iter_mut().enumerate() {
            let (proposal, old) =
                (&self.proposals[member.proposal], member.insn.map(|it| ssa.insn(it)));
            member.scan(func, ssa, proposal, scanner, first_new)?;
            let old_writes = old.into_iter().flat_map(InsnInfo::defs).map(DefInfo::resource);
            let written = old_writes.chain(member.writes.iter().map(|write| write.resource));
            self.writers.extend(written.map(|resource| (resource, index)));
        }
        self.writers.sort_unstable();
        self.writers.dedup();
        self.hand_over_defs(ssa)?;
        self.find_unneeded(ssa);
        Ok(())
    }

    fn hand_over_defs(&mut self, ssa: &Ssa) -> Result<(), Refusal> {
        for index in 0..self.members.len() {
            for &def in &self.proposals[self.members[index].proposal].taken_defs {
                let def = ssa.def(def);
                let stray = Refusal::StrayAccess(def.resource());
                let is_heir = |write: &Write| write.resource == def.resource() && write.is_set();
                let at = self.members[index].writes.iter().position(is_heir);
                let at = at
                    .filter(|_| def.is_set() && exists(def) && self.contains(def.insn()))
                    .ok_or(stray)?;
                // A store can stand in for several, and no use depends on which it is called.
                if !def.resource().is_memory() {
                    let writes = self.members.iter_mut().flat_map(|member| &mut member.writes);
                    writes
                        .filter(|it| it.heir_of == Some(def.id()))
                        .for_each(|it| it.heir_of = None);
                    self.members[index].writes[at].heir_of = Some(def.id());
                }
            }
        }
        Ok(())
    }

    fn find_unneeded(&mut self, ssa: &Ssa) {
        self.unneeded.clear();
        let insns = self.members.iter().filter_map(|member| member.insn);
        for def in insns.flat_map(|insn| ssa.insn(insn).defs()) {
            if def.resource().is_memory() || self.has_outside_use(def) {
                continue;
            } else if def.use_count(UseKind::Phi) == 0 {
                self.unneeded.insert(def.id());
            } else if let Some(web) = self.unneeded_web(def) {
                self.unneeded.extend(web);
            }
        }
    }

    fn has_outside_use(&self, def: DefInfo<'_>) -> bool {
        def.uses(UseKind::Real).any(|use_| !self.contains(use_.insn()))
    }

    /// `def` and the phis that it flows into, if no insn will read any of those.
    fn unneeded_web(&self, def: DefInfo<'_>) -> Option<FxHashSet<DefId>> {
        let (mut web, mut todo) = (FxHashSet::from_iter([def.id()]), vec![def]);
        while let Some(def) = todo.pop() {
            for phi in def.uses(UseKind::Phi).filter_map(|input| input.phi()) {
                if self.has_outside_use(phi.def()) {
                    return None;
                } else if !self.unneeded.contains(&phi.id()) && web.insert(phi.id()) {
                    todo.push(phi.def());
                }
            }
        }
        let is_phi_of_web =
            |value| matches!(value, Value::Def(it) if it != def.id() && web.contains(&it));
        let readers = self.members.iter().take_while(|member| member.pattern.is_some());
        (!readers.flat_map(|member| &member.reads).any(|read| is_phi_of_web(read.1))).then_some(web)
    }
}

impl Member {
    fn scan(
        &mut self,
        func: &Function,
        ssa: &Ssa,
        proposal: &Proposal,
        scanner: &mut Scanner,
        first_new: RegNo,
    ) -> Result<(), Refusal> {
        self.reads.clear();
        self.writes.clear();
        let (Some(pattern), Some(bound)) = (self.pattern, &proposal.pattern) else { return Ok(()) };
        let old = self.insn.map(|insn| ssa.insn(insn));
        let (pattern, rtl) =
            (func.expr(pattern), old.and_then(InsnInfo::rtl).map(|it| func.insn(it)));
        let call = rtl.filter(|it| it.kind() == InsnKind::Call);
        // What a call reads besides its pattern, it goes on reading.
        if let Some((old, call)) = old.zip(call) {
            let reads = scanner.insn_with_pattern(call, func.expr(ExprId::NIL)).reads().iter();
            let uses =
                reads.filter(|it| it.is_for_ssa()).filter_map(|it| old.find_use(it.resource()));
            self.reads.extend(uses.map(|use_| (use_.resource(), Value::of(use_))));
        }
        let accesses = scanner.pattern(func, pattern);
        for read in accesses.reads().iter().filter(|it| it.is_for_ssa()) {
            let resource = read.resource();
            let mut values = bound.reads.iter().filter(|it| it.0 == resource).peekable();
            if values.peek().is_none() {
                let is_new = resource.as_reg().is_some_and(|reg| reg >= first_new);
                // Whatever sets the stack pointer reads it too.
                let implied = old.filter(|_| read.flags().contains(AccessFlags::IMPLICIT));
                let value = implied.and_then(|old| old.find_use(resource)).map(Value::of);
                let value = value.or(is_new.then_some(Value::FromGroup));
                self.reads.push((resource, value.ok_or(Refusal::UnboundUse(resource))?));
            }
            for &(_, value) in values {
                let other = self.reads.iter().find(|it| it.0 == resource && it.1 != value);
                if other.is_some() && !resource.is_memory() {
                    return Err(Refusal::ConflictingValues(resource));
                } else if !self.reads.contains(&(resource, value)) {
                    self.reads.push((resource, value));
                }
            }
        }
        for &resource in &proposal.named_uses {
            let fits = |value| match value {
                Value::Def(def) => ssa.def(def).resource() == resource && exists(ssa.def(def)),
                _ => true,
            };
            let mut values = self.reads.iter().filter(|read| read.0 == resource).peekable();
            if values.peek().is_none() || !values.all(|read| fits(read.1)) {
                return Err(Refusal::StrayAccess(resource));
            }
        }

        let accesses = match call {
            Some(call) => scanner.insn_with_pattern(call, pattern),
            None => accesses,
        };
        self.properties = accesses.properties();
        for write in accesses.writes().iter().filter(|write| write.is_for_ssa()) {
            if write.resource().as_reg().is_some_and(|reg| reg >= func.reg_bound()) {
                return Err(Refusal::StrayAccess(write.resource()));
            }
            let own = old.and_then(|old| old.find_def(write.resource()));
            let heir_of = own.filter(|own| own.is_set() == write.is_set()).map(DefInfo::id);
            self.writes.push(Write { resource: write.resource(), flags: write.flags(), heir_of });
        }
        Ok(())
    }
}
