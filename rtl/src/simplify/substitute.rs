//! Putting a value in place of a register.

use super::condition::look_through_compare;
use super::subreg::can_change_mode;
use super::{BitField, Ids, fold};
use crate::integer::{self, Width};
use crate::{Code, CodeClass, Expr, ExprId, ExprPool, Mode, ModeClass, RegNo};

impl ExprPool {
    /// `expr` with `value` in place of each read of the register `reg`. It may be a whole pattern,
    /// whose destinations stay.
    ///
    /// An integer constant has no mode, so an operation that takes its meaning from its operand's
    /// mode is folded here. So are subregs, and tests of a `compare`. No more is simplified.
    ///
    /// The result is `None` if some read cannot be replaced: it reaches beyond `reg`, it is part
    /// of a partial or conditional write or of an auto-increment, or it is a `use`.
    ///
    /// ```
    /// use rtlssa_rtl::{Code, ExprPool, Mode, RegNo};
    ///
    /// let mut pool = ExprPool::new();
    /// let (byte, minus_one) = (pool.reg(Mode::QI, RegNo(90)), pool.int(-1));
    /// let extended = pool.unary(Code::ZeroExtend, Mode::SI, byte);
    /// let result = pool.substitute(extended, byte, minus_one).unwrap();
    /// assert_eq!(pool.get(result).as_int(), Some(255));
    /// ```
    pub fn substitute(&mut self, expr: ExprId, reg: ExprId, value: ExprId) -> Option<ExprId> {
        let reg = self.get(reg);
        let first = reg.as_reg()?;
        let mode = reg.mode();
        let end = RegNo(first.0.saturating_add(reg_count(reg, first)));
        Substitution { first, end, mode, value }.read(self, expr)
    }

    /// `expr` with other operands that have the same values, folded if one has lost a mode that
    /// `expr` needs. `None` if it cannot be written.
    pub(super) fn rebuild(&mut self, expr: ExprId, operands: &[ExprId]) -> Option<ExprId> {
        let term = self.term(expr);
        let is_modeless = |operand: ExprId| self.get(operand).mode() == Mode::VOID;
        // The first operand that had a mode, and is now a constant without one.
        let mut pairs = self.get(expr).operands().zip(operands);
        let lost = pairs.position(|(old, &new)| is_modeless(new) && old.mode() != Mode::VOID);
        let from = self.get(term.left).mode();
        match (term.code, term.code.class(), lost) {
            (Code::Subreg, _, Some(_)) => {
                self.simplify_subreg(term.mode, operands[0], from, self.subreg_byte(expr)?)
            }
            (Code::Subreg, ..) if !self.fits_subreg(term.mode, operands[0]) => {
                // It may stand only until it is folded.
                self.simplify_subreg(term.mode, operands[0], from, self.subreg_byte(expr)?)?;
                Some(self.with_operands(expr, operands))
            }
            (_, CodeClass::Unary, Some(_)) if term.code != Code::VecDuplicate => {
                fold::unary(self, term, from, operands[0])
            }
            (_, CodeClass::BitField, Some(0)) => {
                let placed = self.with_operands(expr, &[term.left, operands[1], operands[2]]);
                let BitField { lsb, size } = self.get(placed).bit_field()?;
                let (whole, from) = (self.int_of(operands[0])?, Width::of(from)?);
                let field = integer::extract(term.code, from, whole, size.into(), lsb.into())?;
                Some(self.int_in(term.width()?, field))
            }
            // A position beyond a register may wrap around. In memory it goes on to other bytes.
            (_, CodeClass::BitField, _)
                if self.get(operands[0]).code() == Code::Mem
                    && self.get(term.left).code() != Code::Mem
                    && self.get(expr).bit_field().is_none() =>
            {
                None
            }
            (Code::Compare, _, Some(_))
                if operands.iter().all(|&operand| is_modeless(operand))
                    && self.compare_needs_width(term.mode, operands[1]) =>
            {
                None
            }
            (Code::Unspec | Code::UnspecVolatile, _, Some(_)) => None,
            // No constant stands for condition codes.
            (_, CodeClass::Comparison, Some(_)) if from.class() == ModeClass::Cc => None,
            _ => Some(self.with_operands(expr, operands)),
        }
    }

    /// Whether the width of a constant decides the condition codes of `mode` when it is compared
    /// with `second`. It does where they keep only the sign, a carry or an overflow.
    fn compare_needs_width(&self, mode: Mode, second: ExprId) -> bool {
        let Some(second) = self.int_of(second) else { return true };
        !self.machine_or_plain().compares_integers(mode, Code::Eq, second == 0)
    }
}

fn reg_count(expr: Expr<'_>, reg: RegNo) -> u32 {
    expr.pool().machine().map_or(1, |machine| machine.reg_count(reg, expr.mode()))
}

