//! Searching for places at which all the members of a group are right.
//!
//! The checks alone decide what is right. Each failure names the insns that the member would have
//! to pass, and the search follows those hints for a while.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, RegNoteKind};
use smallvec::SmallVec;

use super::check::{Checker, Obstacle};
use super::effects::ends_block;
use super::group::Member;
use crate::{Editor, InsnInfo, InsnRole, MoveRange, Refusal, SsaInsnId};

/// How many arrangements of a group are tried.
const MAX_ARRANGEMENTS: usize = 24;

type Anchors = SmallVec<[SsaInsnId; 4]>;

impl Editor<'_> {
    /// Makes the members from the proposals, each at the place nearest to its old one.
    pub(super) fn line_up(&mut self) -> Result<(), Refusal> {
        self.group.members.clear();
        self.group.places.clear();
        for (index, proposal) in self.group.proposals.iter().enumerate() {
            proposal.check_alone(self.func, self.ssa)?;
            let (insn, pattern) = (proposal.insn, proposal.pattern.as_ref().map(|it| it.expr));
            let (anchor, range) = self.first_place(insn, proposal.range).ok_or(Refusal::NoPlace)?;
            let (reads, writes, properties) = Default::default();
            let member =
                Member { proposal: index, insn, pattern, anchor, range, reads, writes, properties };
            self.group.members.push(member);
        }
        let key = |it: &Member| (it.pattern.is_none(), self.ssa.insn(it.anchor), !it.stays());
        self.group.members.sort_by_key(key);
        let members = self.group.members.iter().enumerate();
        self.group.places.extend(members.filter_map(|(index, member)| Some((member.insn?, index))));
        Ok(())
    }

    fn first_place(
        &self,
        insn: Option<SsaInsnId>,
        range: MoveRange,
    ) -> Option<(SsaInsnId, MoveRange)> {
        let (old, first, last) =
            (insn.map(|it| self.ssa.insn(it)), self.insn(range.first), self.insn(range.last));
        if first.is_deleted() || last.is_deleted() || first > last || first.ebb() != last.ebb() {
            return None;
        }
        if let Some(old) = old.filter(|old| (first..=last).contains(old)) {
            let is_pinned = first == last || !self.is_movable(old);
            return Some((old.id(), if is_pinned { MoveRange::after(old) } else { range }));
        }
        let is_sunk = old.is_some_and(|old| old < first && old.dominates(first));
        let anchor = if is_sunk { self.place_from(first) } else { self.place_up_to(last) }?;
        let has_room = (first..=last).contains(&anchor) || first.is_debug() && anchor <= last;
        let is_real_block = anchor.bb().is_reachable() && !anchor.bb().id().is_fixed();
        (has_room && is_real_block && old.is_none_or(|it| self.is_movable(it)))
            .then_some((anchor.id(), range))
    }

    fn is_movable(&self, insn: InsnInfo<'_>) -> bool {
        let Some(rtl) = insn.rtl().map(|rtl| self.func.insn(rtl)) else { return false };
        !insn.properties().intersects(InsnProperties::CALL | InsnProperties::VOLATILE)
            && !ends_block(rtl)
            && !rtl.may_throw()
            && rtl.find_note(RegNoteKind::ArgsSize).is_none()
            && !rtl.pattern().effects().any(|it| it.code() == Code::TrapIf)
    }

    /// Debug insns are no anchors, so that they make no difference to where an insn goes.
    fn can_be_followed(&self, insn: InsnInfo<'_>) -> bool {
        match insn.role() {
            InsnRole::Head => true,
            InsnRole::Nondebug => insn.rtl().is_some_and(|rtl| !ends_block(self.func.insn(rtl))),
            _ => false,
        }
    }

    /// The last anchor up to `insn` in its EBB.
    fn place_up_to<'a>(&'a self, insn: InsnInfo<'a>) -> Option<InsnInfo<'a>> {
        let earlier = std::iter::successors(Some(insn), |it| it.prev());
        earlier.take_while(|it| it.role() != InsnRole::Phi).find(|&it| self.can_be_followed(it))
    }

    /// The first anchor from `insn` on in its EBB.
    fn place_from<'a>(&'a self, insn: InsnInfo<'a>) -> Option<InsnInfo<'a>> {
        let later = std::iter::successors(Some(insn), |it| it.next());
        later.take_while(|it| it.ebb() == insn.ebb()).find(|&it| self.can_be_followed(it))
    }

    /// Finds the accesses, and then places at which they are all right.
    pub(super) fn place(&mut self) -> Result<(), Refusal> {
        let first_new = self.checkpoint.reg_bound();
        self.group.find_accesses(self.func, self.ssa, &mut self.scanner, first_new)?;
        let Err(first) = Checker::new(self).check() else { return Ok(()) };
        let mut tried = vec![self.anchors()];
        let mut todo: Vec<_> = self.ways_around(&first).collect();
        while let Some(anchors) = todo.pop().filter(|_| tried.len() < MAX_ARRANGEMENTS) {
            if tried.contains(&anchors) {
                continue;
            }
            self.set_anchors(&anchors);
            tried.push(anchors);
            match Checker::new(self).check() {
                Ok(()) => return Ok(()),
                Err(obstacle) => todo.extend(self.ways_around(&obstacle)),
            }
        }
        Err(first.why)
    }

    /// Those of the members that are not deleted.
    fn anchors(&self) -> Anchors {
        let placed = self.group.members.iter().take_while(|member| member.pattern.is_some());
        placed.map(|member| member.anchor).collect()
    }

    fn set_anchors(&mut self, anchors: &[SsaInsnId]) {
        self.group.members.iter_mut().zip(anchors).for_each(|(member, &to)| member.anchor = to);
    }

    /// The arrangements that get past `obstacle`, the better one last.
    fn ways_around(&self, obstacle: &Obstacle) -> impl Iterator<Item = Anchors> + use<> {
        let later = obstacle.follow.and_then(|insn| self.delay(obstacle.member, self.insn(insn)));
        let earlier =
            obstacle.precede.and_then(|insn| self.advance(obstacle.member, self.insn(insn)));
        later.into_iter().chain(earlier)
    }

    fn admits(&self, index: usize, anchor: InsnInfo<'_>) -> bool {
        let MoveRange { first, last } = self.group.members[index].range;
        (self.insn(first)..=self.insn(last)).contains(&anchor)
    }

    /// Puts the member at `index` before `insn`, and those before it too.
    fn advance<'a>(&'a self, index: usize, mut insn: InsnInfo<'a>) -> Option<Anchors> {
        let mut anchors = self.anchors();
        let mut limit = insn.prev().filter(|prev| prev.ebb() == insn.ebb())?;
        for index in (0..=index).rev() {
            // What follows a later member's old place might come to stand before that member.
            loop {
                insn = self.place_up_to(limit)?;
                match self.group.places.get(&insn.id()) {
                    Some(&other) if other > index && other < anchors.len() => {
                        limit = insn.prev()?
                    }
                    _ => break,
                }
            }
            if self.insn(anchors[index]) <= insn {
                break;
            }
            anchors[index] = self.admits(index, insn).then_some(insn.id())?;
        }
        Some(anchors)
    }

    /// Puts the member at `index` after `insn`, and those after it too.
    fn delay<'a>(&'a self, index: usize, insn: InsnInfo<'a>) -> Option<Anchors> {
        let (mut anchors, insn) = (self.anchors(), self.place_from(insn)?);
        if self.group.contains(insn) {
            return None;
        }
        for (index, anchor) in anchors.iter_mut().enumerate().skip(index) {
            if self.insn(*anchor) < insn {
                *anchor = self.admits(index, insn).then_some(insn.id())?;
            }
        }
        Some(anchors)
    }
}
