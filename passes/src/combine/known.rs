//! What is known of the registers that a pattern reads.

use rtlssa_rtl::{Expr, Known, Mode, RegNo};
use rtlssa_ssa::{Attempt, KnownBits, Pattern, Value};

use super::bits::Bits;

/// How many definitions are looked at for one register.
const MAX_DEFS: usize = 12;

/// What the spellings of one pattern may rely on. It borrows nothing, so the pool can grow.
pub(super) struct Facts {
    regs: Vec<Fact>,
}

struct Fact {
    reg: RegNo,
    mode: Mode,
    known: Known,
}

impl Facts {
    pub(super) fn about<'a>(attempt: &Attempt<'a, '_>, pattern: &Pattern<'a>) -> Self {
        let mut analysis = KnownBits::new(attempt.func(), attempt.ssa()).with_limit(MAX_DEFS);
        let fields = attempt.expr(pattern).walk().filter(|&part| Bits::is_field(part));
        let mut regs = Vec::new();
        for part in fields.flat_map(Expr::walk) {
            if let Some(reg) = part.as_reg()
                && let Some(Value::Def(def)) = pattern.value_of(reg)
                && let Some(known) = analysis.of_def(attempt.ssa().def(def), part.mode())
            {
                regs.push(Fact { reg, mode: part.mode(), known });
            }
        }
        Self { regs }
    }

    /// What is known of `expr`, if it is an integer.
    pub(super) fn of(&self, expr: Expr<'_>) -> Option<Known> {
        Known::of(expr, expr.mode(), |reg| {
            let is_about = |fact: &&Fact| reg.as_reg() == Some(fact.reg) && reg.mode() == fact.mode;
            Some(self.regs.iter().find(is_about)?.known)
        })
    }
}
