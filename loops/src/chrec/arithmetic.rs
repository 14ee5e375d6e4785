//! Sums, products and recurrences in normal form.
//!
//! A sum holds at most one recurrence of a loop, and that takes into its base all the terms that do
//! not change in the loop. Products are multiplied out while they are small.

use smallvec::{SmallVec, smallvec};

use super::{Chrec, Chrecs, Node, Scope, Width};

/// Factors whose sizes multiply to more than this are left as they are.
const MAX_EXPANSION: u32 = 256;

type Terms = SmallVec<[(Chrec, u128); 4]>;

impl Chrecs {
    /// `constant` plus each expression times its factor.
    pub fn sum(
        &mut self,
        width: Width,
        mut constant: u128,
        terms: impl IntoIterator<Item = (Chrec, u128)>,
    ) -> Chrec {
        let mut flat = Terms::new();
        for (term, factor) in terms {
            assert_eq!(self.width(term), width, "the terms of a sum differ in width");
            let (own, inner) = self.split_sum(term);
            constant = constant.wrapping_add(own.wrapping_mul(factor));
            flat.extend(inner.into_iter().map(|(term, own)| (term, own.wrapping_mul(factor))));
        }
        flat.sort_unstable_by_key(|&(term, _)| term);
        let mut terms = Terms::new();
        for run in flat.chunk_by(|(a, _), (b, _)| a == b) {
            let (term, _) = run[0];
            let total =
                width.cut(run.iter().map(|&(_, factor)| factor).fold(0, u128::wrapping_add));
            if total != 0 {
                terms.push((term, total));
            }
        }

        let rec_scope = |&(term, _): &(Chrec, u128)| match self[term] {
            Node::Rec { scope, .. } => Some(scope),
            _ => None,
        };
        if let Some(scope) = terms.iter().filter_map(rec_scope).max() {
            let rec = self.absorb(scope, width, std::mem::take(&mut constant), &mut terms);
            if !matches!(self[rec], Node::Rec { scope: own, .. } if own == scope) {
                // The steps cancelled out.
                return self.sum(width, 0, terms.into_iter().chain([(rec, 1)]));
            }
            terms.insert(terms.partition_point(|&(term, _)| term < rec), (rec, 1));
        }
        match (width.cut(constant), &terms[..]) {
            (constant, []) => self.intern(width, Node::Const(constant)),
            (0, &[(only, 1)]) => only,
            (constant, terms) => self.intern(width, Node::Sum(constant, terms.into())),
        }
    }

    /// Takes out of `terms` all that makes one recurrence of `scope`, and returns that.
    fn absorb(&mut self, scope: Scope, width: Width, constant: u128, terms: &mut Terms) -> Chrec {
        let mut bases = Terms::new();
        let mut steps = Terms::new();
        for (term, factor) in std::mem::take(terms) {
            if let Some((base, step)) = self.as_rec(term, scope) {
                bases.push((base, factor));
                steps.push((step, factor));
            } else if self.is_invariant(term, scope) {
                bases.push((term, factor));
            } else {
                terms.push((term, factor));
            }
        }
        let base = self.sum(width, constant, bases);
        let step = self.sum(width, 0, steps);
        self.rec(scope, base, step)
    }

    /// `chrec` as a constant plus multiples of expressions that are not sums.
    pub fn terms(&self, chrec: Chrec) -> (u128, Vec<(Chrec, u128)>) {
        let (constant, terms) = self.split_sum(chrec);
        (constant, terms.into_vec())
    }

    pub(crate) fn split_sum(&self, chrec: Chrec) -> (u128, Terms) {
        match &self[chrec] {
            Node::Const(value) => (*value, smallvec![]),
            Node::Sum(constant, terms) => (*constant, SmallVec::from_slice(terms)),
            _ => (0, smallvec![(chrec, 1)]),
        }
    }

    /// `a + b`.
    pub fn add(&mut self, a: Chrec, b: Chrec) -> Chrec {
        self.sum(self.width(a), 0, [(a, 1), (b, 1)])
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Chrec, b: Chrec) -> Chrec {
        self.sum(self.width(a), 0, [(a, 1), (b, u128::MAX)])
    }

    /// `chrec + offset`.
    pub fn offset(&mut self, chrec: Chrec, offset: i128) -> Chrec {
        self.sum(self.width(chrec), offset as u128, [(chrec, 1)])
    }

