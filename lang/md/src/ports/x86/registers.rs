//! The registers and their classes.

use rtlssa_rtl::{Code, Expr, Mode, ModeClass, RegNo};

use super::{is_64_bit, is_on};
use crate::{Env, Port};

pub(super) const BP: RegNo = RegNo(6);
pub(super) const SP: RegNo = RegNo(7);
pub(super) const ARGP: RegNo = RegNo(16);
const FLAGS: RegNo = RegNo(17);
pub(super) const FRAME: RegNo = RegNo(19);
pub(super) const R13: RegNo = RegNo(41);

/// The number of `xmm16`.
const FIRST_EVEX: u32 = 52;

/// The kinds of hard register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bank {
    General,
    /// The argument and frame pointers, which allocation replaces by general registers.
    Eliminable,
    Status,
    X87,
    Mmx,
    Sse,
    Mask,
    Other,
}

impl Bank {
    pub(super) fn of(reg: RegNo) -> Self {
        match reg.0 {
            0..=7 | 36..=43 => Self::General,
            8..=15 => Self::X87,
            16 | 19 => Self::Eliminable,
            17 | 18 => Self::Status,
            20..=27 | 44..=67 => Self::Sse,
            28..=35 => Self::Mmx,
            68..=75 => Self::Mask,
            _ => Self::Other,
        }
    }
}

/// Whether it takes a REX or an EVEX prefix to name `reg`.
fn needs_prefix(reg: RegNo) -> bool {
    (36..=67).contains(&reg.0)
}

/// Whether `reg` is a hard register that is alone in a class: instructions demand it by name.
pub(super) fn is_singled_out(reg: RegNo) -> bool {
    matches!(reg.0, 0..=5 | 8 | 9 | 20)
}

/// Whether the flags give the machine `reg`, for more than a fixed role.
pub(super) fn is_operand(env: &Env<'_>, reg: RegNo) -> bool {
    (is_64_bit(env) || !needs_prefix(reg))
        && match Bank::of(reg) {
            Bank::General | Bank::Eliminable | Bank::Other => true,
            Bank::Status => false,
            Bank::X87 => is_on(env, "TARGET_80387"),
            Bank::Mmx => is_on(env, "TARGET_MMX"),
            Bank::Sse if reg.0 < FIRST_EVEX => is_on(env, "TARGET_SSE"),
            Bank::Sse | Bank::Mask => is_on(env, "TARGET_AVX512F"),
        }
}

/// Whether a value of `mode` can start in `reg`.
pub(super) fn can_hold(env: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
    let bank = Bank::of(reg);
    let class = mode.class();
    if reg == FLAGS || class == ModeClass::Cc {
        return reg == FLAGS && class == ModeClass::Cc;
    }
    // A pair of masks starts at an even register.
    if class == ModeClass::PartialInt {
        return bank == Bank::Mask && reg.0.is_multiple_of(2);
    }
    let Some(size) = mode.size() else { return true };
    match bank {
        Bank::X87 => matches!(mode.name(), "SF" | "DF" | "XF" | "SC" | "DC" | "XC"),
        Bank::Mask => {
            class == ModeClass::Int && size <= if is_on(env, "TARGET_AVX512BW") { 8 } else { 2 }
        }
        Bank::Mmx => {
            matches!(mode, Mode::SI | Mode::DI | Mode::SF)
                || class == ModeClass::Vector && size == 8
        }
        Bank::Sse => can_sse_hold(env, reg, mode, size),
        _ if class == ModeClass::Vector => size <= 8,
        _ if class == ModeClass::Complex || mode.name() == "XF" => true,
        _ => size <= 2 * env.machine().word_size(),
    }
}

fn can_sse_hold(env: &Env<'_>, reg: RegNo, mode: Mode, size: u32) -> bool {
    // Only an EVEX prefix names these, and by itself it has no vectors shorter than 512 bits.
    let needs_evex = reg.0 >= FIRST_EVEX;
    match (mode.name(), size) {
        ("QI" | "XF", _) => false,
        _ if mode.class() == ModeClass::Complex => false,
        ("SI" | "DI" | "SF" | "DF", _) => true,
        ("HI" | "HF" | "BF", _) => !needs_evex || is_on(env, "TARGET_AVX512FP16"),
        (_, ..16) => !needs_evex && mode.class() == ModeClass::Vector,
        (_, 16 | 32) if needs_evex => is_on(env, "TARGET_AVX512VL"),
        (_, 16) => true,
        (_, 32) => is_on(env, "TARGET_AVX"),
        _ => is_on(env, "TARGET_AVX512F"),
    }
}

