//! Turning expressions of the analysis into insns that run before a loop.
//!
//! Everything is worked out in words, of which only the bits within the expression's width are
//! right. Comparisons inside an expression use plain arithmetic, as every machine has that.

use rtlssa_rtl::{Code, CodeClass, ExprId, Mode, Position};
use rustc_hash::FxHashMap;

use super::emit::Emitter;
use super::holders::{Holder, Holders};
use crate::{Chrec, Extension, Guard, LoopEditError, LoopEditor, LoopId, Node, Width};

type Lowered = Result<ExprId, LoopEditError>;

pub(super) struct Lowering<'e, 'f> {
    pub(super) code: Emitter<'e, 'f>,
    holders: Holders,
    word: Width,
    done: FxHashMap<Chrec, ExprId>,
    copies: Vec<(Position, ExprId)>,
}

impl<'e, 'f> Lowering<'e, 'f> {
    pub(super) fn new(
        editor: &'e mut LoopEditor<'f>,
        id: LoopId,
        holders: Holders,
    ) -> Result<Self, LoopEditError> {
        let header = editor.loops[id].header();
        let code = Emitter::new(editor, header);
        let word = Width::of(code.word)
            .filter(|width| width.bits() <= 64)
            .ok_or(LoopEditError::NotComputable)?;
        Ok(Self { code, holders, word, done: FxHashMap::default(), copies: Vec::new() })
    }

    /// A guard that holds if the bit `test` is set.
    pub(super) fn guard(&mut self, test: Chrec) -> Result<Guard, LoopEditError> {
        match self.holders.pool[test].clone() {
            Node::Op(code, sides) if code.class() == CodeClass::Comparison => {
                let [a, b] = self.both_extended(&sides, reading_of(code))?;
                self.compare(code, a, b)
            }
            _ => {
                let bit = self.extended(test, Extension::Zero)?;
                let zero = self.int(0);
                self.compare(Code::Ne, bit, zero)
            }
        }
    }

    /// A guard that compares two words. It takes all the code that no earlier guard has.
    pub(super) fn compare(
        &mut self,
        code: Code,
        a: ExprId,
        b: ExprId,
    ) -> Result<Guard, LoopEditError> {
        Ok(Guard { copies: std::mem::take(&mut self.copies), ..self.code.guard(code, a, b)? })
    }

    pub(super) fn int(&mut self, value: i128) -> ExprId {
        self.code.exprs().int(self.word.signed(value as u128) as i64)
    }

    pub(super) fn value(&mut self, chrec: Chrec) -> Lowered {
        if self.holders.pool.width(chrec) > self.word {
            return Err(LoopEditError::NotComputable);
        } else if let Some(value) = self.holders.pool.as_signed(chrec) {
            return Ok(self.int(value));
        } else if let Some(&known) = self.done.get(&chrec) {
            return Ok(known);
        }
        let value = match self.holders.of(chrec) {
            Some(holder) => self.read(holder)?,
            None => self.compute(chrec)?,
        };
        self.done.insert(chrec, value);
        Ok(value)
    }

    fn read(&mut self, holder: Holder) -> Lowered {
        let (mut reg, mode) =
            holder.expr(self.code.editor.func).ok_or(LoopEditError::NotComputable)?;
        if let Some(position) = holder.copy_at {
            let [copy, pattern] = self.code.assignment(mode, reg)?;
            // Whatever else it clobbered might be live there.
            if self.code.editor.func.expr(pattern).code() != Code::Set {
                return Err(LoopEditError::NotComputable);
            }
            self.copies.push((position, pattern));
            reg = copy;
        }
        let word: Mode = self.code.word;
        let whole = match Width::of(mode).ok_or(LoopEditError::NotComputable)? {
            width if width == self.word => return Ok(reg),
            width if width < self.word => self.code.exprs().unary(Code::ZeroExtend, word, reg),
            _ => self.code.exprs().lowpart_subreg(word, reg).ok_or(LoopEditError::NotComputable)?,
        };
        Ok(self.code.assign(whole)?)
    }

    fn compute(&mut self, chrec: Chrec) -> Lowered {
        let width = self.holders.pool.width(chrec);
        match self.holders.pool[chrec].clone() {
            Node::Sum(constant, terms) => {
                let mut terms: Vec<_> =
                    terms.iter().map(|&(term, factor)| (term, width.signed(factor))).collect();
                terms.sort_by_key(|&(_, factor)| factor < 0);
                self.sum(width.signed(constant), &terms)
            }
            Node::Product(factors) => self.fold(Code::Mult, &factors),
            Node::Extend(Extension::Undefined, part) | Node::Truncate(part) => self.value(part),
            Node::Extend(extension, narrow) => self.extended(narrow, extension),
            Node::Op(code, parts) => self.operation(code, &parts),
            _ => Err(LoopEditError::NotComputable),
        }
    }

    fn sum(&mut self, constant: i128, terms: &[(Chrec, i128)]) -> Lowered {
        let mut total = None;
        for &(term, factor) in terms {
            let term = self.value(term)?;
            let size = factor.unsigned_abs();
            let term = match size {
                1 => term,
                _ if size.is_power_of_two() => {
                    self.code.with_int(Code::Ashift, term, size.ilog2().into())?
                }
                _ => self.code.with_int(Code::Mult, term, size as i64)?,
            };
            total = Some(match (total, factor < 0) {
                (None, false) => term,
                (None, true) => self.code.negated(term)?,
                (Some(total), false) => self.code.binary(Code::Plus, total, term)?,
                (Some(total), true) => self.code.binary(Code::Minus, total, term)?,
            });
        }
        match (total, constant) {
            (None, _) => Ok(self.int(constant)),
            (Some(total), 0) => Ok(total),
            (Some(total), _) => Ok(self.code.with_int(Code::Plus, total, constant as i64)?),
        }
    }

