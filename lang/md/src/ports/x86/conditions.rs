//! The rules that tie an instruction's operands together, and those about the flags register.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass};

use super::constants::{is_made_in_sse, is_short_immediate};
use super::is_64_bit;
use super::registers::is_singled_out;
use crate::{Env, Object, Port};

pub(super) fn install(port: &mut Port) {
    operands(port);
    comparisons(port);
    modes(port);
    for_bundled_description(port);
    // A dump does not tell whether the first splitting pass has run.
    port.define("ix86_pre_reload_split", "!reload_completed");
    // After allocation that depends on the frame.
    port.function("ix86_can_use_return_insn_p", |env, _| {
        if env.is_allocated()? { None } else { Some(false) }
    });
}

fn for_bundled_description(port: &mut Port) {
    for (head, body) in [
        ("x86_two_address_p(code)", "ix86_binary_operator_ok (code, VOIDmode, operands)"),
        ("x86_in_place_p", "ix86_unary_operator_ok ()"),
        ("x86_sets_flags_p(m)", "ix86_match_ccmode (insn, m)"),
        (
            "x86_move_p(to, from)",
            "(!MEM_P (to) || !MEM_P (from)) && ix86_hardreg_mov_ok (to, from)",
        ),
    ] {
        port.define(head, body);
    }
    port.function("x86_condition_p", |_, args| {
        let test = args.expr(0)?;
        Some(can_test(test.code(), test.operands().next()?.mode().name()))
    });
}

/// Whether one condition code tests for `code`, in flags of the mode `flags`.
fn can_test(code: Code, flags: &str) -> bool {
    use Code::*;
    match (code, flags) {
        (Gt | Ge | Unlt | Unle | Uneq | Ltgt | Ordered | Unordered, "CCFP") => true,
        (_, "CCFP") => false,
        (Eq | Ne, _) => flags.starts_with("CC") && flags != "CCGZ",
        (Lt | Ge, _) => matches!(flags, "CC" | "CCGC" | "CCGOC" | "CCNO" | "CCGZ"),
        (Le | Gt, _) => matches!(flags, "CC" | "CCGC" | "CCNO"),
        (Ltu | Geu, _) => matches!(flags, "CC" | "CCC" | "CCGZ"),
        (Leu | Gtu, _) => flags == "CC",
        _ => false,
    }
}

/// Whether the instruction for `compare` gets right the flags that `test` reads.
///
/// `cmp a, b` matches in `CCGOC` too, but `lt` then reads only the sign, which is wrong unless `b`
/// is zero.
pub(super) fn allows_test(env: &Env<'_>, compare: Expr<'_>, test: Code) -> bool {
    let (left, right) = (compare.operand(0), compare.operand(1));
    match compare.mode().name() {
        "CCFP" => left.mode().class() == ModeClass::Float,
        // Only the carry of a sum, as in `a + b < a`, is what the pattern says. `bt` has this mode
        // too, and there `eq` holds if the bit is set.
        "CCC" => {
            matches!(test, Code::Ltu | Code::Geu)
                && left.code() == Code::Plus
                && left.operands().any(|term| term == right)
        }
        _ => env.listed_mode_serves(compare, test).unwrap_or(false),
    }
}

fn is_mem(op: Expr<'_>) -> bool {
    op.code() == Code::Mem
}

fn operands(port: &mut Port) {
    port.function("ix86_binary_operator_ok", |env, args| {
        let [dest, left, right] = [env.operand(0)?, env.operand(1)?, env.operand(2)?];
        let code = args.code(0);
        let mode = args.mode(1)?;
        let commutes = code.is_some_and(|code| {
            code.class() == CodeClass::Commutative || matches!(code, Code::Eq | Code::Ne)
        });
        let is_movzx = |source, mask: Expr<'_>| {
            code == Some(Code::And)
                && (matches!(mode, Mode::HI | Mode::SI) || mode == Mode::DI && is_64_bit(env))
                && is_mem(source)
                && !is_mem(dest)
                && matches!(mask.as_int(), Some(0xff | 0xffff | 0xffff_ffff))
        };
        let fits = |left, right| can_update(dest, left, right) || is_movzx(left, right);
        Some(fits(left, right) || commutes && fits(right, left))
    });
    // What a pattern passes for an operation that has no code.
    port.set("UNKNOWN", Object::Code(Code::Unknown));
    port.function("ix86_unary_operator_ok", |env, _| {
        let (dest, source) = (env.operand(0)?, env.operand(1)?);
        Some(dest == source || !is_mem(dest) && !is_mem(source))
    });
    port.function("ix86_hardreg_mov_ok", |env, args| {
        Some(may_move(env, args.expr(0)?, args.expr(1)?, env.is_allocated()?))
    });
    port.function("ix86_check_movabs", |env, args| {
        let set = args.expr(0)?.effects().next()?;
        let mem =
            set.operands().nth(args.int(1)?.try_into().ok()?)?.walk().find(|&part| is_mem(part))?;
        Some(env.context()?.allows_volatile || !mem.is_volatile())
    });
    port.define("STRIP_UNARY(x)", "UNARY_P (x) ? XEXP (x, 0) : x");
}

