//! Checking `REG_EQUAL`, `REG_DEAD` and `REG_UNUSED` notes against what a run does.

use std::fmt;

use rtlssa_rtl::cfg::EdgeFlags;
use rtlssa_rtl::{
    Code, Expr, Function, Insn, InsnKind, Mode, RegKind, RegNo, RegNoteKind, RtxFlags, Stage,
};
use smallvec::SmallVec;

use super::{Cpu, Host, width_of};
use crate::Site;
use crate::ops::Scalar;
use crate::value::Value;

/// A note that a run has shown to be false.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FalseNote {
    /// The insn that has the note.
    pub site: Site,
    /// `REG_EQUAL`, `REG_DEAD` or `REG_UNUSED`.
    pub kind: RegNoteKind,
    /// The note as a dump prints it, such as `REG_DEAD (reg:SI 90)`.
    pub note: String,
    /// What the run showed, such as "insn 12 reads r90 afterwards".
    pub evidence: String,
}

impl fmt::Display for FalseNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} is false: {}", self.site, self.note, self.evidence)
    }
}

/// A note on an insn.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub(crate) insn: Insn<'a>,
    pub(crate) kind: RegNoteKind,
    pub(crate) datum: Expr<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Evidence<'a> {
    Read { reg: RegNo, reader: Insn<'a> },
    Value { found: u128, noted: u128 },
}

#[derive(Clone, Copy)]
pub(crate) struct Refuted<'a> {
    pub(crate) claim: Claim<'a>,
    pub(crate) evidence: Evidence<'a>,
}

impl Refuted<'_> {
    pub(crate) fn describe(self) -> FalseNote {
        let Claim { insn, kind, datum } = self.claim;
        let func = insn.function();
        let evidence = match self.evidence {
            Evidence::Read { reg, reader } => {
                format!(
                    "insn {} reads {} afterwards",
                    reader.uid(),
                    func.machine().display_reg(reg)
                )
            }
            Evidence::Value { found, noted } => {
                format!("the insn gives {found:#x}, and the note {noted:#x}")
            }
        };
        let printed = datum.to_string();
        let words: Vec<_> = printed.split_whitespace().collect();
        let note = format!("{} {}", kind.name(datum.pool()), words.join(" "));
        FalseNote { site: Site::new(func, Some(insn.uid())), kind, note, evidence }
    }
}

#[derive(Clone, Default)]
pub(crate) struct NoteWatch<'a> {
    /// By register, the note which says that nothing reads the value that it has now.
    claims: Vec<Option<Claim<'a>>>,
    /// The current insn, and the registers that it has written.
    insn: Option<Insn<'a>>,
    written: SmallVec<[RegNo; 8]>,
    /// Each false note is here once.
    pub(crate) refuted: Vec<Refuted<'a>>,
}

impl<'a> NoteWatch<'a> {
    pub(super) fn reset(&mut self) {
        self.forget_claims();
        self.refuted.clear();
    }

    /// Control goes where GCC's graph has no edge, as when `setjmp` returns again.
    pub(crate) fn forget_claims(&mut self) {
        self.claims.clear();
        self.insn = None;
    }

    pub(super) fn on_insn(&mut self, next: Insn<'a>) {
        if let Some(insn) = self.insn.replace(next) {
            if insn.kind() == InsnKind::Call && !follows(next, insn) {
                // An exception or a nonlocal jump gives registers new values that no insn shows.
                self.claims.clear();
            } else {
                self.believe(insn);
            }
        }
        self.written.clear();
    }

    /// Takes up the death notes of `insn`, which has run.
    fn believe(&mut self, insn: Insn<'a>) {
        let func = insn.function();
        for note in insn.notes() {
            if !matches!(note.kind, RegNoteKind::Dead | RegNoteKind::Unused)
                || func.has_delay_slots()
            {
                continue;
            }
            let datum = note.value;
            let Some(first) = datum.as_reg() else { continue };
            for reg in first.range(func.machine().reg_count(first, datum.mode())) {
                // REG_DEAD speaks of the value that the insn has read, and REG_UNUSED of a new one.
                let holds_that_value =
                    self.written.contains(&reg) == (note.kind == RegNoteKind::Unused);
                if !holds_that_value || !has_liveness(reg, func) {
                    continue;
                }
                let index = reg.0 as usize;
                if index >= self.claims.len() {
                    self.claims.resize(index + 1, None);
                }
                self.claims[index] = Some(Claim { insn, kind: note.kind, datum });
            }
        }
    }

    /// A write of any part ends a claim, as a later read may want only that part.
    #[inline]
    pub(super) fn on_set(&mut self, reg: RegNo) {
        self.written.push(reg);
        if let Some(claim) = self.claims.get_mut(reg.0 as usize) {
            *claim = None;
        }
    }

