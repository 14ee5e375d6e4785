//! Counts of tests that no formula solves, by running them.

use rtlssa_rtl::Code;

use super::solution::Solution;
use crate::{Chrec, Environment, LoopId, Node, Scev, Width};

/// How many iterations are tried.
const MAX_STEPS: u128 = 4096;

/// How many of the header's phis a test may depend on.
const MAX_VARIABLES: usize = 8;

/// The phis of a header, each with its value in one iteration.
#[derive(Clone, PartialEq)]
struct State {
    values: Vec<(Chrec, u128)>,
}

impl State {
    fn value_of(&self, phi: Chrec) -> Option<u128> {
        self.values.iter().find(|&&(known, _)| known == phi).map(|&(_, value)| value)
    }
}

impl Environment for State {
    fn iteration(&self, _: LoopId) -> Option<u128> {
        None
    }

    fn leaf(&self, chrec: Chrec, _: &Node) -> Option<u128> {
        self.value_of(chrec)
    }
}

impl Scev<'_> {
    /// The count of a test that depends only on phis which start as constants.
    pub(super) fn simulate(&mut self, id: LoopId, test: Chrec) -> Option<Solution> {
        let mut state = State { values: Vec::new() };
        let mut nexts = Vec::new();
        let mut todo = self.leaves(test);
        while let Some(phi) = todo.pop() {
            if state.value_of(phi).is_some() {
                continue;
            } else if nexts.len() == MAX_VARIABLES || self.chrecs().scope(phi).id() != id {
                return None;
            }
            let recurrence = self.recurrence(phi)?;
            state.values.push((phi, self.chrecs().as_const(recurrence.first)?));
            nexts.push(recurrence.next);
            todo.extend(self.leaves(recurrence.next));
        }

        let pool = self.chrecs_mut();
        let width = Width::new(32)?;
        let mut earlier = state.clone();
        let mut next = state.clone();
        for count in 0..MAX_STEPS {
            if pool.evaluate(test, &state)? == 0 {
                return Some(Solution::of_constant(Some(count), width, pool));
            }
            for ((_, value), &formula) in next.values.iter_mut().zip(&nexts) {
                *value = pool.evaluate(formula, &state)?;
            }
            std::mem::swap(&mut state, &mut next);
            // Brent's way to notice a cycle.
            if state == earlier {
                return Some(Solution::of_constant(None, width, pool));
            } else if count.is_power_of_two() {
                earlier.clone_from(&state);
            }
        }
        None
    }

    /// A bound for a test of one phi that is shifted or divided to zero, from whatever start.
    pub(super) fn bound_by_shifting(&mut self, id: LoopId, test: Chrec) -> Option<u128> {
        let [phi] = self.leaves(test)[..] else { return None };
        let next = self.recurrence(phi)?.next;
        let pool = self.chrecs();
        if pool.scope(phi).id() != id {
            return None;
        }
        let (constant, terms) = pool.split_sum(next);
        let bits_lost = match (pool.as_binary(next), &terms[..]) {
            (Some((Code::Lshiftrt, value, by)), _) if value == phi => pool.as_const(by)?,
            (Some((Code::Udiv, value, by)), _) if value == phi => {
                pool.as_const(by)?.checked_ilog2()?.into()
            }
            (_, &[(term, factor)]) if term == phi && constant == 0 => {
                factor.trailing_zeros().into()
            }
            _ => return None,
        };
        if bits_lost == 0 || pool.evaluate(test, &State { values: vec![(phi, 0)] })? != 0 {
            return None;
        }
        Some(u128::from(pool.width(phi).bits()).div_ceil(bits_lost))
    }

    fn leaves(&self, chrec: Chrec) -> Vec<Chrec> {
        let pool = self.chrecs();
        let is_leaf = |&part: &Chrec| {
            matches!(
                pool[part],
                Node::Value(..) | Node::Initial(..) | Node::Symbol(_) | Node::Load(..)
            )
        };
        pool.walk(chrec).filter(is_leaf).collect()
    }
}
