//! The symbols that a function names.

use std::sync::Arc;

use rtlssa_rtl::{Expr, ExprId, Function};
use rtlssa_ssa::Ssa;
use rustc_hash::FxHashMap;

/// The register that stands for the frame in `expand`'s dump. Chrecs treat it as a symbol.
pub(crate) const VIRTUAL_FRAME: &str = "virtual-stack-vars";

/// A `symbol_ref` for each name in a function.
pub(crate) struct Symbols {
    by_name: FxHashMap<Arc<str>, ExprId>,
}

impl Symbols {
    pub(super) fn of(func: &Function, ssa: &Ssa) -> Self {
        let mut by_name = FxHashMap::<Arc<str>, ExprId>::default();
        let insns = ssa.nondebug_insns().filter_map(|insn| insn.rtl());
        for part in insns.flat_map(|insn| func.insn(insn).pattern().walk()) {
            if let Some(symbol) = part.as_symbol()
                && !by_name.contains_key(symbol.name)
            {
                by_name.insert(symbol.name.into(), part.id());
            }
        }
        Self { by_name }
    }

    pub(crate) fn get<'f>(&self, func: &'f Function, name: &str) -> Option<Expr<'f>> {
        self.by_name.get(name).map(|&id| func.expr(id))
    }
}
