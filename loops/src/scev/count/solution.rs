//! A count with its conditions.

use rtlssa_rtl::Code;

use crate::{Chrec, Chrecs, Extension, Width};

/// An [`ExitCount`](super::ExitCount) in the making. A condition that is absent is a constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Solution {
    pub(super) count: Chrec,
    pub(super) assumptions: Chrec,
    pub(super) noloop: Chrec,
    pub(super) infinite: Chrec,
}

impl Solution {
    pub(super) fn exactly(count: Chrec, pool: &mut Chrecs) -> Self {
        let never = pool.truth(false);
        Self { count, assumptions: pool.truth(true), noloop: never, infinite: never }
    }

    /// `None` is an endless count.
    pub(super) fn of_constant(count: Option<u128>, width: Width, pool: &mut Chrecs) -> Self {
        let value = pool.constant(width, count.unwrap_or(0) as i128);
        Self { infinite: pool.truth(count.is_none()), ..Self::exactly(value, pool) }
    }

    /// For a test that fails at once or never.
    pub(super) fn of_invariant(test: Chrec, pool: &mut Chrecs) -> Self {
        Self { infinite: test, ..Self::of_constant(Some(0), Width::BYTE, pool) }
    }

    pub(super) fn map(self, change: impl FnMut(Chrec) -> Chrec) -> Self {
        let [count, assumptions, noloop, infinite] =
            [self.count, self.assumptions, self.noloop, self.infinite].map(change);
        Self { count, assumptions, noloop, infinite }
    }

    pub(super) fn assuming(self, test: Chrec, pool: &mut Chrecs) -> Self {
        Self { assumptions: pool.and(self.assumptions, test), ..self }
    }

    pub(super) fn endless_unless(self, test: Chrec, pool: &mut Chrecs) -> Self {
        let fails = pool.not(test);
        Self {
            noloop: pool.and(self.noloop, test),
            infinite: pool.or(self.infinite, fails),
            ..self
        }
    }

    /// Without the doubts that are left to run time.
    pub(super) fn taken_on_trust(self, pool: &mut Chrecs) -> Self {
        let mut trust =
            |test, holds| if pool.as_const(test).is_some() { test } else { pool.truth(holds) };
        Self {
            assumptions: trust(self.assumptions, true),
            infinite: trust(self.infinite, false),
            ..self
        }
    }

    /// With a count of zero in place of a `noloop` that always holds.
    pub(super) fn settled(self, pool: &mut Chrecs) -> Self {
        match pool.as_const(self.noloop) {
            Some(1) => Self { count: self.total(pool), noloop: pool.truth(false), ..self },
            _ => self,
        }
    }

    /// Whether it ends, and needs no assumption.
    pub(super) fn is_sure(self, pool: &Chrecs) -> bool {
        pool.as_const(self.assumptions) == Some(1) && pool.as_const(self.infinite) == Some(0)
    }

    pub(super) fn is_constant(self, pool: &Chrecs) -> bool {
        pool.as_const(self.assumptions) == Some(1)
            && [self.count, self.noloop, self.infinite]
                .iter()
                .all(|&part| pool.as_const(part).is_some())
    }

    /// The count, with `noloop` taken into it.
    pub(super) fn total(self, pool: &mut Chrecs) -> Chrec {
        let zero = pool.scale(self.count, 0);
        pool.op(Code::IfThenElse, pool.width(zero), &[self.noloop, zero, self.count])
    }

    /// The solution for whichever of two tests fails first.
    pub(super) fn earlier(self, other: Self, pool: &mut Chrecs) -> Self {
        let totals = [self.total(pool), other.total(pool)];
        let [a, b] = pool.of_one_width(totals);
        let width = pool.width(a);
        let least = pool.op(Code::Umin, width, &[a, b]);
        let count = pool.op(Code::IfThenElse, width, &[other.infinite, a, least]);
        Self {
            count: pool.op(Code::IfThenElse, width, &[self.infinite, b, count]),
            assumptions: pool.and(self.assumptions, other.assumptions),
            noloop: pool.truth(false),
            infinite: pool.and(self.infinite, other.infinite),
        }
    }

    /// Whether `other` plainly does not fail before this does.
    pub(super) fn is_no_later(self, other: Self, pool: &mut Chrecs) -> bool {
        let totals = [self.total(pool), other.total(pool)];
        let [own, others] = pool.of_one_width(totals);
        let is_first = pool.test(Code::Leu, own, others);
        let ends = pool.not(self.infinite);
        let is_first = pool.and(is_first, ends);
        let holds = pool.or(is_first, other.infinite);
        let holds = pool.and(holds, other.assumptions);
        pool.as_const(holds) == Some(1)
    }
}

impl Chrecs {
    /// Two unsigned numbers, at the greater of their widths.
    pub(super) fn of_one_width(&mut self, numbers: [Chrec; 2]) -> [Chrec; 2] {
        let width = self.width(numbers[0]).max(self.width(numbers[1]));
        numbers.map(|number| self.extend(Extension::Zero, number, width))
    }
}
