//! Writing a rule's result as RTL.

use rtlssa_rtl::{Code, CodeClass, ExprId, ExprPool, Mode, Simplifier};
use smallvec::SmallVec;

use super::bind::Binding;
use crate::Type;
use crate::operator::{Conversion, Op};
use crate::run::{Origin, Run, TreeId};
use crate::term::{Term, signed};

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
        let tree = Some(run.tree(id)).filter(|tree| tree.is_defined != Term::FALSE)?;
        *room = room.checked_sub(1)?;
        let kind = match (tree.value.as_constant(), tree.origin) {
            (Some(value), _) if tree.ty.bits == 1 => Kind::Constant(value as i64),
            (Some(value), _) => Kind::Constant(signed(value, tree.ty.bits) as i64),
            (None, Origin::Slot(slot)) => Kind::Part(binding.parts[slot.0].written),
            (None, Origin::Constant) => return None,
            (None, Origin::Operation { op, operands, must_simplify }) => {
                let operands =
                    operands[..op.arity()].iter().map(|&it| Self::new(run, binding, it, room));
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
                let simple =
                    if must_simplify { self.pool.simplify(expr, self.simplifier) } else { expr };
                (!must_simplify || self.new_operations(simple) == 0).then_some(simple)
            }
        }
    }

    /// How many operations `expr` has beyond the matched parts.
    pub(super) fn new_operations(&self, expr: ExprId) -> usize {
        let expr = self.pool.get(expr);
        let is_old = self.binding.parts.iter().any(|part| self.pool.get(part.written) == expr);
        match is_old || expr.operands().len() == 0 || expr.code().class() == CodeClass::Constant {
            true => 0,
            false => 1 + expr.operands().map(|it| self.new_operations(it.id())).sum::<usize>(),
        }
    }

    fn in_mode(&mut self, part: ExprId, mode: Mode) -> Option<ExprId> {
        let expr = self.pool.get(part);
        if expr.mode() == mode {
            return Some(part);
        }
        let code = expr.code().swapped().and(Some(expr.code()))?;
        let sides = [0, 1].map(|index| expr.operand(index).id());
        Some(self.pool.operation(code, mode, &sides))
    }

    fn own(&mut self, plan: &Plan) -> Option<ExprId> {
        self.expr(plan, mode_of(plan.ty)?)
    }

    fn operation(&mut self, op: Op, ty: Type, operands: &[Plan], mode: Mode) -> Option<ExprId> {
        let (first, from) = (&operands[0], operands[0].ty);
        let is_own_mode = mode_of(ty) == Some(mode);
        match op {
            Op::Identity => return self.expr(first, mode),
            Op::Abs(_) | Op::Magnitude if !from.is_signed => return self.expr(first, mode),
            Op::Convert(_) if from.bits == ty.bits && from.bits > 1 => {
                return self.expr(first, mode);
            }
            Op::Convert(Conversion::Any) if from == Type::BOOL => return self.expr(first, mode),
            Op::Convert(_) if from.bits > ty.bits && is_own_mode => {
                let whole = self.own(first)?;
                return self.pool.lowpart(mode, whole, mode_of(from)?);
            }
            _ => (is_own_mode || op.is_comparison() && (ty.bits > 1 || !ty.is_signed))
                .then_some(())?,
        }
        let part = |(index, operand)| {
            if op == Op::Choose && index == 0 { self.condition(operand) } else { self.own(operand) }
        };
        let parts: SmallVec<[_; 3]> =
            operands.iter().enumerate().map(part).collect::<Option<_>>()?;
        // A constant has no mode, and these take their meaning from that of their operand.
        let needs_mode = op.arity() == 1 || op.is_comparison();
        let has_mode = parts.iter().any(|&it| self.pool.get(it).mode() != Mode::VOID);
        (has_mode || !needs_mode)
            .then(|| Some(self.pool.operation(op.code(from)?, mode, &parts)))?
    }

    fn condition(&mut self, plan: &Plan) -> Option<ExprId> {
        self.expr(plan, Mode::VOID).or_else(|| {
            let (value, zero) = (self.own(plan)?, self.pool.int(0));
            Some(self.pool.binary(Code::Ne, Mode::VOID, value, zero))
        })
    }
}

fn mode_of(ty: Type) -> Option<Mode> {
    Mode::int(ty.bits).filter(|_| ty.bits > 1)
}
