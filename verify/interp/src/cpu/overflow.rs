//! Comparisons of sums wider than 128 bits, by which x86 says whether an `__int128` overflows.

use rtlssa_rtl::{Code, Expr, View};

use super::{Cpu, Evaluated, Host, unsupported, width_of};
use crate::ops::condition;
use crate::value::Value;

/// `high * 2^128 + low`.
#[derive(Clone, Copy)]
struct Sum {
    high: i64,
    low: Value,
}

impl Sum {
    fn signed(low: Value) -> Self {
        Self { high: -i64::from((low.bits as i128) < 0), low }
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    pub(super) fn compare_sums(&mut self, a: Expr<'a>, b: Expr<'a>) -> Evaluated<'a, H> {
        let (a, b) = (self.sum(a)?, self.sum(b)?);
        let low = a.low.bits.cmp(&b.low.bits);
        let unsigned = (a.high as u64).cmp(&(b.high as u64));
        let signed = a.high.cmp(&b.high);
        let flags = condition::of_integers(signed.then(low), unsigned.then(low));
        Ok(flags.undefined_if(!a.low.is_defined() || !b.low.is_defined()))
    }

    fn sum(&mut self, expr: Expr<'a>) -> Result<Sum, H::Stop> {
        Ok(match expr.view() {
            View::Int(_) | View::WideInt(_) => Sum::signed(self.eval(expr, 128)?),
            View::Unary(Code::SignExtend, narrow) => {
                let width = width_of(narrow.mode())?;
                Sum::signed(self.eval(narrow, width)?.sign_extend(width))
            }
            View::Binary(code @ (Code::Plus | Code::Minus), a, b) => {
                let (a, b) = (self.sum(a)?, self.sum(b)?);
                let (high, bits) = if code == Code::Plus {
                    let (bits, carry) = a.low.bits.overflowing_add(b.low.bits);
                    (a.high + b.high + i64::from(carry), bits)
                } else {
                    let (bits, borrow) = a.low.bits.overflowing_sub(b.low.bits);
                    (a.high - b.high - i64::from(borrow), bits)
                };
                let low = Value::new(bits).undefined_if(!a.low.is_defined() || !b.low.is_defined());
                Sum { high, low }
            }
            _ => return Err(unsupported(expr).into()),
        })
    }
}
