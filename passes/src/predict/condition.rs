//! What a branch compares, seen through the condition-code register.

use rtlssa_rtl::{Code, Expr, Insn, ModeClass, RegNo, RtxFlags, View};
use rtlssa_ssa::rtx_match;

/// A comparison of two values.
pub(super) struct Comparison<'a> {
    code: Code,
    left: Expr<'a>,
    right: Expr<'a>,
}

impl<'a> Comparison<'a> {
    /// What `condition` compares, if `jump`'s own block shows that.
    pub(super) fn of(jump: Insn<'a>, condition: Expr<'a>) -> Option<Self> {
        let View::Binary(code, left, right) = condition.view() else { return None };
        if left.mode().class() != ModeClass::Cc {
            return Some(Self { code, left, right });
        }
        let flags = left.as_reg()?;
        let sets = jump.function().nondebug_insns(jump.block()?).rev();
        let mut sets = sets.flat_map(|insn| insn.pattern().effects()).filter_map(Expr::as_set);
        let (_, src) = sets.find(|(dest, _)| dest.as_reg() == Some(flags))?;
        rtx_match!(src, (compare left right) => Self { code, left, right })
    }

    /// The likely outcome, if this tests pointers for equality: they differ, and are not null.
    pub(super) fn guess_for_pointers(&self) -> Option<bool> {
        let is_pointer = |value: Expr<'_>| match value.code() {
            Code::Reg | Code::Mem => value.flags().contains(RtxFlags::FRAME_RELATED),
            code => code == Code::SymbolRef,
        };
        if !is_pointer(self.left) && !is_pointer(self.right) {
            return None;
        }
        self.guess_unequal()
    }

    /// The likely outcome for numbers: integers are positive, and floats differ from each other.
    pub(super) fn guess_for_numbers(&self) -> Option<bool> {
        if self.left.mode().class() == ModeClass::Float {
            return self.guess_unequal();
        }
        // GCC may write `x <= 0` as `x < 1`, and `x < 0` as `x <= -1`.
        match (self.code, self.right.as_int()?) {
            (Code::Lt, 0 | 1) | (Code::Le, -1 | 0) => Some(false),
            (Code::Ge, 0 | 1) | (Code::Gt, -1 | 0) => Some(true),
            _ => None,
        }
    }

    fn guess_unequal(&self) -> Option<bool> {
        match self.code {
            Code::Eq => Some(false),
            Code::Ne => Some(true),
            _ => None,
        }
    }

    /// The registers that are compared.
    pub(super) fn regs(&self) -> impl Iterator<Item = RegNo> {
        [self.left, self.right]
            .into_iter()
            .filter_map(|value| rtx_match!(value, (reg reg) => reg, (subreg (reg reg) _) => reg))
    }
}
