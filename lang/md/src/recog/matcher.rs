//! Matching one insn against one pattern.

use rtlssa_ceval::{Lack, Truth};
use rtlssa_rtl::{Code, Expr, ExprId, Mode, RecogContext, View};
use smallvec::SmallVec;

use super::{Entry, MdTarget, Operands};
use crate::Env;
use crate::template::{Detail, Template, Templates};

/// Why a pattern does not match. Later variants are found later, and so are nearer misses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mismatch {
    /// The template has something else where the insn has `found`.
    Shape {
        /// How many parts matched before it.
        matched: usize,
        /// The part of the insn.
        found: ExprId,
    },
    /// An operand does not satisfy its predicate.
    Predicate {
        /// The operand's number.
        operand: usize,
        /// The part of the insn.
        found: ExprId,
    },
    /// A dup is not the same as its operand.
    Dup {
        /// The operand's number.
        operand: usize,
        /// The part of the insn that should repeat it.
        found: ExprId,
    },
    /// A condition is false.
    Condition,
    /// The insn lacks clobbers, and the context allows none to be added.
    Clobbers,
    /// Registers are allocated, and the operands fit no alternative.
    Constraints,
}

impl Templates {
    pub(super) fn effects_for(&self, entry: Entry) -> &[Template] {
        let lacking = if entry.lacks_clobbers { self.addable.len() } else { 0 };
        &self.effects[..self.effects.len() - lacking]
    }
}

/// Checks the shape, and notes what stands for each operand and each dup.
pub(super) struct Binder<'a, 't> {
    operands: &'a mut Operands,
    dups: SmallVec<[(&'t Template, ExprId); 4]>,
    /// How many fixed parts of the template have matched.
    pub(super) matched: usize,
    /// The template that failed, unless that is the `parallel` around them all.
    pub(super) culprit: Option<&'t Template>,
}

impl<'a, 't> Binder<'a, 't> {
    pub(super) fn new(operands: &'a mut Operands) -> Self {
        Self { operands, dups: SmallVec::new(), matched: 0, culprit: None }
    }

    pub(super) fn bind_effects(
        &mut self,
        templates: &'t Templates,
        entry: Entry,
        insn: Expr<'_>,
    ) -> Result<(), Mismatch> {
        self.operands.clear();
        self.operands.resize(templates.operands.len(), None);
        match templates.effects_for(entry) {
            [effect] => self.bind(effect, insn),
            effects if insn.code() == Code::Parallel && insn.operands().len() == effects.len() => {
                self.bind_all(effects, insn)
            }
            _ => Err(Mismatch::Shape { matched: 0, found: insn.id() }),
        }
    }

    fn bind_all(&mut self, templates: &'t [Template], expr: Expr<'_>) -> Result<(), Mismatch> {
        for (template, operand) in templates.iter().zip(expr.operands()) {
            self.bind(template, operand)?;
        }
        Ok(())
    }

    fn bind(&mut self, template: &'t Template, expr: Expr<'_>) -> Result<(), Mismatch> {
        let has = |code, mode: &Mode| {
            expr.code() == code && (*mode == Mode::VOID || *mode == expr.mode())
        };
        let count = || expr.operands().len();
        let (fits, inside) = match template {
            Template::Operand(_) | Template::Dup(_) => (true, &[][..]),
            // Operands that the template leaves out may be anything.
            Template::Operator(_, inside) | Template::OperatorDup(_, inside) => {
                (count() >= inside.len(), &inside[..])
            }
            Template::Parallel(_, inside) => {
                (expr.code() == Code::Parallel && count() >= inside.len(), &inside[..])
            }
            Template::Label(mode, label) if has(Code::LabelRef, mode) => {
                return self.bind(label, expr);
            }
            Template::Label(..) => (false, &[][..]),
            Template::Node(code, mode, detail, inside) => {
                (has(*code, mode) && count() == inside.len() && detail.is_in(expr), &inside[..])
            }
        };
        if !fits {
            self.culprit = Some(template);
            return Err(Mismatch::Shape { matched: self.matched, found: expr.id() });
        }
        match template {
            Template::Operand(number)
            | Template::Operator(number, _)
            | Template::Parallel(number, _) => {
                self.operands[*number] = Some(expr.id());
            }
            Template::Dup(_) | Template::OperatorDup(..) => self.dups.push((template, expr.id())),
            _ => self.matched += 1,
        }
        self.bind_all(inside, expr)
    }
}

impl Detail {
    fn is_in(&self, expr: Expr<'_>) -> bool {
        match (self, expr.view()) {
            (Self::None, _) => true,
            (Self::Zero, _) => expr.as_float().is_some_and(|value| value.to_bits() == 0),
            (Self::Int(wanted), View::Int(value)) => *wanted == value,
            (Self::Reg(wanted), View::Reg(reg)) => *wanted == reg,
            (Self::Offset(wanted), View::Subreg(_, offset)) => {
                offset.to_constant() == Some(*wanted)
            }
            (Self::Name(wanted), View::Unspec(name, _)) => **wanted == *name,
            (Self::Name(wanted), View::Symbol(symbol)) => **wanted == *symbol.name,
            _ => false,
        }
    }
}

impl MdTarget {
    /// Tries one entry. If nothing refutes it but something is unknown, the result names that.
    pub(super) fn attempt(
        &self,
        entry: Entry,
        insn: Expr<'_>,
        context: &RecogContext,
        operands: &mut Operands,
    ) -> Result<Option<Lack>, Mismatch> {
        let pattern = self.pattern(entry);
        let templates = pattern.templates.as_ref().ok_or(Mismatch::Condition)?;
        let mut binder = Binder::new(operands);
        binder.bind_effects(templates, entry, insn)?;
        let Binder { dups, .. } = binder;

        let env = Env { operands, ..self.env(insn, context) };
        let mut lack = None;
        let mut require = |truth, mismatch| {
            if let Truth::Unknown(what) = &truth {
                lack.get_or_insert_with(|| what.clone());
            }
            if truth == Truth::False { Err(mismatch) } else { Ok(()) }
        };
        for (operand, wanted) in templates.operands.iter().enumerate() {
            let (Some(wanted), Some(expr)) = (wanted, env.operand(operand)) else { continue };
            let passes = if wanted.predicate.allows_mode(wanted.mode, expr.mode()) {
                env.passes(&wanted.predicate, expr, wanted.mode)
            } else {
                Truth::False
            };
            require(passes, Mismatch::Predicate { operand, found: expr.id() })?;
        }
        for (template, found) in dups {
            let (&Template::Dup(operand) | &Template::OperatorDup(operand, _)) = template else {
                continue;
            };
            let dup = insn.pool().get(found);
            let is_same = env.operand(operand).is_some_and(|first| {
                first == dup || first.as_label().is_some() && first.as_label() == dup.as_label()
            });
            require(is_same.into(), Mismatch::Dup { operand, found })?;
        }
        let holds = match &self.facts[entry.pattern as usize].is_available {
            Truth::Unknown(_) => env.conditions_hold(pattern),
            known => known.clone(),
        };
        require(holds, Mismatch::Condition)?;
        Ok(lack)
    }
}
