//! The passes that `--passes` names: running them, checking them and saying what they did.

use std::cell::RefCell;
use std::fmt::Write as _;

use anyhow::{Context as _, Result, bail};
use clap::ValueEnum;
use rtlssa::interp::{Equivalence, Summary, Verdict};
use rtlssa::passes::{self, Context, Totals, Trial};
use rtlssa::rtl::{Cost, Expr, Function, Recog, RecogContext, Target};
use rtlssa::rules::Matcher;
use rtlssa::ssa::Ssa;

use crate::analyses::timed;
use crate::args::{Args, Format};
use crate::diagnostics::Diagnostics;
use crate::format::{Escaped, Trials};

/// How many of the functions with unchecked changes are named.
const NAMED_FUNCTIONS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Pass {
    /// Propagate copies, constants, addresses and values that are used once
    Fwprop,
    /// Fold definitions into their uses, where the machine has an instruction for both
    Combine,
    /// Apply the rules to each insn, looking through the definitions of its registers
    Simplify,
    /// Delete the insns that nothing needs
    Dce,
    /// Hoist what does not change out of loops
    Licm,
    /// Unroll counted loops, and peel short ones completely
    Unroll,
    /// Guess branch probabilities and counts, unless the profile is a measured one
    Predict,
}

impl Pass {
    fn run(self, func: &mut Function, context: &Context<'_>) -> Totals {
        match self {
            Self::Fwprop => passes::fwprop(func, context),
            Self::Combine => passes::combine(func, context),
            Self::Simplify => passes::simplify(func, context),
            Self::Dce => passes::dce(func, context),
            Self::Licm => passes::licm(func, context),
            Self::Unroll => passes::unroll(func, context),
            Self::Predict => {
                passes::predict(func);
                Totals::default()
            }
        }
    }

    pub(crate) fn needs_target(self) -> bool {
        !matches!(self, Self::Dce | Self::Predict)
    }

    pub(crate) fn simplifies(self) -> bool {
        matches!(self, Self::Fwprop | Self::Combine | Self::Simplify)
    }

    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }
}

/// Stands in for the description where no pass needs one.
struct NoTarget;

impl Target for NoTarget {
    fn recog(&self, _: Expr<'_>, _: &RecogContext) -> Recog {
        Recog::Unknown("a machine description".into())
    }

    fn cost(&self, _: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        None
    }
}

/// What the passes did to one function, or to all.
#[derive(Default)]
pub(crate) struct Outcome {
    /// One for each pass.
    totals: Vec<Totals>,
    /// What `--explain` prints.
    explanation: String,
    /// The same for the page, of one function only.
    pub(crate) trials: Trials,
    /// The functions that the interpreter ran, those that no pass changed, and the others.
    compared: usize,
    unchanged: usize,
    not_run: usize,
    /// Which changes were checked.
    pub(crate) changes: Summary,
    /// The first unchecked change of each function that has one.
    unchecked: Vec<String>,
}

impl Outcome {
    /// Runs the passes. An error is a failed check, after which no further pass has run.
    pub(crate) fn run(
        &mut self,
        func: &mut Function,
        target: Option<&dyn Target>,
        matcher: Option<&Matcher>,
        args: &Args,
        nanoseconds: &mut u64,
    ) -> Result<()> {
        let (trials, form) = (RefCell::new(String::new()), RefCell::new(Ok(())));
        let name = func.name().assembler.clone();
        let (records, keeps_records) =
            (RefCell::new(&mut self.trials), args.format == Format::Html);
        let explain = |trial: &Trial<'_>| {
            if args.explain {
                _ = writeln!(trials.borrow_mut(), "{}", Escaped(format_args!("{name}: {trial}")));
            }
            if keeps_records {
                records.borrow_mut().add(trial);
            }
        };
        let verify = |func: &Function, ssa: &Ssa| *form.borrow_mut() = ssa.verify(func);
        let mut context = Context::new(target.unwrap_or(&NoTarget));
        if let Some(matcher) = matcher {
            context = context.with_simplifier(matcher);
        }
        if args.explain || keeps_records {
            context = context.with_observer(&explain);
        }
        if args.check {
            context = context.with_inspector(&verify);
        }

