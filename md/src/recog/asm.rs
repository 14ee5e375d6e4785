//! Checking the operands of inline asm.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Asm, Code, Expr, View};

use super::constraints::Constrained;
use crate::Env;

/// The asm in one effect of a pattern, and the output that the effect sets.
fn asm_of(effect: Expr<'_>) -> Option<(Asm<'_>, Option<Expr<'_>>)> {
    let (output, source) = effect.as_set().map_or((None, effect), |(dest, src)| (Some(dest), src));
    if let View::Asm(asm) = source.view() { Some((asm, output)) } else { None }
}

impl Env<'_> {
    /// Whether the asm `pattern` is valid; `None` if it is no asm.
    pub(super) fn check_asm(&self, pattern: Expr<'_>) -> Option<Truth> {
        let first = pattern.effects().next()?;
        let is_aside = |effect: &Expr<'_>| matches!(effect.code(), Code::Clobber | Code::Use);
        if first.code() == Code::AsmInput {
            return Some(pattern.effects().skip(1).all(|effect| is_aside(&effect)).into());
        }
        let (asm, _) = asm_of(first)?;

        let mut operands = Vec::new();
        for effect in pattern.effects().filter(|effect| !is_aside(effect)) {
            // Every output must come from the one statement, with the same inputs.
            let is_same = |(other, _): &(Asm<'_>, _)| {
                other.template == asm.template && other.inputs.clone().eq(asm.inputs.clone())
            };
            let Some((own, output)) = asm_of(effect).filter(is_same) else {
                return Some(Truth::False);
            };
            operands.extend(output.map(|expr| {
                Some(Constrained { expr, constraint: own.output_constraint, mode: expr.mode() })
            }));
        }
        let outputs = operands.len();
        for (expr, input) in asm.inputs.clone().zip(asm.input_constraints.clone()) {
            let View::Text(_, constraint) = input.view() else { return Some(Truth::False) };
            operands.push(Some(Constrained { expr, constraint, mode: input.mode() }));
        }

        // Whatever its constraint says, an output and an input tied to one must be a place.
        let is_place = |(number, operand): (usize, &Constrained<'_>)| {
            let must_be_place = number < outputs
                || operand.constraint.starts_with(|char: char| char.is_ascii_digit());
            let predicate =
                if number < outputs { "nonimmediate_operand" } else { "general_operand" };
            Truth::from(!must_be_place)
                .or(|| self.predicate(predicate, operand.expr, operand.expr.mode()))
        };
        let alternatives =
            operands.iter().flatten().map(|it| it.constraint.split(',').count()).max().unwrap_or(1);
        let fits = || {
            Truth::any(
                (0..alternatives).map(|alternative| self.operands_fit(&operands, alternative)),
            )
        };
        Some(Truth::all(operands.iter().flatten().enumerate().map(is_place)).and(fits))
    }
}
