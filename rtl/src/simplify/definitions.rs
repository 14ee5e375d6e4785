//! What a pass can tell a simplifier about the registers in an expression.

use crate::{Expr, ExprId, Mode, RegNo};

/// Whether a definition is needed elsewhere too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uses {
    /// Only the expression at hand reads it.
    One,
    /// It stays whatever becomes of that.
    Several,
}

/// The values of some registers, as expressions in the same pool that are free of side effects.
///
/// A register must mean one value wherever it stands, in the definitions or in what is simplified.
#[derive(Clone, Debug, Default)]
pub struct Definitions(Vec<Definition>);

#[derive(Clone, Debug)]
struct Definition {
    reg: RegNo,
    mode: Mode,
    value: ExprId,
    uses: Uses,
}

impl Definitions {
    /// Says that the register `reg`, read in its mode, has `value`.
    pub fn add(&mut self, reg: Expr<'_>, value: ExprId, uses: Uses) {
        if let Some(number) = reg.as_reg() {
            self.0.push(Definition { reg: number, mode: reg.mode(), value, uses });
        }
    }

    /// The value of `expr`, if that is a register which has one here.
    #[inline]
    pub fn get<'a>(&self, expr: Expr<'a>) -> Option<(Expr<'a>, Uses)> {
        let reg = expr.as_reg()?;
        let found = self.0.iter().find(|def| def.reg == reg && def.mode == expr.mode())?;
        Some((expr.pool().get(found.value), found.uses))
    }
}
