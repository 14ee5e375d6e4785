//! An expression's value in a given iteration of a loop.

use rtlssa_rtl::Code;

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
            let common =
                (1..=divisor).rfind(|it| divisor % it == 0 && *factor % it == 0).unwrap_or(1);
            (*factor, divisor) = (*factor / common, divisor / common);
        }
    }
    factors.into_iter().fold(1, u128::wrapping_mul)
}

impl Chrecs {
    /// `first` in the first iteration of `scope`, and `later` in the others.
    pub fn peeled(&mut self, scope: Scope, first: Chrec, later: Chrec) -> Chrec {
        let zero = self.constant(Width::BIT, 0);
        match self.at_iteration(later, scope, zero) == Some(first) {
            true => later,
            false => self.intern(self.width(first), Node::Peeled { scope, first, later }),
        }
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
        match self[chrec].own_scope() {
            _ if self.is_invariant(chrec, scope) => Some(chrec),
            own if own.depth < scope.depth => {
                let parts = self[chrec].parts().map(|part| self.replace_recs(part, scope, replace));
                let parts = parts.collect::<Option<Vec<_>>>()?;
                Some(self.with_parts(chrec, &parts))
            }
            own if own == scope
                && matches!(self[chrec], Node::Rec { .. } | Node::Peeled { .. }) =>
            {
                replace(self, chrec)
            }
            _ => None,
        }
    }

    /// `{a, +, {b, +, c}}` is `a + b * n + c * (n choose 2)`, and so on.
    fn polynomial_at(&mut self, rec: Chrec, scope: Scope, count: Chrec) -> Option<Chrec> {
        let width = self.width(rec);
        let (mut total, mut rest) = (self.constant(width, 0), Some(rec));
        for degree in 0.. {
            let Some(next) = rest else { break };
            let parts = self.as_rec(next, scope);
            let (coefficient, times) =
                (parts.map_or(next, |it| it.0), self.choose(count, degree, width)?);
            let term = self.mul(coefficient, times);
            (total, rest) = (self.add(total, term), parts.map(|it| it.1));
        }
        Some(total)
    }

    fn choose(&mut self, n: Chrec, k: u32, width: Width) -> Option<Chrec> {
        let resized = self.resize(Extension::Zero, n, width);
        match (self.as_const(n), k) {
            (Some(n), _) => Some(self.constant(width, binomial(n, k) as i128)),
            (_, 0) => Some(self.constant(width, 1)),
            (_, 1) => Some(resized),
            // Whichever of n and n - 1 is even is halved first, so that no bit is lost.
            (_, 2) if self.width(n) != Width::BIT => {
                let (one, less) = (self.constant(width, 1), self.offset(resized, -1));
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
