//! Making a term again, with what has become known since.

use rustc_hash::FxHashMap;

use super::sum::Linear;
use super::{Claim, Op, Span, Term, Terms};

impl Terms {
    /// The normal form of `op` with these operands.
    pub(super) fn build(&mut self, op: Op, width: u32, operands: &[Term]) -> Term {
        match (op, operands) {
            (Op::Concat, _) => self.concat(operands),
            (Op::Extract(start), &[whole]) => self.extract(whole, start, width),
            (Op::Fill, &[bit]) => self.fill(bit, width),
            (Op::Not, &[operand]) => self.not(operand),
            (Op::And, &[first, ref rest @ ..]) => rest.iter().fold(first, |a, &b| self.and(a, b)),
            (Op::Xor, &[first, ref rest @ ..]) => rest.iter().fold(first, |a, &b| self.xor(a, b)),
            (Op::Sum, _) => {
                let mut sum = Linear::new(width);
                self.accumulate_operands(&mut sum, operands, 1);
                self.finish(sum)
            }
            (Op::Multiply, &[a, b]) => self.multiply(a, b),
            (Op::Divide { .. } | Op::Remainder { .. }, &[a, b]) => self.divide(op, a, b),
            (Op::Shift(kind), &[value, count]) => self.shift(kind, value, count),
            (Op::Equal, &[a, b]) => self.equal(a, b),
            (Op::Less { is_signed }, &[a, b]) => self.less(a, b, is_signed),
            (Op::Choose, &[test, then, otherwise]) => self.choose(test, then, otherwise),
            (Op::Load, &[memory, address]) => {
                let span = self.span(address, width / 8);
                self.load(memory, span)
            }
            (Op::Store, &[memory, address, value]) => self.store(memory, address, value),
            (Op::Outside, &[memory]) => self.outside(memory),
            (Op::Apply(name), &[a, b]) if name.commutes && b < a => self.node(op, width, &[b, a]),
            _ => self.node(op, width, operands),
        }
    }

    /// Adds to the current path that `test` holds.
    pub(in crate::prove) fn assume(&mut self, test: Term) {
        if self.as_constant(test) != Some(1) {
            self.facts.add(Claim::Holds(test));
            self.learn(test, true);
        }
    }

    /// Notes the replacements that follow from the value of `test`.
    fn learn(&mut self, test: Term, holds: bool) {
        let operands = self.operands(test);
        match self.op(test) {
            Op::Constant(_) => return,
            Op::Not => return self.learn(operands[0], !holds),
            Op::And if holds => operands.iter().for_each(|&part| self.learn(part, true)),
            Op::Equal if holds => self.facts.add(Claim::Equals(operands[0], operands[1])),
            _ => {}
        }
        let value = self.truth(holds);
        self.facts.add(Claim::Equals(test, value));
    }

    /// Whether `test` holds, if the current path has settled that very test.
    pub(in crate::prove) fn known(&self, test: Term) -> Option<bool> {
        if self.op(test) == Op::Not {
            return self.known(self.operand(test, 0)).map(|holds| !holds);
        }
        Some(self.as_constant(self.replacement(test))? == 1)
    }

    fn replacement(&self, term: Term) -> Term {
        for claim in self.facts.about(term) {
            if let Claim::Equals(_, replacement) = claim {
                return replacement;
            }
        }
        term
    }

    /// `term`, simplified by the facts of the current path. `done` has the terms that are rewritten
    /// already, so it can start with a substitution.
    pub(in crate::prove) fn rewrite(
        &mut self,
        term: Term,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(&result) = done.get(&term) {
            return result;
        }
        let mut result = self.replacement(term);
        if result == term {
            let (op, old) = (self.op(term), self.operands(term));
            let mut new = old.clone();
            for operand in &mut new {
                *operand = self.rewrite(*operand, done);
            }
            // What is known of an address is lost when the address is rewritten.
            let reloaded =
                if op == Op::Load { self.build(op, self.width(term), &old) } else { term };
            if reloaded != term {
                done.insert(term, reloaded);
                result = self.rewrite(reloaded, done);
            } else if new != old {
                let rebuilt = self.build(op, self.width(term), &new);
                result = self.replacement(rebuilt);
            }
        }
        done.insert(term, result);
        result
    }

    /// The same for the address of `span`.
    pub(in crate::prove) fn rewrite_span(
        &mut self,
        span: Span,
        done: &mut FxHashMap<Term, Term>,
    ) -> Span {
        let start = self.start_of(span);
        let start = self.rewrite(start, done);
        self.span(start, span.size)
    }
}
