//! Operations that become linear with the help of further variables.

use rtlssa_rtl::Code::{self, *};

use super::footprint::{Domain, Form};
use super::system::Linear;
use crate::{Chrec, Chrecs, Extension, Node, Width};

/// How often the bits of a mask may change between zeros and ones.
const MAX_MASK_EDGES: u32 = 4;

impl Domain {
    /// The value of `chrec`, which is a [`Node::Op`].
    pub(super) fn operation(&mut self, pool: &mut Chrecs, chrec: Chrec) -> Option<Form> {
        let Node::Op(code, parts) = pool[chrec].clone() else { return None };
        let linear = match (code, &parts[..]) {
            _ if pool.width(chrec).bits() == 1 => self.truth(pool, chrec)?,
            (IfThenElse, &[test, a, b]) => {
                let holds = self.truth(pool, test)?;
                return self.either(pool, &holds, a, b);
            }
            (Smin | Smax | Umin | Umax, &[a, b]) => {
                let reading =
                    if matches!(code, Smin | Smax) { Extension::Sign } else { Extension::Zero };
                let a = self.number(pool, a, reading)?;
                let b = self.number(pool, b, reading)?;
                let is_less = self.system.is_less(&a, &b)?;
                let (a, b) = if matches!(code, Smin | Umin) { (a, b) } else { (b, a) };
                self.system.select(&is_less, &a, &b)?
            }
            (And | Ior | Xor, &[a, b]) => self.mask(pool, code, a, pool.as_signed(b)?)?,
            (_, &[a, b]) => self.divide(pool, code, a, b)?,
            _ => return None,
        };
        Some(Form::plain(linear, pool.width(chrec)))
    }

    /// `a` where `holds` is 1, and `b` where it is 0. They may differ only in their linear parts.
    pub(super) fn either(
        &mut self,
        pool: &mut Chrecs,
        holds: &Linear,
        a: Chrec,
        b: Chrec,
    ) -> Option<Form> {
        let width = pool.width(a);
        let a = self.form(pool, a);
        let b = self.form(pool, b);
        if !a.clone().plus(-1, &b, width)?.others.is_empty() {
            return None;
        }
        Some(Form { linear: self.system.select(holds, &a.linear, &b.linear)?, ..a })
    }

    /// 1 where `test` holds, and 0 elsewhere.
    pub(super) fn truth(&mut self, pool: &mut Chrecs, test: Chrec) -> Option<Linear> {
        if pool.width(test) != Width::BIT {
            return None;
        }
        let Node::Op(code, parts) = pool[test].clone() else {
            return self.number(pool, test, Extension::Zero);
        };
        let &[a, b] = &parts[..] else { return None };
        let reading = match code {
            And | Ior => {
                let sum = self.truth(pool, a)?.plus(1, &self.truth(pool, b)?)?;
                return self.system.is_less(&Linear::constant((code == And).into()), &sum);
            }
            Eq | Ne | Lt | Le | Gt | Ge => Extension::Sign,
            Ltu | Leu | Gtu | Geu => Extension::Zero,
            _ => return None,
        };
        let a = self.number(pool, a, reading)?;
        let b = self.number(pool, b, reading)?;
        let strict = match code {
            Lt | Ltu | Ge | Geu => self.system.is_less(&a, &b)?,
            Gt | Gtu | Le | Leu => self.system.is_less(&b, &a)?,
            _ => self.system.is_less(&a, &b)?.plus(1, &self.system.is_less(&b, &a)?)?,
        };
        match code {
            Eq | Le | Leu | Ge | Geu => Linear::constant(1).plus(-1, &strict),
            _ => Some(strict),
        }
    }

    /// A bitwise operation with a constant.
    fn mask(&mut self, pool: &mut Chrecs, code: Code, a: Chrec, mask: i128) -> Option<Linear> {
        let edges = (mask ^ mask << 1) as u64;
        if edges.count_ones() > MAX_MASK_EDGES {
            return None;
        }
        // The bits that it clears may be undefined.
        let a = if code == And && mask > 0 {
            let low = pool.truncate(a, Width::new(128 - mask.leading_zeros())?);
            self.number(pool, low, Extension::Zero)?
        } else {
            self.number(pool, a, Extension::Sign)?
        };
        let mut kept = Linear::default();
        // A run of ones keeps all the bits from its start up, less those from its end up.
        for bit in (0..64).filter(|bit| edges >> bit & 1 == 1) {
            let above = if bit == 0 { a.clone() } else { self.system.quotient(&a, 1 << bit)? };
            kept = kept.plus(if mask >> bit & 1 == 1 { 1 << bit } else { -(1 << bit) }, &above)?;
        }
        let sum = a.plus(1, &Linear::constant(mask))?;
        match code {
            And => Some(kept),
            Ior => sum.plus(-1, &kept),
            _ => sum.plus(-2, &kept),
        }
    }

    /// A division, remainder or right shift by a constant.
    fn divide(&mut self, pool: &mut Chrecs, code: Code, a: Chrec, b: Chrec) -> Option<Linear> {
        let b = pool.as_signed(b).filter(|&b| b > 0)?;
        let bits = pool.width(a).bits();
        let (divisor, reading) = match code {
            Lshiftrt if b < bits.min(64).into() => (1 << b, Extension::Zero),
            Ashiftrt if b < bits.min(64).into() => (1 << b, Extension::Sign),
            Udiv | Umod => (b, Extension::Zero),
            Div | Mod => (b, Extension::Sign),
            _ => return None,
        };
        let a = self.number(pool, a, reading)?;
        // These two round towards zero.
        if matches!(code, Div | Mod) && self.system.span_of(&a)?.low < 0 {
            return None;
        }
        let quotient = self.system.quotient(&a, divisor)?;
        if matches!(code, Umod | Mod) { a.plus(-divisor, &quotient) } else { Some(quotient) }
    }
}
