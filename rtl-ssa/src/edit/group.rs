//! The changes of an attempt, with their accesses worked out.

use rtlssa_dataflow::{AccessFlags, InsnProperties, Scanner};
use rtlssa_rtl::{
    Code, Expr, ExprId, Flow, Function, Insn, InsnKind, RegNo, RegNoteKind, RtxFlags,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::change::Promises;
use super::pattern::{Bindings, Bound, can_throw, is_frame_related};
use crate::{
    DefId, DefInfo, InsnInfo, InsnRole, MoveRange, Refusal, Resource, Ssa, SsaInsnId, UseKind,
    Value,
};

/// One change as it was proposed.
#[derive(Clone, Debug)]
pub(super) struct Proposal {
    /// `None` for a new insn.
    pub(super) insn: Option<SsaInsnId>,
    /// `None` for a deletion.
    pub(super) pattern: Option<Bound>,
    pub(super) range: MoveRange,
    /// The resources that [`new_uses`](crate::InsnChange::new_uses) names.
    pub(super) named_uses: SmallVec<[Resource; 2]>,
    pub(super) taken_defs: SmallVec<[DefId; 2]>,
    pub(super) note: Option<Bound>,
    pub(super) promises: Promises,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Write {
    pub(super) resource: Resource,
    pub(super) flags: AccessFlags,
    /// The definition that it stands in for.
    pub(super) heir_of: Option<DefId>,
}

impl Write {
    pub(super) fn is_set(&self) -> bool {
        self.flags.contains(AccessFlags::SET)
    }
}

/// A change as it is being checked.
#[derive(Clone, Debug)]
pub(super) struct Member {
    /// Its place among the proposals.
    pub(super) proposal: usize,
    pub(super) insn: Option<SsaInsnId>,
    /// `recog` may add clobbers to it or take them away.
    pub(super) pattern: Option<ExprId>,
    /// The insn that it follows, or itself if it stays. Members with one anchor keep their order.
    pub(super) anchor: SsaInsnId,
    pub(super) range: MoveRange,
    /// The real reads.
    pub(super) reads: Bindings,
    pub(super) writes: SmallVec<[Write; 2]>,
    pub(super) properties: InsnProperties,
}

impl Member {
    pub(super) fn stays(&self) -> bool {
        self.insn == Some(self.anchor)
    }

    pub(super) fn write_of(&self, resource: Resource) -> Option<&Write> {
        self.writes.iter().find(|write| write.resource == resource)
    }

    pub(super) fn old_def<'a>(&self, ssa: &'a Ssa, resource: Resource) -> Option<DefInfo<'a>> {
        ssa.insn(self.insn?).find_def(resource)
    }

    /// Whether it adds, drops or moves a definition of `resource`, which it writes or wrote.
    pub(super) fn disturbs(&self, ssa: &Ssa, resource: Resource) -> bool {
        let old = self.old_def(ssa, resource);
        let is_same = |(old, new): (DefInfo<'_>, &Write)| new.heir_of == Some(old.id());
        !(self.stays() && old.zip(self.write_of(resource)).is_some_and(is_same))
    }

    /// Whether it reads `value` now, from the same place.
    pub(super) fn already_reads(&self, ssa: &Ssa, resource: Resource, value: Value) -> bool {
        let old = self.insn.filter(|_| self.stays()).and_then(|it| ssa.insn(it).find_use(resource));
        old.is_some_and(|old| old.kind() == UseKind::Real && Value::of(old) == value)
    }
}

/// Scratch storage, which an editor keeps from one attempt to the next.
#[derive(Debug, Default)]
pub(super) struct Group {
    pub(super) proposals: Vec<Proposal>,
    /// The place in `proposals` of each changed insn.
    proposed: FxHashMap<SsaInsnId, usize>,
    /// In the order that they will have, and then the deletions.
    pub(super) members: Vec<Member>,
    /// The place in `members` of each changed insn.
    pub(super) places: FxHashMap<SsaInsnId, usize>,
    /// The members that write or wrote each resource, sorted.
    pub(super) writers: Vec<(Resource, usize)>,
    /// The members' definitions, and the phis after them, that nothing needs but members.
    pub(super) unneeded: FxHashSet<DefId>,
}

impl Group {
    pub(super) fn clear(&mut self) {
        // Clearing a table takes time in its capacity, so one large group must not slow the rest.
        if self.proposals.len() > 64 {
            *self = Self::default();
        }
        self.proposals.clear();
        self.proposed.clear();
    }

    pub(super) fn propose(&mut self, proposal: Proposal) {
        let new = self.proposals.len();
        match proposal.insn.map_or(new, |insn| *self.proposed.entry(insn).or_insert(new)) {
            at if at == new => self.proposals.push(proposal),
            at => self.proposals[at] = proposal,
        }
    }

    pub(super) fn contains(&self, insn: InsnInfo<'_>) -> bool {
        self.places.contains_key(&insn.id())
    }

    pub(super) fn proposal(&self, member: &Member) -> &Proposal {
        &self.proposals[member.proposal]
    }

    pub(super) fn writers_of(&self, resource: Resource) -> &[(Resource, usize)] {
        let rest = &self.writers[self.writers.partition_point(|it| it.0 < resource)..];
        &rest[..rest.partition_point(|it| it.0 == resource)]
    }

    pub(super) fn disturbs(&self, ssa: &Ssa, resource: Resource) -> bool {
        self.writers_of(resource).iter().any(|it| self.members[it.1].disturbs(ssa, resource))
    }

    /// The resources whose definitions do not all stay as they are.
    pub(super) fn disturbed<'a>(&'a self, ssa: &'a Ssa) -> impl Iterator<Item = Resource> {
        let resources = self.writers.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0);
        resources.filter(|&resource| self.disturbs(ssa, resource))
    }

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
            member.scan(func, old, proposal, scanner, first_new)?;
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
                let at = at.filter(|_| def.is_set() && self.contains(def.insn())).ok_or(stray)?;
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
        old: Option<InsnInfo<'_>>,
        proposal: &Proposal,
        scanner: &mut Scanner,
        first_new: RegNo,
    ) -> Result<(), Refusal> {
        self.reads.clear();
        self.writes.clear();
        let (Some(pattern), Some(bound)) = (self.pattern, &proposal.pattern) else { return Ok(()) };
        let (pattern, rtl) =
            (func.expr(pattern), old.and_then(InsnInfo::rtl).map(|it| func.insn(it)));
        // What a call reads besides its pattern, it goes on reading.
        if let Some((old, call)) = old.zip(rtl).filter(|it| it.1.kind() == InsnKind::Call) {
            let reads = scanner.insn_with_pattern(call, func.expr(ExprId::NIL)).reads().iter();
            let uses =
                reads.filter(|it| it.is_for_ssa()).filter_map(|it| old.find_use(it.resource()));
            self.reads.extend(uses.map(|use_| (use_.resource(), Value::of(use_))));
        }
        for read in scanner.pattern(func, pattern).reads().iter().filter(|it| it.is_for_ssa()) {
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
        let is_unread = |resource: &&Resource| self.reads.iter().all(|read| read.0 != **resource);
        if let Some(&stray) = proposal.named_uses.iter().find(is_unread) {
            return Err(Refusal::StrayAccess(stray));
        }

        let accesses = match rtl {
            Some(rtl) => scanner.insn_with_pattern(rtl, pattern),
            None => scanner.pattern(func, pattern),
        };
        self.properties = accesses.properties();
        for write in accesses.writes().iter().filter(|write| write.is_for_ssa()) {
            let own = old.and_then(|old| old.find_def(write.resource()));
            let heir_of = own.filter(|own| own.is_set() == write.is_set()).map(DefInfo::id);
            self.writes.push(Write { resource: write.resource(), flags: write.flags(), heir_of });
        }
        Ok(())
    }
}

