//! Small systems of linear constraints over bounded integers, solved by splitting ranges.

use smallvec::SmallVec;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Span {
    pub(super) fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub(super) fn is_point(self) -> bool {
        self.low == self.high
    }

    fn is_empty(self) -> bool {
        self.low > self.high
    }

    fn times(self, factor: i128) -> Self {
        let a = self.low * factor;
        let b = self.high * factor;
        Self::new(a.min(b), a.max(b))
    }

    fn has_multiple_of(self, divisor: i128) -> bool {
        self.high.div_euclid(divisor) * divisor >= self.low
    }
}

/// A constant plus multiples of variables, which are numbered. No factor is zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub(super) constant: i128,
    pub(super) terms: SmallVec<[(usize, i128); 4]>,
}

impl Linear {
    pub(super) fn constant(constant: i128) -> Self {
        Self { constant, terms: SmallVec::new() }
    }

    pub(super) fn variable(variable: usize) -> Self {
        Self { constant: 0, terms: [(variable, 1)].into_iter().collect() }
    }

    pub(super) fn factor(&self, variable: usize) -> i128 {
        self.terms.iter().find(|&&(own, _)| own == variable).map_or(0, |&(_, factor)| factor)
    }

    /// `self + factor * other`, unless that overflows.
    pub(super) fn plus(mut self, factor: i128, other: &Self) -> Option<Self> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(factor)?)?;
        for &(variable, own) in &other.terms {
            let more = own.checked_mul(factor)?;
            match self.terms.iter_mut().find(|(known, _)| *known == variable) {
                Some((_, total)) => *total = total.checked_add(more)?,
                None => self.terms.push((variable, more)),
            }
        }
        self.terms.retain(|&mut (_, factor)| factor != 0);
        Some(self)
    }

    /// The same with `values[n]` in place of each variable `n`.
    pub(super) fn substitute(&self, values: &[Self]) -> Option<Self> {
        let mut sum = Self::constant(self.constant);
        for &(variable, factor) in &self.terms {
            sum = sum.plus(factor, &values[variable])?;
        }
        Some(sum)
    }

    /// The sum with the smallest numbers that is equal to this modulo `2^bits`.
    pub(super) fn modulo(mut self, bits: u32) -> Self {
        let cut = |value: i128| if bits == 0 { 0 } else { value << (128 - bits) >> (128 - bits) };
        self.constant = cut(self.constant);
        for (_, factor) in &mut self.terms {
            *factor = cut(*factor);
        }
        self.terms.retain(|&mut (_, factor)| factor != 0);
        self
    }

    fn span(&self, spans: &[Span]) -> Span {
        let mut sum = Span::new(self.constant, self.constant);
        for &(variable, factor) in &self.terms {
            let part = spans[variable].times(factor);
            sum = Span::new(sum.low + part.low, sum.high + part.high);
        }
        sum
    }
}

/// The search ran out of steps, or found more than it was asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct GaveUp;

/// Takes `cost` steps out of those that are `left`.
pub(super) fn spend(left: &mut u64, cost: u64) -> Result<(), GaveUp> {
    if cost > *left {
        *left = 0;
        return Err(GaveUp);
    }
    *left -= cost;
    Ok(())
}

pub(super) type Spans = SmallVec<[Span; 8]>;

/// Variables with their ranges, and sums of them that must lie in ranges too.
///
/// Ranges only ever shrink, so a sum that was checked for overflow when it came in is safe.
#[derive(Clone, Debug, Default)]
pub(super) struct System {
    pub(super) spans: Spans,
    pub(super) constraints: Vec<(Linear, Span)>,
}

impl System {
    pub(super) fn add_variable(&mut self, span: Span) -> Linear {
        self.spans.push(span);
        Linear::variable(self.spans.len() - 1)
    }

    /// The values that `sum` can take at most, unless they come near to overflowing.
    pub(super) fn span_of(&self, sum: &Linear) -> Option<Span> {
        let mut size = sum.constant.unsigned_abs();
        for &(variable, factor) in &sum.terms {
            let Span { low, high } = self.spans[variable];
            let largest = low.unsigned_abs().max(high.unsigned_abs()).max(1);
            size = size.checked_add(largest.checked_mul(factor.unsigned_abs())?)?;
        }
        if size < 1 << 124 { Some(sum.span(&self.spans)) } else { None }
    }

