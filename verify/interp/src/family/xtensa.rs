//! Xtensa.

use rtlssa_rtl::Expr;

use super::{Family, GENERIC, Meaning};

pub(super) const FAMILY: Family = Family { unspec, division_traps: true, ..GENERIC };

fn unspec(name: &str, _: Expr<'_>) -> Option<Meaning> {
    match name {
        "MEMW" | "NOP" => Some(Meaning::Barrier),
        "PLT" => Some(Meaning::Operand(0)),
        _ => None,
    }
}
