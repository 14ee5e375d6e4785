//! The condition codes.

use rtlssa_rtl::{Code, Expr, Mode};

/// The conditions by their encoding, in which the low bit negates.
pub(super) const NAMES: [&str; 14] =
    ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"];

/// The encoding of the condition that tests a comparison of the flags with zero. The mode of the
/// flags tells which of them are valid, and what they mean.
pub(super) fn encoding(comparison: Expr<'_>) -> Option<usize> {
    codes(comparison.operands().next()?.mode()).iter().position(|&code| code == comparison.code())
}

/// Whether the instruction for `compare` gets right the flags that `test` reads.
pub(super) fn allows_test(compare: Expr<'_>, test: Code) -> bool {
    use Code::*;
    if !codes(compare.mode()).contains(&test) {
        return false;
    }
    if compare.mode().name() != "CC_NZ" || matches!(test, Eq | Ne) {
        return true;
    }
    // N is the top bit of a whole register. `tst w0, 255` does for `(compare (reg:QI) 0)`, and a
    // mask for a `zero_extract`, but neither puts the sign of that value there.
    let value = compare.operand(0);
    compare.operand(1).as_int() == Some(0)
        && matches!(value.mode(), Mode::SI | Mode::DI)
        && matches!(value.code(), Plus | Minus | Neg | And)
}

/// The codes that the conditions of `NAMES` stand for, in flags of `mode`.
fn codes(mode: Mode) -> &'static [Code] {
    use Code::*;
    const NONE: Code = Pc;
    match mode.name() {
        "CC" => &[Eq, Ne, Geu, Ltu, NONE, NONE, NONE, NONE, Gtu, Leu, Ge, Lt, Gt, Le],
        "CC_SWP" => &[Eq, Ne, Leu, Gtu, NONE, NONE, NONE, NONE, Ltu, Geu, Le, Gt, Lt, Ge],
        "CCFP" | "CCFPE" => {
            &[Eq, Ne, NONE, NONE, Lt, Unge, Unordered, Ordered, Ungt, Le, Ge, Unlt, Gt, Unle]
        }
        "CC_NZC" => &[Eq, Ne, Geu, Ltu, Lt, Ge, NONE, NONE, Gtu, Leu],
        "CC_NZ" => &[Eq, Ne, NONE, NONE, Lt, Ge],
        "CC_Z" => &[Eq, Ne],
        "CC_C" => &[NONE, NONE, Ltu, Geu],
        "CC_ADC" => &[NONE, NONE, Geu, Ltu],
        "CC_V" => &[NONE, NONE, NONE, NONE, NONE, NONE, Ne, Eq],
        _ => &[],
    }
}
