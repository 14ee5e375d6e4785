//! What each operation does to known bits.

use super::Known;
use crate::integer::{Width, low_bits};
use crate::{BitField, Code, CodeClass, Expr, ExprId, ExprPool, Mode};

/// Tells what is known of a `reg`, in its mode.
type OfReg<'a> = &'a mut dyn FnMut(Expr<'_>) -> Option<Known>;

impl Known {
    /// What is known of `expr`, a value of the integer `mode`. `of_reg` is asked about each `reg`.
    pub fn of(
        expr: Expr<'_>,
        mode: Mode,
        mut of_reg: impl FnMut(Expr<'_>) -> Option<Self>,
    ) -> Option<Self> {
        Some(value(expr, Width::of(mode)?, &mut of_reg))
    }

    fn not(self) -> Self {
        Self { zeros: self.ones, ones: self.zeros, ..self }
    }

    fn and(self, other: Self) -> Self {
        let sign_copies = self.sign_copies.min(other.sign_copies);
        Self::new(self.width, self.zeros | other.zeros, self.ones & other.ones, sign_copies)
    }

    fn xor(self, other: Self) -> Self {
        let zeros = self.zeros & other.zeros | self.ones & other.ones;
        let ones = self.zeros & other.ones | self.ones & other.zeros;
        Self::new(self.width, zeros, ones, self.sign_copies.min(other.sign_copies))
    }

    /// A bit of the sum is known where those of both terms are, and the least and the greatest
    /// sum have the same carry into it.
    fn plus(self, other: Self, carry: u128) -> Self {
        let least = self.ones.wrapping_add(other.ones).wrapping_add(carry);
        let most = self.possible().wrapping_add(other.possible()).wrapping_add(carry);
        let sure = (self.zeros | self.ones) & (other.zeros | other.ones) & !(least ^ most);
        let sign_copies = self.sign_copies.min(other.sign_copies) - 1;
        Self::new(self.width, !least & sure, least & sure, sign_copies)
    }

    fn times(self, other: Self) -> Self {
        let most = self.possible().saturating_mul(other.possible());
        let low_zeros = low_bits(self.zeros.trailing_ones() + other.zeros.trailing_ones());
        let significant = self.significant_bits() + other.significant_bits();
        let zeros = Self::at_most(self.width, most).zeros | low_zeros;
        Self::new(self.width, zeros, 0, (self.width() + 1).saturating_sub(significant))
    }

    fn shifted(self, code: Code, count: Option<u32>) -> Self {
        let width = self.width;
        match (code, count) {
            (Code::Ashift, Some(count)) => {
                let zeros = self.zeros << count | low_bits(count);
                Self::new(width, zeros, self.ones << count, self.sign_copies.saturating_sub(count))
            }
            (_, Some(count)) => {
                let rest = Width::new(self.width() - count).unwrap_or(width);
                self.part(count, rest).extended(code == Code::Ashiftrt, width)
            }
            (Code::Lshiftrt, None) => Self::at_most(width, self.possible()),
            (Code::Ashiftrt, None) => {
                let zeros = Self::at_most(width, self.possible()).zeros;
                Self::new(width, zeros, 0, self.sign_copies)
            }
            _ => Self::unknown(width),
        }
    }
}

impl ExprPool {
    /// The bits of `expr`, a value of the integer mode `mode`, that its form does not show to be
    /// zero.
    pub fn possible_bits(&self, expr: ExprId, mode: Mode) -> Option<u128> {
        Some(Known::of(self.get(expr), mode, |_| None)?.possible())
    }

    /// How many of its low bits are known to give it back when they are sign-extended.
    pub fn bits_needed(&self, expr: ExprId, mode: Mode) -> Option<u32> {
        Some(Known::of(self.get(expr), mode, |_| None)?.significant_bits())
    }
}

fn value(expr: Expr<'_>, width: Width, of_reg: OfReg<'_>) -> Known {
    if let Some(constant) = expr.as_wide_int() {
        return Known::of_constant(width, constant);
    }
    if expr.code().class() == CodeClass::Comparison
        && let Some(truth) = expr.pool().true_value()
    {
        return Known::of_constant(width, truth.into()).or(Known::of_constant(width, 0));
    }
    if Width::of(expr.mode()) != Some(width) {
        return Known::unknown(width);
    }
    operation(expr, width, of_reg).unwrap_or(Known::unknown(width))
}

fn operation(expr: Expr<'_>, width: Width, of_reg: OfReg<'_>) -> Option<Known> {
    use Code::*;
    if expr.code() == Reg {
        return Some(of_reg(expr)?.part(0, width));
    }
    let mut operand = |index| value(expr.operand(index), width, of_reg);
    Some(match expr.code() {
        Not => operand(0).not(),
        And => operand(0).and(operand(1)),
        Ior => operand(0).not().and(operand(1).not()).not(),
        Xor => operand(0).xor(operand(1)),
        Plus => operand(0).plus(operand(1), 0),
        Minus => operand(0).plus(operand(1).not(), 1),
        Neg => Known::of_constant(width, 0).plus(operand(0).not(), 1),
        Mult => operand(0).times(operand(1)),
        Smin | Smax | Umin | Umax => operand(0).or(operand(1)),
        IfThenElse => operand(1).or(operand(2)),
        code @ (Ashift | Lshiftrt | Ashiftrt) => {
            let count = expr.operand(1).as_wide_int().and_then(|count| width.count(count));
            operand(0).shifted(code, count)
        }
        // Machines differ on a division by zero.
        code @ (Udiv | Umod) => {
            let divisor = operand(1);
            if divisor.ones == 0 {
                return None;
            }
            let quotient = operand(0).possible() / divisor.ones;
            Known::at_most(width, if code == Udiv { quotient } else { divisor.possible() - 1 })
        }
        Popcount | Parity => {
            Known::at_most(width, Width::of(expr.operand(0).mode())?.bits().into())
        }
        SignExtend | ZeroExtend | Truncate | Subreg | SignExtract | ZeroExtract => {
            let inner = expr.operand(0);
            resized(expr, value(inner, Width::of(inner.mode())?, of_reg), width)?
        }
        _ => return None,
    })
}

/// The value of `expr`, which takes some bits of `inner`.
fn resized(expr: Expr<'_>, inner: Known, width: Width) -> Option<Known> {
    match expr.code() {
        Code::Truncate => Some(inner.part(0, width)),
        Code::Subreg => Some(inner.part(expr.subreg_lsb()?, width)),
        Code::SignExtract | Code::ZeroExtract => {
            let BitField { lsb, size } = expr.bit_field()?;
            let field = inner.part(lsb, Width::new(size.min(width.bits()))?);
            Some(field.extended(expr.code() == Code::SignExtract, width))
        }
        code => inner.extend(code, expr.mode()),
    }
}
