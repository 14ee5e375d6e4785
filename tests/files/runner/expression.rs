//! The steps that apply to an expression.

use anyhow::{Context, Result, bail, ensure};
use rtlssa::rtl::{Aliasing, Arch, Expr, ExprId, ExprPool, Function, Identities, Reader};

use super::case::Directive;
use super::listing::Transcript;
use super::words::Words;

/// An expression, and a function that holds it.
pub(super) struct Expression {
    func: Function,
    id: ExprId,
    arch: Arch,
}

impl Expression {
    pub(super) fn read(text: &str, arch: Arch) -> Result<Self> {
        let insn = format!("(insn 1 0 0 2 (use {text}) -1 (nil))");
        let mut reader = Reader::new(insn.as_bytes()).with_machine(arch.machine());
        let func = reader.next().context("expected an expression")??.parse();
        let func = func.with_context(|| format!("cannot read `{}`", text.trim()))?;
        let holder = func.chain().find(|insn| insn.kind().is_real()).unwrap();
        Ok(Self { id: holder.pattern().operand(0).id(), func, arch })
    }

    pub(super) fn get(&self) -> Expr<'_> {
        self.func.expr(self.id)
    }

    /// Reads another expression into the pool of this one.
    fn add(&mut self, text: &str) -> Result<ExprId> {
        let other = Self::read(text, self.arch)?;
        Ok(self.func.exprs_mut().import(other.get()))
    }

    /// Returns the answer for the snapshot.
    fn run(&mut self, step: &Directive) -> Result<String> {
        let mut words = Words::new(&step.arguments);
        let answer = match step.name.as_str() {
            "fold" => self.rewrite(step, ExprPool::fold)?,
            "canonicalize" => self.rewrite(step, ExprPool::canonicalize)?,
            "simplify" => self.rewrite(step, |pool, expr| pool.simplify(expr, &Identities))?,
            "substitute" => self.substitute(step, &mut words)?,
            "may-alias" => checked(step, self.may_alias(&mut words)?)?,
            "may-trap" => checked(step, self.may_trap())?,
            name => bail!(
                "there is no option or step `{name}` for an expression; a remark starts with `//`"
            ),
        };
        words.expect_end()?;
        Ok(answer)
    }

    fn rewrite(
        &mut self,
        step: &Directive,
        rewrite: fn(&mut ExprPool, ExprId) -> ExprId,
    ) -> Result<String> {
        let result = rewrite(self.func.exprs_mut(), self.id);
        let again = rewrite(self.func.exprs_mut(), result);
        ensure!(again == result, "a second time gives {}", self.func.expr(again));
        if result == self.id {
            return checked(step, "unchanged");
        }
        self.check_result(step, result)
    }

    fn substitute(&mut self, step: &Directive, words: &mut Words<'_>) -> Result<String> {
        let value = self.add(words.word("a value")?)?;
        words.expect("for")?;
        let reg = self.add(words.word("a register")?)?;
        match self.func.exprs_mut().substitute(self.id, reg, value) {
            Some(result) => self.check_result(step, result),
            None => checked(step, "refused"),
        }
    }

    /// What is expected is RTL too, and is compared as `rtx_equal_p` would.
    fn check_result(&self, step: &Directive, result: ExprId) -> Result<String> {
        let result = self.func.expr(result);
        if let Some(expected) = &step.expected {
            let is_met =
                expected.starts_with('(') && Self::read(expected, self.arch)?.get() == result;
            ensure!(is_met, "expected\n{expected}\nbut the answer is\n{result}");
        }
        Ok(result.slim().to_string())
    }

    fn may_alias(&mut self, words: &mut Words<'_>) -> Result<&'static str> {
        let other = self.add(words.word("a `mem`")?)?;
        let mut rules = Aliasing::default();
        let mut changing = None;
        while let Some(word) = words.next() {
            match word {
                "alias-sets" => rules = rules.with_alias_sets(),
                "distinct-definitions" => rules = rules.with_distinct_definitions(),
                "changing" => {
                    let reg = self.add(words.word("a register")?)?;
                    changing = Some(self.func.expr(reg).as_reg().context("expected a `reg`")?);
                }
                _ => bail!("`{word}` is not expected here"),
            }
        }
        let other = self.func.expr(other);
        let may_alias = |a, b| rules.may_alias(a, b, |reg| Some(reg) != changing);
        let answer = may_alias(self.get(), other);
        ensure!(answer == may_alias(other, self.get()), "the answer depends on the order");
        Ok(if answer { "yes" } else { "no" })
    }

    fn may_trap(&self) -> &'static str {
        match (self.get().may_trap(), self.get().may_trap_if_moved()) {
            (true, true) => "yes",
            (true, false) => "only in place",
            (false, true) => "only if moved",
            (false, false) => "no",
        }
    }
}

fn checked(step: &Directive, answer: &str) -> Result<String> {
    step.check(answer)?;
    Ok(answer.to_owned())
}

pub(super) fn run_round(
    text: &str,
    steps: &[&Directive],
    arch: Arch,
    transcript: &mut Transcript,
) -> Result<()> {
    let mut expression = Expression::read(text, arch)?;
    transcript.start(expression.get().slim());
    for step in steps {
        let answer = expression.run(step).with_context(|| step.place())?;
        transcript.add_line(format_args!("{step} => {answer}"));
    }
    Ok(())
}
