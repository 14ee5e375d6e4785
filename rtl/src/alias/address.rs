//! Addresses as sums.

use smallvec::SmallVec;

use crate::machine::VIRTUAL_REGS;
use crate::{Code, CodeClass, Expr, RegNo, Symbol};

/// An address as a sum of terms and a constant. Arithmetic wraps.
#[derive(Debug, Default)]
pub struct Address<'a> {
    terms: SmallVec<[Term<'a>; 2]>,
    pub(super) offset: i64,
    /// By how much the sum may be rounded down.
    pub(super) slack: u32,
}

/// `expr` times `factor`.
#[derive(Clone, Copy, Debug)]
struct Term<'a> {
    expr: Expr<'a>,
    factor: i64,
}

/// What an address is a constant distance from.
#[derive(Clone, Copy)]
pub(super) enum Base<'a> {
    Symbol(Expr<'a>),
    Stack(RegNo),
}

impl<'a> Address<'a> {
    /// The address of the `mem`.
    pub fn of(mem: Expr<'a>) -> Self {
        let mut address = Self::default();
        address.add(mem.operand(0), 1);
        address.terms.retain(|term| term.factor != 0);
        address
    }

    /// Each term that is no `const_int`, with its factor.
    pub fn terms(&self) -> impl Iterator<Item = (Expr<'a>, i64)> {
        self.terms.iter().map(|term| (term.expr, term.factor))
    }

    /// The constant.
    pub fn offset(&self) -> i64 {
        self.offset
    }

    /// Whether the sum is then rounded down, as in `(and x (const_int -16))`.
    pub fn is_rounded(&self) -> bool {
        self.slack != 0
    }

    fn add(&mut self, expr: Expr<'a>, factor: i64) {
        if let Some(value) = expr.as_int() {
            self.offset = self.offset.wrapping_add(value.wrapping_mul(factor));
            return;
        }
        let bits = expr.mode().int_bits().unwrap_or(0);
        match (expr.code(), expr.operands().nth(1).and_then(Expr::as_int)) {
            (Code::Const, _) => self.add(expr.operand(0), factor),
            (Code::Plus | Code::Minus, _) => {
                self.add(expr.operand(0), factor);
                let sign = if expr.code() == Code::Plus { 1 } else { -1 };
                self.add(expr.operand(1), factor.wrapping_mul(sign));
            }
            (Code::Mult, Some(scale)) => self.add(expr.operand(0), factor.wrapping_mul(scale)),
            (Code::Ashift, Some(count @ 0..64)) if count < bits.into() => {
                self.add(expr.operand(0), factor << count);
            }
            // Rounding down to an alignment, as in `(and x (const_int -16))`.
            (Code::And, Some(mask @ -0x1_0000..0)) if factor == 1 && self.slack == 0 => {
                self.slack = !mask as u32;
                self.add(expr.operand(0), 1);
            }
            (Code::LoSum, _) if completes_symbol(expr) => self.add(expr.operand(1), factor),
            _ => {
                let is_alike = |term: &&mut Term<'a>| is_stable(expr) && same_term(term.expr, expr);
                match self.terms.iter_mut().find(is_alike) {
                    Some(term) => term.factor = term.factor.wrapping_add(factor),
                    None => self.terms.push(Term { expr, factor }),
                }
            }
        }
    }

    /// Whether the two differ only in their offsets.
    pub(super) fn has_terms_of(&self, other: &Self, is_same: impl Fn(RegNo) -> bool) -> bool {
        let keeps_value = |part: Expr<'_>| {
            let count = |reg| {
                part.pool().machine().map_or(1, |machine| machine.reg_count(reg, part.mode()))
            };
            part.as_reg().is_none_or(|reg| reg.range(count(reg)).all(&is_same))
        };
        let is_in_other = |ours: &Term<'_>| {
            let mut terms = other.terms.iter();
            terms.any(|theirs| theirs.factor == ours.factor && same_term(theirs.expr, ours.expr))
        };
        self.terms.len() == other.terms.len()
            && self.terms.iter().all(|term| {
                is_in_other(term) && is_stable(term.expr) && term.expr.walk().all(keeps_value)
            })
    }

    /// The object that the address points into. An address with an index has none, as optimisers
    /// reach one object from the address of another. Rounding, too, can leave the object.
    pub(super) fn base(&self) -> Option<Base<'a>> {
        let [Term { expr: term, factor: 1 }] = self.terms[..] else { return None };
        if self.slack != 0 {
            return None;
        }
        if term.code() == Code::SymbolRef {
            return Some(Base::Symbol(term));
        }
        let is_push =
            matches!(term.code(), Code::PreDec | Code::PostDec | Code::PreInc | Code::PostInc);
        let reg = if is_push { term.operand(0) } else { term }.as_reg()?;
        let machine = term.pool().machine()?;
        // The hard frame pointer is not among them, as it can serve as an ordinary register.
        let pointers = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer];
        // The last virtual register holds an alignment.
        let mut virtuals = machine.first_pseudo().range(VIRTUAL_REGS.len() as u32 - 1);
        let is_stack = pointers.contains(&Some(reg)) || virtuals.any(|other| other == reg);
        if is_stack { Some(Base::Stack(reg)) } else { None }
    }
}

/// Whether a `lo_sum` has the value of its second operand.
fn completes_symbol(lo_sum: Expr<'_>) -> bool {
    use Code::*;
    matches!(lo_sum.operand(0).code(), Reg | High)
        && lo_sum
            .operand(1)
            .walk()
            .all(|part| matches!(part.code(), Const | Plus | SymbolRef | ConstInt))
}

fn same_term(a: Expr<'_>, b: Expr<'_>) -> bool {
    match (a.as_symbol(), b.as_symbol()) {
        (Some(a), Some(b)) => assembler_name(a) == assembler_name(b),
        _ => a == b,
    }
}

pub(super) fn assembler_name(symbol: Symbol<'_>) -> &str {
    symbol.name.trim_start_matches('*')
}

/// Whether the value of `expr` follows from those of its registers.
fn is_stable(expr: Expr<'_>) -> bool {
    use CodeClass::*;
    expr.walk().all(|part| match part.code() {
        Code::Reg => true,
        Code::Subreg => part.mode().size() <= part.operand(0).mode().size(),
        code => matches!(code.class(), Constant | Unary | Binary | Commutative | BitField),
    })
}
