//! Formulas for the first iteration in which a test fails.

use rtlssa_rtl::Code::*;
use rtlssa_rtl::RtxFlags;
use rtlssa_ssa::{UseInfo, UseKind};

use super::NoCount;
use super::logic::Comparison;
use super::modular::{first_multiple_in, inverse};
use super::solution::Solution;
use crate::{Chrec, Chrecs, Extension, LoopId, Node, Scev, Scope, SimpleIv, Width};

/// Addresses that lie closer than this are taken to be in one object: 256 MiB, or a sixteenth of a
/// small address space.
fn max_object_size(address: Width) -> u128 {
    1 << address.bits().saturating_sub(4).min(28)
}

impl Scev<'_> {
    pub(super) fn solve_test(&mut self, id: LoopId, test: Chrec) -> Result<Solution, NoCount> {
        if let Some((And, a, b)) = self.chrecs().as_binary(test) {
            let a = self.solution(id, a)?;
            let b = self.solution(id, b)?;
            return Ok(a.earlier(b, self.chrecs_mut()));
        }
        let scope = self.scope(id);
        // Under `-fwrapv-pointer`, pointers are integers like any others.
        let is_of_pointers =
            !self.func().exprs().unit().pointers_wrap() && self.compares_pointers(test);
        let test = self.resolve(test, id);
        Solver { pool: self.chrecs_mut(), scope, is_of_pointers }.solve(test)
    }

    /// Whether `test` is an unsigned order, one of whose sides is a register that GCC marks as a
    /// pointer or a symbol, plus an offset.
    fn compares_pointers(&self, test: Chrec) -> bool {
        let pool = self.chrecs();
        let is_marked = |use_: UseInfo<'_>| {
            use_.insn().rtl().is_some_and(|insn| {
                let mut parts = self.func().insn(insn).pattern().walk();
                let reg = use_.resource().as_reg();
                parts.any(|part| {
                    part.as_reg() == reg && part.flags().contains(RtxFlags::FRAME_RELATED)
                })
            })
        };
        let is_pointer = |&(term, factor): &(Chrec, u128)| match pool[term] {
            Node::Symbol(_) => factor == 1,
            Node::Value(def, _) => {
                factor == 1 && self.ssa().def(def).uses(UseKind::Real).take(8).any(is_marked)
            }
            _ => false,
        };
        let has_pointer = |side: Chrec| {
            let (_, terms) = pool.split_sum(side);
            terms.iter().any(is_pointer)
        };
        let Some(Comparison { code, left, right }) = pool.as_comparison(test) else { return false };
        matches!(code, Ltu | Leu | Gtu | Geu)
            && Width::of(self.func().machine().pointer_mode) == Some(pool.width(left))
            && pool.width(left).bits() >= 32
            && (has_pointer(left) || has_pointer(right))
    }
}

struct Solver<'p> {
    pool: &'p mut Chrecs,
    scope: Scope,
    is_of_pointers: bool,
}

