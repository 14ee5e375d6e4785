//! Running the passes that `--passes` names, and keeping what they try for the output.

use std::cell::RefCell;
use std::fmt::Write as _;

use super::args::{Args, Format};
use super::diagnostics::Diagnostics;
use super::format::{Escaped, Trials};
use crate::interp::Equivalence;
use crate::passes::{Context, Outcome, PassManager, Report, Trial};
use crate::rtl::{Cost, Expr, Function, Recog, RecogContext, Target};
use crate::rules::Matcher;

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

/// What the passes tried in one function.
#[derive(Default)]
pub(super) struct Tried {
    /// What `--explain` prints.
    pub(super) explanation: String,
    /// The same for the page.
    pub(super) trials: Trials,
}

pub(super) fn manager(args: &Args) -> PassManager<'static> {
    let manager = PassManager::new(args.passes.iter().copied());
    if !args.check {
        return manager;
    }
    match args.check_runs {
        Some(runs) => manager.with_check(Equivalence::new().with_max_runs(runs.get())),
        None => manager.with_check(Equivalence::new()),
    }
}

pub(super) fn run(
    manager: &PassManager<'_>,
    func: &mut Function,
    target: Option<&dyn Target>,
    matcher: Option<&Matcher>,
    args: &Args,
) -> (Outcome, Tried) {
    let name = func.name().assembler.clone();
    let is_for_page = args.format == Format::Html;
    let tried = RefCell::new(Tried::default());
    let observe = |trial: &Trial<'_>| {
        let mut tried = tried.borrow_mut();
        if args.explain {
            _ = writeln!(tried.explanation, "{}", Escaped(format_args!("{name}: {trial}")));
        }
        if is_for_page {
            tried.trials.add(trial);
        }
    };
    let mut context = Context::new(target.unwrap_or(&NoTarget));
    if let Some(matcher) = matcher {
        context = context.with_simplifier(matcher);
    }
    if args.explain || is_for_page {
        context = context.with_observer(&observe);
    }
    let outcome = manager.run(func, &context);
    (outcome, tried.into_inner())
}

pub(super) fn print_report(report: &Report, args: &Args, diagnostics: &Diagnostics) {
    for (pass, totals) in report.totals() {
        diagnostics.note(format_args!("{pass}: {totals}"));
    }
    if args.check && report.totals().next().is_some() {
        for note in report.check_notes() {
            diagnostics.note(note);
        }
    }
}