    /// `chrec * factor`.
    pub fn scale(&mut self, chrec: Chrec, factor: i128) -> Chrec {
        self.sum(self.width(chrec), 0, [(chrec, factor as u128)])
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Chrec, b: Chrec) -> Chrec {
        let width = self.width(a);
        assert_eq!(self.width(b), width, "the factors of a product differ in width");
        let is_small = self.size(a).saturating_mul(self.size(b)) <= MAX_EXPANSION;
        for (a, b) in [(a, b), (b, a)] {
            match self[a].clone() {
                Node::Const(factor) => return self.scale(b, factor as i128),
                Node::Sum(constant, terms) if is_small => {
                    let terms: Terms =
                        terms.iter().map(|&(term, factor)| (self.mul(term, b), factor)).collect();
                    return self.sum(width, 0, terms.into_iter().chain([(b, constant)]));
                }
                Node::Rec { scope, base, step } if is_small && self.is_invariant(b, scope) => {
                    let base = self.mul(base, b);
                    let step = self.mul(step, b);
                    return self.rec(scope, base, step);
                }
                _ => {}
            }
        }
        if is_small && let Some(product) = self.mul_recs(a, b) {
            return product;
        }
        let mut factors = Vec::new();
        for factor in [a, b] {
            match &self[factor] {
                Node::Product(inner) => factors.extend_from_slice(inner),
                _ => factors.push(factor),
            }
        }
        factors.sort_unstable();
        self.intern(width, Node::Product(factors.into()))
    }

    /// The step of `f * g` is `f * dg + df * g + df * dg`.
    fn mul_recs(&mut self, f: Chrec, g: Chrec) -> Option<Chrec> {
        let scope = self.scope(f);
        let (f0, df) = self.as_rec(f, scope)?;
        let (g0, dg) = self.as_rec(g, scope)?;
        let terms = [(f, dg), (df, g), (df, dg)].map(|(a, b)| (self.mul(a, b), 1));
        let base = self.mul(f0, g0);
        let step = self.sum(self.width(f), 0, terms);
        if self.is_polynomial(step, scope) { Some(self.rec(scope, base, step)) } else { None }
    }

    /// `{base, +, step}` in the loop of `scope`. The base must not change there, and the step must
    /// be [a polynomial](Self::is_polynomial).
    pub fn rec(&mut self, scope: Scope, base: Chrec, step: Chrec) -> Chrec {
        assert_eq!(self.width(base), self.width(step), "a base and its step differ in width");
        match self.as_const(step) {
            Some(0) => base,
            _ => self.intern(self.width(base), Node::Rec { scope, base, step }),
        }
    }

    /// The base and the step, if `chrec` is a recurrence of `scope`.
    pub fn as_rec(&self, chrec: Chrec, scope: Scope) -> Option<(Chrec, Chrec)> {
        match self[chrec] {
            Node::Rec { scope: own, base, step } if own == scope => Some((base, step)),
            _ => None,
        }
    }

    /// Whether `chrec` is invariant in `scope`, or a recurrence of it.
    pub fn is_polynomial(&self, chrec: Chrec, scope: Scope) -> bool {
        self.is_invariant(chrec, scope) || self.as_rec(chrec, scope).is_some()
    }

    /// How many low bits are known to be zero.
    pub fn trailing_zeros(&self, chrec: Chrec) -> u32 {
        let of = |part| self.trailing_zeros(part);
        let zeros = match &self[chrec] {
            Node::Const(value) => value.trailing_zeros(),
            Node::Sum(constant, terms) => {
                let terms = terms.iter().map(|&(term, factor)| of(term) + factor.trailing_zeros());
                terms.fold(constant.trailing_zeros(), u32::min)
            }
            Node::Product(factors) => factors.iter().copied().map(of).sum(),
            &Node::Rec { base: a, step: b, .. } | &Node::Peeled { first: a, later: b, .. } => {
                of(a).min(of(b))
            }
            &Node::Extend(_, part) | &Node::Truncate(part) => of(part),
            Node::Op(rtlssa_rtl::Code::And, parts) => {
                parts.iter().copied().map(of).max().unwrap_or(0)
            }
            _ => 0,
        };
        zeros.min(self.width(chrec).bits())
    }
}
