//! The unspecs whose meaning the analysis needs. Each name belongs to one port.

use rtlssa_rtl::{Code, Expr, View};

use crate::tree::only;

/// The symbol whose address `mem` holds, if it is in x86-64's global offset table. The other
/// targets write such a load as a move of the symbol.
pub(super) fn got_entry(mem: Expr<'_>) -> Option<Expr<'_>> {
    let View::Unary(Code::Const, slot) = mem.operand(0).view() else { return None };
    let View::Unspec("UNSPEC_GOTPCREL", operands) = slot.view() else { return None };
    only(operands)
}

/// The test that fails on the flags which an AArch64 conditional compare leaves if it is skipped.
pub(super) fn failed_by_skipped_compare(flags: Expr<'_>) -> Option<Code> {
    use Code::*;
    let View::Unspec("UNSPEC_NZCV", mut operands) = flags.view() else { return None };
    let encodings = [(0, Eq), (2, Geu), (8, Gtu), (10, Ge), (12, Gt)];
    let number = operands.next()?.as_int()?;
    let (_, code) = encodings.into_iter().find(|&(encoding, _)| encoding == number & !1)?;
    if number & 1 == 0 { Some(code) } else { code.reversed() }
}

/// The symbol whose address `expr` is, if that is found from PowerPC's table of contents or from
/// ARM's program counter.
pub(super) fn relative_address(expr: Expr<'_>) -> Option<Expr<'_>> {
    match expr.view() {
        View::Unspec("UNSPEC_TOCREL", mut operands) => operands.next(),
        View::Unspec("UNSPEC_PIC_UNIFIED", mut operands) => {
            let View::Unary(Code::Const, offset) = operands.next()?.view() else { return None };
            let View::Unspec("UNSPEC_SYMBOL_OFFSET", mut ends) = offset.view() else { return None };
            ends.next()
        }
        _ => None,
    }
}
