//! `REG_DEAD` and `REG_UNUSED` notes, computed from the patterns.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{ExprId, Function, Insn, InsnId, Mode, RegNo, RegNoteKind, RegSet};

use crate::mention::{mentioned_regs, regs_of};
use crate::{Access, Artificial, Dataflow, Role};

/// A value whose life ends at an insn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeathNote {
    /// Where it ends.
    pub insn: InsnId,
    /// [`Dead`](RegNoteKind::Dead) for the last read of a value, and
    /// [`Unused`](RegNoteKind::Unused) for a write that nothing reads.
    pub kind: RegNoteKind,
    /// The value's first register.
    pub reg: RegNo,
    /// Its mode. A value in several registers has one note if all die, else one for each that does.
    pub mode: Mode,
    /// The insn's own `reg` for just this value, if it has one.
    expr: Option<ExprId>,
}

impl Dataflow {
    /// The death notes of the insns of `block`, in order of insn.
    ///
    /// As in GCC, the block's artificial uses get no notes, nor does what a call clobbers, and an
    /// insn that sets a register does not also end the life of its old value.
    pub fn death_notes(&self, func: &Function, block: BlockId) -> Vec<DeathNote> {
        self.assert_describes(func);
        let mut notes = Vec::new();
        self.add_death_notes(func, block, &mut notes);
        notes
    }

    fn add_death_notes(&self, func: &Function, block: BlockId, notes: &mut Vec<DeathNote>) {
        let exempt = Artificial::of(func, block).uses();
        let mut live = self.live_out(block).clone();
        let start = notes.len();
        let mut dying = RegSet::new();
        for (id, accesses) in self.accesses().block(block).rev() {
            let insn = func.insn(id);
            for write in accesses.writes {
                let Some(reg) = write.live_reg() else { continue };
                let is_call_clobber = !write.is_set() && accesses.call_abi.is_some();
                if !is_call_clobber && !live.contains(reg) && !exempt.contains(reg) {
                    dying.insert(reg);
                }
            }
            name_values(insn, RegNoteKind::Unused, &mut dying, notes);

            for reg in accesses.writes.iter().filter_map(|write| write.live_reg()) {
                live.remove(reg);
            }
            if let Some(killed) = self.call_kills.of(accesses) {
                live.subtract(killed);
            }
            for reg in accesses.reads.iter().filter_map(|read| read.live_reg()) {
                let is_set = || accesses.find_write(reg).is_some_and(Access::is_set);
                if live.insert(reg) && !exempt.contains(reg) && !is_set() {
                    dying.insert(reg);
                }
            }
            name_values(insn, RegNoteKind::Dead, &mut dying, notes);
        }
        notes[start..].reverse();
    }
}

/// Empties `dying` into notes that name the registers as `insn` does.
fn name_values(insn: Insn<'_>, kind: RegNoteKind, dying: &mut RegSet, notes: &mut Vec<DeathNote>) {
    if dying.is_empty() {
        return;
    }
    let mut note =
        |reg, mode, expr| notes.push(DeathNote { insn: insn.id(), kind, reg, mode, expr });
    let role = if kind == RegNoteKind::Unused { Role::Write } else { Role::Read };
    let mut values = mentioned_regs(insn, role);
    values.retain(|value| value.as_reg().is_some_and(|first| dying.contains(first)));
    // The widest value first, so that it gets one note and its parts get none.
    values.sort_by_key(|&value| std::cmp::Reverse(regs_of(insn, value).count()));
    for &value in &values {
        let regs = regs_of(insn, value);
        if let Some(first) = value.as_reg()
            && regs.clone().all(|reg| dying.contains(reg))
        {
            for reg in regs {
                dying.remove(reg);
            }
            note(first, value.mode(), Some(value.id()));
        }
    }
    let machine = insn.function().machine();
    for reg in dying.iter() {
        note(reg, machine.raw_mode(reg), None);
    }
    dying.clear();
}

/// Replaces the `REG_DEAD` and `REG_UNUSED` notes of `func` with fresh ones.
pub fn update_death_notes(func: &mut Function) {
    let dataflow = Dataflow::build(func);
    let mut notes = Vec::with_capacity(dataflow.accesses().insn_count());
    for block in func.blocks() {
        dataflow.add_death_notes(func, block, &mut notes);
    }
    let is_death = |kind| matches!(kind, RegNoteKind::Dead | RegNoteKind::Unused);
    let noted = func.chain().filter(|insn| insn.notes().any(|note| is_death(note.kind)));
    for insn in noted.map(Insn::id).collect::<Vec<_>>() {
        func.insn_mut(insn).retain_notes(|note| !is_death(note.kind));
    }
    for note in notes {
        let reg = note.expr.unwrap_or_else(|| func.exprs_mut().reg(note.mode, note.reg));
        func.insn_mut(note.insn).add_note(note.kind, reg);
    }
}
