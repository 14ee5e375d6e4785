//! Writing a rule's result as RTL.

use rtlssa_rtl::{Code, CodeClass, ExprId, ExprPool, Mode, Simplifier};
use rtlssa_smt::{Term, signed};
use smallvec::SmallVec;

use super::bind::Binding;
use super::codes::gives_one;
use crate::Type;
use crate::operator::{Conversion, Op};
use crate::run::{Origin, Run, TreeId};

/// A result, apart from the run that made it, which borrows the pool.
pub(super) struct Plan {
    ty: Type,
    kind: Kind,
}

enum Kind {
    Constant(i64),
    Part(ExprId),
    Operation { op: Op, operands: Vec<Plan>, must_simplify: bool },
}

impl Plan {
    /// `None` if the result is plainly undefined. `room` bounds its size, as parts may be shared.
    pub(super) fn new(
        run: &Run<'_, '_>,
        binding: &Binding,
        id: TreeId,
        room: &mut usize,
    ) -> Option<Self> {
        let tree = run.tree(id);
        if tree.is_defined == Term::FALSE {
            return None;
        }
        *room = room.checked_sub(1)?;
        let kind = match (tree.value.as_constant(), tree.origin) {
            (Some(value), _) if tree.ty.bits == 1 => Kind::Constant(value as i64),
            (Some(value), _) => Kind::Constant(signed(value, tree.ty.bits) as i64),
            (None, Origin::Slot(slot)) => Kind::Part(binding.parts[slot.0].written),
            (None, Origin::Constant) => return None,
            (None, Origin::Operation { op, operands, must_simplify }) => {
                let operands = operands[..op.arity()]
                    .iter()
                    .map(|&operand| Self::new(run, binding, operand, room));
                Kind::Operation { op, operands: operands.collect::<Option<_>>()?, must_simplify }
            }
        };
        Some(Self { ty: tree.ty, kind })
    }
}

pub(super) struct Builder<'b> {
    pub(super) pool: &'b mut ExprPool,
    /// For what is marked `!`.
    pub(super) simplifier: &'b dyn Simplifier,
    pub(super) binding: &'b Binding,
}

impl Builder<'_> {
    /// `plan` in `mode`. Only a comparison and a constant can have a mode other than their type's.
    pub(super) fn expr(&mut self, plan: &Plan, mode: Mode) -> Option<ExprId> {
        match plan.kind {
            Kind::Constant(value) => Some(self.pool.int(value)),
            Kind::Part(part) => self.in_mode(part, mode),
            Kind::Operation { op, ref operands, must_simplify } => {
                let expr = self.operation(op, plan.ty, operands, mode)?;
                if !must_simplify {
                    return Some(expr);
                }
                let simple = self.pool.simplify(expr, self.simplifier);
                if self.new_operations(simple) == 0 { Some(simple) } else { None }
            }
        }
    }

    /// How many operations `expr` has beyond the matched parts.
    pub(super) fn new_operations(&self, expr: ExprId) -> usize {
        let expr = self.pool.get(expr);
        let is_old = self.binding.parts.iter().any(|part| self.pool.get(part.written) == expr);
        if is_old || expr.operands().len() == 0 || expr.code().class() == CodeClass::Constant {
            return 0;
        }
        1 + expr.operands().map(|operand| self.new_operations(operand.id())).sum::<usize>()
    }

    fn in_mode(&mut self, part: ExprId, mode: Mode) -> Option<ExprId> {
        let expr = self.pool.get(part);
        if expr.mode() == mode {
            return Some(part);
        }
        // Only a comparison can change its mode.
        let code = expr.code();
        if code.class() != CodeClass::Comparison || !gives_one(self.pool, mode) {
            return None;
        }
        let sides = [expr.operand(0).id(), expr.operand(1).id()];
        Some(self.pool.operation(code, mode, &sides))
    }

    fn in_own_mode(&mut self, plan: &Plan) -> Option<ExprId> {
        self.expr(plan, mode_of(plan.ty)?)
    }

    fn operation(&mut self, op: Op, ty: Type, operands: &[Plan], mode: Mode) -> Option<ExprId> {
        let first = &operands[0];
        let from = first.ty;
        let is_own_mode = mode_of(ty) == Some(mode);
        match op {
            Op::Identity => return self.expr(first, mode),
            Op::Abs(_) | Op::Magnitude if !from.is_signed => return self.expr(first, mode),
            Op::Convert(_) if from.bits == ty.bits && from.bits > 1 => {
                return self.expr(first, mode);
            }
            Op::Convert(Conversion::Any) if from == Type::BOOL => return self.expr(first, mode),
            Op::Convert(_) if from.bits > ty.bits && is_own_mode => {
                let whole = self.in_own_mode(first)?;
                return self.pool.lowpart(mode, whole, mode_of(from)?);
            }
            _ => {}
        }
        // A comparison gives 0 or 1 in any mode, but a signed boolean would be 0 or -1.
        let suits_any_mode = op.is_comparison() && (ty.bits > 1 || !ty.is_signed);
        if !is_own_mode && !suits_any_mode || op.is_comparison() && !gives_one(self.pool, mode) {
            return None;
        }
        let mut parts = SmallVec::<[_; 3]>::new();
        for (index, operand) in operands.iter().enumerate() {
            let is_condition = op == Op::Choose && index == 0;
            parts.push(if is_condition {
                self.condition(operand)?
            } else {
                self.in_own_mode(operand)?
            });
        }
        // A constant has no mode, and these take their meaning from that of their operand.
        let needs_mode = op.arity() == 1 || op.is_comparison();
        if needs_mode && parts.iter().all(|&part| self.pool.get(part).mode() == Mode::VOID) {
            return None;
        }
        Some(self.pool.operation(op.code(from)?, mode, &parts))
    }

    fn condition(&mut self, plan: &Plan) -> Option<ExprId> {
        if let Some(comparison) = self.expr(plan, Mode::VOID) {
            return Some(comparison);
        }
        let value = self.in_own_mode(plan)?;
        let zero = self.pool.int(0);
        Some(self.pool.binary(Code::Ne, Mode::VOID, value, zero))
    }
}

fn mode_of(ty: Type) -> Option<Mode> {
    if ty.bits > 1 { Mode::int(ty.bits) } else { None }
}
