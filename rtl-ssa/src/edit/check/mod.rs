//! Whether a group is right with each member at its present anchor.
//!
//! The form is not touched. The checks look at it as if the members' old accesses were gone and
//! their new ones were in place.

mod memory;
mod motion;
mod reads;
mod writes;

use rtlssa_rtl::{Function, RegNo};

use super::group::{Group, Member, Write};
use crate::{DefInfo, Editor, InsnInfo, Refusal, Resource, Ssa, SsaInsnId, Value};

/// What is wrong with an arrangement, and how one member might get around it.
#[derive(Debug)]
pub(super) struct Obstacle {
    pub(super) why: Refusal,
    pub(super) member: usize,
    pub(super) precede: Option<SsaInsnId>,
    pub(super) follow: Option<SsaInsnId>,
}

impl Obstacle {
    fn new(member: usize, why: Refusal) -> Self {
        Self { why, member, precede: None, follow: None }
    }

    fn precede<'a>(self, insn: impl Into<Option<InsnInfo<'a>>>) -> Self {
        Self { precede: insn.into().map(InsnInfo::id), ..self }
    }

    fn follow<'a>(self, insn: impl Into<Option<InsnInfo<'a>>>) -> Self {
        Self { follow: insn.into().map(InsnInfo::id), ..self }
    }
}

type Verdict = Result<(), Obstacle>;

/// A member's write.
#[derive(Clone, Copy)]
struct Pending<'a> {
    index: usize,
    anchor: InsnInfo<'a>,
    write: &'a Write,
}

#[derive(Clone, Copy)]
pub(super) struct Checker<'a> {
    editor: &'a Editor<'a>,
    func: &'a Function,
    ssa: &'a Ssa,
    group: &'a Group,
}

impl<'a> Checker<'a> {
    pub(super) fn new(editor: &'a Editor<'_>) -> Self {
        Self { editor, func: editor.func, ssa: editor.ssa, group: &editor.group }
    }

    pub(super) fn check(self) -> Verdict {
        for (index, member) in self.group.members.iter().enumerate() {
            for &(resource, value) in &member.reads {
                match (resource.as_reg(), value) {
                    (Some(reg), _) => self.check_read(index, reg, value)?,
                    (None, Value::Def(state)) => self.check_load(index, self.ssa.def(state))?,
                    (None, _) => {}
                }
            }
            self.check_motion(index)?;
            self.check_removed_call(index)?;
        }
        for reg in self.group.disturbed(self.ssa).filter_map(Resource::as_reg) {
            self.check_writes(reg)?;
        }
        self.check_stores()
    }

    fn member(self, index: usize) -> &'a Member {
        &self.group.members[index]
    }

    fn anchor(self, index: usize) -> InsnInfo<'a> {
        self.ssa.insn(self.member(index).anchor)
    }

    /// The last of the present insns that the member comes after.
    fn point(self, index: usize) -> InsnInfo<'a> {
        let anchor = self.anchor(index);
        anchor.prev().filter(|_| self.member(index).stays()).unwrap_or(anchor)
    }

    /// The members' new writes of `resource`, in order.
    fn pending(self, resource: Resource) -> impl DoubleEndedIterator<Item = Pending<'a>> + Clone {
        self.group.writers_of(resource).iter().filter_map(move |&(_, index)| {
            let write = self.member(index).write_of(resource)?;
            Some(Pending { index, anchor: self.anchor(index), write })
        })
    }

    /// The last definition up to `point` that is not a member's.
    fn fixed_def_up_to(self, resource: Resource, point: InsnInfo<'a>) -> Option<DefInfo<'a>> {
        let latest = self.ssa.split_defs(resource, |insn| insn <= point).0;
        std::iter::successors(latest, |def| def.prev_def())
            .find(|it| !self.group.contains(it.insn()))
    }

    /// The first definition after `point` that is not a member's.
    fn fixed_def_after(self, resource: Resource, point: InsnInfo<'a>) -> Option<DefInfo<'a>> {
        let mut later = std::iter::successors(point.def_after(resource), |def| def.next_def());
        later.find(|def| !self.group.contains(def.insn()))
    }

    /// The definition of `reg`, if it is and will be the only one and no call can undo it. Its
    /// value is then at hand wherever it dominates.
    fn lone_def(self, reg: RegNo) -> Option<DefInfo<'a>> {
        let def = self.ssa.single_dominating_def(reg)?;
        let stays_alone = self.pending(reg.into()).all(|it| it.write.heir_of == Some(def.id()));
        (stays_alone && !self.ssa.fragile_regs.contains(reg)).then_some(def)
    }
}
