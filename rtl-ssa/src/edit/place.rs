//! Searching for positions at which all the members of a group are right.
//!
//! The checks alone decide what is right. Each failure names the insns that the member would have
//! to pass, and the search follows those hints for a while. A fault here can only lose a change.

use std::iter::successors;

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, RegNoteKind};
use smallvec::SmallVec;

use super::check::{Checker, Obstacle};
use super::effects::ends_block;
use super::group::Member;
use crate::{Editor, InsnInfo, InsnRole, MoveRange, Refusal, SsaInsnId};

/// How many arrangements of a group are tried.
const MAX_ARRANGEMENTS: usize = 24;

/// The position of each member that is not a deletion.
type Arrangement = SmallVec<[SsaInsnId; 4]>;

impl Editor<'_> {
    /// Makes the members from the proposals, each at the position nearest to its old one.
    pub(super) fn make_members(&mut self) -> Result<(), Refusal> {
        self.group.members.clear();
        let ranges: SmallVec<[_; 4]> = if self.flow.flattened.is_empty() {
            self.group.proposals.iter().map(|proposal| proposal.range).enumerate().collect()
        } else {
            self.ranges_without_arms().into()
        };
        for (index, range) in ranges {
            let proposal = &self.group.proposals[index];
            if self.deleted_branch(proposal).is_none() {
                proposal.check_effects(self.func, self.ssa)?;
            } else if let Some(why) = self.func.machine().unmodelled {
                return Err(Refusal::Unmodelled(why));
            }
            let (position, range) =
                self.first_position(proposal.insn, range).ok_or(Refusal::NoPlace)?;
            self.group.members.push(Member {
                proposal: index,
                insn: proposal.insn,
                pattern: proposal.pattern.as_ref().map(|pattern| pattern.expr),
                position,
                range,
                reads: SmallVec::new(),
                writes: SmallVec::new(),
                properties: InsnProperties::empty(),
            });
        }
        self.group.sort_members(self.ssa);
        Ok(())
    }

    /// The position to try first, and the part of `range` that the insn may move in.
    fn first_position(
        &self,
        insn: Option<SsaInsnId>,
        range: MoveRange,
    ) -> Option<(SsaInsnId, MoveRange)> {
        let first = self.insn(range.first);
        let last = self.insn(range.last);
        if first.is_deleted() || last.is_deleted() || first > last || first.ebb() != last.ebb() {
            return None;
        }
        let mut is_sunk = false;
        if let Some(old) = insn.map(|insn| self.insn(insn)) {
            if (first..=last).contains(&old) {
                let must_stay = first == last || !self.is_movable(old);
                return Some((old.id(), if must_stay { MoveRange::after(old) } else { range }));
            }
            if !self.is_movable(old) {
                return None;
            }
            is_sunk = old < first && old.dominates(first);
        }
        let position =
            if is_sunk { self.position_from(first)? } else { self.position_up_to(last)? };
        // Just before a debug insn is as good as just after it.
        let is_in_range = position <= last && (first <= position || first.is_debug());
        if !is_in_range || !position.bb().is_reachable() || position.bb().id().is_fixed() {
            return None;
        }
        Some((position.id(), range))
    }

    /// An insn must stay if others can tell when it runs.
    ///
    /// ```text
    /// r91 = [r90]                       ; may throw, and so must not pass the next insn
    /// r92 = 1                           ; the handler may read r92
    /// ```
    fn is_movable(&self, insn: InsnInfo<'_>) -> bool {
        let Some(rtl) = self.rtl_of(insn) else { return false };
        !insn.properties().intersects(InsnProperties::CALL | InsnProperties::VOLATILE)
            && !ends_block(rtl)
            && !rtl.may_throw()
            && rtl.find_note(RegNoteKind::ArgsSize).is_none()
            && !rtl.pattern().effects().any(|effect| effect.code() == Code::TrapIf)
    }

    /// Whether an insn can be put after `insn`. Debug insns do not count, so that they make no
    /// difference to where an insn goes.
    fn is_position(&self, insn: InsnInfo<'_>) -> bool {
        match insn.role() {
            InsnRole::Head => true,
            InsnRole::Nondebug => self.rtl_of(insn).is_some_and(|rtl| !ends_block(rtl)),
            _ => false,
        }
    }

    /// The last position up to `insn` in its EBB.
    pub(super) fn position_up_to<'a>(&'a self, insn: InsnInfo<'a>) -> Option<InsnInfo<'a>> {
        successors(Some(insn), |earlier| earlier.prev())
            .take_while(|earlier| earlier.role() != InsnRole::Phi)
            .find(|&earlier| self.is_position(earlier))
    }

    /// The first position from `insn` on in its EBB.
    fn position_from<'a>(&'a self, insn: InsnInfo<'a>) -> Option<InsnInfo<'a>> {
        successors(Some(insn), |later| later.next())
            .take_while(|later| later.ebb() == insn.ebb())
            .find(|&later| self.is_position(later))
    }

    /// Finds the accesses, and then positions at which they are all right.
    pub(super) fn place(&mut self) -> Result<(), Refusal> {
        let first_new = self.checkpoint.reg_bound();
        self.group.find_accesses(self.func, self.ssa, &mut self.scanner, first_new)?;
        self.find_selections();
        let Err(first_obstacle) = Checker::new(self).check() else { return Ok(()) };

        let mut tried = vec![self.arrangement()];
        let mut todo = Vec::new();
        self.add_ways_around(&first_obstacle, &mut todo);
        while tried.len() < MAX_ARRANGEMENTS
            && let Some(arrangement) = todo.pop()
        {
            if tried.contains(&arrangement) {
                continue;
            }
            for (member, &position) in self.group.members.iter_mut().zip(&arrangement) {
                member.position = position;
            }
            tried.push(arrangement);
            match Checker::new(self).check() {
                Ok(()) => return Ok(()),
                Err(obstacle) => self.add_ways_around(&obstacle, &mut todo),
            }
        }
        Err(first_obstacle.why)
    }

    fn arrangement(&self) -> Arrangement {
        self.group.remaining().iter().map(|member| member.position).collect()
    }

    /// Adds the arrangements that get past `obstacle`, the better one last.
    fn add_ways_around(&self, obstacle: &Obstacle, todo: &mut Vec<Arrangement>) {
        if let Some(insn) = obstacle.try_after {
            todo.extend(self.moved_after(obstacle.member, self.insn(insn)));
        }
        if let Some(insn) = obstacle.try_before {
            todo.extend(self.moved_before(obstacle.member, self.insn(insn)));
        }
    }

    fn is_in_range(&self, member: usize, position: InsnInfo<'_>) -> bool {
        let MoveRange { first, last } = self.group.members[member].range;
        (self.insn(first)..=self.insn(last)).contains(&position)
    }

    /// The arrangement with `member` before `insn`, and the earlier members too.
    fn moved_before<'a>(&'a self, member: usize, insn: InsnInfo<'a>) -> Option<Arrangement> {
        let mut positions = self.arrangement();
        let mut position = insn.prev()?;
        if position.ebb() != insn.ebb() {
            return None;
        }
        for index in (0..=member).rev() {
            position = self.position_up_to(position)?;
            // The members keep their order, so this one cannot be put after a later one's insn.
            while let Some(other) = self.group.index_of(position)
                && (index + 1..positions.len()).contains(&other)
            {
                position = self.position_up_to(position.prev()?)?;
            }
            if self.insn(positions[index]) <= position {
                break;
            }
            if !self.is_in_range(index, position) {
                return None;
            }
            positions[index] = position.id();
        }
        Some(positions)
    }

    /// The arrangement with `member` after `insn`, and the later members too.
    fn moved_after<'a>(&'a self, member: usize, insn: InsnInfo<'a>) -> Option<Arrangement> {
        let new = self.position_from(insn)?;
        if self.group.contains(new) {
            return None;
        }
        let mut positions = self.arrangement();
        for (index, position) in positions.iter_mut().enumerate().skip(member) {
            if self.insn(*position) < new {
                if !self.is_in_range(index, new) {
                    return None;
                }
                *position = new.id();
            }
        }
        Some(positions)
    }
}
