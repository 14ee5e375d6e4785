//! Values that a change may have altered in bits which no instruction needs.
//!
//! ```text
//! r91 = sign_extend r90                 ; becomes r91 = r90
//! r92 = r91 + 1
//! debug x => r92                        ; would now be wrong
//! r93 = r92 & 255
//! ```
//!
//! Notes, debug insns and promoted subregs may speak of such bits, in the value itself and in all
//! that is computed from it. `Editor::altered` has the values of which none speaks any more, so
//! that a pass visits each only once.

use rtlssa_dataflow::InsnProperties;
use rtlssa_rtl::{Code, Expr, ExprId, RtxFlags};

use super::change::Promises;
use super::debug::Repairs;
use super::group::{Group, Member};
use crate::{DefId, DefInfo, Editor, InsnInfo, SsaInsnId, UseInfo, UseKind, Value};

impl Editor<'_> {
    /// Whether the group may alter a value, or reads one that has been altered.
    pub(super) fn alters_values(&self, group: &Group) -> bool {
        group.members.iter().any(|member| {
            let proposal = group.proposal(member);
            let is_vouched_for = proposal.promises.contains(Promises::KEEPS_VALUES);
            let may_alter = !is_vouched_for && !proposal.is_exact();
            may_alter && (kept_sets(member).next().is_some() || self.flow.selects(group, member))
                || member.reads.iter().any(|read| self.is_altered(read.value))
        })
    }

    pub(super) fn is_altered(&self, value: Value) -> bool {
        matches!(value, Value::Def(def) if self.altered.contains(&def))
    }

    /// Marks what the group sets, and all that follows from it, as altered. Returns their readers.
    pub(super) fn mark_altered(&mut self, group: &Group, repairs: &mut Repairs) -> Vec<SsaInsnId> {
        let mut todo: Vec<_> = group.members.iter().flat_map(kept_sets).collect();
        todo.extend(self.flow.selections.iter().map(|selection| selection.phi));
        let mut readers = Vec::new();
        while let Some(id) = todo.pop() {
            if !self.altered.insert(id) {
                continue;
            }
            let def = self.def(id);
            todo.extend(def.uses(UseKind::Phi).filter_map(UseInfo::phi).map(|phi| phi.id()));
            let first_new = readers.len();
            for reader in def.uses(UseKind::Real).map(UseInfo::insn) {
                readers.push(reader.id());
                // All of an argument is needed, so a call's results stay the same.
                if !reader.properties().contains(InsnProperties::CALL) {
                    todo.extend(register_sets(reader));
                }
            }
            self.record_altered_def(id, &readers[first_new..], repairs);
        }
        readers
    }

    /// Ends the work on a group that alters values. `members` are its insns as they are now.
    pub(super) fn settle_altered(&mut self, members: &[SsaInsnId], readers: &[SsaInsnId]) {
        for &insn in members {
            self.altered.extend(register_sets(self.ssa.insn(insn)));
        }
        for &insn in members.iter().chain(readers) {
            self.drop_promotions(insn);
        }
    }

    /// A promoted subreg claims that its register holds an extension of the low part.
    ///
    /// ```text
    /// r91:DI = sign_extend r90:SI       ; becomes a copy
    /// r92:SI = subreg/s r91             ; must lose `/s`, or a later pass trusts the high bits
    /// ```
    fn drop_promotions(&mut self, insn: SsaInsnId) {
        let insn = self.insn(insn);
        if insn.is_deleted() {
            return;
        }
        let Some(rtl) = insn.rtl() else { return };
        let is_doubtful = |part: &Expr<'_>| {
            if part.code() != Code::Subreg || !part.flags().contains(RtxFlags::IN_STRUCT) {
                return false;
            }
            let use_ = part.operand(0).as_reg().and_then(|reg| insn.find_use(reg));
            use_.is_some_and(|use_| self.is_altered(Value::of(use_)))
        };
        let old = self.func.insn(rtl).pattern();
        let subregs: Vec<ExprId> = old.walk().filter(is_doubtful).map(Expr::id).collect();
        if subregs.is_empty() {
            return;
        }
        let old = old.id();
        let new = self.func.exprs_mut().rewrite(old, &mut |pool, part| {
            if subregs.contains(&part) {
                Some(pool.with_flags(part, RtxFlags::empty()))
            } else {
                None
            }
        });
        self.func.insn_mut(rtl).set_pattern(new);
    }
}

/// The old sets of registers that `member` goes on making.
fn kept_sets(member: &Member) -> impl Iterator<Item = DefId> {
    let sets = member.writes.iter().filter(|write| write.is_set() && !write.resource.is_memory());
    sets.filter_map(|write| write.takes_over)
}

fn register_sets(insn: InsnInfo<'_>) -> impl Iterator<Item = DefId> {
    insn.defs().filter(|def| def.is_set() && !def.resource().is_memory()).map(DefInfo::id)
}
