//! Saying why an insn is not an instruction.

use std::cmp::Reverse;
use std::fmt;

use rtlssa_ceval::{Program, Truth};
use rtlssa_rtl::{Expr, Mode, RecogContext, Stage};

use super::matcher::Binder;
use super::{Entry, Match, MdTarget, Mismatch, Operands};
use crate::template::{Detail, Template, Templates};
use crate::{Env, Pattern};

/// A pattern that nearly matches an insn. It prints as one line, which says what failed.
#[derive(Clone, Debug)]
pub struct NearMiss<'a> {
    pattern: &'a Pattern,
    mismatch: Mismatch,
    reason: String,
}

impl<'a> NearMiss<'a> {
    /// The pattern.
    pub fn pattern(&self) -> &'a Pattern {
        self.pattern
    }

    /// The first thing that failed.
    pub fn mismatch(&self) -> Mismatch {
        self.mismatch
    }
}

impl fmt::Display for NearMiss<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.pattern.definition().place();
        let file = place.path().file_name().unwrap_or_default().display();
        write!(f, "{} ({file}:{}): {}", self.pattern.name(), place.line(), self.reason)
    }
}

/// As much of a template as an insn has the shape of.
struct Partial<'t> {
    operands: Operands,
    matched: usize,
    culprit: Option<&'t Template>,
}

impl<'t> Partial<'t> {
    fn new(templates: &'t Templates, entry: Entry, insn: Expr<'_>) -> Self {
        let mut operands = Operands::new();
        let mut binder = Binder::new(&mut operands);
        _ = binder.bind_effects(templates, entry, insn);
        let Binder { matched, culprit, .. } = binder;
        drop(binder);
        Self { operands, matched, culprit }
    }
}

