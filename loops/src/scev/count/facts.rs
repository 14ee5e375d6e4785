//! What is known of values when a loop is entered.

use rtlssa_rtl::Code::{self, *};
use rustc_hash::FxHashMap;

use super::logic::Comparison;
use super::range::Range;
use super::solution::Solution;
use crate::{Chrec, Chrecs, Extension, LoopId, Node, Scev, Width};

/// Where facts come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FactSource {
    /// From the form of expressions, and the tests on the way to the loop.
    Guards,
    /// From the counters of the loops around it too.
    OuterLoops,
}

pub(super) struct Facts<'s, 'a> {
    scev: &'s mut Scev<'a>,
    source: FactSource,
    /// By expressions that have no constant term.
    ranges: FxHashMap<Chrec, Range>,
    /// Each has its lesser side on the left.
    orders: Vec<Comparison>,
}

impl<'s, 'a> Facts<'s, 'a> {
    pub(super) fn on_entry(scev: &'s mut Scev<'a>, id: LoopId, source: FactSource) -> Self {
        let guards = scev.guards(id);
        let mut facts = Self { scev, source, ranges: FxHashMap::default(), orders: Vec::new() };
        for &guard in guards.iter() {
            facts.assume(guard);
        }
        facts
    }

    fn pool(&mut self) -> &mut Chrecs {
        self.scev.chrecs_mut()
    }

    pub(super) fn assume(&mut self, test: Chrec) {
        for test in self.pool().conjuncts(test) {
            let Some(comparison) = self.pool().as_comparison(test) else { continue };
            let order @ Comparison { left, right, .. } = comparison.ascending();
            let width = self.pool().width(left);
            let gap = self.pool().sub(right, left);
            match order.code {
                Eq => self.record(gap, Range::point(width, 0)),
                Ne => self.record(gap, Range::between(width, 1, width.mask())),
                _ => {
                    let is_signed = order.is_signed();
                    let least = u128::from(order.is_strict());
                    let low = self.range(left).min_rank(is_signed);
                    let high = self.range(right).max_rank(is_signed);
                    if high.checked_sub(low).is_some_and(|most| most >= least) {
                        self.record(left, Range::of_ranks(width, is_signed, low, high - least));
                        self.record(right, Range::of_ranks(width, is_signed, low + least, high));
                        self.record(gap, Range::between(width, least, high - low));
                        self.orders.push(order);
                    }
                }
            }
        }
    }

    /// Notes the range of `value`, and so those of its negative and its low parts.
    fn record(&mut self, value: Chrec, range: Range) {
        let own = self.pool().width(value);
        let narrower = [8, 16, 32].into_iter().filter_map(Width::new).filter(|&width| width < own);
        for width in narrower.chain([own]) {
            let range = range.resize(Extension::Zero, width);
            if range.is_full() {
                continue;
            }
            let value = self.pool().truncate(value, width);
            for sign in [1, -1] {
                let value = self.pool().scale(value, sign);
                let (key, constant) = self.split(value);
                let range = range.scale(sign as u128).offset(constant.wrapping_neg());
                self.ranges.entry(key).and_modify(|old| *old = old.meet(range)).or_insert(range);
            }
        }
    }

    /// `value` without its constant term, and that.
    fn split(&mut self, value: Chrec) -> (Chrec, u128) {
        match self.pool()[value] {
            Node::Sum(constant, _) => {
                (self.pool().offset(value, constant.wrapping_neg() as i128), constant)
            }
            _ => (value, 0),
        }
    }

    /// The most that `value` can be, unsigned.
    pub(super) fn most(&mut self, value: Chrec) -> u128 {
        let whole = self.scev.instantiate(value);
        self.range(value).max_rank(false).min(self.range(whole).max_rank(false))
    }

    pub(super) fn range(&mut self, value: Chrec) -> Range {
        let full = Range::full(self.pool().width(value));
        let range = self.range_by_form(value).unwrap_or(full);
        let (key, constant) = self.split(value);
        self.ranges.get(&key).map_or(range, |known| range.meet(known.offset(constant)))
    }

