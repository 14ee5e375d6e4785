//! Whether two memory references may overlap, and whether an expression may trap.

use crate::{Code, Expr, RegNo};

/// The rules by which memory references are told apart.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Aliasing {}

impl Aliasing {
    /// Whether the `mem`s `a` and `b` may share a byte. `is_same` tells whether a register has the
    /// same value for both.
    pub fn may_alias(self, a: Expr<'_>, b: Expr<'_>, is_same: impl Fn(RegNo) -> bool) -> bool {
        let range = |mem: Expr<'_>| {
            let address = mem.operand(0);
            let (base, offset) = match address.code() {
                Code::Plus => (address.operand(0), address.operand(1).as_int()?),
                _ => (address, 0),
            };
            let base = base.as_reg().filter(|&reg| is_same(reg))?;
            Some((
                base,
                offset,
                offset.checked_add(mem.mode().size().filter(|&it| it > 0)?.into())?,
            ))
        };
        range(a).zip(range(b)).is_none_or(|(a, b)| a.0 != b.0 || a.1 < b.2 && b.1 < a.2)
    }
}

impl Expr<'_> {
    /// Whether working out the expression, or the pattern, may trap.
    pub fn may_trap(self) -> bool {
        use Code::*;
        self.walk().any(|it| matches!(it.code(), Mem | Div | Udiv | Mod | Umod | TrapIf | Call))
    }
}