impl Proposal {
    /// Checks all that does not depend on accesses or on where the insn goes.
    pub(super) fn check_alone(&self, func: &Function, ssa: &Ssa) -> Result<(), Refusal> {
        let old = self.insn.map(|insn| ssa.insn(insn));
        let is_changeable = |old: InsnInfo<'_>| {
            old.role() == InsnRole::Nondebug && !old.is_deleted() && old.bb().is_reachable()
        };
        let rtl = old.and_then(InsnInfo::rtl).map(|rtl| func.insn(rtl));
        if !old.is_none_or(is_changeable) || rtl.is_some_and(is_frame_related) {
            return Err(Refusal::Unchangeable);
        }
        let keeps_effects = match (rtl, self.pattern.as_ref().map(|it| func.expr(it.expr))) {
            (Some(rtl), None) => is_removable(rtl),
            (Some(rtl), Some(new)) => keeps_effects(rtl, new),
            (None, new) => new.is_some_and(|new| count_effects(new) == 0 && !writes_pc(new)),
        };
        if keeps_effects { Ok(()) } else { Err(Refusal::SideEffects) }
    }
}

/// How many things `pattern` does that must happen exactly once.
fn count_effects(pattern: Expr<'_>) -> usize {
    let is_effect = |part: &Expr<'_>| {
        part.is_volatile() || matches!(part.code(), Code::Call | Code::TrapIf | Code::AsmInput)
    };
    // The `asm_input`s inside an `asm_operands` only hold constraints.
    let constraints = |part: Expr<'_>| match part.view() {
        rtlssa_rtl::View::Asm(asm) => asm.input_constraints.len(),
        _ => 0,
    };
    pattern.walk().filter(is_effect).count() - pattern.walk().map(constraints).sum::<usize>()
}