    fn range_by_form(&mut self, value: Chrec) -> Option<Range> {
        let width = self.pool().width(value);
        Some(match self.pool()[value].clone() {
            Node::Const(value) => Range::point(width, value),
            Node::Sum(constant, terms) => {
                let terms = terms.iter().map(|&(term, factor)| self.range(term).scale(factor));
                terms.fold(Range::point(width, constant), Range::plus)
            }
            Node::Product(factors) => {
                factors.iter().map(|&factor| self.range(factor)).reduce(Range::times)?
            }
            Node::Extend(extension, narrow) => self.range(narrow).resize(extension, width),
            Node::Truncate(wide) => self.range(wide).resize(Extension::Zero, width),
            Node::Peeled { first, later, .. } => self.range(first).hull(self.range(later)),
            Node::Op(IfThenElse, parts) => self.range(parts[1]).hull(self.range(parts[2])),
            Node::Op(code, parts) if parts.len() == 2 && code.reversed().is_none() => {
                range_of(code, width, self.range(parts[0]), self.range(parts[1]))?
            }
            Node::Value(..) if self.source == FactSource::OuterLoops => {
                let whole = self.scev.instantiate(value);
                // What is left in it has been instantiated as far as it can be.
                if whole == value {
                    return None;
                }
                self.range_of_instantiated(whole)
            }
            Node::Rec { scope, base, step } if self.pool().is_invariant(step, scope) => {
                let most =
                    self.scev.max_latch_count(scope.id()).filter(|&most| most <= width.mask())?;
                self.range(base).plus(Range::between(width, 0, most).times(self.range(step)))
            }
            _ => return None,
        })
    }

    fn range_of_instantiated(&mut self, value: Chrec) -> Range {
        let source = std::mem::replace(&mut self.source, FactSource::Guards);
        let range = self.range(value);
        self.source = source;
        range
    }

    /// Whether the comparison is known to hold.
    fn proves(&mut self, comparison: Comparison) -> bool {
        let order @ Comparison { code, left, right } = comparison.ascending();
        if order.is_equality() {
            let gap = self.pool().sub(right, left);
            let gap = self.range(gap);
            return if code == Eq { gap.as_point() == Some(0) } else { !gap.has_zero() };
        }
        let is_signed = order.is_signed();
        let least = i128::from(order.is_strict());
        let high = self.range(left).max_rank(is_signed);
        let low = self.range(right).min_rank(is_signed);
        if high < low || high == low && least == 0 {
            return true;
        }
        // A known order, or that of a value with itself, survives offsets that do not wrap.
        let itself = Comparison { code: if is_signed { Le } else { Leu }, left, right: left };
        let known: Vec<_> = self.orders.iter().copied().chain([itself]).collect();
        known.into_iter().any(|known| {
            known.is_signed() == is_signed
                && self.least_gap(known, left, right).is_some_and(|gap| gap >= least)
        })
    }

    /// The least that `right - left` can be, if each is a constant away from its side of `known`.
    fn least_gap(&mut self, known: Comparison, left: Chrec, right: Chrec) -> Option<i128> {
        let right_offset = self.offset_between(known.right, right, known.is_signed())?;
        let left_offset = self.offset_between(known.left, left, known.is_signed())?;
        right_offset.checked_sub(left_offset)?.checked_add(known.is_strict().into())
    }

    /// The constant that takes `from` to `to` without wrapping.
    fn offset_between(&mut self, from: Chrec, to: Chrec, is_signed: bool) -> Option<i128> {
        let pool = self.pool();
        let width = pool.width(from);
        if width != pool.width(to) {
            return None;
        }
        let offset = pool.sub(to, from);
        let offset = pool.as_signed(offset)?;
        let (low, high) = self.range(from).ranks(is_signed);
        let room = if offset < 0 { low } else { width.mask() - high };
        if offset.unsigned_abs() <= room { Some(offset) } else { None }
    }

    /// `solution` without what the facts decide.
    pub(super) fn tidy(mut self, solution: Solution) -> Solution {
        let mut solution = solution.map(|part| self.simplify(part));
        // The count matters only if the loop rolls.
        let rolls = self.pool().not(solution.noloop);
        self.assume(rolls);
        solution.count = self.simplify(solution.count);
        solution.settled(self.pool())
    }

