//! Whether loads and stores pass only accesses that they cannot overlap.

use rtlssa_dataflow::{AccessFlags, InsnProperties};
use rtlssa_rtl::{Code, Expr, RegNo};
use smallvec::SmallVec;

use super::{Checker, Obstacle, Verdict};
use crate::edit::bound::{Bindings, Bound};
use crate::edit::change::Promises;
use crate::{DefInfo, InsnInfo, InsnRole, Refusal, Resource, UseInfo, Value};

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

    /// Checks a group in which some store is added, dropped or moved.
    pub(super) fn check_stores(self) -> Verdict {
        let memory = Resource::MEMORY;
        let writers = self.group.writers_of(memory).iter().map(|writer| writer.1);
        let taken = |index| {
            let defs = self.group.proposal(self.member(index)).taken_defs.iter();
            defs.map(|&def| self.ssa.def(def)).filter(|def| def.resource().is_memory())
        };
        for index in writers.clone() {
            let member = self.member(index);
            let own = member.old_def(self.ssa, memory);
            if member.write_of(memory).is_some() {
                own.into_iter()
                    .chain(taken(index))
                    .try_for_each(|old| self.check_store(index, old))?;
                if !member.stays() || own.is_none() || taken(index).next().is_some() {
                    self.check_among_members(index)?;
                }
            } else if !self.group.proposal(member).promises.contains(Promises::STORE_IS_DEAD)
                && !writers.clone().flat_map(taken).any(|def| Some(def) == own)
            {
                return Err(Obstacle::new(index, Refusal::SideEffects));
            }
        }
        Ok(())
    }

    /// The store `old` comes to be made by the member at `index`.
    fn check_store(self, index: usize, old: DefInfo<'a>) -> Verdict {
        let (from, anchor) = (old.insn(), self.anchor(index));
        let obstacle = || Obstacle::new(index, Refusal::MayAlias);
        let is_plain = from.bb() == anchor.bb() && !old.flags().contains(AccessFlags::IMPLICIT);
        let store =
            self.old_traffic(from).filter(|_| is_plain || from == anchor).ok_or_else(obstacle)?;
        let later =
            std::iter::successors(from.min(anchor).next_nondebug(), |it| it.next_nondebug());
        let passed = later.take_while(|&it| it <= from.max(anchor));
        let others = passed.filter(|&it| it != from && Some(it.id()) != self.member(index).insn);
        for (count, other) in others.enumerate() {
            // Signal handlers may use whatever lies below the stack pointer.
            let moves_stack = other.defs().any(|def| self.editor.is_reserved(def.resource()));
            // A member may come to load more than it does now.
            let changed = self.group.places.get(&other.id()).and_then(|&at| self.new_traffic(at));
            if count == MAX_PASSED
                || moves_stack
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