/// The registers from `first` up to `end` hold `value` in `mode`.
struct Substitution {
    first: RegNo,
    end: RegNo,
    mode: Mode,
    value: ExprId,
}

impl Substitution {
    fn overlaps(&self, expr: Expr<'_>) -> bool {
        let reaches = |reg: RegNo| reg.0.saturating_add(reg_count(expr, reg)) > self.first.0;
        expr.as_reg().is_some_and(|reg| reg < self.end && reaches(reg))
    }

    fn is_written_by(&self, pattern: Expr<'_>) -> bool {
        let writes = pattern.effects().filter(|it| matches!(it.code(), Code::Set | Code::Clobber));
        let dests = writes.map(|write| write.operand(0)).filter(|dest| dest.code() != Code::Mem);
        dests.flat_map(Expr::walk).any(|part| self.overlaps(part))
    }

    /// `expr` itself, if it does not mention the register.
    fn untouched(&self, pool: &ExprPool, expr: ExprId) -> Option<ExprId> {
        let is_mentioned = pool.get(expr).walk().any(|part| self.overlaps(part));
        if is_mentioned { None } else { Some(expr) }
    }

    fn read(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        let term = pool.term(expr);
        match term.code {
            Code::Reg if self.overlaps(pool.get(expr)) => return self.part(pool, expr),
            // That is the value that the register once had.
            Code::EntryValue => return Some(expr),
            _ if pool.get(expr).operands().len() == 0 => {
                return Some(expr);
            }
            Code::Use if pool.get(term.left).code() != Code::Mem => {
                return self.untouched(pool, expr);
            }
            code if code.class() == CodeClass::AutoInc => return self.untouched(pool, expr),
            // If the condition fails, the register keeps its value, so that is read too.
            Code::CondExec if self.is_written_by(pool.get(term.right)) => return None,
            _ if term.is_comparison() && self.overlaps(pool.get(term.left)) => {
                let read_as = pool.get(term.left).mode();
                let value = pool.term(self.value);
                if let Some(test) = look_through_compare(pool, term, read_as, value) {
                    return Some(test);
                }
            }
            _ => {}
        }
        let writes = matches!(term.code, Code::Set | Code::Clobber);
        let new = self.replace_operands(pool, expr, |index| writes && index == 0)?;
        if new == pool.operand_ids(expr) {
            return Some(expr);
        }
        if term.code == Code::Subreg
            && let Some(byte) = pool.subreg_byte(expr)
        {
            let from = pool.get(term.left).mode();
            if let Some(simple) = pool.simplify_subreg(term.mode, new[0], from, byte) {
                return Some(simple);
            }
        }
        pool.rebuild(expr, &new)
    }

    /// The operands of `expr`, with the value in place of the register.
    fn replace_operands(
        &self,
        pool: &mut ExprPool,
        expr: ExprId,
        is_written: impl Fn(usize) -> bool,
    ) -> Option<Ids> {
        let mut operands = pool.operand_ids(expr);
        for (index, operand) in operands.iter_mut().enumerate() {
            *operand = if is_written(index) {
                self.write(pool, *operand)?
            } else {
                self.read(pool, *operand)?
            };
        }
        Some(operands)
    }

    fn write(&self, pool: &mut ExprPool, dest: ExprId) -> Option<ExprId> {
        let term = pool.term(dest);
        let inner = pool.get(term.left);
        let keeps_the_rest = match term.code {
            Code::Mem => return self.read(pool, dest),
            Code::Subreg => pool
                .machine()
                .is_none_or(|machine| machine.is_partial_write(term.mode, inner.mode())),
            code => code == Code::StrictLowPart || code.class() == CodeClass::BitField,
        };
        let target = if inner.code() == Code::Subreg { inner.operand(0) } else { inner };
        if keeps_the_rest && self.overlaps(target) {
            return None;
        }
        let is_written = |index| index == 0 || term.code == Code::Parallel;
        let new = self.replace_operands(pool, dest, is_written)?;
        if new == pool.operand_ids(dest) {
            return Some(dest);
        }
        Some(pool.with_operands(dest, &new))
    }

    /// What the register `read`, which overlaps those that are replaced, holds.
    fn part(&self, pool: &mut ExprPool, read: ExprId) -> Option<ExprId> {
        let reg = pool.get(read).as_reg()?;
        let mode = pool.get(read).mode();
        if (reg, mode) == (self.first, self.mode) {
            return Some(self.value);
        }
        let machine = pool.machine()?;
        if !machine.is_hard(reg) {
            return None;
        }
        let lsb = machine.reg_lsb(mode, reg, self.mode, self.first)?;
        let is_within = lsb / 8 + machine.size_of(mode)? <= machine.size_of(self.mode)?;
        if !is_within || !can_change_mode(machine, reg, self.mode, mode) {
            return None;
        }
        pool.part_from_bit(mode, self.value, self.mode, lsb)
    }
}
