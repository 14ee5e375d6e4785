//! Extensions and truncations that meet.

use crate::Code::*;
use crate::simplify::term::Term;
use crate::{ExprId, ExprPool, RtxFlags};

pub(super) fn widening(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let a = pool.term(term.left);
    let (mode, from) = (term.mode, term.width().and(a.width())?);
    match (term.code, a.code) {
        (_, ZeroExtend) | (SignExtend, SignExtend) => Some(pool.unary(a.code, mode, a.left)),
        _ if a.is_comparison() => Some(pool.binary(a.code, mode, a.left, a.right)),
        (_, Subreg) if pool.subreg_byte(a.id)? != 0 => None,
        (_, Subreg | Truncate) => {
            let whole = pool.term(a.left);
            let room = whole.width().filter(|&room| room > from)?;
            let is_extended = match term.code {
                ZeroExtend => pool.nonzero_bits(whole.id, room) & !from.mask() == 0,
                _ => pool.significant_bits(whole.id, room) <= from.bits(),
            };
            match is_extended || is_promoted(pool, term, a) {
                false => None,
                true if term.width()? > room => Some(pool.unary(term.code, mode, whole.id)),
                true => pool.lowpart(mode, whole.id, whole.mode),
            }
        }
        // Few machines have arithmetic on less than 32 bits, and the mask does the extending.
        (_, And) if from.bits() < 32 && matches!(pool.get(a.left).code(), Reg | Subreg) => {
            let mask = pool.int_of(a.right).filter(|&it| it >= 0 || term.code == ZeroExtend)?;
            let wide = pool.lowpart(mode, a.left, a.mode)?;
            Some(pool.with_int(And, mode, wide, from.unsigned(mask) as i128))
        }
        _ => None,
    }
}

/// Whether GCC has marked the register in `part` as holding `extension` of that part.
fn is_promoted(pool: &ExprPool, extension: Term, part: Term) -> bool {
    let kind = if extension.code == ZeroExtend { RtxFlags::VOLATILE } else { RtxFlags::UNCHANGING };
    part.code == Subreg && pool.get(part.id).flags().contains(RtxFlags::IN_STRUCT | kind)
}

pub(super) fn narrowing(pool: &mut ExprPool, term: Term) -> Option<ExprId> {
    let a = pool.term(term.left);
    let width = term.width().filter(|&width| Some(width) < a.width())?;
    if term.code == Subreg && pool.subreg_byte(term.id)? != 0 {
        return None;
    }
    match a.code {
        _ if a.is_extension() => pool.simplify_subreg(term.mode, a.id, a.mode, 0),
        Truncate if term.code == Truncate => Some(pool.unary(Truncate, term.mode, a.left)),
        Lshiftrt | Ashiftrt => {
            let (count, extension) = (pool.shift_count(a)?, pool.term(a.left));
            let is_undone =
                extension.is_extension() && pool.get(extension.left).mode() == term.mode;
            let code = if extension.code == ZeroExtend { Lshiftrt } else { Ashiftrt };
            (is_undone && count < width.bits())
                .then(|| pool.binary(code, term.mode, extension.left, a.right))
        }
        _ => None,
    }
}
