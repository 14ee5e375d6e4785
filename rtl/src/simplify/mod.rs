//! Folding, canonical forms and substitution.

use crate::{Code, ExprId, ExprPool};

/// Algebraic identities, beyond folding and canonical forms.
pub trait Simplifier {
    /// A simpler expression with the value of `expr`, whose operands are simple already.
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId>;
}

/// The identities that are written in Rust.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identities;

impl Simplifier for Identities {
    fn simplify(&self, pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
        let expr = pool.get(expr);
        let adds_nothing = expr.code() == Code::Plus && expr.operand(1).as_int() == Some(0);
        (adds_nothing && expr.mode().int_bits().is_some()).then(|| expr.operand(0).id())
    }
}

impl ExprPool {
    /// `expr` folded, in canonical form and rewritten by `simplifier`. It may be a whole pattern.
    /// If nothing changes, the result is `expr` itself.
    pub fn simplify(&mut self, expr: ExprId, simplifier: &dyn Simplifier) -> ExprId {
        self.rewrite(expr, &mut |pool, part| simplifier.simplify(pool, part))
    }

    /// `expr` with `value` in place of each read of the register `reg`, or `None` if some read
    /// cannot be replaced.
    pub fn substitute(&mut self, expr: ExprId, reg: ExprId, value: ExprId) -> Option<ExprId> {
        let (whole, wanted) = (self.get(expr), self.get(reg));
        if whole == wanted {
            return Some(value);
        }
        let mentions = |it: crate::Expr<'_>| it.walk().any(|it| it.as_reg() == wanted.as_reg());
        let is_modeless = self.get(value).mode() == crate::Mode::VOID;
        let mut operands: Vec<_> = whole.operands().map(|it| it.id()).collect();
        let skip = match whole.code() {
            _ if !mentions(whole) => return Some(expr),
            Code::Set | Code::Clobber => usize::from(whole.operand(0).code() == Code::Reg),
            Code::Mem | Code::Parallel | Code::Plus | Code::Minus | Code::And | Code::Xor => 0,
            Code::Ior | Code::Mult | Code::Compare if !is_modeless => 0,
            _ => return None,
        };
        for operand in &mut operands[skip..] {
            *operand = self.substitute(*operand, reg, value)?;
        }
        Some(self.with_operands(expr, &operands))
    }
}
