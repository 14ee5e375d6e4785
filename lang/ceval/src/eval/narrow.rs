//! C's arithmetic on `int` and `unsigned`, for the hosts that ask for it. A signed overflow wraps.

use super::{Host, Machine, convert};
use crate::Value;
use crate::ast::{Expr, Operator, Type};

/// Whether an `int` or an `unsigned` is signed. Any other type has none.
type NarrowSign = Option<bool>;

fn promoted(ty: Type) -> NarrowSign {
    match ty {
        Type::Bool | Type::Int { bits: ..32, .. } => Some(true),
        Type::Int { bits: 32, is_signed } => Some(is_signed),
        _ => None,
    }
}

impl<H: Host> Machine<'_, H> {
    fn narrow_sign(&mut self, expr: &Expr) -> NarrowSign {
        use Operator::*;
        match expr {
            Expr::Int(_) => Some(true),
            Expr::Number { ty, .. } | Expr::Cast(ty, _) => promoted(*ty),
            Expr::Name(name) | Expr::Assign(name, _) => match self.local(name) {
                Some(local) => promoted(local.ty),
                None => self.host.narrow_sign(name.as_str()),
            },
            Expr::Call(name, _) => self.host.narrow_sign(name.as_str()),
            Expr::Binary(Shl | Shr, operands) => self.narrow_sign(&operands[0]),
            Expr::Binary(Comma, operands) => self.narrow_sign(&operands[1]),
            Expr::Binary(Mul | Div | Rem | Add | Sub | BitAnd | BitXor | BitOr, operands) => {
                Some(self.narrow_sign(&operands[0])? & self.narrow_sign(&operands[1])?)
            }
            Expr::Binary(..) => Some(true),
            Expr::Choice(parts) => {
                Some(self.narrow_sign(&parts[1])? & self.narrow_sign(&parts[2])?)
            }
            Expr::AddressOf(_) | Expr::Unsupported(_) => None,
        }
    }

    /// `operator` on the `values` of the operands that are `written`, in the type that C gives it.
    pub(super) fn operate_in_type(
        &mut self,
        operator: Operator,
        written: &[Expr; 2],
        [left, right]: [Value<H::Object>; 2],
    ) -> Value<H::Object> {
        let host = self.host;
        let signs = [self.narrow_sign(&written[0]), self.narrow_sign(&written[1])];
        let cast = |value, bits, is_signed| convert(host, value, Type::Int { bits, is_signed });
        // A `long` holds each narrow value, and leaves the sign to the other operand.
        let as_long = |value, sign: NarrowSign| match sign {
            Some(is_signed) => cast(cast(value, 32, is_signed), 64, true),
            None => value,
        };
        match (operator, signs) {
            (Operator::Comma, _) => right,
            (Operator::Shl | Operator::Shr, [sign @ Some(_), _]) => {
                match self.operate(Operator::Less, right.clone(), Value::Unsigned(32)) {
                    Value::Int(0) => {
                        Value::Unknown("a shift of an `int` by 32 bits or more".into())
                    }
                    Value::Int(_) => {
                        as_long(self.operate(operator, as_long(left, sign), right), sign)
                    }
                    unknown => unknown,
                }
            }
            (_, [Some(a), Some(b)]) => {
                let sign = Some(a && b);
                as_long(self.operate(operator, as_long(left, sign), as_long(right, sign)), sign)
            }
            (_, [a, b]) => self.operate(operator, as_long(left, a), as_long(right, b)),
        }
    }
}
