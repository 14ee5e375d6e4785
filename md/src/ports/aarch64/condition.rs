//! The condition codes.

use rtlssa_rtl::{Code, Expr};

/// The conditions by their encoding, in which the low bit negates.
pub(super) const NAMES: [&str; 14] =
    ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"];

/// The encoding of the condition that tests a comparison of the flags with zero. The mode of the
/// flags tells which of them are valid, and what they mean.
pub(super) fn encoding(comparison: Expr<'_>) -> Option<usize> {
    use Code::*;
    // Each list has the codes that the conditions of `NAMES` stand for.
    let (mode, none) = (comparison.operands().next()?.mode(), Pc);
    let codes: &[Code] = match mode.name() {
        "CC" => &[Eq, Ne, Geu, Ltu, none, none, none, none, Gtu, Leu, Ge, Lt, Gt, Le],
        "CC_SWP" => &[Eq, Ne, Leu, Gtu, none, none, none, none, Ltu, Geu, Le, Gt, Lt, Ge],
        "CCFP" | "CCFPE" => {
            &[Eq, Ne, none, none, Lt, Unge, Unordered, Ordered, Ungt, Le, Ge, Unlt, Gt, Unle]
        }
        "CC_NZC" => &[Eq, Ne, Geu, Ltu, Lt, Ge, none, none, Gtu, Leu],
        "CC_NZ" => &[Eq, Ne, none, none, Lt, Ge],
        "CC_Z" => &[Eq, Ne],
        "CC_C" => &[none, none, Ltu, Geu],
        "CC_ADC" => &[none, none, Geu, Ltu],
        "CC_V" => &[none, none, none, none, none, none, Ne, Eq],
        _ => &[],
    };
    codes.iter().position(|&code| code == comparison.code())
}
