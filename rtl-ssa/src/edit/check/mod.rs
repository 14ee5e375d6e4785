//! Deciding whether a group of changes keeps every value, with each insn at a given position.
//!
//! # The question
//!
//! A proposed pattern records which SSA value each of its reads means. Suppose that a pass
//! substitutes insn 2 into insn 4:
//!
//! ```text
//! 1: r90 = di
//! 2: r91 = r90 + 8
//! 3: r90 = si
//! 4: r92 = [r91]                        ; proposed: r92 = [r90 + 8], with r90 as insn 1 set it
//! ```
//!
//! RTL is not renamed, so the machine will read whatever r90 holds when insn 4 runs. The read keeps
//! its value only if the definition that reaches that place is the one on record. Here insn 3 is in
//! the way, and the check fails with the hint "try before insn 3". The search in `place` follows
//! the hint if the move range allows, and asks again. So only this module decides that values are
//! kept, and no search can make a change wrong.
//!
//! # How a read is decided
//!
//! The form is not changed. The checks look at it as it *would be*: they skip the old definitions
//! of the group's insns, and put the group's new writes at their positions. For a register,
//! `check_read` in `reads` takes these steps:
//!
//! 1. A value may not newly be kept across `setjmp`.
//! 2. A pseudo that this attempt made has no SSA value yet. Every path to the read must set it.
//! 3. If the insn reads the same value at the same place now, and the group leaves the register's
//!    definitions alone, the read is right.
//! 4. Otherwise `reaching_def` walks back from the read to the nearest write. That is a definition
//!    outside the group, a new write of the group, or a call that clobbers the register. The walk
//!    goes up the dominator tree, and passes a join only if the phis show that nothing else
//!    arrives. The phis show nothing about a register that is dead there or that a call may
//!    clobber. No walk is needed if the register has one definition and no call clobbers it: that
//!    definition reaches all that it dominates.
//! 5. The read is right if that write is the set on record, or a new write that takes that set
//!    over. A read of `Value::FromGroup` accepts any new set of the group. In every other case, and
//!    in every doubt, the change is refused.
//!
//! All of memory is one resource, so a load is right if the stores between the state on record and
//! the state at its position cannot overlap it.
//!
//! # The checks
//!
//! | Module | What must hold |
//! | --- | --- |
//! | `reads` | Each register that the group reads holds the value on record |
//! | `writes` | Each insn *outside* the group still reads the values that it reads now |
//! | `arms` | The same for a definition that leaves an arm of a branch |
//! | `memory` | Loads and stores pass only accesses that they cannot overlap, and no store is lost |
//! | `motion` | What is computed at a new place gives the same there, and cannot newly trap |
//!
//! What does not depend on positions is checked elsewhere: side effects in `edit::effects`, and the
//! form of each insn in `edit::operands` and `edit::recog`. Nothing checks that a new pattern
//! computes the same value as the old one. The pass must see to that.
//!
//! # Words
//!
//! | Word | Meaning |
//! | --- | --- |
//! | Member | One insn of the group, named by its index. Members are in the order that they will have |
//! | Position | The insn after which a member is put, or its own insn if it stays |
//! | Outside | Not a member. Such an insn does not move or change |
//! | To take over | A new write that takes over an old definition gets all its uses |

mod arms;
mod memory;
mod motion;
mod reads;
mod writes;

use std::iter::successors;

use rtlssa_rtl::{Function, RegNo};

use super::change::Promises;
use super::group::{Group, Member, Write};
use crate::{DefInfo, Editor, InsnInfo, Refusal, Resource, Ssa, SsaInsnId, Value};

/// What is wrong with an arrangement, and how one member might get around it.
#[derive(Debug)]
pub(super) struct Obstacle {
    pub(super) why: Refusal,
    pub(super) member: usize,
    pub(super) try_before: Option<SsaInsnId>,
    pub(super) try_after: Option<SsaInsnId>,
}

impl Obstacle {
    fn new(member: usize, why: Refusal) -> Self {
        Self { why, member, try_before: None, try_after: None }
    }

