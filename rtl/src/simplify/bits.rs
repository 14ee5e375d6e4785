//! What the shape of an integer expression tells about its bits.

use crate::integer::{Width, low_bits};
use crate::{Code, ExprId, ExprPool, Mode};

impl ExprPool {
    /// The bits of `expr`, a value of the integer mode `mode`, that its form does not show to be
    /// zero.
    #[doc(alias = "nonzero_bits")]
    pub fn possible_bits(&self, expr: ExprId, mode: Mode) -> Option<u128> {
        Some(self.nonzero_bits(expr, Width::of(mode)?))
    }

    /// How many of its low bits are known to give it back when they are sign-extended.
    #[doc(alias = "num_sign_bit_copies")]
    pub fn bits_needed(&self, expr: ExprId, mode: Mode) -> Option<u32> {
        Some(self.significant_bits(expr, Width::of(mode)?))
    }

    /// The bits of `expr`, a value of `width`, that may be set.
    pub(super) fn nonzero_bits(&self, expr: ExprId, width: Width) -> u128 {
        self.bound_on_bits(expr, width).unwrap_or(u128::MAX) & width.mask()
    }

    fn bound_on_bits(&self, expr: ExprId, width: Width) -> Option<u128> {
        let term = self.term(expr);
        let of = |operand| self.nonzero_bits(operand, width);
        Some(match term.code {
            Code::ConstInt | Code::ConstWideInt => self.int_of(expr)? as u128,
            Code::And => of(term.left) & of(term.right),
            Code::Ior | Code::Xor => of(term.left) | of(term.right),
            Code::Ashift => of(term.left) << self.shift_count(term)?,
            Code::Lshiftrt => of(term.left) >> self.shift_count(term)?,
            Code::ZeroExtend => self.nonzero_bits(term.left, self.term(term.left).width()?),
            Code::ZeroExtract => low_bits(width.count(self.int_of(term.right)?)?),
            Code::Subreg if self.get(expr).subreg_lsb()? == 0 => {
                let inner = self.term(term.left).width()?;
                // The upper bits of a paradoxical subreg are undefined.
                if inner <= width {
                    return None;
                }
                self.nonzero_bits(term.left, inner)
            }
            _ if term.is_comparison() => self.true_value()? as u128,
            _ => return None,
        })
    }

    /// How many low bits of `expr`, a value of `width`, give it back when sign-extended.
    pub(super) fn significant_bits(&self, expr: ExprId, width: Width) -> u32 {
        let term = self.term(expr);
        let by_shape = match term.code {
            Code::SignExtend => {
                self.term(term.left).width().map(|from| self.significant_bits(term.left, from))
            }
            Code::SignExtract => self.int_of(term.right).and_then(|size| width.count(size)),
            Code::Ashiftrt => self
                .shift_count(term)
                .map(|count| self.significant_bits(term.left, width).saturating_sub(count)),
            _ if term.is_comparison() && self.true_value() == Some(-1) => Some(1),
            _ => None,
        };
        // The bits up to the highest that may be set, and a sign bit of zero above them.
        let by_zeros = || 129 - self.nonzero_bits(expr, width).leading_zeros();
        by_shape.unwrap_or_else(by_zeros).clamp(1, width.bits())
    }
}
