//! Hand-written identities of integer arithmetic.

mod arithmetic;
mod comparisons;
mod extensions;

use super::Simplifier;
use crate::{Code, ExprId, ExprPool};

/// The identities that are written in Rust: those that propagation and combining need.
///
/// They expect canonical operands, so use them through [`ExprPool::simplify`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Identities;

impl Simplifier for Identities {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        use Code::*;
        let term = pool.term(expr);
        match term.code {
            Plus | Minus | Mult | Div | Udiv | Umod | Neg | Not => arithmetic::numeric(pool, term),
            And | Ior | Xor => arithmetic::bitwise(pool, term),
            Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert => arithmetic::shift(pool, term),
            ZeroExtend | SignExtend => extensions::widening(pool, term),
            Truncate | Subreg => extensions::narrowing(pool, term),
            Compare => comparisons::compare(pool, term),
            IfThenElse => {
                let otherwise = pool.get(expr).operand(2).id();
                (pool.are_same(term.right, otherwise) && pool.is_pure(term.left))
                    .then_some(otherwise)
            }
            _ if term.is_comparison() => comparisons::test(pool, term),
            _ => None,
        }
    }
}
