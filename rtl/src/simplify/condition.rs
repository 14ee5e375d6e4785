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
    /// The code that gives the opposite of this comparison for the same operands, and raises the
    /// same exceptions. `None` if there is none, or if the machine's condition codes are unknown.
    pub fn reversed_comparison(self) -> Option<Code> {
        let code = self.code();
        if code.class() != CodeClass::Comparison {
            return None;
        }
        let mode = self.operands().map(Expr::mode).find(|&mode| mode != Mode::VOID);
        let is_known = self.pool().machine().is_some_and(|machine| machine.arch.is_some());
        match mode.map(|mode| (mode.class(), Flags::of(mode))) {
            None | Some((ModeClass::Int, _)) => code.reversed(),
            Some((ModeClass::Cc, Some(Flags::Float))) => code.reversed_maybe_unordered(),
            Some((ModeClass::Cc, _)) if is_known => code.reversed(),
            _ if matches!(code, Code::Eq | Code::Ne | Code::Ordered | Code::Unordered) => {
                code.reversed_maybe_unordered()
            }
            _ => None,
        }
    }
}

/// Which tests of the condition codes of `(compare a b)` are that test of `a` and `b`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flags {
    All,
    /// Equality, and order if `b` is zero.
    Sign,
    Equality,
    Float,
}

impl Flags {
    /// `None` for the modes that give codes another meaning, such as a carry or an overflow.
    pub(super) fn of(mode: Mode) -> Option<Self> {
        match mode.name() {
            "CC" | "CCGC" | "CC_SWP" => Some(Self::All),
            "CCGOC" | "CCNO" | "CC_NZ" => Some(Self::Sign),
            "CCZ" | "CC_Z" => Some(Self::Equality),
            "CCFP" | "CCFPE" => Some(Self::Float),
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
    use Code::*;
    let is_of_flags = pool.get(compare.left).mode().class() == ModeClass::Cc;
    if compare.code != Compare || pool.int_of(test.right) != Some(0) || is_of_flags {
        return None;
    }
    let supports_test = |mode| match (Flags::of(mode), test.code) {
        (None, _) | (Some(Flags::Float), Ltu | Leu | Gtu | Geu) => false,
        (Some(Flags::All | Flags::Float), _) | (_, Eq | Ne) => true,
        (Some(Flags::Sign), Lt | Le | Gt | Ge) => pool.int_of(compare.right) == Some(0),
        _ => false,
    };
    if !supports_test(read_as) || !supports_test(compare.mode) {
        return None;
    }
    Some(pool.binary(test.code, test.mode, compare.left, compare.right))
}
