//! Working out an expression's value from those of its leaves.

use super::iterate::binomial;
use super::operation::apply;
use super::{Chrec, Chrecs, Extension, Node};
use crate::LoopId;

/// What an expression's value depends on.
pub trait Environment {
    /// How often the latch of a loop has run since the loop was entered.
    fn iteration(&self, id: LoopId) -> Option<u128>;

    /// The value of a leaf: a [`Value`](Node::Value), an [`Initial`](Node::Initial), a
    /// [`Symbol`](Node::Symbol) or a [`Load`](Node::Load). Bits beyond its width do not matter.
    fn leaf(&self, chrec: Chrec, node: &Node) -> Option<u128>;
}

impl Chrecs {
    /// The value of `chrec`, unsigned. `None` if the environment lacks a value, or an operation is
    /// undefined.
    pub fn evaluate(&self, chrec: Chrec, env: &impl Environment) -> Option<u128> {
        let of = |part| self.evaluate(part, env);
        let value = match &self[chrec] {
            Node::Const(value) => *value,
            node @ (Node::Value(..) | Node::Initial(..) | Node::Symbol(_) | Node::Load(..)) => {
                env.leaf(chrec, node)?
            }
            Node::Sum(constant, terms) => {
                let mut sum = *constant;
                for &(term, factor) in terms.iter() {
                    sum = sum.wrapping_add(of(term)?.wrapping_mul(factor));
                }
                sum
            }
            Node::Product(factors) => {
                let mut product = 1_u128;
                for &factor in factors.iter() {
                    product = product.wrapping_mul(of(factor)?);
                }
                product
            }
            &Node::Rec { scope, .. } => {
                let count = env.iteration(scope.id())?;
                let mut sum = 0_u128;
                for (degree, coefficient) in (0..).zip(self.coefficients(chrec, scope)) {
                    sum = sum.wrapping_add(of(coefficient)?.wrapping_mul(binomial(count, degree)));
                }
                sum
            }
            &Node::Peeled { scope, first, later } => {
                of(if env.iteration(scope.id())? == 0 { first } else { later })?
            }
            &Node::Extend(Extension::Sign, narrow) => {
                self.width(narrow).signed(of(narrow)?) as u128
            }
            &Node::Extend(Extension::Zero, part) | &Node::Truncate(part) => of(part)?,
            Node::Extend(Extension::Undefined, _) => return None,
            Node::Op(code, parts) => {
                let values = parts.iter().copied().map(of).collect::<Option<Vec<_>>>()?;
                apply(*code, self.width(*parts.first()?), &values)?
            }
        };
        Some(self.width(chrec).cut(value))
    }
}
