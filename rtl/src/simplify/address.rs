//! The forms that differ inside an address.

use super::canonical::is_out_of_order;
use crate::{Code, CodeClass, ExprId, ExprPool};

/// `address` with an offset moved out of a scaled index: `(x + c) << n` is `(x << n) + (c << n)`.
pub(super) fn distribute(pool: &mut ExprPool, address: ExprId) -> Option<ExprId> {
    let term = pool.term(address);
    let factor = match term.code {
        Code::Plus | Code::Minus => {
            let operands = match distribute(pool, term.left) {
                Some(left) => [left, term.right],
                None => [term.left, distribute(pool, term.right)?],
            };
            return Some(pool.with_operands(address, &operands));
        }
        Code::Ashift => 1 << pool.shift_count(term)?,
        Code::Mult => pool.int_of(term.right)?,
        _ => return None,
    };
    let index = pool.term(term.left);
    if index.code != Code::Plus {
        return None;
    }
    let offset = pool.int_of(index.right)?.wrapping_mul(factor);
    let scaled = pool.with_operands(address, &[index.left, term.right]);
    Some(pool.with_int(Code::Plus, term.mode, scaled, offset))
}

/// `address` with its terms scaled by `mult` and not by `ashift`.
pub(super) fn with_products(pool: &mut ExprPool, address: ExprId) -> ExprId {
    let term = pool.term(address);
    match term.code {
        Code::Ashift => match pool.shift_count(term) {
            Some(count @ 1..) => pool.with_int(Code::Mult, term.mode, term.left, 1 << count),
            _ => address,
        },
        Code::Plus | Code::Minus | Code::And => {
            let [left, right] = [term.left, term.right].map(|operand| with_products(pool, operand));
            if [left, right] == [term.left, term.right] {
                return address;
            }
            let new = pool.with_operands(address, &[left, right]);
            let commutes = term.code.class() == CodeClass::Commutative;
            if commutes && is_out_of_order(pool, pool.term(new)) {
                pool.with_operands(address, &[right, left])
            } else {
                new
            }
        }
        _ => address,
    }
}
