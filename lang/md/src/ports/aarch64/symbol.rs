//! How the address of a symbol is reached.

use rtlssa_rtl::{Code, Expr, RtxFlags, SymbolFlags, View};

use super::is_on;
use crate::Env;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// By `adr`.
    Near,
    /// By `adrp`, and the low 12 bits.
    Page,
    /// By a load from the global offset table.
    Got,
    /// The same, where the table is in reach of a literal load.
    NearGot,
    /// From the thread pointer.
    Thread,
    /// Only by a load from the constant pool.
    Pool,
}

impl Reach {
    pub(super) const ALL: [Self; 6] =
        [Self::Near, Self::Page, Self::Got, Self::NearGot, Self::Thread, Self::Pool];

    /// What GCC's description calls it.
    pub(super) fn c_name(self) -> &'static str {
        match self {
            Self::Near => "SYMBOL_TINY_ABSOLUTE",
            Self::Page => "SYMBOL_SMALL_ABSOLUTE",
            Self::Got => "SYMBOL_SMALL_GOT_4G",
            Self::NearGot => "SYMBOL_TINY_GOT",
            Self::Thread => "SYMBOL_TLS",
            Self::Pool => "SYMBOL_FORCE_TO_MEM",
        }
    }
}

/// A constant as a base and an offset, without the stack protector's wrapping.
pub(super) fn split(constant: Expr<'_>) -> (Expr<'_>, i64) {
    fn bare(expr: Expr<'_>) -> Expr<'_> {
        let inner = if expr.code() == Code::Const { expr.operand(0) } else { expr };
        match inner.view() {
            View::Unspec("UNSPEC_SALT_ADDR", mut parts) => parts.next().unwrap_or(inner),
            _ => inner,
        }
    }
    let inner = bare(constant);
    match inner.view() {
        View::Binary(Code::Plus, base, offset) if constant.code() == Code::Const => {
            offset.as_int().map_or((constant, 0), |offset| (bare(base), offset))
        }
        _ => (inner, 0),
    }
}

pub(super) fn is_in_pool(symbol: Expr<'_>) -> bool {
    symbol.code() == Code::SymbolRef && symbol.flags().contains(RtxFlags::UNCHANGING)
}

/// How `constant` is reached. With a large offset, that depends on the size of the object, which
/// RTL does not tell.
pub(super) fn reach(env: &Env<'_>, constant: Expr<'_>) -> Option<Reach> {
    let (base, offset) = split(constant);
    let is_tiny = is_on(env, "TARGET_CMODEL_TINY");
    let (direct, got, slack) = if is_tiny {
        (Reach::Near, Reach::NearGot, 1 << 16)
    } else {
        (Reach::Page, Reach::Got, 1 << 20)
    };
    let flags = base.as_symbol().map(|symbol| symbol.flags);
    let is_weak = base.flags().contains(RtxFlags::RETURN_VAL);
    Some(match flags {
        Some(flags) if flags.intersects(SymbolFlags::TLS_MODEL) => Reach::Thread,
        _ if is_on(env, "TARGET_CMODEL_LARGE") && !is_in_pool(base) => Reach::Pool,
        None if base.code() == Code::LabelRef => direct,
        None => Reach::Pool,
        Some(flags)
            if !flags.contains(SymbolFlags::LOCAL) && (is_weak || is_on(env, "flag_pic")) =>
        {
            got
        }
        Some(_) if offset.unsigned_abs() > slack => return None,
        Some(_) => direct,
    })
}

/// Whether a load can name `constant` as its address, relative to the program counter.
pub(super) fn is_literal(env: &Env<'_>, constant: Expr<'_>) -> bool {
    let (base, _) = split(constant);
    base.code() == Code::LabelRef || is_in_pool(base) && is_on(env, "TARGET_CMODEL_TINY")
}

/// Whether a symbolic constant, or the `high` of one, counts as an immediate.
pub(super) fn is_immediate(env: &Env<'_>, constant: Expr<'_>) -> bool {
    let is_page = constant.code() == Code::High;
    let (base, offset) = split(if is_page { constant.operand(0) } else { constant });
    let Some(symbol) = base.as_symbol() else { return base.code() == Code::LabelRef };
    (is_page || !is_on(env, "flag_pic"))
        && !symbol.flags.intersects(SymbolFlags::TLS_MODEL)
        && (offset == 0 || !symbol.flags.contains(SymbolFlags::ANCHOR))
}

/// Whether a move can have this symbolic constant as its source.
pub(super) fn is_movable(env: &Env<'_>, constant: Expr<'_>) -> Option<bool> {
    if constant.code() == Code::High {
        return Some(reach(env, constant.operand(0))? != Reach::Pool);
    }
    let (_, offset) = split(constant);
    Some(match reach(env, constant) {
        Some(Reach::Near) => true,
        Some(Reach::Got) => offset == 0,
        None if is_on(env, "TARGET_CMODEL_TINY") => return None,
        _ => false,
    })
}