    /// GCC takes a register that has no value for dead, so a read of one refutes nothing.
    #[inline]
    pub(super) fn on_read(&mut self, expr: Expr<'a>, value: Value, reader: Insn<'a>) {
        let Some(first) = expr.as_reg() else { return };
        for reg in first.range(reader.function().machine().reg_count(first, expr.mode())) {
            if let Some(&Some(claim)) = self.claims.get(reg.0 as usize)
                && !value.is_unknown(width_of(expr.mode()).unwrap_or(u32::MAX))
            {
                self.refute(Refuted { claim, evidence: Evidence::Read { reg, reader } });
            }
        }
    }

    pub(crate) fn refute(&mut self, new: Refuted<'a>) {
        let is_same = |old: &Refuted<'_>| {
            let (old, new) = (old.claim, new.claim);
            std::ptr::eq(old.insn.function(), new.insn.function())
                && old.insn.id() == new.insn.id()
                && old.datum.id() == new.datum.id()
        };
        if !self.refuted.iter().any(is_same) {
            self.refuted.push(new);
        }
    }
}

/// Whether `next` is the instruction that comes after `insn` if that does not jump.
fn follows(next: Insn<'_>, insn: Insn<'_>) -> bool {
    let mut after = std::iter::successors(insn.next(), |insn| insn.next());
    if let Some(own) = after.find(|insn| insn.kind().is_nondebug()) {
        return own.id() == next.id();
    }
    let (Some(from), Some(to)) = (insn.block(), next.block()) else { return false };
    let cfg = insn.function().cfg();
    let mut edges = cfg.succs(from).iter().map(|&edge| &cfg[edge]);
    edges.any(|edge| edge.flags.contains(EdgeFlags::FALLTHRU) && edge.dest() == to)
}

/// Whether a death note of `reg` says that nothing reads it. The pointers to the frame are always
/// live, and once the x87's registers are a stack, such a note says that the insn pops one.
fn has_liveness(reg: RegNo, func: &Function) -> bool {
    let machine = func.machine();
    let Some(hard) = machine.hard_reg(reg) else { return reg >= machine.first_ordinary_pseudo() };
    if hard.kind == RegKind::Float {
        let may_be_stacked = machine.has_mode(Mode::XF) && machine.can_hold(reg, Mode::XF);
        return !may_be_stacked || func.stage() != Stage::WithPrologue;
    }
    hard.kind == RegKind::Flags || !machine.fixed_regs.contains(reg)
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Performs `insn`, and compares its result with the value of its `REG_EQUAL` note.
    pub(super) fn perform_with_note(&mut self, insn: Insn<'a>) -> Result<(), H::Stop> {
        let Some((dest, note)) = noted_register(insn) else { return self.perform(insn.pattern()) };
        // The note reads its registers before the insn writes any. It does not keep them alive.
        let watch = self.frame.watch.take();
        let noted = self.eval(note, width_of(dest.mode())?);
        self.frame.watch = watch;
        let noted = noted?;
        self.perform(insn.pattern())?;
        let found = self.frame.read_expr(dest)?;
        let Some(notes) = self.frame.note_watch() else { return self.host.on_note(found, noted) };
        if (found.bits ^ noted.bits) & !found.undefined & !noted.undefined != 0 {
            let claim = Claim { insn, kind: RegNoteKind::Equal, datum: note };
            let evidence = Evidence::Value { found: found.bits, noted: noted.bits };
            notes.refute(Refuted { claim, evidence });
        }
        Ok(())
    }
}

/// The register that `insn` sets and its `REG_EQUAL` note, if the note can be evaluated.
fn noted_register(insn: Insn<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    let note = insn.find_note(RegNoteKind::Equal)?;
    // After allocation, a note may name a register that has been given to another value.
    if insn.function().stage() != Stage::Unallocated && note.code() != Code::ConstInt {
        return None;
    }
    let (dest, _) = insn.single_set()?;
    let fits = note.mode() == dest.mode() || note.code() == Code::ConstInt;
    if dest.code() != Code::Reg || !is_integer(dest.mode()) || !fits {
        return None;
    }
    if !note.walk().all(is_plain_arithmetic) {
        return None;
    }
    Some((dest, note))
}

fn is_integer(mode: Mode) -> bool {
    matches!(Scalar::of(mode), Some(Scalar::Int(_)))
}

/// Whether evaluating `part` leaves no mark on the run: it cannot fault, and asks for no input.
fn is_plain_arithmetic(part: Expr<'_>) -> bool {
    use Code::*;
    match part.code() {
        ConstInt => true,
        Subreg => is_integer(part.mode()) && !part.flags().contains(RtxFlags::IN_STRUCT),
        SignExtend | ZeroExtend => is_integer(part.mode()) && is_integer(part.operand(0).mode()),
        Reg | Plus | Minus | Mult | Neg | Not | And | Ior | Xor | Ashift | Ashiftrt | Lshiftrt
        | Truncate => is_integer(part.mode()),
        Div | Mod | Udiv | Umod => is_integer(part.mode()) && part.operand(1).as_int() > Some(0),
        _ => false,
    }
}
