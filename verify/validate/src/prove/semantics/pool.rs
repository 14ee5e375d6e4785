//! The pooled constants that only the original's notes tell.
//!
//! GCC leaves a constant out of the assembly once a pass has folded its last use.

use rtlssa_rtl::{Code, Expr, Function, Mode, RegNoteKind, RtxFlags, View};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) struct Constant<'a> {
    pub(super) value: Expr<'a>,
    pub(super) mode: Mode,
}

/// The constants by their symbols.
pub(in crate::prove) struct Pool<'a>(FxHashMap<&'a str, Constant<'a>>);

impl<'a> Pool<'a> {
    /// ```text
    /// (set (reg:DF 90) (mem/u:DF (symbol_ref "*.LC0")))    ; REG_EQUAL (const_double:DF 1.0)
    /// ```
    pub(in crate::prove) fn of(func: &'a Function) -> Self {
        let mut constants = FxHashMap::default();
        for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
            let Some(value) = insn.find_note(RegNoteKind::Equal) else { continue };
            let Some((_, src)) = insn.single_set() else { continue };
            let View::Mem(mut address) = src.view() else { continue };
            if address.code() == Code::LoSum {
                address = address.operand(1);
            }
            let is_number = matches!(
                value.code(),
                Code::ConstInt | Code::ConstWideInt | Code::ConstDouble | Code::ConstVector
            );
            if let Some(symbol) = address.as_symbol()
                && is_number
                && !value.walk().any(|part| part.as_float().is_some_and(f64::is_nan))
                && src.flags().contains(RtxFlags::UNCHANGING)
            {
                constants.insert(symbol.name, Constant { value, mode: src.mode() });
            }
        }
        Self(constants)
    }

    pub(super) fn get(&self, symbol: &str) -> Option<Constant<'a>> {
        self.0.get(symbol).copied()
    }
}