    pub(super) fn require(&mut self, sum: Linear, span: Span) -> Option<()> {
        let possible = self.span_of(&sum)?;
        if possible.meet(span) != possible {
            self.constraints.push((sum, possible.meet(span)));
        }
        Some(())
    }

    /// `sum / divisor`, rounded down. It takes a new variable unless it is constant.
    pub(super) fn quotient(&mut self, sum: &Linear, divisor: i128) -> Option<Linear> {
        let Span { low, high } = self.span_of(sum)?;
        let span = Span::new(low.div_euclid(divisor), high.div_euclid(divisor));
        if span.is_point() {
            return Some(Linear::constant(span.low));
        }
        let quotient = self.add_variable(span);
        self.require(sum.clone().plus(-divisor, &quotient)?, Span::new(0, divisor - 1))?;
        Some(quotient)
    }

    /// 1 where `a` is less than `b`, and 0 elsewhere.
    pub(super) fn is_less(&mut self, a: &Linear, b: &Linear) -> Option<Linear> {
        let gap = b.clone().plus(-1, a)?;
        let Span { low, high } = self.span_of(&gap)?;
        let room = high.max(1 - low);
        self.quotient(&gap.plus(1, &Linear::constant(room - 1))?, room)
    }

    /// `a` where `holds` is 1, and `b` where it is 0.
    pub(super) fn select(&mut self, holds: &Linear, a: &Linear, b: &Linear) -> Option<Linear> {
        if holds.terms.is_empty() {
            return Some(if holds.constant == 0 { b } else { a }.clone());
        }
        let x = self.span_of(a)?;
        let y = self.span_of(b)?;
        let span = Span::new(x.low.min(y.low), x.high.max(y.high));
        let value = self.add_variable(span);
        let room = span.high - span.low;
        // It may differ from each only where the other one is chosen.
        for (choice, is_other) in [(a, &Linear::constant(1).plus(-1, holds)?), (b, holds)] {
            let gap = value.clone().plus(-1, choice)?;
            self.require(gap.clone().plus(room, is_other)?, Span::new(0, i128::MAX))?;
            self.require(gap.plus(-room, is_other)?, Span::new(i128::MIN, 0))?;
        }
        Some(value)
    }

    /// Shrinks the ranges by the constraints, and drops those that the ranges then imply.
    pub(super) fn tighten(&mut self) {
        let mut spans = self.spans.clone();
        if self.narrow(&mut spans) {
            self.constraints.retain(|(sum, span)| sum.span(&spans).meet(*span) != sum.span(&spans));
            self.spans = spans;
        }
    }

    /// Whether there is a solution within `spans`.
    pub(super) fn is_solvable(&self, spans: Spans, steps: &mut u64) -> Result<bool, GaveUp> {
        let mut todo = vec![spans];
        while let Some(mut spans) = todo.pop() {
            spend(steps, self.step_cost())?;
            if !self.narrow(&mut spans) {
                continue;
            } else if self.holds_at_low_ends(&spans) {
                return Ok(true);
            } else if let Some(variable) = self.heaviest(&spans, 0..spans.len()) {
                self.split(spans, variable, &mut todo, steps)?;
            }
        }
        Ok(false)
    }