impl Solver<'_> {
    fn solve(&mut self, test: Chrec) -> Result<Solution, NoCount> {
        let first = self.in_first_iteration(test).ok_or(NoCount::NotInduction)?;
        if first == test || self.pool.as_const(first) == Some(0) {
            return Ok(Solution::of_invariant(first, self.pool));
        }
        let scope = self.scope;
        let steady = self.pool.rewrite(test, &mut |pool, part| match pool[part] {
            Node::Peeled { scope: own, later, .. } if own == scope => Some(later),
            _ => None,
        });
        let comparison = self.pool.as_comparison(steady).ok_or(NoCount::Unsolved)?;
        let mut solution = self.comparison(comparison).ok_or(NoCount::Unsolved)?;
        if steady != test {
            // The first iteration does no harm if its test comes out as the formula has it.
            let usual = self.in_first_iteration(steady).ok_or(NoCount::Unsolved)?;
            let agrees = self.pool.test(Eq, first, usual);
            solution = solution.assuming(agrees, self.pool);
        }
        Ok(solution.settled(self.pool))
    }

    fn in_first_iteration(&mut self, chrec: Chrec) -> Option<Chrec> {
        let zero = self.pool.truth(false);
        self.pool.at_iteration(chrec, self.scope, zero)
    }

    fn affine(&mut self, chrec: Chrec) -> Option<SimpleIv> {
        SimpleIv::of(self.pool, chrec, self.scope)
    }

    fn comparison(&mut self, comparison: Comparison) -> Option<Solution> {
        let mut test = self.pool.narrowest(comparison);
        if self.pool.is_invariant(test.left, self.scope) {
            test = test.swapped();
        }
        let is_bound_fixed = self.pool.is_invariant(test.right, self.scope);
        if is_bound_fixed && let Some((narrow, fits)) = self.pool.narrowed(test) {
            let solution = self.comparison(narrow)?;
            return Some(match test.code {
                Ne => solution.endless_unless(fits, self.pool),
                _ => solution.assuming(fits, self.pool),
            });
        }
        if test.is_equality() {
            let difference = self.pool.sub(test.left, test.right);
            return match self.affine(difference) {
                Some(iv) if test.code == Ne => Some(self.until_zero(iv)),
                Some(iv) => Some(self.while_zero(iv)),
                None => self.widened(test),
            };
        }
        let Some((left, right)) = self.affine(test.left).zip(self.affine(test.right)) else {
            return self.widened(test);
        };
        let start = Comparison { code: test.code, left: left.base, right: right.base };
        if let Some(solution) = self.within_object(start, left.step, right.step) {
            return Some(solution);
        }
        if !is_bound_fixed {
            return self.converging(start, left.step, right.step);
        }
        Some(self.constant_order(start, left.step).unwrap_or_else(|| self.order(start, left.step)))
    }

    /// Solves `base + count * step == 0`.
    fn until_zero(&mut self, SimpleIv { base, step }: SimpleIv) -> Solution {
        let width = self.pool.width(base);
        let pool = &mut *self.pool;
        let (constant, terms) = pool.split_sum(step);
        let falls = width.signed(terms.first().map_or(constant, |&(_, factor)| factor)) < 0;
        let (distance, step) =
            if falls { (base, pool.scale(step, -1)) } else { (pool.scale(base, -1), step) };
        let Some(step) = pool.as_const(step).filter(|&step| step != 0) else {
            let stands = pool.test_constant(Eq, step, 0);
            let divisor = at_least_one(pool, step);
            let is_away = pool.test_constant(Ne, distance, 0);
            let count = pool.op(Udiv, width, &[distance, divisor]);
            let rest = pool.op(Umod, width, &[distance, divisor]);
            let assumptions = pool.test_constant(Eq, rest, 0);
            let infinite = pool.and(stands, is_away);
            return Solution { assumptions, infinite, ..Solution::exactly(count, pool) };
        };
        let zeros = step.trailing_zeros();
        let scaled = pool.scale(distance, inverse(step >> zeros) as i128);
        let count = divided(pool, scaled, 1 << zeros);
        let rest = remainder(pool, distance, 1 << zeros);
        Solution { infinite: pool.test_constant(Ne, rest, 0), ..Solution::exactly(count, pool) }
    }

    fn while_zero(&mut self, SimpleIv { base, step }: SimpleIv) -> Solution {
        let pool = &mut *self.pool;
        let rolls = pool.test_constant(Eq, base, 0);
        let stands = pool.test_constant(Eq, step, 0);
        let noloop = pool.not(rolls);
        let infinite = pool.and(rolls, stands);
        let one = pool.constant(pool.width(base), 1);
        Solution { noloop, infinite, ..Solution::exactly(one, pool) }
    }

    /// An order of constants, however often the counter wraps before it fails.
    fn constant_order(&mut self, start: Comparison, step: Chrec) -> Option<Solution> {
        let width = self.pool.width(step);
        let pool = &mut *self.pool;
        if width.bits() > 64 {
            return None;
        }
        let step = pool.as_const(step)?;
        let modulus = width.mask() + 1;
        // This maps the order to the unsigned "less".
        let flip = width.lowest(start.is_signed()) ^ if start.is_less() { 0 } else { width.mask() };
        let base = pool.as_const(start.left)? ^ flip;
        let bound = pool.as_const(start.right)? ^ flip;
        let step = if start.is_less() { step } else { width.cut(step.wrapping_neg()) };
        let count = match bound + u128::from(!start.is_strict()) {
            end if base >= end => Some(0),
            end if end == modulus => None,
            end => first_multiple_in(step, modulus, end - base, width.mask() - base),
        };
        Some(Solution::of_constant(count, width, pool))
    }

    /// An order between a counter, on the left, and a fixed bound.
    fn order(&mut self, start: Comparison, step: Chrec) -> Solution {
        let width = self.pool.width(step);
        let pool = &mut *self.pool;
        let Comparison { code, left: base, right: bound } = start;
        let sign = if start.is_less() { 1 } else { -1 };
        let lowest = width.lowest(start.is_signed());
        // The counter passes the bound on its way from `near` to `far`, the two ends of the order.
        let near = if start.is_less() { lowest } else { !lowest } as i128;
        let [near, far] = [near, !near].map(|end| pool.constant(width, end));

        let toward = pool.scale(step, sign);
        let is_leaving = pool.as_signed(toward).is_some_and(|toward| toward < 0);
        let (stride, distance) = if is_leaving {
            let behind = pool.sub(base, near);
            (pool.scale(toward, -1), pool.scale(behind, sign))
        } else {
            (toward, slack(pool, start))
        };
        let steps = match pool.as_const(stride) {
            Some(stride) => divided(pool, distance, stride),
            None => {
                let divisor = at_least_one(pool, stride);
                pool.op(Udiv, width, &[distance, divisor])
            }
        };
        let count = pool.offset(steps, 1);
        let rolls = pool.test(code, base, bound);
        let solution = Solution { noloop: pool.not(rolls), ..Solution::exactly(count, pool) };

        // In each lap the counter takes one value between `window` and `far`.
        let window = pool.sum(width, sign as u128, [(far, 1), (stride, (-sign) as u128)]);
        if let Some(stride) = pool.as_const(stride).filter(|stride| stride.is_power_of_two()) {
            // It is the same one each time.
            let phase = remainder(pool, base, stride);
            let furthest = pool.add(if start.is_less() { window } else { far }, phase);
            return Solution { infinite: pool.test(code, furthest, bound), ..solution };
        }
        let stands = pool.test_constant(Eq, stride, 0);
        let may_miss = pool.test(code, window, bound);
        let cannot_miss = pool.not(may_miss);
        let assumptions = pool.or(stands, cannot_miss);
        let infinite = pool.and(stands, rolls);
        Solution { assumptions, infinite, ..solution }
    }

    /// The count of an order whose sides approach each other, if neither wraps.
    fn meeting(
        &mut self,
        start: Comparison,
        left_step: i128,
        right_step: i128,
    ) -> Option<Solution> {
        let pool = &mut *self.pool;
        let rate = left_step.checked_sub(right_step)?;
        let rate = if start.is_less() { rate } else { rate.checked_neg()? };
        let distance = slack(pool, start);
        if rate <= 0 {
            return None;
        }
        let steps = divided(pool, distance, rate.unsigned_abs());
        let count = pool.offset(steps, 1);
        let rolls = pool.test(start.code, start.left, start.right);
        Some(Solution { noloop: pool.not(rolls), ..Solution::exactly(count, pool) })
    }

    /// An order between two counters.
    fn converging(&mut self, start: Comparison, left: Chrec, right: Chrec) -> Option<Solution> {
        let steps = [self.pool.as_signed(left)?, self.pool.as_signed(right)?];
        let mut solution = self.meeting(start, steps[0], steps[1])?;
        if start.is_strict() && matches!(steps, [1, -1] | [-1, 1]) {
            // Each stops at the other's start at the latest.
            return Some(solution);
        }
        // A count that wraps to zero would pass for a small one.
        let is_whole = self.pool.test_constant(Ne, solution.count, 0);
        let is_whole = self.pool.or(is_whole, solution.noloop);
        solution = solution.assuming(is_whole, self.pool);
        for (base, step) in [start.left, start.right].into_iter().zip(steps) {
            solution = self.without_wrapping(solution, base, step, start.is_signed());
        }
        Some(solution)
    }

    /// An order between two addresses in one object, which does not span the end of memory.
    fn within_object(&mut self, start: Comparison, left: Chrec, right: Chrec) -> Option<Solution> {
        let width = self.pool.width(left);
        let pool = &mut *self.pool;
        let gap = pool.sub(start.right, start.left);
        let small = |chrec| {
            pool.as_signed(chrec).filter(|bytes| bytes.unsigned_abs() < max_object_size(width))
        };
        let gap = small(gap)?;
        let left = small(left)?;
        let right = small(right)?;
        if !self.is_of_pointers || pool.as_const(start.left).is_some() {
            return None;
        }
        let middle = pool.constant(width, width.lowest(true) as i128);
        let start = Comparison { left: middle, right: pool.offset(middle, gap), ..start };
        let solution = self.meeting(start, left, right)?;
        // One that chases the other may go much further than they start apart.
        let way =
            self.pool.as_const(solution.count)?.checked_mul(left.abs().min(right.abs()) as u128)?;
        if way >= max_object_size(width) && self.pool.as_const(solution.noloop) != Some(1) {
            return None;
        }
        Some(solution)
    }

    /// Solves `test` as if its narrow counters were wide ones.
    fn widened(&mut self, test: Comparison) -> Option<Solution> {
        let scope = self.scope;
        let mut counters = Vec::new();
        let mut widen = |pool: &mut Chrecs, part: Chrec| {
            let Node::Extend(extension, narrow) = pool[part] else { return None };
            if extension == Extension::Undefined {
                return None;
            }
            let (base, step) = pool.as_rec(narrow, scope)?;
            let step = pool.as_signed(step)?;
            let width = pool.width(part);
            counters.push((base, step, extension == Extension::Sign));
            let base = pool.extend(extension, base, width);
            let step = pool.constant(width, step);
            Some(pool.rec(scope, base, step))
        };
        let [left, right] = [test.left, test.right].map(|side| self.pool.rewrite(side, &mut widen));
        if counters.is_empty()
            || [left, right].iter().all(|&side| self.pool.is_invariant(side, scope))
        {
            return None;
        }
        let mut solution = self.comparison(Comparison { left, right, ..test })?;
        let ends = self.pool.not(solution.infinite);
        solution =
            Solution { infinite: self.pool.truth(false), ..solution.assuming(ends, self.pool) };
        for (base, step, is_signed) in counters {
            solution = self.without_wrapping(solution, base, step, is_signed);
        }
        Some(solution)
    }

    /// Adds the assumption that `{base, +, step}` does not wrap before the loop ends.
    fn without_wrapping(
        &mut self,
        solution: Solution,
        base: Chrec,
        step: i128,
        is_signed: bool,
    ) -> Solution {
        let width = self.pool.width(base);
        let pool = &mut *self.pool;
        let above_lowest = pool.offset(base, width.lowest(is_signed) as i128);
        let room = if step < 0 { above_lowest } else { pool.op(Not, width, &[above_lowest]) };
        let steps = divided(pool, room, step.unsigned_abs());
        let [count, steps] = pool.of_one_width([solution.count, steps]);
        let fits = pool.test(Leu, count, steps);
        let holds = pool.or(solution.noloop, fits);
        solution.assuming(holds, pool)
    }
}

/// By how much the sides of an order that holds can approach, with it still holding.
fn slack(pool: &mut Chrecs, order: Comparison) -> Chrec {
    let Comparison { left, right, .. } = order.ascending();
    let gap = pool.sub(right, left);
    pool.offset(gap, -i128::from(order.is_strict()))
}

fn divided(pool: &mut Chrecs, value: Chrec, divisor: u128) -> Chrec {
    let width = pool.width(value);
    let (code, by) = if divisor.is_power_of_two() {
        (Lshiftrt, pool.constant(Width::BYTE, divisor.trailing_zeros().into()))
    } else {
        (Udiv, pool.constant(width, divisor as i128))
    };
    pool.op(code, width, &[value, by])
}

fn remainder(pool: &mut Chrecs, value: Chrec, power_of_two: u128) -> Chrec {
    let mask = pool.constant(pool.width(value), (power_of_two - 1) as i128);
    pool.op(And, pool.width(value), &[value, mask])
}

fn at_least_one(pool: &mut Chrecs, value: Chrec) -> Chrec {
    let one = pool.constant(pool.width(value), 1);
    pool.op(Umax, pool.width(value), &[value, one])
}

#[cfg(test)]
mod tests;