    fn simplify(&mut self, value: Chrec) -> Chrec {
        if matches!(self.pool()[value], Node::Load(..)) {
            return value;
        }
        // Facts are kept by the form that they came in, so that is tried first.
        if let Some(holds) = self.decide(value) {
            return self.pool().truth(holds);
        }
        let parts = self.pool()[value].parts();
        let parts: Vec<_> = parts.map(|part| self.simplify(part)).collect();
        let value = self.pool().with_parts(value, &parts);
        self.simpler(value).unwrap_or(value)
    }

    fn decide(&mut self, test: Chrec) -> Option<bool> {
        let comparison = self.pool().as_comparison(test)?;
        if self.proves(comparison) {
            Some(true)
        } else if self.proves(comparison.reversed()) {
            Some(false)
        } else {
            None
        }
    }

    fn simpler(&mut self, value: Chrec) -> Option<Chrec> {
        let width = self.pool().width(value);
        if let Some(holds) = self.decide(value) {
            return Some(self.pool().truth(holds));
        } else if let Some(only) = self.range(value).as_point() {
            return Some(self.pool().constant(width, only as i128));
        } else if let Some((code @ (Umin | Umax), a, b)) = self.pool().as_binary(value) {
            let is_first = self.pool().test(if code == Umin { Leu } else { Geu }, a, b);
            return self.decide(is_first).map(|is_first| if is_first { a } else { b });
        }
        let Node::Extend(Extension::Zero, narrow) = self.pool()[value] else { return None };
        let odd = self.pool().width(narrow);
        if self.source == FactSource::OuterLoops {
            let whole = self.scev.instantiate(narrow);
            if self.pool().trailing_zeros(whole) == odd.bits() {
                return Some(self.pool().constant(width, 0));
            }
        }
        // Dividing by a step leaves sums of an odd width. They read better at the full one.
        let (constant, terms) = self.pool().split_sum(narrow);
        let terms = terms.into_iter().map(|(term, factor)| match self.pool()[term] {
            Node::Extend(extension, inner) => {
                Some((self.pool().extend(extension, inner, width), odd.signed(factor) as u128))
            }
            _ => None,
        });
        let terms = terms.collect::<Option<Vec<_>>>()?;
        let wide = self.pool().sum(width, odd.signed(constant) as u128, terms);
        if self.range(wide).max_rank(false) <= odd.mask() { Some(wide) } else { None }
    }
}

/// The range of a binary operation.
fn range_of(code: Code, width: Width, a: Range, b: Range) -> Option<Range> {
    let is_signed = matches!(code, Smin | Smax | Ashiftrt | Div | Mod);
    let (a_low, a_high) = a.ranks(is_signed);
    let (b_low, b_high) = b.ranks(is_signed);
    let shift = || b.as_point().filter(|&count| count < width.bits().into());
    let signed = |rank: u128| width.signed(rank ^ width.lowest(true));
    let between = |low: i128, high: i128| Some(Range::between(width, low as u128, high as u128));
    let (low, high) = match code {
        And => (0, a_high.min(b_high)),
        Ior | Xor => (0, u128::MAX.checked_shr((a_high | b_high).leading_zeros()).unwrap_or(0)),
        Umin | Smin => (a_low.min(b_low), a_high.min(b_high)),
        Umax | Smax => (a_low.max(b_low), a_high.max(b_high)),
        Lshiftrt => (a_low >> shift()?, a_high >> shift()?),
        Udiv => (a_low.checked_div(b_high)?, a_high.checked_div(b_low)?),
        Umod if b_low > 0 => (0, a_high.min(b_high - 1)),
        Ashiftrt => return between(signed(a_low) >> shift()?, signed(a_high) >> shift()?),
        Div | Mod => {
            let by = width.signed(b.as_point()?);
            if by <= 0 {
                return None;
            }
            return match code {
                Div => between(signed(a_low) / by, signed(a_high) / by),
                _ => between(signed(a_low).clamp(1 - by, 0), signed(a_high).clamp(0, by - 1)),
            };
        }
        _ => return None,
    };
    Some(Range::of_ranks(width, is_signed, low, high))
}
