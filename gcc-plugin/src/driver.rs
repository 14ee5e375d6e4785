//! What GCC calls: at the start, for each function, and at the end. No panic leaves here.

use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{self, AssertUnwindSafe};

use rtlssa_passes::{Context, Totals};
use rtlssa_rtl::{Arch, Function};
use rtlssa_ssa::Ssa;

use crate::apply::Plan;
use crate::gcc::{self, Severity};
use crate::import::import;
use crate::obstacle::Obstacle;
use crate::options::{NamedPass, Options};
use crate::target::GccTarget;
use crate::{model, position};

/// How often `check` interprets a changed function.
const CHECK_RUNS: u32 = 12;

/// The interpreter, which the crate that calls [`plugin!`](crate::plugin) hands over.
pub trait Checker {
    /// Runs both versions at most so many times. Returns how they differ, if they do.
    fn compare(&mut self, old: &Function, new: &Function, runs: u32) -> Option<String>;

    /// Lines that say how many changes have been checked, and whether that is all of them.
    fn summary(&self) -> (String, bool);
}

struct Plugin {
    options: Options,
    checker: RefCell<Box<dyn Checker>>,
    /// Settled at the first function. The plugin is idle if there is none.
    arch: OnceCell<Option<Arch>>,
    changes_left: Cell<u64>,
    stats: RefCell<Stats>,
}

#[derive(Default)]
struct Stats {
    /// One for each pass. Functions that were left untouched do not count.
    totals: Vec<Totals>,
    runs: u64,
    untouched: u64,
}

thread_local! {
    static PLUGIN: OnceCell<Plugin> = const { OnceCell::new() };
    static LAST_PANIC: RefCell<String> = const { RefCell::new(String::new()) };
}

/// What [`plugin!`](crate::plugin) calls when GCC loads the plugin.
pub fn start(added: &[NamedPass], checker: Box<dyn Checker>) -> bool {
    panic::set_hook(Box::new(|panic| {
        let message = panic.payload().downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.payload().downcast_ref().copied()).unwrap_or_default();
        let place = panic.location().map(|place| format!(" ({place})")).unwrap_or_default();
        LAST_PANIC.set(format!("{message}{place}"));
    }));
    register(added, checker).inspect_err(|why| report(Severity::Error, why)).is_ok()
}

fn register(added: &[NamedPass], checker: Box<dyn Checker>) -> Result<(), String> {
    let options = Options::parse(gcc::arguments(), added)?;
    for place in &options.after {
        position::run_after(place, on_function)?;
    }
    if options.stats || options.check {
        gcc::run_at_end(on_end);
    }
    let stats = Stats { totals: vec![Totals::default(); options.passes.len()], ..Stats::default() };
    let changes_left = Cell::new(options.limit.unwrap_or(u64::MAX));
    let plugin = Plugin {
        options,
        checker: checker.into(),
        arch: OnceCell::new(),
        changes_left,
        stats: stats.into(),
    };
    PLUGIN.with(|cell| cell.set(plugin).map_err(|_| "the plugin is loaded twice".into()))
}

fn report(severity: Severity, message: &str) {
    gcc::report(severity, message.into());
}

extern "C" fn on_function() {
    PLUGIN.with(|plugin| plugin.get().map(Plugin::run));
}

extern "C" fn on_end() {
    PLUGIN.with(|plugin| plugin.get().map(Plugin::finish));
}

impl Plugin {
    fn run(&self) {
        let find_arch = || model::arch().inspect_err(|why| report(Severity::Note, why)).ok();
        let Some(arch) = *self.arch.get_or_init(find_arch) else { return };
        let plan = panic::catch_unwind(AssertUnwindSafe(|| self.plan(arch)));
        let mut stats = self.stats.borrow_mut();
        stats.runs += 1;
        match plan.unwrap_or_else(|_| Err(Obstacle::Panic(LAST_PANIC.take()))) {
            Ok((plan, totals)) => {
                plan.carry_out();
                stats.totals.iter_mut().zip(totals).for_each(|(sum, totals)| *sum += totals);
            }
            Err(Obstacle::Fault(fault)) => report(Severity::Error, &fault),
            Err(obstacle) => {
                stats.untouched += 1;
                report(Severity::Note, &format!("the function is left untouched: {obstacle}"));
            }
        }
    }

    /// Runs the passes on a copy of the current function.
    fn plan(&self, arch: Arch) -> Result<(Plan, Vec<Totals>), Obstacle> {
        let (original, hosts) = import(arch)?;
        let (mut func, target) = (original.clone(), GccTarget::new(&hosts));
        let form = RefCell::new(Ok(()));
        let verify = |func: &Function, ssa: &Ssa| *form.borrow_mut() = ssa.verify(func);
        let mut context = Context::new(&target).with_limit(&self.changes_left);
        if self.options.check {
            context = context.with_inspector(&verify);
        }

        let mut totals = Vec::new();
        for &(name, pass) in &self.options.passes {
            let before = self.options.check.then(|| func.clone());
            totals.push(pass(&mut func, &context));
            if let Some(before) = before.filter(|before| before.revision() != func.revision()) {
                let fault = |fault| Obstacle::Fault(format!("after {name}, {fault}"));
                form.replace(Ok(())).map_err(|it| fault(format!("the SSA form is wrong: {it}")))?;
                self.check(&before, &func).map_err(fault)?;
            }
        }
        Ok((Plan::new(&original, &func, &target)?, totals))
    }

    fn check(&self, before: &Function, after: &Function) -> Result<(), String> {
        after.verify_flow().map_err(|fault| format!("the control flow is wrong: {fault}"))?;
        match self.checker.borrow_mut().compare(before, after, CHECK_RUNS) {
            Some(how) => Err(format!("the function acts differently: {how}")),
            None => Ok(()),
        }
    }

    fn finish(&self) {
        if self.options.stats {
            self.report_stats();
        }
        // Silence would pass for approval of the changes that were not checked.
        let (summary, is_all_checked) = self.checker.borrow().summary();
        if self.options.check && (self.options.stats || !is_all_checked) {
            summary.lines().for_each(|line| report(Severity::Note, line));
        }
    }

    fn report_stats(&self) {
        let Stats { totals, runs, untouched } = &*self.stats.borrow();
        for ((name, _), totals) in self.options.passes.iter().zip(totals) {
            report(Severity::Note, &format!("{name}: {totals}"));
        }
        let summary = format!("runs on a function: {runs}; left untouched: {untouched}");
        report(Severity::Note, &summary);
    }
}
