//! Arithmetic. Additions, negations and products with constants become one flat `Sum`.

use rtlssa_smt::{Term as Number, mask};

use super::{MAX_WIDTH, Op, Shift, Term, Terms};

/// A constant plus multiples of values that are no sums themselves, in `width` bits.
pub(super) struct Linear {
    pub(super) width: u32,
    pub(super) constant: u128,
    pub(super) multiples: Vec<Multiple>,
}

#[derive(Clone, Copy)]
pub(super) struct Multiple {
    pub(super) value: Term,
    pub(super) factor: u128,
}

impl Linear {
    pub(super) fn new(width: u32) -> Self {
        Self { width, constant: 0, multiples: Vec::new() }
    }

    /// How many low bits of a value matter once it is multiplied by `factor`.
    fn bits_that_count(&self, factor: u128) -> u32 {
        self.width.saturating_sub(factor.trailing_zeros())
    }

    pub(super) fn negate(&mut self) {
        self.constant = self.constant.wrapping_neg() & mask(self.width);
        for multiple in &mut self.multiples {
            multiple.factor = multiple.factor.wrapping_neg() & mask(self.width);
        }
    }
}

impl Terms {
    pub(in crate::prove) fn add(&mut self, a: Term, b: Term) -> Term {
        let sum = self.linear(&[(a, 1), (b, 1)]);
        self.finish(sum)
    }

    pub(in crate::prove) fn subtract(&mut self, a: Term, b: Term) -> Term {
        let difference = self.linear(&[(a, 1), (b, u128::MAX)]);
        self.finish(difference)
    }

    pub(in crate::prove) fn offset(&mut self, term: Term, by: i64) -> Term {
        if by == 0 {
            return term;
        }
        let by = self.constant(self.width(term), by as u128);
        self.add(term, by)
    }

    pub(in crate::prove) fn scale(&mut self, term: Term, factor: u128) -> Term {
        let product = self.linear(&[(term, factor)]);
        self.finish(product)
    }

