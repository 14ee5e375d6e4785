//! The steps that apply to a function.

use std::cell::RefCell;

use anyhow::{Context as _, Result, bail, ensure};
use rtlssa::interp::Equivalence;
use rtlssa::passes::{Context, PassManager, Registry, Totals, Trial};
use rtlssa::rtl::{Function, InsnUid};
use rtlssa::ssa::{Editor, Ssa};

use super::case::{Case, Directive};
use super::listing::{self, Transcript};
use super::options::{Demand, Options};
use super::words::Words;
use super::{edit, flow, interpret};

/// The steps from a function as it was read to the next `reset`.
struct Round<'a> {
    original: &'a Function,
    options: &'a Options,
    case: &'a Case,
    registry: &'a Registry,
    transcript: &'a mut Transcript,
    /// What the last `passes` did.
    totals: Option<Totals>,
    has_edited: bool,
}

pub(super) fn run_round(
    original: Function,
    mut steps: &[&Directive],
    options: &Options,
    case: &Case,
    registry: &Registry,
    transcript: &mut Transcript,
) -> Result<()> {
    let mut func = original.clone();
    let mut round = Round {
        original: &original,
        options,
        case,
        registry,
        transcript,
        totals: None,
        has_edited: false,
    };
    while let Some(first) = steps.first() {
        let mut count = 1;
        match first.name.as_str() {
            "passes" => round.run_passes(&mut func, first).with_context(|| first.place())?,
            "edit" | "removable" => {
                count = steps.iter().take_while(|step| step.name != "passes").count();
                round.run_editor(&mut func, &steps[..count])?;
            }
            _ => round.ask(&func, first).with_context(|| first.place())?,
        }
        steps = &steps[count..];
    }
    round.finish(&func)
}

impl Round<'_> {
    fn run_passes(&mut self, func: &mut Function, step: &Directive) -> Result<()> {
        step.refuse_expectation()?;
        let passes = self.registry.find_all(&step.arguments)?;
        let manager = PassManager::new(passes).with_check(Equivalence::new());
        let target = self.options.target();
        let trials = RefCell::new(Vec::new());
        let observe = |trial: &Trial<'_>| trials.borrow_mut().push(trial.to_string());
        let context = Context::new(&*target).with_observer(&observe);
        self.totals = Some(manager.run(func, &context).into_result()?.sum());

        self.transcript.add_line(step);
        for trial in trials.take() {
            self.transcript.add_line(format_args!("  {trial}"));
        }
        Ok(())
    }

    /// The steps share one editor, as the changes of a pass do.
    fn run_editor(&mut self, func: &mut Function, steps: &[&Directive]) -> Result<()> {
        let target = self.options.target();
        let mut ssa = Ssa::build(func);
        let mut editor = Editor::new(func, &mut ssa, &*target);
        for step in steps {
            self.run_in_editor(&mut editor, step).with_context(|| step.place())?;
        }
        if editor.finish() {
            self.has_edited = true;
            func.verify_flow()?;
        }
        Ok(ssa.verify(func)?)
    }

    fn run_in_editor(&mut self, editor: &mut Editor<'_>, step: &Directive) -> Result<()> {
        match step.name.as_str() {
            "edit" => match edit::attempt(editor, &step.arguments, self.options.arch)? {
                Ok(()) => {
                    self.transcript.add_line(format_args!("{step} => ok"));
                    step.check("ok")
                }
                Err(why) => {
                    self.transcript.add_line(format_args!("{step} => refused: {why}"));
                    step.check(&format!("{why:?}"))
                }
            },
            "update" => {
                let has_changed = editor.perform_pending_updates();
                editor.func().verify_flow()?;
                self.answer(step, if has_changed { "changed" } else { "unchanged" })
            }
            "removable" => {
                let mut words = Words::new(&step.arguments);
                let insn = edit::read_insn(editor, &mut words)?.id();
                words.expect_end()?;
                self.answer(step, if editor.is_removable(insn) { "yes" } else { "no" })
            }
            _ => self.ask(editor.func(), step),
        }
    }

    /// Runs a step that changes nothing.
    fn ask(&mut self, func: &Function, step: &Directive) -> Result<()> {
        let mut words = Words::new(&step.arguments);
        let answer = match step.name.as_str() {
            "insns" => {
                words.expect_end()?;
                // The snapshot has them in its listing.
                let patterns = listing::patterns(func);
                let is_same = patterns == listing::patterns(self.original);
                return step.check(if is_same { "unchanged" } else { &patterns });
            }
            "show" => {
                let insn = func.find_insn(InsnUid(words.number()?));
                listing::with_notes(insn.context("there is no such insn")?)
            }
            "profile" => flow::profile(func),
            "order" => listing::order(func),
            "totals" => self.total(words.word("the name of a total")?)?.to_string(),
            "run" => interpret::run(func, &mut words, self.options)?,
            "compare" => return self.compare(func, step),
            "prove" => {
                words.word("the name of a function")?;
                interpret::prove(&self.original_of(step)?, func, self.options)?
            }
            name => bail!(
                "there is no option or step `{name}` for a function; a remark starts with `//`"
            ),
        };
        words.expect_end()?;
        self.answer(step, &answer)
    }

    fn answer(&mut self, step: &Directive, answer: &str) -> Result<()> {
        self.transcript.add_line(format_args!("{step} => {answer}"));
        step.check(answer)
    }

    fn total(&self, name: &str) -> Result<u64> {
        let totals = self.totals.context("no passes have run")?;
        Ok(match name {
            "committed" => totals.committed,
            "refused" => totals.refused,
            "changed" => totals.changed,
            "deleted" => totals.deleted,
            "inserted" => totals.inserted,
            _ => bail!("expected `committed`, `refused`, `changed`, `deleted` or `inserted`"),
        })
    }

    /// The function that `step` names.
    fn original_of(&self, step: &Directive) -> Result<Function> {
        let original = self.case.find_function(&step.arguments);
        self.options.read_function(original.context("there is no such function")?)
    }

    fn compare(&mut self, revised: &Function, step: &Directive) -> Result<()> {
        let original = self.original_of(step)?;
        let verdict = interpret::equivalence(self.options).test(&original, revised);
        if verdict.differs() {
            // It fails if there is a proof too.
            interpret::prove(&original, revised, self.options)?;
        }
        self.transcript.add_line(format_args!("{step} => {}", interpret::outline(&verdict)));
        step.check(&interpret::describe(&verdict))
    }

    /// Lists what has become of the function, and tests that it does what it did.
    fn finish(self, func: &Function) -> Result<()> {
        if self.totals.is_none() && !self.has_edited {
            let is_excused = self.options.demand != Demand::Checked;
            ensure!(!is_excused, "nothing is changed, so `unchecked` or `differs` must go");
            return Ok(());
        }
        if func.revision() == self.original.revision() {
            self.transcript.add_line("result: unchanged");
        } else {
            self.transcript.add_line("result:");
            self.transcript.add_function(func);
        }
        let verdict = interpret::check_change(self.original, func, self.options)?;
        self.transcript.add_line(format_args!("equivalence: {}", interpret::outline(&verdict)));
        Ok(())
    }
}