fn writes_pc(pattern: Expr<'_>) -> bool {
    pattern.walk().any(|part| part.code() == Code::Pc || part.code().is_return())
}

pub(super) fn is_removable(insn: Insn<'_>) -> bool {
    let is_looping = insn.flags().contains(RtxFlags::CALL);
    let effects = match insn.kind() {
        InsnKind::Plain => 0,
        InsnKind::Call if (insn.is_const_call() || insn.is_pure_call()) && !is_looping => 1,
        _ => return false,
    };
    count_effects(insn.pattern()) == effects
        && !ends_block(insn)
        && insn.find_note(RegNoteKind::ArgsSize).is_none()
}

fn keeps_effects(insn: Insn<'_>, new: Expr<'_>) -> bool {
    let old = insn.pattern();
    if old.id() == new.id() {
        return true;
    }
    let has = |expr: Expr<'_>, wanted: Expr<'_>| expr.walk().any(|part| part == wanted);
    let is_target = |part: &Expr<'_>| part.code() == Code::LabelRef || part.code().is_return();
    let keeps_control = match insn.flow() {
        _ if insn.kind() != InsnKind::Jump => !writes_pc(new),
        // A branch may fold, but gains no edge.
        Flow::Branch { .. } => {
            let mut sets = new.effects().filter_map(Expr::as_set);
            let target = sets.find(|set| set.0.code() == Code::Pc).map(|set| set.1);
            let is_direct =
                |it: Expr<'_>| is_target(&it) || matches!(it.code(), Code::Pc | Code::IfThenElse);
            target.is_some_and(is_direct) && new.walk().filter(is_target).all(|it| has(old, it))
        }
        _ => {
            writes_pc(new) == writes_pc(old)
                && new.walk().filter(is_target).eq(old.walk().filter(is_target))
        }
    };
    // A trap whose condition is known would change the graph.
    let is_sure_trap = |it: Expr<'_>| it.code() == Code::TrapIf && it.operand(0).as_int().is_some();
    keeps_control
        && count_effects(new) == count_effects(old)
        && new.effects().any(is_sure_trap) == old.effects().any(is_sure_trap)
}

/// Whether nothing can follow `insn` in its block.
pub(super) fn ends_block(insn: Insn<'_>) -> bool {
    let func = insn.function();
    let is_left_abnormally = || {
        let mut later = std::iter::successors(insn.next(), |it| it.next());
        let succs = insn.block().into_iter().flat_map(|block| func.cfg().succs(block));
        !later.any(|it| it.kind().is_nondebug())
            && succs.into_iter().any(|&it| func.cfg()[it].flags.is_complex())
    };
    insn.kind() == InsnKind::Jump
        || can_throw(insn)
        || !matches!(insn.flow(), Flow::Next)
        || insn.kind() == InsnKind::Call && is_left_abnormally()
}
