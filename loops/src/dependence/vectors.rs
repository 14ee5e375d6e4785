//! The distances at which two references touch the same byte.

use super::footprint::{Footprint, MAX_ITERATION};
use super::system::{GaveUp, Linear, Span, Spans, System};
use super::{Direction, Vectors};
use crate::{Chrecs, Scope};

/// The most vectors listed for a pair in a loop that may be long. It mostly has a few, or no end.
const FEW_VECTORS: usize = 64;
const LONG_LOOP: i128 = 1 << 20;

/// The ways in which a run of one reference and a run of another share a byte.
pub(super) struct Overlap {
    system: System,
    /// The variable for the distance in each common loop.
    distances: Vec<usize>,
    /// Whether the addresses are fully known, so that a solution is a real overlap.
    pub(super) is_exact: bool,
}

impl Overlap {
    /// Each reference comes with its size. `levels` are the places of the common loops of `nest`
    /// among all the loops around them. `None` if nothing can be said.
    pub(super) fn new(
        pool: &Chrecs,
        nest: Scope,
        levels: std::ops::Range<usize>,
        (from, from_size): (&Footprint, u64),
        (to, to_size): (&Footprint, u64),
    ) -> Option<Self> {
        let bits = known_bits(pool, nest, from, to)?;
        let window = Span::new(0, i128::from(from_size) + i128::from(to_size) - 2);
        if window.high + 1 >= 1 << bits {
            return None;
        }

        let mut system = from.domain.system.clone();
        let mut distances = Vec::new();
        let mut later = Vec::new();
        for (level, &span) in to.domain.system.spans.iter().enumerate() {
            if level >= levels.end {
                later.push(system.add_variable(span));
                continue;
            }
            let mut iteration = Linear::variable(level);
            if levels.contains(&level) {
                distances.push(system.spans.len());
                let distance = system.add_variable(Span::new(-system.spans[level].high, span.high));
                iteration = iteration.plus(1, &distance)?;
            }
            system.require(iteration.clone(), span)?;
            later.push(iteration);
        }
        for (sum, span) in &to.domain.system.constraints {
            system.require(sum.substitute(&later)?, *span)?;
        }
        // How far the last byte of the one is past the first of the other.
        let last = to.address.linear.substitute(&later)?;
        let last = last.plus(1, &Linear::constant(i128::from(to_size) - 1))?;
        let gap = last.plus(-1, &from.address.linear)?.modulo(bits);
        let possible = system.span_of(&gap)?;
        let wraps = Span::new(-((window.high - possible.low) >> bits), possible.high >> bits);
        let wraps = system.add_variable(wraps);
        system.require(gap.plus(-(1 << bits), &wraps)?, window)?;
        Some(Self { system, distances, is_exact: bits == from.width.bits() })
    }

    /// Whether they may overlap at all, in either order.
    pub(super) fn is_possible(&self, steps: &mut u64) -> bool {
        self.system.is_solvable(self.system.spans.clone(), steps).unwrap_or(true)
    }

    fn restricted(&self, directions: &[Direction]) -> Spans {
        let mut spans = self.system.spans.clone();
        for (&variable, direction) in self.distances.iter().zip(directions) {
            spans[variable] = spans[variable].meet(match direction {
                Direction::Forward => Span::new(1, i128::MAX),
                Direction::Same => Span::new(0, 0),
                Direction::Backward => Span::new(i128::MIN, -1),
                Direction::Any => continue,
            });
        }
        spans
    }

    /// How the vectors of a later run start: with zeros and then a positive distance, or all zeros.
    fn beginnings(&self, may_be_zero: bool) -> impl Iterator<Item = Vec<Direction>> + use<> {
        let depth = self.distances.len();
        (0..depth + usize::from(may_be_zero)).map(move |zeros| {
            let mut beginning = vec![Direction::Same; zeros];
            if zeros < depth {
                beginning.push(Direction::Forward);
            }
            beginning
        })
    }

    /// Every lexicographically positive vector, and the zero vector if it is wanted.
    pub(super) fn list(
        &self,
        may_be_zero: bool,
        limit: usize,
        steps: &mut u64,
    ) -> Result<Vectors, GaveUp> {
        let longest = self.distances.iter().map(|&variable| self.system.spans[variable].high).max();
        let limit = if longest > Some(LONG_LOOP) { limit.min(FEW_VECTORS) } else { limit };
        let mut found = Vec::new();
        for beginning in self.beginnings(may_be_zero) {
            let spans = self.restricted(&beginning);
            self.system.list(spans, &self.distances, &mut found, limit, steps)?;
        }
        // An address that comes back to itself does so again, past the limit on iterations.
        let is_far = |distance: &i64| distance.unsigned_abs() >= 1 << 32;
        if longest > Some(MAX_ITERATION / 2) && found.iter().flatten().any(is_far) {
            return Err(GaveUp);
        }
        found.sort_unstable();
        Ok(Vectors::Distances(found))
    }

    /// The same as directions. Those that there are no steps left to test are taken to occur.
    pub(super) fn directions(&self, may_be_zero: bool, steps: &mut u64) -> Vectors {
        use Direction::*;
        let mut found = Vec::new();
        let mut todo = Vec::from_iter(self.beginnings(may_be_zero));
        while let Some(mut vector) = todo.pop() {
            match self.system.is_solvable(self.restricted(&vector), steps) {
                Ok(false) => {}
                Ok(true) if vector.len() < self.distances.len() => {
                    todo.extend(
                        [Forward, Same, Backward].map(|next| [&vector[..], &[next]].concat()),
                    );
                }
                _ => {
                    vector.resize(self.distances.len(), Any);
                    found.push(vector);
                }
            }
        }
        found.sort_unstable();
        Vectors::Directions(found)
    }
}

/// How many low bits of the difference between two addresses their linear parts decide.
fn known_bits(pool: &Chrecs, nest: Scope, a: &Footprint, b: &Footprint) -> Option<u32> {
    if a.width != b.width || a.width.bits() > 64 {
        return None;
    }
    let mut bits = a.width.bits();
    for (own, other) in [(a, b), (b, a)] {
        for &(chrec, mut factor) in &own.address.others {
            // Only what is the same in both runs cancels out.
            if pool.is_invariant(chrec, nest)
                && let Some(&(_, twin)) =
                    other.address.others.iter().find(|&&(term, _)| term == chrec)
            {
                factor = factor.wrapping_sub(twin);
            }
            bits = bits.min(factor.trailing_zeros() + pool.trailing_zeros(chrec));
        }
    }
    Some(bits)
}
