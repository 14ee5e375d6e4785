//! Tests: expressions of one bit.

use rtlssa_rtl::Code::{self, *};

use crate::{Chrec, Chrecs, Extension, Node, Width};

/// A comparison of integers, taken apart.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    pub(super) code: Code,
    pub(super) left: Chrec,
    pub(super) right: Chrec,
}

impl Comparison {
    pub(super) fn swapped(self) -> Self {
        Self { code: self.code.swapped().unwrap_or(self.code), left: self.right, right: self.left }
    }

    pub(super) fn reversed(self) -> Self {
        Self { code: self.code.reversed().unwrap_or(self.code), ..self }
    }

    pub(super) fn is_equality(self) -> bool {
        matches!(self.code, Eq | Ne)
    }

    pub(super) fn is_signed(self) -> bool {
        matches!(self.code, Lt | Le | Gt | Ge)
    }

    pub(super) fn is_strict(self) -> bool {
        matches!(self.code, Lt | Ltu | Gt | Gtu)
    }

    /// Whether it holds for a low left side and a high right one.
    pub(super) fn is_less(self) -> bool {
        matches!(self.code, Lt | Ltu | Le | Leu)
    }

    /// The same order, with the lesser side on the left.
    pub(super) fn ascending(self) -> Self {
        if self.is_less() { self } else { self.swapped() }
    }
}

impl Chrecs {
    pub(super) fn truth(&mut self, holds: bool) -> Chrec {
        self.constant(Width::BIT, holds.into())
    }

    pub(super) fn test(&mut self, code: Code, left: Chrec, right: Chrec) -> Chrec {
        self.op(code, Width::BIT, &[left, right])
    }

    pub(super) fn test_constant(&mut self, code: Code, left: Chrec, right: u128) -> Chrec {
        let right = self.constant(self.width(left), right as i128);
        self.test(code, left, right)
    }

    pub(super) fn and(&mut self, a: Chrec, b: Chrec) -> Chrec {
        self.test(And, a, b)
    }

    pub(super) fn or(&mut self, a: Chrec, b: Chrec) -> Chrec {
        self.test(Ior, a, b)
    }

    pub(super) fn not(&mut self, test: Chrec) -> Chrec {
        if let Some(Comparison { code, left, right }) =
            self.as_comparison(test).map(Comparison::reversed)
        {
            return self.test(code, left, right);
        }
        match self.as_binary(test) {
            Some((code @ (And | Ior), a, b)) => {
                let a = self.not(a);
                let b = self.not(b);
                if code == And { self.or(a, b) } else { self.and(a, b) }
            }
            _ => self.test_constant(Eq, test, 0),
        }
    }

    pub(super) fn as_binary(&self, chrec: Chrec) -> Option<(Code, Chrec, Chrec)> {
        match &self[chrec] {
            Node::Op(code, parts) if parts.len() == 2 => Some((*code, parts[0], parts[1])),
            _ => None,
        }
    }

    pub(super) fn as_comparison(&self, test: Chrec) -> Option<Comparison> {
        let (code, left, right) = self.as_binary(test)?;
        if code.reversed().is_some() { Some(Comparison { code, left, right }) } else { None }
    }

    /// The tests that must all hold for `test` to hold.
    pub(crate) fn conjuncts(&self, test: Chrec) -> Vec<Chrec> {
        match self.as_binary(test) {
            Some((And, a, b)) => [self.conjuncts(a), self.conjuncts(b)].concat(),
            _ => vec![test],
        }
    }

    /// `test` as comparisons joined by "and" and "or", without stored flags or tests of single
    /// bits.
    pub(super) fn plain_test(&mut self, test: Chrec) -> Chrec {
        if let Some((code @ (And | Ior), a, b)) = self.as_binary(test) {
            let a = self.plain_test(a);
            let b = self.plain_test(b);
            return self.test(code, a, b);
        }
        let Some(comparison) = self.as_comparison(test) else {
            return self.plain_nonzero(test).unwrap_or_else(|| self.test_constant(Ne, test, 0));
        };
        let Comparison { code, left, right } = self.narrowest(comparison);
        let nonzero = match (code, self.as_const(right)) {
            (Eq | Ne, Some(0)) => self.plain_nonzero(left),
            (Eq | Ne, Some(1)) => self.as_flag(left).map(|flag| self.not(flag)),
            _ => None,
        };
        match nonzero {
            Some(nonzero) if code == Ne => nonzero,
            Some(nonzero) => self.not(nonzero),
            None => self.test(code, left, right),
        }
    }

