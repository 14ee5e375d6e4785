//! m68k. Its dumps give unspecs by number.

use rtlssa_rtl::{Code, Expr};

use super::{Family, GENERIC, Meaning};

pub(super) const FAMILY: Family =
    Family { unspec, division_traps: true, has_excess_precision: |_| true, ..GENERIC };

fn unspec(number: &str, expr: Expr<'_>) -> Option<Meaning> {
    let is_volatile = expr.code() == Code::UnspecVolatile;
    // The second operand of a relocation says its kind. Zero is a slot of the global offset table.
    let is_got_slot = expr.operands().nth(1).and_then(Expr::as_int) == Some(0);
    Some(match (number, is_volatile) {
        ("0", true) | ("5", false) => Meaning::Barrier,
        ("3", false) => Meaning::Constant(0),
        ("6" | "7", false) if is_got_slot => Meaning::GotSlot,
        _ => return None,
    })
}
