//! The names under which GCC looks for the pattern of an operation.

use rtlssa_rtl::{Code, Mode};

/// The standard name for `code` with a result of `mode`, such as `addsi3` or `zero_extendqisi2`.
///
/// `operand_mode` counts only for a conversion, or for a product of narrower operands. `set` stands
/// for a move, and `if_then_else` for a conditional one.
pub fn standard_name(code: Code, mode: Mode, operand_mode: Mode) -> Option<String> {
    use Code::*;
    let to = mode.name().to_lowercase();
    let from = operand_mode.name().to_lowercase();
    let conversion = |stem: &str| Some(format!("{stem}{from}{to}2"));
    let stem = match code {
        Set => return Some(format!("mov{to}")),
        IfThenElse => return Some(format!("mov{to}cc")),
        SmulHighpart => return Some(format!("smul{to}3_highpart")),
        UmulHighpart => return Some(format!("umul{to}3_highpart")),
        SignExtract => return Some(format!("extv{to}")),
        ZeroExtract => return Some(format!("extzv{to}")),
        VecDuplicate | VecSeries => return Some(format!("{code}{to}")),
        Mult if operand_mode != mode && operand_mode != Mode::VOID => {
            return Some(format!("mul{from}{to}3"));
        }
        SignExtend | FloatExtend => return conversion("extend"),
        ZeroExtend => return conversion("zero_extend"),
        Truncate | FloatTruncate => return conversion("trunc"),
        SsTruncate => return conversion("sstrunc"),
        UsTruncate => return conversion("ustrunc"),
        Float => return conversion("float"),
        UnsignedFloat => return conversion("floatuns"),
        Fix => return conversion("fix_trunc"),
        UnsignedFix => return conversion("fixuns_trunc"),
        FractConvert => return conversion("fract"),
        UnsignedFractConvert => return conversion("fractuns"),
        SatFract => return conversion("satfract"),
        UnsignedSatFract => return conversion("satfractuns"),
        Plus => "add",
        Minus => "sub",
        Mult => "mul",
        SsPlus => "ssadd",
        UsPlus => "usadd",
        SsMinus => "sssub",
        UsMinus => "ussub",
        SsMult => "ssmul",
        UsMult => "usmul",
        SsDiv => "ssdiv",
        UsDiv => "usdiv",
        SsNeg => "ssneg",
        UsNeg => "usneg",
        Ashift => "ashl",
        SsAshift => "ssashl",
        UsAshift => "usashl",
        Ashiftrt => "ashr",
        Lshiftrt => "lshr",
        Rotate => "rotl",
        Rotatert => "rotr",
        Not => "one_cmpl",
        Div | Udiv | Mod | Umod | And | Ior | Xor | Smin | Smax | Umin | Umax | Copysign | Neg
        | Abs | Sqrt | Bswap | Ffs | Clrsb | Clz | Ctz | Popcount | Parity | Fma => code.name(),
        _ => return None,
    };
    // The digit counts the operands, the result included.
    Some(format!("{stem}{to}{}", code.arity()? + 1))
}