    fn fold(&mut self, code: Code, parts: &[Chrec]) -> Lowered {
        let mut total = self.value(parts[0])?;
        for &part in &parts[1..] {
            let part = self.value(part)?;
            total = self.code.binary(code, total, part)?;
        }
        Ok(total)
    }

    fn operation(&mut self, code: Code, parts: &[Chrec]) -> Lowered {
        use Code::*;
        match (code, parts) {
            (And | Ior | Xor, _) => self.fold(code, parts),
            (Lshiftrt | Ashiftrt, &[value, count]) => {
                let pool = &self.holders.pool;
                let count =
                    pool.as_const(count).filter(|&count| count < pool.width(value).bits().into());
                let count = count.ok_or(LoopEditError::NotComputable)?;
                let value = self.extended(value, reading_of(code))?;
                Ok(self.code.with_int(code, value, count as i64)?)
            }
            (Udiv | Umod, &[_, divisor]) if self.is_nonzero(divisor) => {
                let [a, b] = self.both_extended(parts, Extension::Zero)?;
                let quotient = self.code.binary(Udiv, a, b)?;
                if code == Udiv {
                    return Ok(quotient);
                }
                let product = self.code.binary(Mult, quotient, b)?;
                Ok(self.code.binary(Minus, a, product)?)
            }
            (IfThenElse, &[test, a, b]) => self.select(test, a, b),
            (Umin | Umax | Smin | Smax, &[a, b]) => {
                let less = if matches!(code, Umin | Umax) { Ltu } else { Lt };
                let test = self.holders.pool.op(less, Width::BIT, &[a, b]);
                if matches!(code, Umin | Smin) {
                    self.select(test, a, b)
                } else {
                    self.select(test, b, a)
                }
            }
            (Eq | Ne | Lt | Ltu | Le | Leu | Gt | Gtu | Ge | Geu, _) => {
                self.comparison(code, parts)
            }
            _ => Err(LoopEditError::NotComputable),
        }
    }

    /// A division that the function did not make there must not trap.
    fn is_nonzero(&self, divisor: Chrec) -> bool {
        match &self.holders.pool[divisor] {
            Node::Const(value) => *value != 0,
            Node::Op(Code::Umax, parts) => parts.iter().any(|&part| self.is_nonzero(part)),
            _ => false,
        }
    }

    fn select(&mut self, test: Chrec, a: Chrec, b: Chrec) -> Lowered {
        let bit = self.extended(test, Extension::Zero)?;
        let mask = self.code.negated(bit)?;
        let a = self.value(a)?;
        let b = self.value(b)?;
        self.blend(mask, a, b)
    }

    /// The bits of `a` where `mask` has ones, and else those of `b`.
    fn blend(&mut self, mask: ExprId, a: ExprId, b: ExprId) -> Lowered {
        let differences = self.code.binary(Code::Xor, a, b)?;
        let chosen = self.code.binary(Code::And, differences, mask)?;
        Ok(self.code.binary(Code::Xor, chosen, b)?)
    }

    /// Works out the answer, or its opposite, in the top bit of a word.
    fn comparison(&mut self, code: Code, sides: &[Chrec]) -> Lowered {
        use Code::*;
        let [a, b] = self.both_extended(sides, reading_of(code))?;
        let [a, b] = if matches!(code, Gt | Gtu | Le | Leu) { [b, a] } else { [a, b] };
        let differences = self.code.binary(Xor, a, b)?;
        let top = if matches!(code, Eq | Ne) {
            let negative = self.code.negated(differences)?;
            self.code.binary(Ior, differences, negative)?
        } else {
            // Where the top bits differ they decide, and elsewhere the difference cannot overflow.
            let gap = self.code.binary(Minus, a, b)?;
            self.blend(differences, if reading_of(code) == Extension::Sign { a } else { b }, gap)?
        };
        let bit = self.code.with_int(Lshiftrt, top, i64::from(self.word.bits()) - 1)?;
        match code {
            Eq | Le | Leu | Ge | Geu => Ok(self.code.with_int(Xor, bit, 1)?),
            _ => Ok(bit),
        }
    }

    fn both_extended(
        &mut self,
        sides: &[Chrec],
        extension: Extension,
    ) -> Result<[ExprId; 2], LoopEditError> {
        Ok([self.extended(sides[0], extension)?, self.extended(sides[1], extension)?])
    }

    /// The value with all the bits of its word right.
    fn extended(&mut self, chrec: Chrec, extension: Extension) -> Lowered {
        let value = self.value(chrec)?;
        let width = self.holders.pool.width(chrec);
        let spare = i64::from(self.word.bits() - width.bits());
        match (self.holders.pool.as_const(chrec), extension) {
            (Some(constant), Extension::Zero) => Ok(self.int(constant as i128)),
            (Some(_), _) => Ok(value),
            _ if spare == 0 => Ok(value),
            (_, Extension::Zero) if width <= Width::BYTE => {
                Ok(self.code.with_int(Code::And, value, width.mask() as i64)?)
            }
            _ => {
                let back =
                    if extension == Extension::Sign { Code::Ashiftrt } else { Code::Lshiftrt };
                let high = self.code.with_int(Code::Ashift, value, spare)?;
                Ok(self.code.with_int(back, high, spare)?)
            }
        }
    }
}

/// How an operation reads an operand that is narrower than a word.
fn reading_of(code: Code) -> Extension {
    match code {
        Code::Lt | Code::Le | Code::Gt | Code::Ge | Code::Ashiftrt => Extension::Sign,
        _ => Extension::Zero,
    }
}
