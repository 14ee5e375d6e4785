//! Whether loads and stores pass only accesses that they cannot overlap.

use rtlssa_dataflow::{AccessFlags, InsnProperties};
use rtlssa_rtl::{Code, Expr, RegNo};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Checker, Obstacle, Verdict};
use crate::edit::bound::{Bindings, Bound};
use crate::edit::change::Promises;
use crate::{DefInfo, InsnInfo, InsnRole, Refusal, Resource, SsaInsnId, UseInfo, Value};

/// How many stores and phis a load may pass, and how many insns a store may.
const MAX_PASSED: usize = 64;

type Mems<'a> = SmallVec<[Expr<'a>; 2]>;

/// What one insn does to memory.
struct Traffic<'a> {
    loads: Mems<'a>,
    stores: Mems<'a>,
    /// Whether it may touch memory that no `mem` shows, or must keep its order with all accesses.
    is_opaque: bool,
    values: Bindings,
}

impl<'a> Traffic<'a> {
    fn new(pattern: Expr<'a>, properties: InsnProperties, values: Bindings) -> Self {
        let is_opaque = properties.intersects(InsnProperties::CALL | InsnProperties::VOLATILE);
        let mut traffic = Self { loads: Mems::new(), stores: Mems::new(), is_opaque, values };
        traffic.add(pattern, false);
        traffic
    }

    fn add(&mut self, expr: Expr<'a>, is_written: bool) {
        match expr.code() {
            Code::Mem if is_written => self.stores.push(expr),
            Code::Mem => self.loads.push(expr),
            // The callee's code is not loaded as data.
            Code::Call => return expr.operand(0).operands().for_each(|it| self.add(it, false)),
            _ => {}
        }
        for (index, operand) in expr.operands().enumerate() {
            let is_dest = match expr.code() {
                Code::Set | Code::Clobber => true,
                Code::Mem => false,
                _ => is_written,
            };
            // A partial write reads the rest.
            if is_written && index == 0 && operand.code() == Code::Mem && expr.code() != Code::Mem {
                self.loads.push(operand);
            }
            self.add(operand, is_dest && index == 0);
        }
    }

    /// Whether this insn is sure to make `store`, which is one of `other`'s.
    fn has_store(&self, store: Expr<'_>, other: &Traffic<'_>) -> bool {
        let has_same_value = |part: Expr<'_>| match part.as_reg() {
            Some(reg) => self.value_of(reg) == other.value_of(reg),
            None => part.code() != Code::Mem,
        };
        self.stores.contains(&store) && store.operand(0).walk().all(has_same_value)
    }

    fn value_of(&self, reg: RegNo) -> Option<Value> {
        self.values.iter().find(|it| it.0 == reg.into()).map(|it| it.1)
    }
}

impl<'a> Checker<'a> {
    fn old_traffic(self, insn: InsnInfo<'a>) -> Option<Traffic<'a>> {
        let pattern = self.func.insn(insn.rtl()?).pattern();
        Some(Traffic::new(pattern, insn.properties(), Bound::at(insn, pattern.id()).reads))
    }

    fn new_traffic(self, index: usize) -> Option<Traffic<'a>> {
        let member = self.member(index);
        Some(Traffic::new(self.func.expr(member.pattern?), member.properties, member.reads.clone()))
    }

    /// Whether any of `mems`, which are `own`'s, may overlap a store of `other`. If a loop may lie
    /// between the two, only values from before `join` are the same for both.
    fn may_overlap(
        self,
        (mems, own): (&[Expr<'_>], &Traffic<'_>),
        other: &Traffic<'_>,
        join: Option<InsnInfo<'a>>,
    ) -> bool {
        let is_same = |reg| match own.value_of(reg) {
            value @ Some(Value::Def(def)) if value == other.value_of(reg) => {
                join.is_none_or(|join| self.ssa.def(def).insn() < join)
            }
            _ => false,
        };
        let aliasing = self.editor.aliasing;
        let overlaps =
            |&a: &Expr<'_>| other.stores.iter().any(|&b| aliasing.may_alias(a, b, is_same));
        other.is_opaque || mems.iter().any(overlaps)
    }

    /// Whether `other` may read or write what `store` writes.
    fn conflicts(self, store: &Traffic<'_>, other: &Traffic<'_>) -> bool {
        let mut mems = [&other.loads, &other.stores].into_iter();
        other.is_opaque || mems.any(|mems| self.may_overlap((mems, other), store, None))
    }

    fn state_after(self, point: InsnInfo<'a>) -> Option<DefInfo<'a>> {
        self.ssa.dominating_def(Resource::MEMORY, point).map(DefInfo::look_through_degenerate_phi)
    }

    /// The member's loads must give what they would give in the state `wanted`.
    pub(super) fn check_load(self, index: usize, wanted: DefInfo<'a>) -> Verdict {
        let (member, point) = (self.member(index), self.point(index));
        if member.already_reads(self.ssa, Resource::MEMORY, Value::Def(wanted.id())) {
            return Ok(());
        }
        let obstacle = || Obstacle::new(index, Refusal::ValueUnavailable(Resource::MEMORY));
        let (found, own) =
            self.state_after(point).zip(self.new_traffic(index)).ok_or_else(obstacle)?;
        let (early, late) =
            if wanted.insn() < found.insn() { (wanted, found) } else { (found, wanted) };
        let around = |insn: InsnInfo<'a>| match insn <= point {
            true => obstacle().precede(insn),
            false => obstacle().follow(insn),
        };
        let passed = self.states_between(early, late).ok_or_else(|| around(late.insn()))?;
        let join =
            passed.iter().map(|def| def.insn()).filter(|it| it.role() == InsnRole::Phi).min();
        let stores = passed.iter().map(|def| def.insn()).filter(|it| it.role() != InsnRole::Phi);
        let is_harmful = |&store: &InsnInfo<'a>| {
            let other = self.old_traffic(store);
            other.is_none_or(|other| self.may_overlap((&own.loads, &own), &other, join))
        };
        // Its own store comes after its loads wherever it stands, but for earlier trips of a loop.
        let mut others = stores.filter(|store| Some(store.id()) != member.insn || join.is_some());
        others.find(is_harmful).map_or(Ok(()), |store| Err(around(store)))
    }