/// Whether `dest = left OP right` can become a two-address instruction once `dest` and `left`
/// share a register. It has at most one memory operand, which it may both read and write.
fn can_update(dest: Expr<'_>, left: Expr<'_>, right: Expr<'_>) -> bool {
    let reads_memory =
        |op: Expr<'_>| is_mem(op) || op.code() == Code::VecDuplicate && is_mem(op.operand(0));
    let is_in_place = if is_mem(dest) || is_mem(left) {
        dest == left
    } else {
        left.code().class() != CodeClass::Constant
    };
    is_in_place && !(reads_memory(left) && reads_memory(right))
}

/// Until allocation, only the plainest values go straight into a register that instructions demand
/// by name. Others would keep it busy while the allocator needs it.
fn may_move(env: &Env<'_>, dest: Expr<'_>, source: Expr<'_>, is_allocated: bool) -> Truth {
    if is_allocated
        || !dest.as_reg().is_some_and(is_singled_out)
        || matches!(source.code(), Code::Reg | Code::Mem)
    {
        Truth::True
    } else if dest.mode().class() == ModeClass::Vector {
        is_made_in_sse(env, dest.mode(), source)
    } else {
        is_short_immediate(env, source).into()
    }
}

fn comparisons(port: &mut Port) {
    port.function("ix86_match_ccmode", |_, args| {
        let (flags, comparison) = args.expr(0)?.effects().next()?.as_set()?;
        let is_with_zero = comparison.operands().nth(1)?.as_int() == Some(0);
        let given = args.mode(1)?;
        let wanted = flags.mode();
        Some(comparison.mode() == wanted && provides(given.name(), wanted.name(), is_with_zero))
    });
    // After `comisd` or `fcomi`, the flags read as after a comparison of unsigned integers.
    port.function("ix86_fp_compare_code_to_integer", |_, args| {
        Some(Object::Code(match args.code(0)? {
            Code::Gt => Code::Gtu,
            Code::Ge => Code::Geu,
            Code::Unlt => Code::Ltu,
            Code::Unle => Code::Leu,
            Code::Uneq => Code::Eq,
            Code::Ltgt => Code::Ne,
            code @ (Code::Ordered | Code::Unordered) => code,
            _ => Code::Unknown,
        }))
    });
    for strategy in ["IX86_FPCMP_ARITH", "IX86_FPCMP_COMI"] {
        port.set(strategy, Object::Enum(strategy));
    }
    port.define("ix86_fp_comparison_strategy", "TARGET_CMOVE ? IX86_FPCMP_COMI : IX86_FPCMP_ARITH");
}

/// Whether an instruction that leaves the flags right for the mode `given` serves a user of the
/// mode `wanted`.
fn provides(given: &str, wanted: &str, is_with_zero: bool) -> bool {
    match wanted {
        // The zero flag.
        "CCZ" => true,
        // And the sign.
        "CCGOC" => given != "CCZ",
        // And the overflow of a subtraction.
        "CCGC" => !matches!(given, "CCZ" | "CCGOC" | "CCNO"),
        // And its carry.
        "CC" => !matches!(given, "CCZ" | "CCGOC" | "CCNO" | "CCGC"),
        // Zero and sign with the overflow clear, as subtracting zero leaves it.
        "CCNO" => given == "CCNO" || given == "CC" && is_with_zero,
        _ => given == wanted,
    }
}

fn modes(port: &mut Port) {
    for (name, modes) in [
        ("VALID_BCST_MODE_P", &["HF", "SF", "DF", "SI", "DI"][..]),
        ("VALID_MASK_AVX512BW_MODE", &["SI", "DI"]),
        ("VALID_AVX512FP16_REG_MODE", &["V2HF", "V8HF", "V16HF", "V32HF"]),
    ] {
        port.function(name, move |_, args| Some(modes.contains(&args.mode(0)?.name())));
    }
    port.define("GET_MODE_ALIGNMENT(m)", "m == XFmode ? 128 : GET_MODE_BITSIZE (m)");
}
