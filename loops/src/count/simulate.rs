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
struct State(Vec<(Chrec, u128)>);

impl Environment for State {
    fn iteration(&self, _: LoopId) -> Option<u128> {
        None
    }

    fn leaf(&self, chrec: Chrec, _: &Node) -> Option<u128> {
        self.0.iter().find(|it| it.0 == chrec).map(|it| it.1)
    }
}

impl Scev<'_> {
    /// The count of a test that depends only on phis which start as constants.
    pub(super) fn simulate(&mut self, id: LoopId, test: Chrec) -> Option<Solution> {
        let (mut state, mut nexts) = (State(Vec::new()), Vec::new());
        let mut todo = self.leaves(test);
        while let Some(phi) = todo.pop() {
            if state.0.iter().any(|it| it.0 == phi) {
                continue;
            } else if nexts.len() == MAX_VARIABLES || self.chrecs().scope(phi).id() != id {
                return None;
            }
            let recurrence = self.recurrence(phi)?;
            state.0.push((phi, self.chrecs().as_const(recurrence.first)?));
            nexts.push(recurrence.next);
            todo.extend(self.leaves(recurrence.next));
        }

        let (pool, width) = (self.chrecs_mut(), Width::new(32)?);
        let (mut earlier, mut next) = (state.clone(), state.clone());
        for count in 0..MAX_STEPS {
            if pool.evaluate(test, &state)? == 0 {
                return Some(Solution::of_constant(Some(count), width, pool));
            }
            for (variable, &value) in next.0.iter_mut().zip(&nexts) {
                variable.1 = pool.evaluate(value, &state)?;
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
        let next = self.recurrence(phi).filter(|_| self.chrecs().scope(phi).id() == id)?.next;
        let pool = self.chrecs();
        let bits_lost = match (pool.as_binary(next), pool.split_sum(next)) {
            (Some((Code::Lshiftrt, value, by)), _) if value == phi => pool.as_const(by)?,
            (Some((Code::Udiv, value, by)), _) if value == phi => {
                pool.as_const(by)?.checked_ilog2()?.into()
            }
            (_, (0, terms)) if terms.len() == 1 && terms[0].0 == phi => {
                terms[0].1.trailing_zeros().into()
            }
            _ => return None,
        };
        let ends = bits_lost > 0 && pool.evaluate(test, &State(vec![(phi, 0)]))? == 0;
        ends.then(|| u128::from(pool.width(phi).bits()).div_ceil(bits_lost))
    }

    fn leaves(&self, chrec: Chrec) -> Vec<Chrec> {
        let pool = self.chrecs();
        let is_leaf = |&it: &Chrec| {
            matches!(
                pool[it],
                Node::Value(..) | Node::Initial(..) | Node::Symbol(_) | Node::Load(..)
            )
        };
        pool.walk(chrec).filter(is_leaf).collect()
    }
}
