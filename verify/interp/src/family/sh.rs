//! SuperH.

use rtlssa_rtl::Expr;

use super::{Family, GENERIC, Meaning};

pub(super) const FAMILY: Family = Family { unspec, prologue_saves_varargs: true, ..GENERIC };

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "ALIGN" => Barrier,
        "MOVA" | "PIC" | "GOTOFF" | "PLT" | "PCREL" => Operand(0),
        "GOT" => GotSlot,
        "CALLER" => Constant(0),
        // An entry of a jump table holds its own index here.
        "CASESI" => Operand(usize::from(expr.operands().len() > 2)),
        "CONST2" => PoolEntry(2),
        "CONST4" => PoolEntry(4),
        "CONST8" => PoolEntry(8),
        "SFUNC" | "FPSCR_STAT" | "FPSCR_MODES" => Junk,
        "MOVUA" => LoadBlock(4),
        _ => return None,
    })
}