    /// The stores and phis after `early`, up to `late`, if they are few and all paths have `early`.
    fn states_between(
        self,
        early: DefInfo<'a>,
        late: DefInfo<'a>,
    ) -> Option<SmallVec<[DefInfo<'a>; 8]>> {
        let mut states = SmallVec::<[_; 8]>::from_iter(Some(late).filter(|_| late != early));
        let mut done = 0;
        while let Some(&state) = states.get(done).filter(|_| done < MAX_PASSED) {
            let before: SmallVec<[_; 4]> = match state.as_phi() {
                Some(phi) => phi.inputs().filter_map(UseInfo::def).take(MAX_PASSED + 1).collect(),
                None if state.insn().is_artificial() => return None,
                None => SmallVec::from_iter([self.state_after(state.insn().prev()?)?]),
            };
            if before.len() > MAX_PASSED {
                return None;
            }
            for def in before {
                if def != early && !states.contains(&def) {
                    states.push(def);
                }
            }
            done += 1;
        }
        (done == states.len()).then_some(states)
    }

    /// Checks each store that the group adds, drops or moves.
    pub(super) fn check_stores(self) -> Verdict {
        let writers = self.group.writers_of(Resource::MEMORY).iter().map(|&(_, index)| index);
        let losers: SmallVec<[_; 2]> =
            writers.clone().filter(|&index| self.loses_store(index)).collect();
        let mut moved = FxHashSet::default();
        for index in writers {
            let member = self.member(index);
            if member.write_of(Resource::MEMORY).is_none() {
                continue;
            }
            let own = member.old_def(self.ssa, Resource::MEMORY);
            let taken = self.taken_stores(index, &losers, &mut moved);
            for &old in own.iter().chain(&taken) {
                self.check_store(index, old)?;
                self.check_own_loads(index, old)?;
            }
            if !member.stays() || own.is_none() || !taken.is_empty() {
                self.check_among_members(index)?;
            }
        }
        for index in losers {
            let member = self.member(index);
            let is_dead = self.group.proposal(member).promises.contains(Promises::STORE_IS_DEAD);
            if !is_dead && !member.insn.is_some_and(|insn| moved.contains(&insn)) {
                return Err(Obstacle::new(index, Refusal::SideEffects));
            }
        }
        Ok(())
    }

