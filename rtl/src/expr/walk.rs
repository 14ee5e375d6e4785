//! The preorder walk of an expression.

use rtlssa_cfg::id::Id;
use smallvec::SmallVec;

use crate::{Expr, ExprId, ExprPool};

pub(super) struct Walk<'a> {
    pool: &'a ExprPool,
    next: Option<ExprId>,
    /// What follows the subtree of `next`, the nearest last.
    waiting: SmallVec<[u32; 16]>,
}

impl<'a> Walk<'a> {
    #[inline]
    pub(super) fn new(root: Expr<'a>) -> Self {
        Self { pool: root.pool, next: Some(root.id), waiting: SmallVec::new() }
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Expr<'a>;

    #[inline]
    fn next(&mut self) -> Option<Expr<'a>> {
        let expr = self.pool.get(self.next?);
        let slot = match expr.operands().slots.as_slice() {
            [] => self.waiting.pop(),
            [first, rest @ ..] => {
                for &slot in rest.iter().rev() {
                    self.waiting.push(slot);
                }
                Some(*first)
            }
        };
        self.next = slot.map(|slot| ExprId::from_index(slot as usize));
        Some(expr)
    }
}
