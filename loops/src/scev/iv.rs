//! Induction variables as GCC's RTL passes see them.

use super::{Scev, SimpleIv};
use crate::tree::only;
use crate::{Chrec, Extension, LoopId, Node};

/// A value that is `delta + mult * extend(base + i * step)` in iteration `i`: GCC's `rtx_iv`. It
/// describes a narrow counter in a wide register, however it is scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RtlIv {
    /// The counter, at the width at which it wraps.
    pub counter: SimpleIv,
    /// How the counter is widened. If it is not, `delta` is 0 and `mult` is 1.
    pub extend: Option<Extension>,
    /// An invariant, of the value's width.
    pub delta: Chrec,
    /// A constant, of the value's width.
    pub mult: Chrec,
    /// The value in the first iteration, if the formula may not hold there: `first_special`.
    pub first: Option<Chrec>,
}

impl Scev<'_> {
    /// `chrec` as an induction variable of the loop `id`, if it is one.
    pub fn rtl_iv(&mut self, chrec: Chrec, id: LoopId) -> Option<RtlIv> {
        let chrec = self.resolve_mixers(chrec, id);
        let scope = self.scope(id);
        let width = self.chrecs.width(chrec);
        let pool = &mut self.chrecs;
        let later = pool.rewrite(chrec, &mut |pool, part| match pool[part] {
            Node::Peeled { scope: own, later, .. } if own == scope => Some(later),
            _ => None,
        });
        let [zero, one] = [0, 1].map(|value| pool.constant(width, value));
        let first =
            if later == chrec { None } else { Some(pool.at_iteration(chrec, scope, zero)?) };
        if let Some(counter) = self.simple_iv(later, id) {
            return Some(RtlIv { counter, extend: None, delta: zero, mult: one, first });
        }

        let pool = &mut self.chrecs;
        let (_, terms) = pool.split_sum(later);
        let changing = terms.into_iter().filter(|&(term, _)| !pool.is_invariant(term, scope));
        let (wide, factor) = only(changing)?;
        let Node::Extend(extension, narrow) = pool[wide] else { return None };
        let delta = pool.sum(width, 0, [(later, 1), (wide, factor.wrapping_neg())]);
        let mult = pool.constant(width, factor as i128);
        Some(RtlIv {
            counter: self.simple_iv(narrow, id)?,
            extend: Some(extension),
            delta,
            mult,
            first,
        })
    }

    /// The value of `iv` once the latch has run `count` times.
    #[doc(alias = "get_iv_value")]
    pub fn iv_value(&mut self, iv: RtlIv, count: Chrec) -> Chrec {
        let pool = &mut self.chrecs;
        let SimpleIv { base, step } = iv.counter;
        let width = pool.width(iv.delta);
        let times = pool.resize(Extension::Zero, count, pool.width(base));
        let distance = pool.mul(step, times);
        let counter = pool.add(base, distance);
        let wide = pool.extend(iv.extend.unwrap_or(Extension::Zero), counter, width);
        let scaled = pool.mul(iv.mult, wide);
        let value = pool.add(iv.delta, scaled);
        iv.first.map_or(value, |first| pool.if_zero(count, first, value))
    }
}