    /// What the member at `index` does to memory now, unless it is a new insn.
    fn traffic_before(self, index: usize) -> Option<Traffic<'a>> {
        self.old_traffic(self.ssa.insn(self.member(index).insn?))
    }

    fn has_new_pattern(self, index: usize) -> bool {
        let member = self.member(index);
        member.pattern != self.editor.old_pattern(member).map(Expr::id)
    }

    fn loses_store(self, index: usize) -> bool {
        if self.member(index).write_of(Resource::MEMORY).is_none() {
            return true;
        }
        let count =
            |traffic: Option<Traffic<'_>>| traffic.map_or(0, |traffic| traffic.stores.len());
        self.has_new_pattern(index)
            && count(self.new_traffic(index)) < count(self.traffic_before(index))
    }

    /// The stores of other insns that the member at `index` may have taken over. The insns whose
    /// stores it is sure to make are added to `moved`.
    ///
    /// ```text
    /// [r90] = r92                       ; deleted
    /// r94 = [r91]
    /// [r90 + 8] = r93                   ; becomes a pair, so [r90] passes the load
    /// ```
    fn taken_stores(
        self,
        index: usize,
        losers: &[usize],
        moved: &mut FxHashSet<SsaInsnId>,
    ) -> SmallVec<[DefInfo<'a>; 2]> {
        let named = self.group.proposal(self.member(index)).taken_defs.iter();
        let mut taken: SmallVec<[_; 2]> =
            named.map(|&def| self.ssa.def(def)).filter(|def| def.resource().is_memory()).collect();
        moved.extend(taken.iter().map(|def| def.insn().id()));
        if losers.is_empty() {
            return taken;
        }
        let Some(new) = self.new_traffic(index) else { return taken };
        let before = self.traffic_before(index);
        let mut gained = new.stores.clone();
        gained.retain(|&mut store| !before.as_ref().is_some_and(|old| old.has_store(store, &new)));
        for &loser in losers.iter().filter(|&&loser| loser != index) {
            let def = self.member(loser).old_def(self.ssa, Resource::MEMORY);
            let Some((def, old)) = def.zip(self.traffic_before(loser)) else { continue };
            if gained.is_empty() || !self.may_overlap((&gained, &new), &old, None) {
                continue;
            }
            taken.push(def);
            if old.stores.iter().all(|&store| new.has_store(store, &old)) {
                moved.insert(def.insn().id());
            }
        }
        taken
    }

    /// An insn loads before it stores, so it cannot have a load that needs its own store `old`.
    ///
    /// ```text
    /// [r90] = 1
    /// r91 = [r90]                       ; in one `parallel`, r91 would get the old value
    /// ```
    fn check_own_loads(self, index: usize, old: DefInfo<'a>) -> Verdict {
        let comes_after_store = |&(resource, value): &(Resource, Value)| match value {
            Value::Def(state) => resource.is_memory() && self.ssa.def(state).insn() >= old.insn(),
            _ => false,
        };
        if !self.member(index).reads.iter().any(comes_after_store) {
            return Ok(());
        }
        match (self.new_traffic(index), self.old_traffic(old.insn())) {
            (Some(own), Some(store)) if !self.may_overlap((&own.loads, &own), &store, None) => {
                Ok(())
            }
            _ => Err(Obstacle::new(index, Refusal::MayAlias)),
        }
    }

    /// The store `old` comes to be made by the member at `index`.
    fn check_store(self, index: usize, old: DefInfo<'a>) -> Verdict {
        let (from, anchor) = (old.insn(), self.anchor(index));
        if from == anchor {
            return Ok(());
        }
        let obstacle = || Obstacle::new(index, Refusal::MayAlias);
        let is_plain = from.bb() == anchor.bb() && !old.flags().contains(AccessFlags::IMPLICIT);
        let store = self.old_traffic(from).filter(|_| is_plain).ok_or_else(obstacle)?;
        let later =
            std::iter::successors(from.min(anchor).next_nondebug(), |it| it.next_nondebug());
        let passed = later.take_while(|&it| it <= from.max(anchor));
        let others = passed.filter(|&it| it != from && Some(it.id()) != self.member(index).insn);
        for (count, other) in others.enumerate() {
            // Signal handlers may use whatever lies below the stack pointer.
            let moves_stack = other.defs().any(|def| self.editor.is_reserved(def.resource()));
            // Whoever catches the exception sees whether the store was made.
            let may_throw = other.rtl().is_some_and(|rtl| self.func.insn(rtl).may_throw());
            // A member may come to load more than it does now.
            let changed = self.group.places.get(&other.id()).and_then(|&at| self.new_traffic(at));
            if count == MAX_PASSED
                || moves_stack
                || may_throw
                || changed.is_some_and(|other| self.conflicts(&store, &other))
                || self.old_traffic(other).is_none_or(|other| self.conflicts(&store, &other))
            {
                return Err(if from < anchor {
                    obstacle().precede(other)
                } else {
                    obstacle().follow(other)
                });
            }
        }
        Ok(())
    }

    /// The other checks see members only at their old places, and so miss two that cross.
    fn check_among_members(self, index: usize) -> Verdict {
        let (member, Some(store)) = (self.member(index), self.new_traffic(index)) else {
            return Ok(());
        };
        for (at, other) in self.group.members.iter().enumerate().filter(|it| it.0 != index) {
            let mut states = other.reads.iter().filter(|read| read.0.is_memory());
            let is_settled = |&(memory, state): &(Resource, Value)| {
                state == Value::FromGroup || other.already_reads(self.ssa, memory, state)
            };
            let is_in_place = states.all(is_settled) && (other.stays() || other.insn.is_none());
            let comes_before_new_store = member.insn.is_none() && at < index;
            if !is_in_place
                && !comes_before_new_store
                && self.new_traffic(at).is_some_and(|other| self.conflicts(&store, &other))
            {
                return Err(Obstacle::new(index, Refusal::MayAlias));
            }
        }
        Ok(())
    }
}
