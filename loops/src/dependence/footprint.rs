//! The addresses that a reference touches, as a linear sum of iteration numbers.

use super::system::{Linear, Span, System};
use crate::{Chrec, Chrecs, Extension, LoopId, Node, Scev, Width};

/// No loop is taken to go round more often. Otherwise every address in a loop of unknown count
/// would come back to itself, after going through all of the address space.
pub(super) const MAX_ITERATION: i128 = 1 << 48;

/// Once a domain has this many variables, it takes in no more tests.
const MAX_VARIABLES: usize = 24;

/// A value modulo its width: `linear` plus multiples of expressions that are not linear.
#[derive(Clone, Debug, Default)]
pub(super) struct Form {
    pub(super) linear: Linear,
    pub(super) others: Vec<(Chrec, i128)>,
}

impl Form {
    pub(super) fn plain(linear: Linear, width: Width) -> Self {
        Self { linear: linear.modulo(width.bits()), others: Vec::new() }
    }

    /// `self + factor * other`, modulo `width`.
    pub(super) fn plus(mut self, factor: i128, other: &Self, width: Width) -> Option<Self> {
        self.linear = self.linear.plus(factor, &other.linear)?.modulo(width.bits());
        for &(chrec, own) in &other.others {
            let mut total = own.wrapping_mul(factor);
            if let Some(index) = self.others.iter().position(|&(term, _)| term == chrec) {
                let (_, before) = self.others.remove(index);
                total = total.wrapping_add(before);
            }
            let total = width.signed(total as u128);
            if total != 0 {
                self.others.push((chrec, total));
            }
        }
        Some(self)
    }
}

/// The iterations in which a block can run. Variable `n` counts those of the loop at depth `n + 1`,
/// and any further ones stand for quotients, tests and choices.
#[derive(Clone, Debug)]
pub(super) struct Domain {
    pub(super) loops: Vec<LoopId>,
    pub(super) system: System,
}

impl Domain {
    /// `loops` start with an outermost one. Each comes with whether the block is sure to be
    /// followed by the latch, and so misses the last iteration. `guards` hold whenever the block
    /// runs.
    pub(super) fn new(scev: &mut Scev<'_>, loops: &[(LoopId, bool)], guards: &[Chrec]) -> Self {
        let mut system = System::default();
        system.spans.resize(loops.len(), Span::new(0, MAX_ITERATION));
        let mut domain = Self { loops: loops.iter().map(|&(id, _)| id).collect(), system };
        for (level, &(id, misses_last)) in loops.iter().enumerate() {
            if let Some(most) = scev.max_latch_count(id).and_then(|most| most.try_into().ok()) {
                domain.limit(level, Linear::constant(most), misses_last);
            }
            let count = scev.latch_count(id).map(|count| scev.instantiate_parameters(count));
            let pool = scev.chrecs_mut();
            domain.attempt(|domain| {
                let count = domain.number(pool, count?, Extension::Zero)?;
                domain.limit(level, count, misses_last)
            });
            for &guard in guards {
                if pool.scope(guard).id() == id && domain.system.spans.len() < MAX_VARIABLES {
                    domain.attempt(|domain| {
                        let holds = domain.truth(pool, guard)?;
                        domain.system.require(holds, Span::new(1, 1))
                    });
                }
            }
            domain.system.tighten();
        }
        domain
    }

    /// Runs `work`, and takes back its variables and constraints if it fails.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let variables = self.system.spans.len();
        let constraints = self.system.constraints.len();
        let result = work(self);
        if result.is_none() {
            self.system.spans.truncate(variables);
            self.system.constraints.truncate(constraints);
        }
        result
    }

    fn limit(&mut self, level: usize, count: Linear, misses_last: bool) -> Option<()> {
        let last = count.plus(-1, &Linear::constant(misses_last.into()))?;
        let most = self.system.span_of(&last)?.high.max(0);
        self.system.spans[level] = self.system.spans[level].meet(Span::new(0, most));
        self.system.require(last.plus(-1, &Linear::variable(level))?, Span::new(0, i128::MAX))
    }

    /// `chrec` with as much as possible in the linear part.
    pub(super) fn form(&mut self, pool: &mut Chrecs, chrec: Chrec) -> Form {
        self.attempt(|this| this.take_apart(pool, chrec))
            .unwrap_or_else(|| Form { linear: Linear::default(), others: vec![(chrec, 1)] })
    }

    fn take_apart(&mut self, pool: &mut Chrecs, chrec: Chrec) -> Option<Form> {
        let width = pool.width(chrec);
        if width.bits() > 64 {
            return None;
        }
        let plain = |linear| Form::plain(linear, width);
        match pool[chrec].clone() {
            Node::Const(value) => Some(plain(Linear::constant(width.signed(value)))),
            Node::Sum(constant, terms) => {
                let mut sum = plain(Linear::constant(width.signed(constant)));
                for &(mut term, factor) in terms.iter() {
                    // Undefined bits do not matter if the factor shifts them out.
                    if let Node::Extend(Extension::Undefined, narrow) = pool[term]
                        && pool.width(narrow).bits() + factor.trailing_zeros() >= width.bits()
                    {
                        term = pool.extend(Extension::Zero, narrow, width);
                    }
                    sum = sum.plus(width.signed(factor), &self.form(pool, term), width)?;
                }
                Some(sum)
            }
            Node::Rec { scope, base, step } => {
                let level = self.loops.iter().position(|&id| id == scope.id())?;
                let start = self.form(pool, base);
                if let Some(step) = pool.as_signed(step) {
                    return start.plus(step, &plain(Linear::variable(level)), width);
                }
                let zero = pool.constant(width, 0);
                let others = vec![(pool.rec(scope, zero, step), 1)];
                start.plus(1, &Form { linear: Linear::default(), others }, width)
            }
            Node::Extend(Extension::Undefined, _) => None,
            Node::Extend(extension, narrow) => self.number(pool, narrow, extension).map(plain),
            Node::Truncate(wide) => {
                let wide = self.form(pool, wide);
                if wide.others.is_empty() { Some(plain(wide.linear)) } else { None }
            }
            Node::Peeled { scope, first, later } => {
                let level = self.loops.iter().position(|&id| id == scope.id())?;
                let is_later = self.system.is_less(&Linear::default(), &Linear::variable(level))?;
                self.either(pool, &is_later, later, first)
            }
            Node::Op(..) => self.operation(pool, chrec),
            _ => None,
        }
    }

    /// The value of `chrec` as a signed or an unsigned number. Where the ranges of the iterations
    /// do not rule out wrapping, a new variable counts the wraps.
    pub(super) fn number(
        &mut self,
        pool: &mut Chrecs,
        chrec: Chrec,
        reading: Extension,
    ) -> Option<Linear> {
        let form = self.form(pool, chrec);
        if !form.others.is_empty() {
            return None;
        }
        let modulus = 1_i128 << pool.width(chrec).bits();
        let bias = Linear::constant(if reading == Extension::Sign { modulus / 2 } else { 0 });
        let wraps = self.system.quotient(&form.linear.clone().plus(1, &bias)?, modulus)?;
        form.linear.plus(-modulus, &wraps)
    }
}

/// Where a reference starts, in each iteration in which it can run.
#[derive(Clone, Debug)]
pub(super) struct Footprint {
    pub(super) domain: Domain,
    pub(super) address: Form,
    pub(super) width: Width,
}
