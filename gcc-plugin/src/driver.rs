//! What GCC calls: at the start, for each function, and at the end. No panic leaves here.

use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;

use rtlssa_interp::Equivalence;
use rtlssa_passes::{Context, PassManager, Registry, Report};
use rtlssa_smt::Solver;
use rtlssa_validate::Validator;

use crate::apply::Plan;
use crate::gcc::{self, Severity};
use crate::import::import;
use crate::model::Machines;
use crate::obstacle::Obstacle;
use crate::options::Options;
use crate::target::GccTarget;
use crate::{model, position, setjmp};

/// How often `check` interprets a changed function.
const CHECK_RUNS: u32 = 12;

struct Plugin {
    options: Options,
    manager: PassManager<'static>,
    /// Settled at the first function.
    is_idle: OnceCell<bool>,
    machines: Machines,
    changes_left: Cell<u64>,
    /// Whether a check or a pass that is not bundled runs, and may read any part of a function.
    has_other_readers: bool,
    stats: RefCell<Stats>,
}

struct Stats {
    /// Functions that were left untouched do not count.
    report: Report,
    runs: u64,
    untouched: u64,
}

thread_local! {
    static PLUGIN: OnceCell<Plugin> = const { OnceCell::new() };
    static LAST_PANIC: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Reads the plugin's arguments, and has GCC run the passes that they name. Tells whether it could.
///
/// [`plugin!`](crate::plugin) calls it when GCC loads the plugin. It links only with the shim.
pub fn start(registry: &Registry) -> bool {
    panic::set_hook(Box::new(|panic| {
        let message = panic.payload().downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.payload().downcast_ref().copied()).unwrap_or_default();
        let place = panic.location().map(|place| format!(" ({place})")).unwrap_or_default();
        LAST_PANIC.set(format!("{message}{place}"));
    }));
    if let Err(why) = register(registry) {
        report(Severity::Error, &why);
        return false;
    }
    true
}

fn register(registry: &Registry) -> Result<(), String> {
    let options = Options::parse(gcc::arguments(), registry)?;
    for pass in &options.after {
        position::run_after(pass, on_function)?;
    }
    if options.stats || options.check {
        gcc::run_at_end(on_end);
    }
    let mut manager = PassManager::new(options.passes.iter().copied());
    if options.check {
        let mut validator = Validator::from(Equivalence::new().with_max_runs(CHECK_RUNS));
        if options.prove {
            validator = validator.with_proofs(start_solver());
        }
        manager = manager.with_check(validator);
    }
    let stats = Stats { report: manager.empty_report(), runs: 0, untouched: 0 };
    let changes_left = Cell::new(options.limit.unwrap_or(u64::MAX));
    let has_other_readers = options.check || !registry.added().is_empty();
    let plugin = Plugin {
        options,
        manager,
        is_idle: OnceCell::new(),
        machines: Machines::default(),
        changes_left,
        has_other_readers,
        stats: stats.into(),
    };
    PLUGIN.with(|cell| cell.set(plugin).map_err(|_| "the plugin is loaded twice".into()))
}

/// Its process ends with the compiler's, when its input is closed.
fn start_solver() -> Option<&'static Solver> {
    static SOLVER: OnceLock<Solver> = OnceLock::new();
    // Writing to a solver that has crashed must not end the compiler.
    gcc::ignore_broken_pipes();
    match Solver::z3() {
        Ok(solver) => Some(SOLVER.get_or_init(|| solver)),
        Err(why) => {
            let rest = "without a solver, the functions that need one are only tested";
            report(Severity::Note, &format!("{why}; {rest}"));
            None
        }
    }
}

fn report(severity: Severity, message: &str) {
    gcc::report(severity, message.into());
}

fn with_plugin(work: fn(&Plugin)) {
    PLUGIN.with(|cell| {
        if let Some(plugin) = cell.get() {
            work(plugin);
        }
    });
}

/// Whether the plugin must stay idle. If so, a note says why.
fn decide_to_idle() -> bool {
    let Some(what) = model::reason_to_idle() else { return false };
    report(Severity::Note, &format!("the plugin is idle, as it does not model {what}"));
    true
}

extern "C" fn on_function() {
    with_plugin(Plugin::run);
}

extern "C" fn on_end() {
    with_plugin(Plugin::finish);
}

impl Plugin {
    fn run(&self) {
        if *self.is_idle.get_or_init(decide_to_idle) {
            return;
        }
        let plan = panic::catch_unwind(AssertUnwindSafe(|| self.plan()));
        let mut stats = self.stats.borrow_mut();
        stats.runs += 1;
        match plan.unwrap_or_else(|_| Err(Obstacle::Panic(LAST_PANIC.take()))) {
            Ok((plan, report)) => {
                plan.carry_out();
                stats.report += report;
            }
            Err(Obstacle::Fault(fault)) => report(Severity::Error, &fault.to_string()),
            Err(obstacle) => {
                stats.untouched += 1;
                report(Severity::Note, &format!("the function is left untouched: {obstacle}"));
            }
        }
    }

    /// Runs the passes on a copy of the current function.
    fn plan(&self) -> Result<(Plan, Report), Obstacle> {
        let (original, hosts) = import(&self.machines, self.has_other_readers)?;
        if setjmp::relies_on_allocation(&original) {
            return Ok((Plan::default(), self.manager.empty_report()));
        }
        let target = GccTarget::new(&hosts);
        let context = Context::new(&target).with_limit(&self.changes_left);
        let mut context = context.with_death_notes(self.has_other_readers);
        if gcc::has_combiner_run() {
            context = context.after_gcc_combiner(&original);
        }
        let mut func = original.clone();
        let report = self.manager.run(&mut func, &context).into_result()?;
        Ok((Plan::new(&original, &func, &target)?, report))
    }

    fn finish(&self) {
        let stats = self.stats.borrow();
        let mut notes = Vec::new();
        if self.options.stats {
            notes.extend(stats.report.totals().map(|(pass, totals)| format!("{pass}: {totals}")));
            let Stats { runs, untouched, .. } = *stats;
            notes.push(format!("runs on a function: {runs}; left untouched: {untouched}"));
        }
        // Silence would pass for approval of the changes that were not checked.
        let has_unchecked = stats.report.changes().unchecked().len() > 0;
        if self.options.check && (self.options.stats || self.options.prove || has_unchecked) {
            notes.extend(stats.report.check_notes());
        }
        for note in notes {
            report(Severity::Note, &note);
        }
    }
}
