//! The operator lists of built-in functions, which GCC's build generates.

use std::fmt::Write as _;

/// The functions on floats that have an internal function too.
const WITH_INTERNAL: &str = "ACOS ACOSH ASIN ASINH ATAN ATAN2 ATANH CEIL COPYSIGN COS COSH EXP EXP10 \
    EXP2 EXPM1 FLOOR FMA FMAX FMIN FMOD HYPOT ILOGB LDEXP LOG LOG10 LOG1P LOG2 LOGB NEARBYINT POW \
    REMAINDER RINT ROUND ROUNDEVEN SCALB SIGNBIT SIGNIFICAND SIN SINH SQRT TAN TANH TRUNC";
const WITHOUT_INTERNAL: &str = "CABS CACOS CACOSH CARG CASIN CASINH CATAN CATANH CBRT CCOS CCOSH CEXP \
    CEXPI CIMAG CLOG CONJ CPOW CPROJ CREAL CSIN CSINH CSQRT CTAN CTANH DREM ERF ERFC FABS FDIM FREXP \
    GAMMA ICEIL IFLOOR IRINT IROUND J0 J1 JN LCEIL LFLOOR LGAMMA LLCEIL LLFLOOR LLRINT LLROUND LRINT \
    LROUND MODF NEXTAFTER NEXTTOWARD POW10 POWI REMQUO SCALBLN SCALBN SINCOS TGAMMA Y0 Y1 YN";
const ON_INTEGERS: &str = "CLRSB CLZ CTZ FFS PARITY POPCOUNT";
const INTERNAL_ONLY: [&str; 3] = ["FMS", "FNMA", "FNMS"];

const C_FLOATS: [&str; 3] = ["F", "", "L"];
const OTHER_FLOATS: [&str; 7] = ["F16", "F32", "F64", "F128", "F32X", "F64X", "F128X"];
const INTEGERS: [&str; 4] = ["", "L", "LL", "IMAX"];

/// Each function's list has its builtins, and then its internal function or `null`.
pub(crate) fn operator_lists() -> String {
    let mut text = String::new();
    let mut define = |list: &str, name: &str, suffixes: &[&str], has_internal: bool| {
        let builtins: Vec<_> =
            suffixes.iter().map(|suffix| format!("BUILT_IN_{name}{suffix}")).collect();
        let last = if has_internal { format!("IFN_{name}") } else { "null".into() };
        _ = writeln!(text, "(define_operator_list {name}{list} {} {last})", builtins.join(" "));
    };
    for (names, has_internal) in [(WITH_INTERNAL, true), (WITHOUT_INTERNAL, false)] {
        for name in names.split_whitespace() {
            define("", name, &C_FLOATS, has_internal);
            define("_ALL", name, &[&C_FLOATS[..], &OTHER_FLOATS].concat(), has_internal);
        }
    }
    for name in ON_INTEGERS.split_whitespace() {
        define("", name, &INTEGERS, true);
    }
    text
}

pub(crate) fn is_float_function(name: &str) -> bool {
    let name = name.strip_prefix("BUILT_IN_").or(name.strip_prefix("IFN_")).unwrap_or(name);
    let families = [WITH_INTERNAL, WITHOUT_INTERNAL].into_iter().flat_map(str::split_whitespace);
    let mut suffixes = families.chain(INTERNAL_ONLY).filter_map(|family| name.strip_prefix(family));
    suffixes.any(|suffix| C_FLOATS.contains(&suffix) || OTHER_FLOATS.contains(&suffix))
}
