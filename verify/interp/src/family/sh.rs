//! SuperH.

use rtlssa_rtl::{Code, Expr};

use super::{Family, GENERIC, Meaning};

pub(super) const FAMILY: Family =
    Family { unspec, byte_test, shifts_whole_words: true, prologue_saves_varargs: true, ..GENERIC };

fn unspec(name: &str, expr: Expr<'_>) -> Option<Meaning> {
    use Meaning::*;
    Some(match name {
        "ALIGN" => Barrier,
        "MOVA" | "GOTOFF" | "PLT" | "PCREL" => Operand(0),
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

/// `cmp/str` is written as a test that the four bytes have no bit in common.
fn byte_test(comparison: Expr<'_>) -> Option<Expr<'_>> {
    if comparison.code() != Code::Eq || comparison.operand(0).code() != Code::And {
        return None;
    }
    let bytes = comparison.walk().filter(|part| part.code() == Code::ZeroExtract);
    let words: Vec<_> = bytes.map(|byte| byte.operand(0)).collect();
    if words.len() == 4 && words[0].code() == Code::Xor { Some(words[0]) } else { None }
}