    /// Adds to `found` each set of values that the `listed` variables have in some solution.
    pub(super) fn list(
        &self,
        spans: Spans,
        listed: &[usize],
        found: &mut Vec<Vec<i64>>,
        limit: usize,
        steps: &mut u64,
    ) -> Result<(), GaveUp> {
        let mut todo = vec![spans];
        while let Some(mut spans) = todo.pop() {
            spend(steps, self.step_cost())?;
            if !self.narrow(&mut spans) {
                continue;
            } else if let Some(variable) = self.heaviest(&spans, listed.iter().copied()) {
                self.split(spans, variable, &mut todo, steps)?;
            } else if self.holds_at_low_ends(&spans) || self.is_solvable(spans.clone(), steps)? {
                if found.len() >= limit {
                    return Err(GaveUp);
                }
                let values = listed.iter().map(|&variable| spans[variable].low.try_into().ok());
                found.push(values.collect::<Option<_>>().ok_or(GaveUp)?);
            }
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        1 + self.spans.len() as u64 / 8
    }

    fn holds_at_low_ends(&self, spans: &[Span]) -> bool {
        self.constraints.iter().all(|(sum, span)| {
            let terms = sum.terms.iter().map(|&(variable, factor)| spans[variable].low * factor);
            (span.low..=span.high).contains(&(sum.constant + terms.sum::<i128>()))
        })
    }

    /// The open variable with the largest factor in the last constraint that has one. Deciding it
    /// first is what takes a flat address apart into subscripts.
    fn heaviest(
        &self,
        spans: &[Span],
        among: impl Iterator<Item = usize> + Clone,
    ) -> Option<usize> {
        let mut open = among.filter(|&variable| !spans[variable].is_point());
        for (sum, _) in self.constraints.iter().rev() {
            let weights = open.clone().map(|variable| (sum.factor(variable).abs(), variable));
            if let Some((weight, variable)) = weights.max()
                && weight != 0
            {
                return Some(variable);
            }
        }
        open.next()
    }

    /// Shrinks the ranges to what each constraint allows. Tells whether anything is left.
    fn narrow(&self, spans: &mut [Span]) -> bool {
        // Ranges can go on shrinking by ones, and splitting is faster than that.
        const ROUNDS: usize = 4;
        if spans.iter().any(|span| span.is_empty()) {
            return false;
        }
        for _ in 0..ROUNDS {
            let mut is_settled = true;
            for (sum, allowed) in self.constraints.iter().rev() {
                let whole = sum.span(spans);
                let above = allowed.high - whole.low;
                let below = whole.high - allowed.low;
                if above < 0 || below < 0 || allowed.is_empty() {
                    return false;
                }
                for &(variable, factor) in &sum.terms {
                    let (rise, fall) = if factor > 0 { (above, below) } else { (below, above) };
                    let Span { low, high } = spans[variable];
                    if (high - low) * factor.abs() > rise.min(fall) {
                        let fits = Span::new(high - fall / factor.abs(), low + rise / factor.abs());
                        spans[variable] = spans[variable].meet(fits);
                        if spans[variable].is_empty() {
                            return false;
                        }
                        is_settled = false;
                    }
                }
            }
            if is_settled {
                break;
            }
        }
        let divides = |constraint| {
            let (divisor, rest) = open_part(constraint, spans, None);
            divisor <= 1 || rest.has_multiple_of(divisor)
        };
        self.constraints.iter().all(divides)
    }

    /// Queues both halves of the range of `variable`, less the first values if they leave a
    /// remainder that the other variables cannot make up.
    fn split(
        &self,
        mut spans: Spans,
        variable: usize,
        todo: &mut Vec<Spans>,
        steps: &mut u64,
    ) -> Result<(), GaveUp> {
        const MAX_SKIPPED: i128 = 1024;
        let Span { low: start, high } = spans[variable];
        let mut low = start;
        if let Some(constraint @ (sum, _)) = self.constraints.last() {
            let (divisor, rest) = open_part(constraint, &spans, Some(variable));
            let factor = sum.factor(variable);
            let is_possible = |value: i128| {
                Span::new(rest.low - factor * value, rest.high - factor * value)
                    .has_multiple_of(divisor)
            };
            let end = high.min(start + MAX_SKIPPED);
            while divisor > 1 && low < end && !is_possible(low) {
                low += 1;
            }
            spend(steps, (low - start) as u64 / 32)?;
        }
        let middle = low + (high - low) / 2;
        for half in [Span::new(middle + 1, high), Span::new(low, middle)] {
            spans[variable] = half;
            todo.push(spans.clone());
        }
        Ok(())
    }
}

/// The greatest common divisor of the factors of the open variables, and the range left for their
/// terms and that of `except`.
fn open_part(constraint: &(Linear, Span), spans: &[Span], except: Option<usize>) -> (i128, Span) {
    let (sum, allowed) = constraint;
    let mut divisor = 0;
    let mut fixed = sum.constant;
    for &(variable, factor) in sum.terms.iter().filter(|&&(variable, _)| Some(variable) != except) {
        if spans[variable].is_point() {
            fixed += spans[variable].low * factor;
            continue;
        }
        let mut other = factor.abs();
        while divisor != 1 && other != 0 {
            (divisor, other) = (other, divisor % other);
        }
    }
    (divisor, Span::new(allowed.low - fixed, allowed.high - fixed))
}
