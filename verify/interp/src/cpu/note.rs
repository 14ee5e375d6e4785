//! Comparing what an insn computes with what its `REG_EQUAL` note says.

use rtlssa_rtl::{Code, Expr, Insn, Mode, RegNoteKind, RtxFlags, Stage};

use super::{Cpu, Host, width_of};
use crate::ops::Scalar;

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Performs `insn`, and shows the host its result beside the value of its note.
    pub(super) fn perform_with_note(&mut self, insn: Insn<'a>) -> Result<(), H::Stop> {
        let Some((dest, note)) = noted_register(insn) else { return self.perform(insn.pattern()) };
        // The note reads its registers before the insn writes any.
        let noted = self.eval(note, width_of(dest.mode())?)?;
        self.perform(insn.pattern())?;
        self.host.on_note(self.frame.read_expr(dest)?, noted)
    }
}

/// The register that `insn` sets and its `REG_EQUAL` note, if the note can be evaluated.
fn noted_register(insn: Insn<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    let note = insn.find_note(RegNoteKind::Equal)?;
    // After allocation, a note may name a register that has been given to another value.
    if insn.function().stage() != Stage::Unallocated {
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
        _ => false,
    }
}