    pub(in crate::prove) fn multiply(&mut self, a: Term, b: Term) -> Term {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(factor), _) => self.scale(b, factor),
            (_, Some(factor)) => self.scale(a, factor),
            _ => self.node(Op::Multiply, self.width(a), &[a.min(b), a.max(b)]),
        }
    }

    /// The `Divide` or `Remainder` that `op` is. Division by zero gives what it does in SMT-LIB.
    pub(in crate::prove) fn divide(&mut self, op: Op, a: Term, b: Term) -> Term {
        let width = self.width(a);
        if let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) {
            let [a, b] = [a, b].map(|value| Number::constant(width, value as i128));
            let result = match op {
                Op::Divide { is_signed } => a.quotient(b, is_signed),
                _ => a.remainder(b, op == Op::Remainder { is_signed: true }),
            };
            if let Some(value) = result.as_constant() {
                return self.constant(width, value);
            }
        }
        self.node(op, width, &[a, b])
    }

    /// `count` has the width of `term`. All bits are shifted out if it is that width or more.
    pub(in crate::prove) fn shift(&mut self, kind: Shift, term: Term, count: Term) -> Term {
        let width = self.width(term);
        let Some(count) = self.as_constant(count) else {
            return self.node(Op::Shift(kind), width, &[term, count]);
        };
        let count = match kind {
            Shift::RightSigned => count.min(u128::from(width) - 1) as u32,
            _ if count >= width.into() => return self.constant(width, 0),
            _ => count as u32,
        };
        if kind == Shift::Left {
            return self.scale(term, 1 << count);
        }
        let rest = self.extract(term, count, width - count);
        self.resize(rest, width, kind == Shift::RightSigned)
    }

    /// The sum of each value times its factor, in the width of the first.
    pub(super) fn linear(&mut self, multiples: &[(Term, u128)]) -> Linear {
        let mut sum = Linear::new(self.width(multiples[0].0));
        for &(value, factor) in multiples {
            self.accumulate(&mut sum, value, factor);
        }
        sum
    }

    /// Adds the operands of a `Sum`, times `factor`.
    pub(super) fn accumulate_operands(
        &mut self,
        sum: &mut Linear,
        operands: &[Term],
        factor: u128,
    ) {
        self.accumulate(sum, operands[0], factor);
        for pair in operands[1..].chunks(2) {
            let own = self.as_constant(pair[0]).unwrap_or_default();
            self.accumulate(sum, pair[1], factor.wrapping_mul(own));
        }
    }

    /// Adds `factor` times `value`, which is extended with zeros.
    pub(super) fn accumulate(&mut self, sum: &mut Linear, value: Term, factor: u128) {
        let factor = factor & mask(sum.width);
        let counted = sum.bits_that_count(factor);
        if counted == 0 {
            return;
        }
        // A narrower sum may wrap, so it cannot be taken apart.
        let is_whole = self.width(value) >= counted;
        match self.op(value) {
            Op::Constant(constant) => {
                let product = constant.wrapping_mul(factor);
                sum.constant = sum.constant.wrapping_add(product) & mask(sum.width);
            }
            Op::Sum if is_whole => self.accumulate_operands(sum, &self.operands(value), factor),
            Op::Not => {
                let ones = self.constant(self.width(value), u128::MAX);
                self.accumulate(sum, ones, factor);
                self.accumulate(sum, self.operand(value, 0), factor.wrapping_neg());
            }
            Op::Fill => {
                let ones = mask(self.width(value));
                self.accumulate(sum, self.operand(value, 0), factor.wrapping_mul(ones));
            }
            Op::Concat => {
                let mut position = 0;
                for piece in self.operands(value) {
                    self.accumulate(sum, piece, factor << position);
                    position += self.width(piece);
                }
            }
            _ if self.width(value) > counted => {
                let low = self.low(value, counted);
                self.accumulate(sum, low, factor);
            }
            _ => self.add_multiple(sum, Multiple { value, factor }),
        }
    }

    /// `2 * x` is twice all but the top bit of `x`, and must still combine with another `x`.
    fn add_multiple(&mut self, sum: &mut Linear, new: Multiple) {
        for index in 0..sum.multiples.len() {
            let old = sum.multiples[index];
            let is_wider = self.width(new.value) > self.width(old.value);
            let (narrow, wide) = if is_wider { (old, new) } else { (new, old) };
            let width = self.width(narrow.value);
            if narrow.value == wide.value
                || width == sum.bits_that_count(narrow.factor)
                    && self.low(wide.value, width) == narrow.value
            {
                sum.multiples.swap_remove(index);
                return self.accumulate(sum, wide.value, old.factor.wrapping_add(new.factor));
            }
        }
        sum.multiples.push(new);
    }

    pub(super) fn finish(&mut self, mut sum: Linear) -> Term {
        if let Some(term) = self.without_carries(&sum) {
            return term;
        }
        let mut result = self.constant(sum.width, sum.constant);
        if sum.width == 1 {
            for multiple in sum.multiples {
                result = self.xor(result, multiple.value);
            }
            return result;
        }
        // `4 * a + 8 * b` is the narrower `a + 2 * b` above two zeros, as a shift of that would be.
        let zeros = sum.multiples.iter().map(|multiple| multiple.factor.trailing_zeros()).min();
        if let Some(zeros @ 1..) = zeros {
            let low = self.constant(zeros, sum.constant);
            sum.width -= zeros;
            sum.constant >>= zeros;
            for multiple in &mut sum.multiples {
                multiple.factor >>= zeros;
            }
            let high = self.finish(sum);
            return self.concat(&[low, high]);
        }
        sum.multiples.sort_unstable_by_key(|multiple| multiple.value);
        let mut operands = vec![result];
        for Multiple { value, factor } in sum.multiples {
            operands.extend([self.constant(sum.width, factor), value]);
        }
        self.node(Op::Sum, sum.width, &operands)
    }

    /// The sum as a `Concat`, if no two of its parts have a bit in common.
    fn without_carries(&mut self, sum: &Linear) -> Option<Term> {
        let mut constant = sum.constant;
        let mut taken = 0;
        let mut fields = Vec::new();
        for &Multiple { value, factor } in &sum.multiples {
            let start = factor.trailing_zeros();
            let negated = factor.wrapping_neg() & mask(sum.width);
            let own = self.width(value);
            let width_for = |factor: u128| {
                let run = (factor >> start).trailing_ones();
                let is_one_run = run == MAX_WIDTH - (factor >> start).leading_zeros();
                if is_one_run && (run == 1 || own == 1) { Some(own * run) } else { None }
            };
            // `-x` is `~x` less all ones.
            let (width, is_inverted) = match (width_for(factor), width_for(negated)) {
                (Some(width), _) if constant & mask(width) << start == 0 => (width, false),
                (_, Some(width)) if constant >> start & mask(width) == mask(width) => (width, true),
                _ => return None,
            };
            let bits = mask(width) << start;
            if taken & bits != 0 {
                return None;
            }
            taken |= bits;
            constant &= !bits;
            fields.push((start, width, is_inverted, value));
        }
        let mut result = self.constant(sum.width, constant);
        for (start, width, is_inverted, mut field) in fields {
            if is_inverted {
                field = self.not(field);
            }
            if width > self.width(field) {
                field = self.fill(field, width);
            }
            result = self.insert(result, start, field);
        }
        Some(result)
    }
}
