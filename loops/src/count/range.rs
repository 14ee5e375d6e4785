//! Intervals that may wrap.

use super::solve::lowest;
use crate::{Extension, Width};

/// The values from `low` to `low + span`, modulo the width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Range {
    width: Width,
    low: u128,
    span: u128,
}

impl Range {
    /// A span that overflowed, or does not fit, gives all values.
    fn new(width: Width, low: u128, span: Option<u128>) -> Self {
        match span.filter(|&span| span < width.mask()) {
            Some(span) => Self { width, low: width.cut(low), span },
            None => Self { width, low: 0, span: width.mask() },
        }
    }

    pub(super) fn full(width: Width) -> Self {
        Self::new(width, 0, None)
    }

    pub(super) fn point(width: Width, value: u128) -> Self {
        Self::new(width, value, Some(0))
    }

    /// From `low` up to `high`, round the end if need be.
    pub(super) fn between(width: Width, low: u128, high: u128) -> Self {
        Self::new(width, low, Some(width.cut(high.wrapping_sub(low))))
    }

    /// The opposite of [`Self::ranks`].
    pub(super) fn of_ranks(width: Width, is_signed: bool, low: u128, high: u128) -> Self {
        Self::between(width, low, high).offset(lowest(width, is_signed))
    }

    /// The least and the greatest value, each as its distance from the least of all numbers.
    pub(super) fn ranks(self, is_signed: bool) -> (u128, u128) {
        let low = self.low ^ lowest(self.width, is_signed);
        let high = low.checked_add(self.span).filter(|&high| high <= self.width.mask());
        high.map_or((0, self.width.mask()), |high| (low, high))
    }

    pub(super) fn as_point(self) -> Option<u128> {
        (self.span == 0).then_some(self.low)
    }

    pub(super) fn is_full(self) -> bool {
        self.span == self.width.mask()
    }

    pub(super) fn has_zero(self) -> bool {
        self.width.cut(self.low.wrapping_neg()) <= self.span
    }

    pub(super) fn offset(self, by: u128) -> Self {
        self.plus(Self::point(self.width, by))
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self::new(self.width, self.low.wrapping_add(other.low), self.span.checked_add(other.span))
    }

    pub(super) fn scale(self, factor: u128) -> Self {
        let signed = self.width.signed(factor);
        let first = if signed < 0 { self.low.wrapping_add(self.span) } else { self.low };
        Self::new(
            self.width,
            first.wrapping_mul(factor),
            self.span.checked_mul(signed.unsigned_abs()),
        )
    }

    pub(super) fn times(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.ranks(false), other.ranks(false));
        match other.as_point() {
            Some(factor) => self.scale(factor),
            None => {
                Self::new(self.width, a.wrapping_mul(c), b.checked_mul(d).map(|high| high - a * c))
            }
        }
    }

    pub(super) fn resize(self, extension: Extension, width: Width) -> Self {
        if width <= self.width {
            return Self::new(width, self.low, Some(self.span));
        }
        let is_signed = extension == Extension::Sign;
        let (low, high) = self.ranks(is_signed);
        let span = (extension != Extension::Undefined).then_some(high - low);
        Self::new(width, low.wrapping_sub(lowest(self.width, is_signed)), span)
    }

    /// A range with all the values of both.
    pub(super) fn hull(self, other: Self) -> Self {
        let [unsigned, signed] = [false, true].map(|is_signed| {
            let (a, b) = (self.ranks(is_signed), other.ranks(is_signed));
            Self::of_ranks(self.width, is_signed, a.0.min(b.0), a.1.max(b.1))
        });
        if unsigned.span <= signed.span { unsigned } else { signed }
    }

    /// A range with all the values that are in both.
    pub(super) fn meet(self, other: Self) -> Self {
        let start = self.width.cut(other.low.wrapping_sub(self.low));
        let end = self.width.cut(start.wrapping_add(other.span));
        let (low, high) = match (start <= self.span, start <= end) {
            (true, true) => (start, end.min(self.span)),
            (false, false) => (0, end.min(self.span)),
            // They overlap at both ends, or not at all.
            _ => return if self.span <= other.span { self } else { other },
        };
        Self::between(self.width, low, high).offset(self.low)
    }
}
