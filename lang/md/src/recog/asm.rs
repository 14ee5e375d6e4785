//! Checking the operands of inline asm.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Asm, Code, CodeClass, Expr, Mode, View};

use super::constraints::Constrained;
use crate::description::Constraint;
use crate::{Env, Object, Value};

/// The asm in one effect of a pattern, and the output that the effect sets.
fn asm_of(effect: Expr<'_>) -> Option<(Asm<'_>, Option<Expr<'_>>)> {
    let (output, source) = effect.as_set().map_or((None, effect), |(dest, src)| (Some(dest), src));
    if let View::Asm(asm) = source.view() { Some((asm, output)) } else { None }
}

impl Env<'_> {
    /// Whether the asm `pattern` is valid; `None` if it is no asm.
    pub(super) fn check_asm(&self, pattern: Expr<'_>) -> Option<Truth> {
        let first = pattern.effects().next()?;
        let is_use_or_clobber =
            |effect: Expr<'_>| matches!(effect.code(), Code::Clobber | Code::Use);
        if first.code() == Code::AsmInput {
            return Some(pattern.effects().skip(1).all(is_use_or_clobber).into());
        }
        let (asm, _) = asm_of(first)?;

        let mut operands = Vec::new();
        for effect in pattern.effects().filter(|&effect| !is_use_or_clobber(effect)) {
            let Some((own, output)) = asm_of(effect) else { return Some(Truth::False) };
            // Every output must come from the one statement, with the same inputs.
            if own.template != asm.template || !own.inputs.clone().eq(asm.inputs.clone()) {
                return Some(Truth::False);
            }
            if let Some(expr) = output {
                let constraint = own.output_constraint;
                operands.push(Some(Constrained { expr, constraint, mode: expr.mode() }));
            }
        }
        let outputs = operands.len();
        for (expr, input) in asm.inputs.clone().zip(asm.input_constraints.clone()) {
            let View::Text(_, constraint) = input.view() else { return Some(Truth::False) };
            operands.push(Some(Constrained { expr, constraint, mode: input.mode() }));
        }

        let all = || operands.iter().flatten();
        if all().any(has_unasked_auto_inc) {
            return Some(Truth::False);
        }
        let are_outputs_writable = Truth::all(
            all().take(outputs).map(|output| self.is_a("nonimmediate_operand", output.expr)),
        );
        Some(are_outputs_writable.and(|| {
            if self.is_allocated() == Some(true) {
                let counts = all().map(|operand| operand.constraint.split(',').count());
                let alternatives = 0..counts.max().unwrap_or(1);
                Truth::any(
                    alternatives.map(|alternative| self.operands_fit(&operands, alternative)),
                )
            } else {
                let outputs = &operands[..outputs];
                Truth::all(
                    all().map(|operand| self.can_be_reloaded(operand.expr, operand, outputs)),
                )
            }
        }))
    }

    fn is_a(&self, predicate: &str, op: Expr<'_>) -> Truth {
        self.predicate(predicate, op, Mode::VOID)
    }

    /// Whether the allocator can make `op` fit one of the constraints of `operand`. It moves values
    /// between registers and simplifies addresses, but need not turn one kind into another.
    fn can_be_reloaded(
        &self,
        op: Expr<'_>,
        operand: &Constrained<'_>,
        outputs: &[Option<Constrained<'_>>],
    ) -> Truth {
        let allows = |name: &str| match (name, self.description.constraints.get(name)) {
            ("o", _) => self.satisfies(name, op),
            ("g", _) => self.is_a("general_operand", op),
            ("m", _) | (_, Some(Constraint::Memory(_) | Constraint::RelaxedMemory(_))) => {
                self.is_a("memory_operand", op)
            }
            ("p", _) | (_, Some(Constraint::Address(_))) => self.is_a("address_operand", op),
            _ => match self.class_for(name) {
                Some(Value::Object(Object::Class(class))) => {
                    Truth::from(!class.is_empty() && op.mode() != Mode::BLK)
                        .and(|| self.is_a("register_operand", op))
                }
                _ => self.satisfies(name, op),
            },
        };
        let allows_or_ties = |name: &str| match name.parse::<usize>() {
            Ok(number) => match outputs.get(number) {
                Some(Some(output)) => self.can_be_reloaded(op, output, &[]),
                _ => Truth::False,
            },
            Err(_) => allows(name),
        };
        Truth::any(operand.constraint.split(',').map(|letters| {
            let mut names = self.names(letters.split('#').next().unwrap_or_default()).peekable();
            Truth::from(names.peek().is_none()).or(|| Truth::any(names.map(allows_or_ties)))
        }))
    }
}

/// Only an asm that says `<` or `>` promises to step an address exactly once.
fn has_unasked_auto_inc(operand: &Constrained<'_>) -> bool {
    operand.expr.code() == Code::Mem
        && operand.expr.operand(0).code().class() == CodeClass::AutoInc
        && !operand.constraint.contains(['<', '>'])
}
