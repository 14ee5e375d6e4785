//! Comparisons, and what the condition codes of each mode can tell.

use super::term::Term;
use crate::{Code, CodeClass, Expr, ExprId, ExprPool, Mode, ModeClass};

impl Code {
    /// The comparison that gives the same answer for the operands in the other order.
    pub fn swapped(self) -> Option<Self> {
        use Code::*;
        let pairs = [(Lt, Gt), (Le, Ge), (Ltu, Gtu), (Leu, Geu), (Unlt, Ungt), (Unle, Unge)];
        if self.class() != CodeClass::Comparison {
            return None;
        }
        Some(self.partner(&pairs).unwrap_or(self))
    }

    /// The comparison of integers that gives the opposite answer.
    pub fn reversed(self) -> Option<Self> {
        use Code::*;
        self.partner(&[(Eq, Ne), (Lt, Ge), (Le, Gt), (Ltu, Geu), (Leu, Gtu)])
    }

    /// The comparison of floats that gives the opposite answer, for NaNs too. The two may differ
    /// in whether a NaN raises an exception.
    pub fn reversed_maybe_unordered(self) -> Option<Self> {
        use Code::*;
        let orders = [(Lt, Unge), (Le, Ungt), (Gt, Unle), (Ge, Unlt)];
        self.partner(&orders).or(self.partner(&[(Eq, Ne), (Ltgt, Uneq), (Ordered, Unordered)]))
    }

    fn partner(self, pairs: &[(Self, Self)]) -> Option<Self> {
        for &(a, b) in pairs {
            if self == a {
                return Some(b);
            }
            if self == b {
                return Some(a);
            }
        }
        None
    }
}

impl Expr<'_> {
    /// For a `compare` whose condition codes have the mode `mode`: whether `test` of those codes
    /// is that test of its two operands. If not, only the port knows what the test means.
    pub fn serves_test(self, mode: Mode, test: Code) -> bool {
        if self.code() != Code::Compare {
            return false;
        }
        let machine = self.pool().machine_or_plain();
        match self.mode_of_operands().class() {
            ModeClass::Void | ModeClass::Int => {
                machine.compares_integers(mode, test, self.operand(1).as_int() == Some(0))
            }
            ModeClass::Float | ModeClass::DecimalFloat => {
                let is_unsigned = matches!(test, Code::Ltu | Code::Leu | Code::Gtu | Code::Geu);
                machine.float_compare_modes.contains(&mode) && !is_unsigned
            }
            _ => false,
        }
    }

    fn mode_of_operands(self) -> Mode {
        self.operands().map(Expr::mode).find(|&mode| mode != Mode::VOID).unwrap_or(Mode::VOID)
    }

    /// The code that gives the opposite of this comparison for the same operands, and raises the
    /// same exceptions. `None` if there is none, or if the machine's condition codes are unknown.
    pub fn reversed_comparison(self) -> Option<Code> {
        let code = self.code();
        if code.class() != CodeClass::Comparison {
            return None;
        }
        let mode = self.mode_of_operands();
        let machine = self.pool().machine_or_plain();
        // One mode may serve both, as `CCS` does on s390x. Then `lt` is not the opposite of `ge`.
        let is_of_floats = machine.float_compare_modes.contains(&mode);
        let is_of_integers =
            machine.compares_integers(mode, code, true) || machine.carry_modes.contains(&mode);
        match mode.class() {
            ModeClass::Void | ModeClass::Int => code.reversed(),
            ModeClass::Cc if is_of_floats && !is_of_integers => code.reversed_maybe_unordered(),
            // Where a port has not said what its modes are for, a `CC` may have compared floats.
            ModeClass::Cc
                if is_of_integers && !is_of_floats && !machine.compare_modes.is_empty() =>
            {
                code.reversed()
            }
            _ if matches!(code, Code::Eq | Code::Ne | Code::Ordered | Code::Unordered) => {
                code.reversed_maybe_unordered()
            }
            _ => None,
        }
    }
}

/// `test`, which reads condition codes in the mode `read_as`, as a test of the operands of the
/// `compare` that set them.
pub(super) fn look_through_compare(
    pool: &mut ExprPool,
    test: Term,
    read_as: Mode,
    compare: Term,
) -> Option<ExprId> {
    let serves = |mode| pool.get(compare.id).serves_test(mode, test.code);
    if pool.int_of(test.right) != Some(0) || !serves(read_as) || !serves(compare.mode) {
        return None;
    }
    Some(pool.binary(test.code, test.mode, compare.left, compare.right))
}
