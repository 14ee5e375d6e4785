//! Intervals that may wrap.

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
        Self::between(width, low, high).offset(width.lowest(is_signed))
    }

    /// The least and the greatest value, each as its distance from the least of all numbers.
    pub(super) fn ranks(self, is_signed: bool) -> (u128, u128) {
        let low = self.low ^ self.width.lowest(is_signed);
        match low.checked_add(self.span) {
            Some(high) if high <= self.width.mask() => (low, high),
            // It wraps, and so holds both ends.
            _ => (0, self.width.mask()),
        }
    }

    pub(super) fn min_rank(self, is_signed: bool) -> u128 {
        let (low, _) = self.ranks(is_signed);
        low
    }

    pub(super) fn max_rank(self, is_signed: bool) -> u128 {
        let (_, high) = self.ranks(is_signed);
        high
    }

    pub(super) fn as_point(self) -> Option<u128> {
        if self.span == 0 { Some(self.low) } else { None }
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
        if let Some(factor) = other.as_point() {
            return self.scale(factor);
        }
        let (a_low, a_high) = self.ranks(false);
        let (b_low, b_high) = other.ranks(false);
        let span = a_high.checked_mul(b_high).map(|high| high - a_low * b_low);
        Self::new(self.width, a_low.wrapping_mul(b_low), span)
    }

    pub(super) fn resize(self, extension: Extension, width: Width) -> Self {
        if width <= self.width {
            return Self::new(width, self.low, Some(self.span));
        }
        let is_signed = extension == Extension::Sign;
        let (low, high) = self.ranks(is_signed);
        let span = if extension == Extension::Undefined { None } else { Some(high - low) };
        Self::new(width, low.wrapping_sub(self.width.lowest(is_signed)), span)
    }

    /// A range with all the values of both.
    pub(super) fn hull(self, other: Self) -> Self {
        let [unsigned, signed] = [false, true].map(|is_signed| {
            let low = self.min_rank(is_signed).min(other.min_rank(is_signed));
            let high = self.max_rank(is_signed).max(other.max_rank(is_signed));
            Self::of_ranks(self.width, is_signed, low, high)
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
