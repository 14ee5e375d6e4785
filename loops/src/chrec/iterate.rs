//! An expression's value in a given iteration of a loop.

use rtlssa_rtl::Code;
use smallvec::SmallVec;

use super::{Chrec, Chrecs, Extension, Node, Scope, Width};

/// `n` choose `k`, modulo 2^128.
pub(super) fn binomial(n: u128, k: u32) -> u128 {
    if n < k.into() {
        return 0;
    }
    // Each divisor goes into the factors exactly, before they are multiplied and wrap.
    let mut factors: Vec<_> = (0..k).map(|less| n - u128::from(less)).collect();
    for mut divisor in 2..=u128::from(k) {
        for factor in &mut factors {
            let common = (1..=divisor).rfind(|n| divisor % n == 0 && *factor % n == 0).unwrap_or(1);
            *factor /= common;
            divisor /= common;
        }
    }
    factors.into_iter().fold(1, u128::wrapping_mul)
}

impl Chrecs {
    /// `first` in the first iteration of `scope`, and `later` in the others.
    pub fn peeled(&mut self, scope: Scope, first: Chrec, later: Chrec) -> Chrec {
        let zero = self.constant(Width::BIT, 0);
        if self.at_iteration(later, scope, zero) == Some(first) {
            return later;
        }
        self.intern(self.width(first), Node::Peeled { scope, first, later })
    }

    /// The value of `chrec` once the latch of `scope` has run `count` times: GCC's `chrec_apply`.
    /// The count is unsigned, and of any width.
    ///
    /// `None` if it changes in that loop in a way that no recurrence describes, if it changes in a
    /// subloop, or if it is cubic or worse and the count is not constant.
    pub fn at_iteration(&mut self, chrec: Chrec, scope: Scope, count: Chrec) -> Option<Chrec> {
        self.replace_recs(chrec, scope, &mut |pool, rec| match pool[rec] {
            Node::Peeled { first, later, .. } => {
                let later = pool.at_iteration(later, scope, count)?;
                Some(pool.if_zero(count, first, later))
            }
            _ => pool.polynomial_at(rec, scope, count),
        })
    }

    /// `count == 0 ? first : later`.
    pub(crate) fn if_zero(&mut self, count: Chrec, first: Chrec, later: Chrec) -> Chrec {
        let zero = self.constant(self.width(count), 0);
        let is_first = self.op(Code::Eq, Width::BIT, &[count, zero]);
        self.op(Code::IfThenElse, self.width(first), &[is_first, first, later])
    }

    /// The expression that has in each iteration the value that `chrec` had in the one before.
    pub(crate) fn delayed(&mut self, chrec: Chrec, scope: Scope) -> Option<Chrec> {
        self.replace_recs(chrec, scope, &mut |pool, rec| {
            let (_, step) = pool.as_rec(rec, scope)?;
            let step = pool.delayed(step, scope)?;
            Some(pool.sub(rec, step))
        })
    }

    /// Replaces the recurrences of `scope`, if nothing else changes there.
    fn replace_recs(
        &mut self,
        chrec: Chrec,
        scope: Scope,
        replace: &mut impl FnMut(&mut Self, Chrec) -> Option<Chrec>,
    ) -> Option<Chrec> {
        if self.is_invariant(chrec, scope) {
            return Some(chrec);
        }
        let own = self[chrec].own_scope();
        if own.depth < scope.depth {
            let parts = self[chrec].parts().map(|part| self.replace_recs(part, scope, replace));
            let parts = parts.collect::<Option<Vec<_>>>()?;
            return Some(self.with_parts(chrec, &parts));
        }
        if own == scope && matches!(self[chrec], Node::Rec { .. } | Node::Peeled { .. }) {
            return replace(self, chrec);
        }
        None
    }

    /// `{a, +, {b, +, c}}` is `a + b * n + c * (n choose 2)`, and so on.
    fn polynomial_at(&mut self, rec: Chrec, scope: Scope, count: Chrec) -> Option<Chrec> {
        let width = self.width(rec);
        let mut total = self.constant(width, 0);
        for (degree, coefficient) in (0..).zip(self.coefficients(rec, scope)) {
            let times = self.choose(count, degree, width)?;
            let term = self.mul(coefficient, times);
            total = self.add(total, term);
        }
        Some(total)
    }

    /// The `a`, `b` and `c` of `{a, +, {b, +, c}}`.
    pub(super) fn coefficients(&self, mut rec: Chrec, scope: Scope) -> SmallVec<[Chrec; 4]> {
        let mut coefficients = SmallVec::new();
        while let Some((base, step)) = self.as_rec(rec, scope) {
            coefficients.push(base);
            rec = step;
        }
        coefficients.push(rec);
        coefficients
    }

    fn choose(&mut self, n: Chrec, k: u32, width: Width) -> Option<Chrec> {
        let resized = self.resize(Extension::Zero, n, width);
        match (self.as_const(n), k) {
            (Some(n), _) => Some(self.constant(width, binomial(n, k) as i128)),
            (_, 0) => Some(self.constant(width, 1)),
            (_, 1) => Some(resized),
            // Whichever of n and n - 1 is even is halved first, so that no bit is lost.
            (_, 2) if self.width(n) != Width::BIT => {
                let one = self.constant(width, 1);
                let less = self.offset(resized, -1);
                let odd = self.op(Code::Ior, width, &[less, one]);
                let shift = self.constant(Width::BYTE, 1);
                let half = self.op(Code::Lshiftrt, self.width(n), &[n, shift]);
                let half = self.resize(Extension::Zero, half, width);
                Some(self.mul(half, odd))
            }
            _ => None,
        }
    }
}
