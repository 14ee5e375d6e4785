//! The patterns with a new symbol that GCC expands, because each target spells them differently.

use rtlssa_rtl::{Code, Expr, ModeClass};

#[derive(Clone, Copy)]
pub(crate) enum Expansion<'a> {
    /// `(set (reg) (symbol_ref))`, which may need a `high` or a load from the GOT.
    Address { dest: Expr<'a>, symbol: Expr<'a> },
    /// `(call (mem (symbol_ref)) (const_int 0))`, or a `set` of a register to that.
    Call { result: Option<Expr<'a>>, callee: Expr<'a> },
}

impl<'a> Expansion<'a> {
    pub(crate) fn of(pattern: Expr<'a>) -> Option<Self> {
        let Some((dest, src)) = pattern.as_set() else {
            return Some(Self::Call { result: None, callee: callee(pattern)? });
        };
        if is_new_symbol(src) && dest.code() == Code::Reg && dest.mode() == src.mode() {
            return Some(Self::Address { dest, symbol: src });
        }
        let callee = callee(src)?;
        // A larger result may come back in memory.
        let is_scalar = matches!(dest.mode().class(), ModeClass::Int | ModeClass::Float);
        if dest.code() != Code::Reg || !is_scalar || dest.mode().size()? > 8 {
            return None;
        }
        Some(Self::Call { result: Some(dest), callee })
    }
}

/// A symbol that came from GCC is already spelt as the target wants.
fn is_new_symbol(expr: Expr<'_>) -> bool {
    expr.code() == Code::SymbolRef && expr.host().is_none()
}

/// The new symbol that `call` calls, with no arguments on the stack.
fn callee(call: Expr<'_>) -> Option<Expr<'_>> {
    if call.code() != Code::Call || call.operand(0).code() != Code::Mem {
        return None;
    }
    let address = call.operand(0).operand(0);
    if is_new_symbol(address) && call.operand(1).as_int() == Some(0) { Some(address) } else { None }
}