/// The `reg` that `expr` is, or is a `subreg` of.
pub(super) fn underlying(expr: Expr<'_>) -> Option<RegNo> {
    if expr.code() == Code::Subreg { expr.operand(0).as_reg() } else { expr.as_reg() }
}

pub(super) fn install(port: &mut Port) {
    let machine = port.machine.clone();
    let is_wide = machine.word_size() == 8;
    let exists = |reg: &RegNo| is_wide || !needs_prefix(*reg);
    for (name, ranges) in [
        ("AREG", &[(0, 0)][..]),
        ("DREG", &[(1, 1)]),
        ("CREG", &[(2, 2)]),
        ("BREG", &[(3, 3)]),
        ("SIREG", &[(4, 4)]),
        ("DIREG", &[(5, 5)]),
        ("AD_REGS", &[(0, 1)]),
        ("Q_REGS", &[(0, 3)]),
        ("TLS_GOTBASE_REGS", &[(1, 6), (36, 43)]),
        ("INDEX_REGS", &[(0, 6), (36, 43)]),
        ("LEGACY_REGS", &[(0, 7), (16, 16), (19, 19)]),
        ("GENERAL_REGS", &[(0, 7), (16, 16), (19, 19), (36, 43)]),
        ("FP_TOP_REG", &[(8, 8)]),
        ("FP_SECOND_REG", &[(9, 9)]),
        ("FLOAT_REGS", &[(8, 15)]),
        ("MMX_REGS", &[(28, 35)]),
        ("SSE_FIRST_REG", &[(20, 20)]),
        ("NO_REX_SSE_REGS", &[(20, 27)]),
        ("SSE_REGS", &[(20, 27), (44, 51)]),
        ("ALL_SSE_REGS", &[(20, 27), (44, 67)]),
        ("MASK_REGS", &[(69, 75)]),
        ("ALL_MASK_REGS", &[(68, 75)]),
        ("fixed_regs", &[(7, 7), (16, 19)]),
    ] {
        let regs = ranges.iter().flat_map(|&(first, last)| first..=last);
        port.class(name, regs.map(RegNo).filter(exists));
    }
    let clobbered = || machine.call_abis[0].clobbered.iter();
    port.class("CLOBBERED_REGS", clobbered().filter(|&reg| Bank::of(reg) == Bank::General));
    port.class("call_used_regs", clobbered());
    port.define("call_used_or_fixed_reg_p(n)", "call_used_regs[n] || fixed_regs[n]");

    for (name, banks) in [
        ("GENERAL_REGNO_P", &[Bank::General][..]),
        ("STACK_REGNO_P", &[Bank::X87]),
        ("MMX_REGNO_P", &[Bank::Mmx]),
        ("SSE_REGNO_P", &[Bank::Sse]),
        ("MASK_REGNO_P", &[Bank::Mask]),
        ("ANY_FP_REGNO_P", &[Bank::X87, Bank::Sse]),
    ] {
        port.function(name, move |_, args| Some(banks.contains(&Bank::of(args.reg(0)?))));
    }
    for (head, body) in [
        ("QI_REGNO_P(n)", "Q_REGS[n]"),
        ("ANY_QI_REGNO_P(n)", "TARGET_64BIT ? GENERAL_REGNO_P (n) : Q_REGS[n]"),
        ("GET_SSE_REGNO(n)", "n + (n < 8 ? 20 : 36)"),
        ("REG_OK_FOR_INDEX_STRICT_P(x)", "INDEX_REGS[REGNO (x)]"),
        ("REG_OK_FOR_INDEX_NONSTRICT_P(x)", "!HARD_REGISTER_P (x) || INDEX_REGS[REGNO (x)]"),
    ] {
        port.define(head, body);
    }
    port.function("x86_extended_reg_mentioned_p", |_, args| {
        Some(args.expr(0)?.walk().filter_map(Expr::as_reg).any(needs_prefix))
    });
}