    fn try_before<'a>(self, insn: impl Into<Option<InsnInfo<'a>>>) -> Self {
        Self { try_before: insn.into().map(InsnInfo::id), ..self }
    }

    fn try_after<'a>(self, insn: impl Into<Option<InsnInfo<'a>>>) -> Self {
        Self { try_after: insn.into().map(InsnInfo::id), ..self }
    }
}

type Verdict = Result<(), Obstacle>;

/// A write that a member's new pattern makes, with its place.
#[derive(Clone, Copy)]
struct NewWrite<'a> {
    member: usize,
    position: InsnInfo<'a>,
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
            if self.editor.pending.flow.is_emptied(self.position(index).bb().id()) {
                return Err(Obstacle::new(index, Refusal::Pending));
            }
            for read in &member.reads {
                if let Some(reg) = read.resource.as_reg() {
                    self.check_read(index, reg, read.value)?;
                } else if let Value::Def(state) = read.value {
                    self.check_load(index, self.ssa.def(state))?;
                }
            }
            self.check_motion(index)?;
            self.check_deleted_call(index)?;
        }
        for reg in self.group.changed_resources(self.ssa).filter_map(Resource::as_reg) {
            self.check_writes(reg)?;
        }
        self.check_stores()
    }

    fn member(self, index: usize) -> &'a Member {
        &self.group.members[index]
    }

    fn has_promise(self, index: usize, promise: Promises) -> bool {
        self.group.proposal(self.member(index)).promises.contains(promise)
    }

    fn position(self, index: usize) -> InsnInfo<'a> {
        self.ssa.insn(self.member(index).position)
    }

    /// The last of the present insns that runs before the member. The member reads what the
    /// registers hold just after it.
    fn insn_before(self, index: usize) -> InsnInfo<'a> {
        let position = self.position(index);
        if self.member(index).stays() { position.prev().unwrap_or(position) } else { position }
    }

    /// Whether this attempt made `reg`.
    fn is_new_pseudo(self, reg: RegNo) -> bool {
        reg >= self.editor.checkpoint.reg_bound()
    }

    /// The members' new writes of `resource`, in order.
    fn new_writes(
        self,
        resource: Resource,
    ) -> impl DoubleEndedIterator<Item = NewWrite<'a>> + Clone {
        self.group.writers_of(resource).filter_map(move |member| {
            let write = self.member(member).write_of(resource)?;
            Some(NewWrite { member, position: self.position(member), write })
        })
    }

    /// The old definition that `new` takes over.
    fn taken_over_by(self, new: NewWrite<'a>) -> Option<DefInfo<'a>> {
        Some(self.ssa.def(new.write.takes_over?))
    }

    /// Whether `new` takes a definition to another block, so that phis may be missing for it.
    fn changes_block(self, new: NewWrite<'a>) -> bool {
        self.taken_over_by(new).is_some_and(|def| def.bb() != new.position.bb())
    }

    /// The last outside definition up to `point` in the order.
    fn outside_def_up_to(self, resource: Resource, point: InsnInfo<'a>) -> Option<DefInfo<'a>> {
        successors(self.ssa.last_def_up_to(resource, point), |def| def.prev_def())
            .find(|def| !self.group.contains(def.insn()))
    }

    /// The first outside definition after `point` in the order.
    fn outside_def_after(self, resource: Resource, point: InsnInfo<'a>) -> Option<DefInfo<'a>> {
        successors(point.def_after(resource), |def| def.next_def())
            .find(|def| !self.group.contains(def.insn()))
    }

    /// The definition of `reg`, if it is and will be the only one, and no call clobbers the
    /// register. Its value is then available wherever it dominates.
    fn single_def(self, reg: RegNo) -> Option<DefInfo<'a>> {
        let def = self.ssa.single_dominating_def(reg)?;
        let gains_def =
            self.new_writes(reg.into()).any(|new| new.write.takes_over != Some(def.id()));
        if gains_def || self.ssa.call_clobbered_regs.contains(reg) {
            return None;
        }
        Some(def)
    }
}