    /// A plainer way to say `value != 0`.
    fn plain_nonzero(&mut self, value: Chrec) -> Option<Chrec> {
        if let Some(flag) = self.as_flag(value) {
            return Some(flag);
        }
        let (is_low_bit, inner) = match self[value] {
            Node::Truncate(wide) if self.width(value) == Width::BIT => (true, wide),
            _ => (false, value),
        };
        let (code, whole, constant) = self.as_binary(inner)?;
        let constant = self.as_const(constant)?;
        let bits = self.width(whole).bits();
        let bit = match code {
            Lshiftrt | Ashiftrt if constant >= bits.into() => return None,
            Lshiftrt | Ashiftrt if is_low_bit => constant as u32,
            Lshiftrt => return Some(self.test_constant(Geu, whole, 1 << constant)),
            And if !is_low_bit && constant.is_power_of_two() => constant.trailing_zeros(),
            _ => return None,
        };
        let low = self.truncate(whole, Width::new(bit + 1)?);
        Some(self.test_constant(Lt, low, 0))
    }

    /// The plain test whose result `value` is, as 0 or 1.
    fn as_flag(&mut self, value: Chrec) -> Option<Chrec> {
        if self.as_comparison(value).is_some() {
            return Some(self.plain_test(value));
        }
        let opposite = match (self[value].clone(), self.as_binary(value)) {
            (Node::Extend(Extension::Zero, narrow), _) => return self.as_flag(narrow),
            (_, Some((code @ (And | Ior), a, b))) => {
                let a = self.as_flag(a)?;
                let b = self.as_flag(b)?;
                return Some(self.test(code, a, b));
            }
            (_, Some((Xor, flag, one))) if self.as_const(one) == Some(1) => flag,
            (Node::Sum(1, terms), _) => match *terms {
                [(flag, factor)] if factor == self.width(value).mask() => flag,
                _ => return None,
            },
            _ => return None,
        };
        self.as_flag(opposite).map(|flag| self.not(flag))
    }

    /// The same comparison without the extensions that both sides have.
    pub(super) fn narrowest(&mut self, comparison: Comparison) -> Comparison {
        for side in [comparison, comparison.swapped()] {
            if let Some((narrow, fits)) = self.narrowed(side)
                && self.as_const(fits) == Some(1)
            {
                return self.narrowest(narrow);
            }
        }
        comparison
    }

    /// The comparison without the extension of its left side, and the test that the right side fits
    /// the narrow width, under which the two agree.
    pub(super) fn narrowed(&mut self, comparison: Comparison) -> Option<(Comparison, Chrec)> {
        let Node::Extend(extension, left) = self[comparison.left] else { return None };
        let narrow = self.width(left);
        let wide = comparison.right;
        let (code, bias) = match (extension, comparison.code) {
            (Extension::Undefined, _) => return None,
            (Extension::Sign, code) => (code, 1 << (narrow.bits() - 1)),
            (Extension::Zero, Lt) => (Ltu, 0),
            (Extension::Zero, Le) => (Leu, 0),
            (Extension::Zero, Gt) => (Gtu, 0),
            (Extension::Zero, Ge) => (Geu, 0),
            (Extension::Zero, code) => (code, 0),
        };
        let right = self.truncate(wide, narrow);
        let fits = if self.extend(extension, right, self.width(wide)) == wide {
            self.truth(true)
        } else {
            let biased = self.offset(wide, bias);
            self.test_constant(Leu, biased, narrow.mask())
        };
        Some((Comparison { code, left, right }, fits))
    }
}