        // The function as it was before each pass that changed it.
        let mut history = Vec::new();
        for &pass in &args.passes {
            let before = args.check.then(|| func.clone());
            let totals = timed(nanoseconds, || pass.run(func, &context));
            self.totals.push(totals);
            self.explanation += &trials.take();
            let Some(before) = before.filter(|_| totals.committed > 0) else { continue };
            let wrong = |what| format!("after {}, the {what} is wrong", pass.name());
            func.verify_flow().with_context(|| wrong("control flow"))?;
            form.replace(Ok(())).with_context(|| wrong("SSA form"))?;
            history.push((pass, before));
        }
        let test = Equivalence::new();
        let test = args.check_runs.map_or(test.clone(), |runs| test.with_max_runs(runs.get()));
        self.compare(&test, &history, func)
    }

    fn compare(
        &mut self,
        test: &Equivalence<'_>,
        history: &[(Pass, Function)],
        result: &Function,
    ) -> Result<()> {
        let Some(((first, original), later)) = history.split_first() else {
            self.unchanged += 1;
            return Ok(());
        };
        let test = |revised| test.test(original, revised);
        let verdict = test(result);
        self.changes = Summary::new(original, result, &verdict);
        if let Some(first) = self.changes.unchecked().next() {
            self.unchecked.push(format!("`{}`: {first}", original.name().assembler));
        }
        match verdict {
            Verdict::NoDifference(_) => self.compared += 1,
            Verdict::CouldNotRun(_) => self.not_run += 1,
            Verdict::Differs(difference) => {
                let sound = later.iter().take_while(|(_, before)| !test(before).differs());
                let culprit = sound.last().map_or(first, |(pass, _)| pass);
                self.compared += 1;
                bail!("{} changed what the function does: {difference}", culprit.name());
            }
        }
        Ok(())
    }

    /// Adds the outcome for one more function, and prints its explanation.
    pub(crate) fn absorb(&mut self, other: Self, diagnostics: &Diagnostics) {
        if !other.explanation.is_empty() {
            diagnostics.relay(other.explanation.as_bytes());
        }
        self.totals.resize(self.totals.len().max(other.totals.len()), Totals::default());
        self.totals.iter_mut().zip(other.totals).for_each(|(sum, totals)| *sum += totals);
        self.compared += other.compared;
        self.unchanged += other.unchanged;
        self.not_run += other.not_run;
        self.changes += other.changes;
        self.unchecked.extend(other.unchecked);
    }

    /// The name and the totals of each of `passes` that edits insns.
    pub(crate) fn summaries(&self, passes: &[Pass]) -> Vec<(String, String)> {
        let edits = passes.iter().zip(&self.totals).filter(|it| *it.0 != Pass::Predict);
        edits.map(|(pass, totals)| (pass.name(), totals.to_string())).collect()
    }

    pub(crate) fn report(&self, args: &Args, diagnostics: &Diagnostics) {
        let summaries = self.summaries(&args.passes);
        for (pass, totals) in &summaries {
            diagnostics.note(format_args!("{pass}: {totals}"));
        }
        if args.check && !summaries.is_empty() {
            let Self { compared, unchanged, not_run, .. } = self;
            diagnostics.note(format_args!(
                "functions interpreted before and after: {compared}; unchanged: {unchanged}; \
                 could not be run: {not_run}"
            ));
            for function in self.unchecked.iter().take(NAMED_FUNCTIONS) {
                diagnostics.note(format_args!("not checked: {function}"));
            }
            self.changes.to_string().lines().for_each(|line| diagnostics.note(line));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_is_an_error_that_names_the_pass() {
        let storing = |value: i32| {
            let text = format!("(set (mem:DI (reg:DI 5 di)) (const_int {value}))");
            rtlssa::rtl::read_str(&text).unwrap().remove(0)
        };
        let blame = |between| {
            let history = [(Pass::Fwprop, storing(1)), (Pass::Dce, storing(between))];
            Outcome::default()
                .compare(&Equivalence::new(), &history, &storing(2))
                .unwrap_err()
                .to_string()
        };
        assert!(blame(2).starts_with("fwprop changed what the function does"));
        assert!(blame(1).starts_with("dce changed what the function does"));
    }
}
