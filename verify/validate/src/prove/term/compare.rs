//! Truth values, and choices by them.

use rtlssa_smt::{mask, signed};

use super::sum::Linear;
use super::{Op, Term, Terms};

/// One bit of the condition codes. Each of RTL's comparisons is a function of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::prove) enum Flag {
    Equal,
    Less,
    Greater,
    Below,
    Above,
    Unordered,
}

impl Flag {
    pub(in crate::prove) const ALL: [Self; 6] =
        [Self::Equal, Self::Less, Self::Greater, Self::Below, Self::Above, Self::Unordered];
    pub(in crate::prove) const COUNT: u32 = Self::ALL.len() as u32;
}

impl Terms {
    /// All flags of a comparison of integers. Each is only worked out when it is read.
    pub(in crate::prove) fn compare(&mut self, a: Term, b: Term) -> Term {
        self.node(Op::Compare, Flag::COUNT, &[a, b])
    }

    /// One bit of [`compare`](Self::compare).
    pub(in crate::prove) fn flag(&mut self, a: Term, b: Term, position: u32) -> Term {
        match Flag::ALL[position as usize] {
            Flag::Equal => self.equal(a, b),
            Flag::Less => self.less(a, b, true),
            Flag::Greater => self.less(b, a, true),
            Flag::Below => self.less(a, b, false),
            Flag::Above => self.less(b, a, false),
            Flag::Unordered => self.truth(false),
        }
    }

    pub(in crate::prove) fn is_zero(&mut self, term: Term) -> Term {
        let zero = self.constant(self.width(term), 0);
        self.equal(term, zero)
    }

    pub(in crate::prove) fn equal(&mut self, a: Term, b: Term) -> Term {
        let width = self.width(a);
        if width == 1 {
            let differs = self.xor(a, b);
            return self.not(differs);
        }
        let significant = self.significant_in_both(a, b);
        let narrow = significant.unsigned.min(significant.signed);
        if narrow < width {
            let (a, b) = (self.low(a, narrow), self.low(b, narrow));
            return self.equal(a, b);
        }
        for (one, other) in [(a, b), (b, a)] {
            if let Some(value) = self.as_constant(other)
                && let Some(test) = self.equals_constant(one, value)
            {
                return test;
            }
        }

        // `x + 1 == y` and `y - x == 1` both become `x - y == -1`.
        let mut difference = self.linear(&[(a, 1), (b, u128::MAX)]);
        let Some(first) = difference.multiples.iter().min_by_key(|multiple| multiple.value) else {
            return self.truth(difference.constant == 0);
        };
        if signed(first.factor, width) < 0 {
            difference.negate();
        }
        let value = difference.constant.wrapping_neg() & mask(width);
        let unknown = self.finish(Linear { constant: 0, ..difference });
        if let Some(test) = self.equals_constant(unknown, value) {
            return test;
        }
        let value = self.constant(width, value);
        self.node(Op::Equal, 1, &[unknown, value])
    }

    /// `term == value`, if the parts of `term` can be tested instead.
    fn equals_constant(&mut self, term: Term, value: u128) -> Option<Term> {
        let operands = self.operands(term);
        match self.op(term) {
            Op::Constant(own) => Some(self.truth(own == value)),
            Op::Xor if value == 0 && operands.len() == 2 => {
                Some(self.equal(operands[0], operands[1]))
            }
            Op::Concat => {
                let mut all = self.truth(true);
                let mut position = 0;
                for piece in operands {
                    let wanted = self.constant(self.width(piece), value >> position);
                    let test = self.equal(piece, wanted);
                    all = self.and(all, test);
                    position += self.width(piece);
                }
                Some(all)
            }
            _ => None,
        }
    }

    pub(in crate::prove) fn less(&mut self, a: Term, b: Term, is_signed: bool) -> Term {
        let width = self.width(a);
        if a == b {
            return self.truth(false);
        }
        if width == 1 {
            let (clear, set) = if is_signed { (b, a) } else { (a, b) };
            let is_clear = self.not(clear);
            return self.and(is_clear, set);
        }
        // Extending both with zeros or both with signs keeps their order.
        let significant = self.significant_in_both(a, b);
        for (narrow, is_signed) in [(significant.unsigned, false), (significant.signed, is_signed)]
        {
            if narrow < width {
                let (a, b) = (self.low(a, narrow), self.low(b, narrow));
                return self.less(a, b, is_signed);
            }
        }

        let least = if is_signed { 1 << (width - 1) } else { 0 };
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => self.truth(a ^ least < b ^ least),
            (Some(bound), None) if bound ^ least == mask(width) => self.truth(false),
            // The constant always stands on the right.
            (Some(bound), None) => {
                let next = self.constant(width, bound.wrapping_add(1));
                let opposite = self.less(b, next, is_signed);
                self.not(opposite)
            }
            (None, Some(bound)) if bound == least => self.truth(false),
            (None, Some(0)) => self.sign(a),
            (None, Some(1)) if !is_signed => self.is_zero(a),
            _ => self.node(Op::Less { is_signed }, 1, &[a, b]),
        }
    }

    /// `then` if `test` holds, and else `otherwise`.
    pub(in crate::prove) fn choose(&mut self, test: Term, then: Term, otherwise: Term) -> Term {
        match self.op(test) {
            Op::Constant(0) => return otherwise,
            Op::Constant(_) => return then,
            Op::Not => return self.choose(self.operand(test, 0), otherwise, then),
            _ if then == otherwise => return then,
            _ => {}
        }
        let width = self.width(then);
        if let (Some(a), Some(b)) = (self.as_constant(then), self.as_constant(otherwise)) {
            let mut sum = self.linear(&[(otherwise, 1)]);
            self.accumulate(&mut sum, test, a.wrapping_sub(b));
            return self.finish(sum);
        }
        let significant = self.significant_in_both(then, otherwise);
        for (narrow, is_signed) in [(significant.unsigned, false), (significant.signed, true)] {
            if narrow < width {
                let (then, otherwise) = (self.low(then, narrow), self.low(otherwise, narrow));
                let chosen = self.choose(test, then, otherwise);
                return self.resize(chosen, width, is_signed);
            }
        }
        self.node(Op::Choose, width, &[test, then, otherwise])
    }
}