impl MdTarget {
    /// The patterns that come nearest to matching `insn`, the nearest first and at most `limit`.
    ///
    /// A pattern is nearer the more of the insn's shape it has, and then the fewer operands it
    /// rejects. Of the copies of one form, only the nearest is given.
    pub fn explain<'a>(
        &'a self,
        insn: Expr<'a>,
        context: &RecogContext,
        limit: usize,
    ) -> Vec<NearMiss<'a>> {
        let miss = |entry| Some((entry, self.mismatch(entry, insn, context)?));
        let mut misses: Vec<_> = self.entries().filter_map(miss).collect();
        // Sharing only a `set` is no likeness.
        misses.retain(|(_, mismatch)| !matches!(mismatch, Mismatch::Shape { matched: 0 | 1, .. }));
        misses.sort_by_cached_key(|&(entry, mismatch)| {
            let is_ruled_out = self.facts[entry.pattern as usize].is_available == Truth::False;
            let (rejected, matched) = self.likeness(entry, insn, context);
            let is_shape = matches!(mismatch, Mismatch::Shape { .. });
            let others =
                usize::from(is_ruled_out) + usize::from(matches!(mismatch, Mismatch::Dup { .. }));
            (is_shape, Reverse(matched), rejected + others, Reverse(mismatch))
        });
        let mut nearest: Vec<NearMiss<'a>> = Vec::new();
        for (entry, mismatch) in misses {
            let pattern = self.pattern(entry);
            let place = pattern.definition().place();
            if nearest.len() < limit
                && nearest.iter().all(|miss| miss.pattern.definition().place() != place)
            {
                nearest.push(NearMiss {
                    pattern,
                    mismatch,
                    reason: self.reason(entry, mismatch, insn, context),
                });
            }
        }
        nearest
    }

    fn mismatch(&self, entry: Entry, insn: Expr<'_>, context: &RecogContext) -> Option<Mismatch> {
        let mut operands = Operands::new();
        if let Err(mismatch) = self.attempt(entry, insn, context, &mut operands) {
            return Some(mismatch);
        }
        if entry.lacks_clobbers && !context.may_add_clobbers {
            return Some(Mismatch::Clobbers);
        }
        let found = Match { target: self, entry, insn, context: *context, operands };
        if context.stage != Stage::Unallocated && found.fits_an_alternative() == Truth::False {
            return Some(Mismatch::Constraints);
        }
        None
    }

    /// How many operands the predicates reject, and how many fixed parts of the template match.
    fn likeness(&self, entry: Entry, insn: Expr<'_>, context: &RecogContext) -> (usize, usize) {
        let Some(templates) = &self.pattern(entry).templates else { return (0, 0) };
        let Partial { operands, matched, .. } = Partial::new(templates, entry, insn);
        let env = self.env(insn, context);
        let bound = templates
            .operands
            .iter()
            .zip(operands)
            .filter_map(|(wanted, found)| wanted.as_ref().zip(found));
        let rejected = bound.filter(|(wanted, found)| {
            env.passes(&wanted.predicate, insn.pool().get(*found), wanted.mode) == Truth::False
        });
        (rejected.count(), matched)
    }

    fn reason(
        &self,
        entry: Entry,
        mismatch: Mismatch,
        insn: Expr<'_>,
        context: &RecogContext,
    ) -> String {
        let pattern = self.pattern(entry);
        let Some(templates) = &pattern.templates else { return String::new() };
        let Partial { operands, culprit, .. } = Partial::new(templates, entry, insn);
        let show = |id| insn.pool().get(id).slim();
        match mismatch {
            Mismatch::Shape { found, .. } => {
                format!("it has {} where the insn has `{}`", describe(culprit), show(found))
            }
            Mismatch::Predicate { operand, found } => {
                let Some(wanted) = &templates.operands[operand] else { return String::new() };
                let fault =
                    if wanted.predicate.allows_mode(wanted.mode, insn.pool().get(found).mode()) {
                        format!("fails `{}`", wanted.predicate.name)
                    } else {
                        format!("is not of mode {}", wanted.mode)
                    };
                format!("operand {operand}, `{}`, {fault}", show(found))
            }
            Mismatch::Dup { operand, found } => {
                format!("`{}` should repeat operand {operand}", show(found))
            }
            Mismatch::Condition => {
                let env = Env { operands: &operands, ..self.env(insn, context) };
                let is_false =
                    |clause: &&str| Program::parse(clause).run(&env, &[]).truth() == Truth::False;
                let clause =
                    pattern.conditions().flat_map(clauses).find(is_false).unwrap_or_default();
                format!(
                    "the condition `{}` is false",
                    clause.split_whitespace().collect::<Vec<_>>().join(" ")
                )
            }
            Mismatch::Clobbers => {
                format!("the insn lacks the last {} of its clobbers", templates.addable.len())
            }
            Mismatch::Constraints => {
                let constraints: Vec<_> = pattern
                    .constraints()
                    .map(|constraint| format!("\"{}\"", constraint.replace(' ', "")))
                    .collect();
                format!("the operands fit no alternative of {}", constraints.join(" "))
            }
        }
    }
}

fn describe(template: Option<&Template>) -> String {
    match template {
        Some(Template::Node(_, _, Detail::Int(value), _)) => format!("`{value}`"),
        Some(Template::Node(_, mode, Detail::Reg(reg), _)) => {
            format!("register {} in mode {mode}", reg.0)
        }
        Some(Template::Node(_, _, Detail::Name(name), _)) => format!("`{name}`"),
        Some(Template::Node(code, Mode::VOID, ..)) => format!("`{code}`"),
        Some(Template::Node(code, mode, ..)) => format!("`{code}:{mode}`"),
        Some(Template::Label(..)) => "a label".into(),
        Some(Template::Operator(_, inside) | Template::OperatorDup(_, inside)) => {
            format!("an operator with {} operands", inside.len())
        }
        _ => "a `parallel`".into(),
    }
}

/// The parts of `condition` between its outermost `&&`s, or all of it if something binds looser.
fn clauses(condition: &str) -> Vec<&str> {
    let mut clauses = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    for (at, pair) in condition.as_bytes().windows(2).enumerate() {
        match (pair, depth) {
            ([b'(', _], _) => depth += 1,
            ([b')', _], _) => depth -= 1,
            (b"||" | [b'?', _], 0) => return vec![condition],
            (b"&&", 0) if at >= start => {
                clauses.push(&condition[start..at]);
                start = at + 2;
            }
            _ => {}
        }
    }
    clauses.push(&condition[start..]);
    clauses
}
