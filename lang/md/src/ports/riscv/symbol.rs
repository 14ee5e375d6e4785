//! Symbols and labels, and the relocations that reach them.

use rtlssa_rtl::{Code, Expr, SymbolFlags, View};

use super::has;
use crate::Env;

/// How code gets at an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    /// `lui`, then an offset.
    Absolute,
    /// `auipc`, then an offset.
    PcRelative,
    /// A load from the global offset table.
    Got,
    /// A thread-local symbol, before a model is chosen for it.
    ThreadLocal,
    /// `lui`, an addition of `tp`, then an offset.
    LocalExec,
    InitialExec,
    GlobalDynamic,
}

impl Reach {
    /// Each in order, with its name in C and the `unspec` that asks for it.
    pub(super) const ALL: [(Self, &str, &str); 7] = [
        (Self::Absolute, "SYMBOL_ABSOLUTE", "UNSPEC_ADDRESS_FIRST"),
        (Self::PcRelative, "SYMBOL_PCREL", "UNSPEC_PCREL"),
        (Self::Got, "SYMBOL_GOT_DISP", "UNSPEC_LOAD_GOT"),
        (Self::ThreadLocal, "SYMBOL_TLS", "UNSPEC_TLS"),
        (Self::LocalExec, "SYMBOL_TLS_LE", "UNSPEC_TLS_LE"),
        (Self::InitialExec, "SYMBOL_TLS_IE", "UNSPEC_TLS_IE"),
        (Self::GlobalDynamic, "SYMBOL_TLS_GD", "UNSPEC_TLS_GD"),
    ];

    /// Whether RTL shows the two halves, as `high` and `lo_sum`, or leaves them to the assembler.
    pub(super) fn has_halves(self, env: &Env<'_>) -> bool {
        match self {
            Self::LocalExec => true,
            Self::Absolute | Self::PcRelative => has(env, "TARGET_EXPLICIT_RELOCS"),
            _ => false,
        }
    }

    /// How many instructions form the address, if it is a constant at all.
    pub(super) fn length(self) -> Option<u32> {
        match self {
            Self::Absolute | Self::PcRelative => Some(2),
            // The table's load counts double.
            Self::Got | Self::LocalExec => Some(3),
            _ => None,
        }
    }

    /// What stands before `hi` and `lo` in the names of its relocations.
    pub(super) fn prefix(self) -> Option<&'static str> {
        match self {
            Self::Absolute => Some(""),
            Self::PcRelative => Some("pcrel_"),
            Self::LocalExec => Some("tprel_"),
            _ => None,
        }
    }
}

/// A symbol or a label, plus an offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reference<'a> {
    pub(super) target: Expr<'a>,
    pub(super) offset: i64,
    pub(super) reach: Reach,
}

impl<'a> Reference<'a> {
    pub(super) fn of(env: &Env<'_>, expr: Expr<'a>) -> Option<Self> {
        let (base, offset) = match expr.view() {
            View::Unary(Code::Const, sum) if sum.code() == Code::Plus => {
                (sum.operand(0), sum.operand(1).as_int()?)
            }
            View::Unary(Code::Const, inner) => (inner, 0),
            _ => (expr, 0),
        };
        let (target, reach) = match base.view() {
            View::Unspec(name, mut operands) => {
                let (reach, ..) = Reach::ALL.into_iter().find(|&(.., unspec)| unspec == name)?;
                (operands.next()?, reach)
            }
            View::Symbol(symbol) if symbol.flags.intersects(SymbolFlags::TLS_MODEL) => {
                (base, Reach::ThreadLocal)
            }
            View::Symbol(_) if !is_local(base) && has(env, "flag_pic") => (base, Reach::Got),
            View::Symbol(_) | View::Label(_) if has(env, "uses_absolute_addresses") => {
                (base, Reach::Absolute)
            }
            View::Symbol(_) | View::Label(_) => (base, Reach::PcRelative),
            _ => return None,
        };
        Some(Self { target, offset, reach })
    }

    /// Whether a relocation can hold the offset. One for a table's entry holds none.
    pub(super) fn is_relocatable(&self) -> bool {
        self.offset == 0 || self.reach.prefix().is_some() && i32::try_from(self.offset).is_ok()
    }

    /// Whether a load or a store may name it outright, for the assembler to add the `auipc`.
    pub(super) fn suits_access_macro(&self, env: &Env<'_>) -> bool {
        let is_near =
            if has(env, "flag_pic") { is_local(self.target) } else { has(env, "flag_medany") };
        is_near && !has(env, "TARGET_EXPLICIT_RELOCS")
    }
}

fn is_local(expr: Expr<'_>) -> bool {
    expr.as_symbol().is_some_and(|symbol| symbol.flags.contains(SymbolFlags::LOCAL))
}
