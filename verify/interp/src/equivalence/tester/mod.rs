//! Making the runs of one test, and judging each.

mod forced;

use std::rc::Rc;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, IdMap};

use super::alias_sets::AliasSets;
use super::budget::Budget;
use super::causes::{self, Course};
use super::changes::{self, Located};
use super::excuse::{self, Excuse};
use super::history::{History, Side, Step};
use super::inputs::{Hints, Input, InputPlace, Inputs, NewValue, Plan};
use super::interface::Interface;
use super::notes::FalseNotes;
use super::relation::Relation;
use super::search::{Log, Overlap, Run, Search};
use super::shrink::{Shrinker, Witness};
use super::trace::{Finding, Record};
use super::tracker::{Comparison, Tracker};
use super::verdict::{Coverage, Difference, Gap, InputValue, Verdict};
use super::world::{Knowledge, Stop, World};
use super::{Equivalence, undefined, unmodelled};
use crate::cpu::{Frame, Host};
use crate::value::mix;
use crate::{Fault, RunError, Site};

/// The search mostly ends long before it has made so many runs.
pub(super) const MIN_RUN_LIMIT: u32 = 256;
const RUN_LIMIT_PER_BLOCK: u32 = 16;
/// The most runs for one suggestion.
const SUGGESTION_RUNS: u32 = 48;
/// How many times the original's steps the revised function may take, beyond the step limit.
const SLOWDOWN: u64 = 16;
/// The bits that runs give in turn to what is undefined, once the revised function depends on that.
const JUNK: [u128; 3] = [0, u128::MAX, World::JUNK];

/// One run of the original.
struct OriginalRun {
    /// What cut it short.
    stop: Option<RunError>,
    record: Record,
    history: History,
    /// Whether it showed more of where the variables are.
    has_found_variables: bool,
    /// Whether an index into a local array was out of bounds.
    has_overrun: bool,
    log: Log,
    steps: u64,
    calls: u64,
}

/// One run of the revised function.
#[derive(Default)]
struct RevisedRun {
    /// What cut it short, while the original had more to show.
    stop: Option<RunError>,
    history: History,
    log: Log,
    /// How many events were as in the original.
    matched: usize,
    step_limit: u64,
}

/// What came of one input.
enum Outcome {
    /// The versions agree as far as they were compared.
    Agreement,
    /// A note has shown a constant, for which the input had another value.
    FoundConstant,
    /// Nothing is compared, as the revised function may have relied on the promise earlier.
    BrokenPromise(Option<NewValue>),
    Differs(Box<Finding>),
}

/// The runs of both versions on one input.
struct Trial {
    inputs: Inputs,
    original: OriginalRun,
    revised: RevisedRun,
    outcome: Outcome,
}

/// Why the difference in a trial may not be the fault of the revised function.
enum FalseAlarm {
    Excused(Excuse),
    /// A callee may have written a variable that it cannot reach. The next run knows better.
    NewVariables,
    /// The same, if callees are allowed to write less.
    WrittenBelow,
    /// No input need take this path.
    Forced,
}

pub(super) struct Tester<'d, 'a> {
    original: Frame<'a>,
    revised: Frame<'a>,
    interface: Interface,
    knowledge: Knowledge<'d>,
    changes: Vec<Located<'a>>,
    alias_sets: AliasSets,
    step_limit: u64,
    budget: Budget,
    /// How many trials there have been.
    trials: u64,
    varies_junk: bool,
    is_covered: IdMap<BlockId, bool>,
    coverage: Coverage,
    false_notes: FalseNotes,
    tracker: Tracker<'a>,
    /// The most helpful reason why a run was cut short.
    obstacle: Option<RunError>,
}

impl<'d, 'a> Tester<'d, 'a> {
    pub(super) fn new(
        options: &Equivalence<'d>,
        original: &'a Function,
        revised: &'a Function,
    ) -> Result<Self, Fault> {
        if original.machine().name != revised.machine().name {
            return Err(Fault::Unsupported("functions for different machines".to_owned()));
        }
        let original_frame = Frame::new(original, 0, World::JUNK)?;
        let mut revised_frame = Frame::new(revised, 0, World::JUNK)?;
        if options.lists_false_notes {
            revised_frame.watch_notes();
        }
        let relation = Relation::new(original, revised, options.unit)?;
        let interface = Interface::new(original, revised, options)?;
        let changes = changes::find(original, revised);
        Ok(Self {
            original: original_frame,
            revised: revised_frame,
            tracker: Tracker::new(original, revised, &changes, interface.output_regs(original)),
            interface,
            knowledge: Knowledge::new(options.data, original.machine(), relation),
            alias_sets: AliasSets::lost_in(&changes),
            changes,
            step_limit: options.step_limit,
            budget: Budget::new(original, options),
            trials: 0,
            varies_junk: false,
            is_covered: original.cfg().block_map(false),
            coverage: Coverage::default(),
            false_notes: FalseNotes::default(),
            obstacle: None,
        })
    }

    /// Tries inputs until the versions differ, or the search is over, or the runs are used up.
    pub(super) fn run(mut self, options: &Equivalence<'d>) -> Verdict {
        let blocks = self.original.func.real_blocks().count();
        let usual_runs = RUN_LIMIT_PER_BLOCK.saturating_mul(blocks as u32).max(MIN_RUN_LIMIT);
        let max_runs = options.max_runs.unwrap_or(usual_runs.saturating_mul(options.effort)).max(1);
        let versions = [self.original.func, self.revised.func];
        for suggestion in &options.suggestions {
            let mut search =
                Search::new(versions, &self.changes, options, &self.budget, Some(suggestion));
            if let Some(difference) = self.search(options, &mut search, SUGGESTION_RUNS) {
                return Verdict::Differs(difference);
            }
        }
        let mut search = Search::new(versions, &self.changes, options, &self.budget, None);
        if let Some(difference) = self.search(options, &mut search, max_runs) {
            return Verdict::Differs(difference);
        }
        let mut unchecked = match self.obstacle.take() {
            Some(error) if self.coverage.runs == 0 => return Verdict::CouldNotRun(error),
            obstacle => self.tracker.unchecked(obstacle.as_ref()),
        };
        let is_over_budget = self.budget.is_spent();
        if options.forces_branches
            && let Some(difference) =
                self.force_branches(options, &search, &mut unchecked, max_runs)
        {
            return Verdict::Differs(difference);
        }
        for change in &mut unchecked {
            if is_over_budget && change.gap == Gap::NotReached {
                change.gap = Gap::OverBudget;
            }
        }
        Verdict::NoDifference(Coverage {
            blocks,
            changes: self.changes.len(),
            unchecked,
            false_notes: self.false_notes.listed,
            ..self.coverage
        })
    }

    fn search(
        &mut self,
        options: &Equivalence<'d>,
        search: &mut Search<'d, 'a>,
        max_runs: u32,
    ) -> Option<Box<Difference>> {
        // A run that only shows a constant or a variable's place is not counted. A function that
        // computes the addresses of its constants could show new ones for ever.
        let mut free_runs = self.original.func.insn_bound();
        let mut runs = 0;
        while runs < max_runs && !self.budget.steps.is_spent() {
            let mut plan = search.next(&self.tracker)?;
            if self.varies_junk {
                plan.junk = Some(JUNK[self.trials as usize % JUNK.len()]);
            }
            let seed = mix(options.seed, self.trials);
            self.trials += 1;
            let trial = self.try_input(plan.clone(), search.hints.clone(), seed, false);
            self.budget.pay_for_run(trial.original.steps, trial.original.calls);
            let mut is_compared = false;
            match trial.outcome {
                Outcome::Agreement => {
                    self.note_agreement(&trial);
                    is_compared = true;
                }
                Outcome::FoundConstant => search.retry(&plan, &trial.inputs.values),
                Outcome::BrokenPromise(repair) => {
                    if let Some(repair) = repair {
                        search.keep_promise(&plan, &trial.inputs.values, repair);
                    }
                    self.note_obstacle(Side::Original, Fault::BrokenPromotion);
                }
                Outcome::Differs(_) => match self.rule_out_false_alarm(&trial) {
                    None => return Some(self.report(trial, &plan, &search.hints, seed)),
                    Some(alarm) => {
                        if self.recover(alarm, &trial) {
                            search.retry(&plan, &trial.inputs.values);
                        }
                    }
                },
            }
            if search.learn(&plan, trial.into_run(&plan, is_compared)) || free_runs == 0 {
                runs += 1;
            } else {
                free_runs -= 1;
            }
        }
        None
    }

    /// Runs both versions. If `is_detailed`, their histories have the result of each insn.
    fn try_input(&mut self, plan: Plan, hints: Rc<Hints>, seed: u64, is_detailed: bool) -> Trial {
        let limit = plan.step_limit.unwrap_or(self.step_limit);
        let mut inputs = Inputs::new(plan, hints, seed, self.knowledge.is_big_endian);
        let (original, end) = self.run_original(&mut inputs, limit, is_detailed);
        let (revised, outcome) = match end {
            Err(Stop::FoundConstant) => (RevisedRun::default(), Outcome::FoundConstant),
            Err(Stop::BrokenPromise(it)) => (RevisedRun::default(), Outcome::BrokenPromise(it)),
            _ if original.record.trace.is_empty() => (RevisedRun::default(), Outcome::Agreement),
            _ => self.run_revised(&original, &mut inputs),
        };
        Trial { inputs, original, revised, outcome }
    }

    fn run_original(
        &mut self,
        inputs: &mut Inputs,
        step_limit: u64,
        is_detailed: bool,
    ) -> (OriginalRun, Result<(), Stop>) {
        let known_accesses = self.knowledge.variables.access_count();
        let mut world = World::new(inputs, &mut self.knowledge, None, step_limit);
        world.history.is_detailed = is_detailed;
        let end = world.run(&mut self.original, &self.interface);
        let World { mut record, history, log, steps, calls, stack, .. } = world;
        let mut stop = None;
        if let Err(Stop::Fault(fault)) = &end {
            stop = Some(RunError { site: self.original.site(), fault: fault.clone() });
            record.footprint.known_until = Some(calls);
        }
        let run = OriginalRun {
            stop,
            record,
            history,
            has_found_variables: self.knowledge.variables.access_count() > known_accesses,
            has_overrun: stack.has_overrun,
            log,
            steps,
            calls: calls.into(),
        };
        (run, end)
    }

    /// Runs the revised function on the input of `original`, and compares the two.
    fn run_revised(
        &mut self,
        original: &OriginalRun,
        inputs: &mut Inputs,
    ) -> (RevisedRun, Outcome) {
        let step_limit = original.steps.saturating_mul(SLOWDOWN).saturating_add(self.step_limit);
        self.revised.set_junk(inputs.junk().unwrap_or(World::JUNK));
        let mut world = World::new(inputs, &mut self.knowledge, Some(&original.record), step_limit);
        world.history.is_detailed = original.history.is_detailed;
        let end = world.run(&mut self.revised, &self.interface);
        let World { event_count: matched, history, log, .. } = world;
        let mut stop = None;
        let outcome = match end {
            Err(Stop::FoundConstant) => Outcome::FoundConstant,
            Err(Stop::Differs(finding)) => Outcome::Differs(finding),
            Ok(()) => Outcome::Differs(Finding::new(
                "a call does not return, but the original's does",
                "the call",
                "returns",
                "does not return",
            )),
            Err(Stop::Fault(
                fault @ (Fault::Division | Fault::Unreachable | Fault::BadJump(_)),
            )) if original.stop.is_none() => {
                let description = format!("{fault}, but not in the original");
                Outcome::Differs(Finding::new(description, "the run", "comes to its end", fault))
            }
            Err(Stop::Fault(fault)) => {
                stop = Some(RunError { site: self.revised.site(), fault });
                Outcome::Agreement
            }
            Err(Stop::EndOfTrace) if original.stop.is_none() => {
                let versions = [self.original.func, self.revised.func];
                let finding = self.alias_sets.compare(versions, [&original.log, &log]);
                finding.map_or(Outcome::Agreement, Outcome::Differs)
            }
            Err(Stop::EndOfTrace | Stop::BrokenPromise(_)) => Outcome::Agreement,
        };
        (RevisedRun { stop, history, log, matched, step_limit }, outcome)
    }

    /// Counts what a trial without a difference has shown.
    fn note_agreement(&mut self, Trial { original, revised, .. }: &Trial) {
        if let Some(stop) = &original.stop {
            self.note_obstacle(Side::Original, stop.fault.clone());
        }
        if let Some(stop) = &revised.stop {
            self.note_obstacle(Side::Revised, stop.fault.clone());
            if original.stop.is_none() {
                self.coverage.unfinished_runs += u32::from(!original.history.is_forced);
                let gap = Gap::CutShort;
                self.tracker.leave_all_unchecked(
                    &original.history.steps,
                    &revised.history.steps,
                    gap,
                );
            }
        }
        // The revised function may have gone the right way by luck.
        if revised.history.has_used_undefined && original.stop.is_none() {
            self.varies_junk = true;
            let [old, new] = [&original.history, &revised.history].map(|it| &it.steps);
            self.tracker.leave_all_unchecked(old, new, Gap::Undefined);
        }
        let trace = &original.record.trace;
        self.tracker.note_run(&Comparison {
            original: &original.history,
            revised: &revised.history,
            matched: &trace[..revised.matched],
            stop: revised.stop.as_ref().or(original.stop.as_ref()),
        });
        let Some(last) = trace[..revised.matched].last() else { return };
        if original.history.is_forced {
            return;
        }
        self.collect_false_notes(original);
        self.coverage.runs += 1;
        if original.stop.is_none() && revised.matched == trace.len() {
            self.coverage.complete_runs += 1;
        }
        for visit in &original.log.path[..last.blocks_entered] {
            if !self.is_covered[visit.block] && !visit.block.is_fixed() {
                self.coverage.covered.push(visit.block);
            }
            self.is_covered[visit.block] = true;
        }
    }

    fn collect_false_notes(&mut self, original: &OriginalRun) {
        let has_false_note = original.record.has_false_note;
        self.false_notes.collect(&mut self.revised, self.original.func, has_false_note);
    }

    /// Why the difference in `trial` may not be the fault of the revised function, if that is so.
    fn rule_out_false_alarm(&self, trial: &Trial) -> Option<FalseAlarm> {
        let Trial { original, revised, inputs, .. } = trial;
        let excused = |excuse| Some(FalseAlarm::Excused(excuse));
        let unit = self.knowledge.relation.unit;
        if original.history.is_forced || revised.history.is_forced {
            return Some(FalseAlarm::Forced);
        }
        match self.overlap(trial) {
            Overlap::Forbidden => {
                return excused(Excuse::BadInput("objects of different types that overlap"));
            }
            Overlap::Allowed if unit.is_some_and(|it| it.may_have_restrict(self.original.func)) => {
                return excused(Excuse::BadInput("`restrict` pointers that overlap"));
            }
            _ => {}
        }
        if original.log.has_wrapped(self.original.space) {
            return excused(Excuse::BadInput("a pointer that wraps round"));
        }
        if original.log.has_misaligned_vector(self.original.func) {
            return excused(Excuse::BadInput("a vector that is not aligned"));
        }
        // GCC may swap stores to `s.n` and `s.a[i]`, although a callee can make `i` anything here.
        if original.has_overrun {
            return excused(Excuse::BadInput("an index out of bounds"));
        }
        let old = excuse::Run { func: self.original.func, history: &original.history };
        let new = excuse::Run { func: self.revised.func, history: &revised.history };
        if let Some(excuse) = excuse::find(old, new, &inputs.values, &self.knowledge) {
            return excused(excuse);
        }
        let has_guessed = original.history.has_guessed || revised.history.has_guessed;
        // No fold makes a value undefined.
        let has_undefined =
            |history: &History| history.steps.iter().any(|it| matches!(it, Step::Undefined));
        let loses_value = has_undefined(&revised.history) && !has_undefined(&original.history);
        if has_guessed && self.tracker.alters_unmodelled_arithmetic && !loses_value {
            return excused(Excuse::Unmodelled(unmodelled::ARITHMETIC));
        }
        if original.has_found_variables {
            return Some(FalseAlarm::NewVariables);
        }
        if original.record.has_written_below {
            return Some(FalseAlarm::WrittenBelow);
        }
        // To count the iterations of `for (i = 2; i <= n; i++)`, GCC takes it that the loop ends.
        let is_endless =
            matches!(original.stop.as_ref().map(RunError::fault), Some(Fault::StepLimit(_)));
        if is_endless && inputs.values.iter().any(Input::is_near_its_largest) {
            return excused(Excuse::BadInput("a loop whose counter overflows"));
        }
        None
    }

    fn overlap(&self, trial: &Trial) -> Overlap {
        let unit = self.knowledge.relation.unit;
        trial.original.log.overlap(self.original.func, &trial.inputs.values, unit)
    }

    /// Acts on a false alarm. Returns whether the same input is worth another run.
    fn recover(&mut self, alarm: FalseAlarm, trial: &Trial) -> bool {
        let (original, revised) = (&trial.original.history, &trial.revised.history);
        let mut leave_unchecked = |what| {
            self.tracker.leave_all_unchecked(
                &original.steps,
                &revised.steps,
                Gap::Unmodelled(what),
            );
        };
        let what = match alarm {
            FalseAlarm::NewVariables => return true,
            FalseAlarm::Forced => {
                let so_far = original.steps_before(trial.revised.matched + 1);
                self.tracker.leave_all_unchecked(so_far, &revised.steps, Gap::DiffersIfForced);
                return false;
            }
            FalseAlarm::WrittenBelow => {
                leave_unchecked(unmodelled::LOCAL_EXTENT);
                self.knowledge.callees_spare_below = true;
                return true;
            }
            FalseAlarm::Excused(Excuse::BadInput(what)) => what,
            FalseAlarm::Excused(Excuse::Unmodelled(what)) => {
                leave_unchecked(what);
                what
            }
        };
        self.note_obstacle(Side::Original, Fault::Unsupported(what.to_owned()));
        false
    }

    /// Shrinks the input of `trial`, and describes the difference that a last run on it shows.
    fn report(
        &mut self,
        trial: Trial,
        plan: &Plan,
        hints: &Rc<Hints>,
        seed: u64,
    ) -> Box<Difference> {
        // The values of a suggestion may shrink too.
        let hints = Rc::new(Hints { pinned: Vec::new(), ..Hints::clone(hints) });
        let replay = |tester: &mut Self, inputs: &[Input], is_detailed| {
            let plan = Plan { guide: inputs.into(), ..plan.clone() };
            let trial = tester.try_input(plan, hints.clone(), seed, is_detailed);
            let is_difference = matches!(trial.outcome, Outcome::Differs(_))
                && tester.rule_out_false_alarm(&trial).is_none();
            if is_difference { Some(trial) } else { None }
        };
        self.collect_false_notes(&trial.original);
        let false_notes = std::mem::take(&mut self.false_notes.listed);
        let first_site = self.revised.site();
        let space = self.original.space;
        let shrinker = Shrinker::new(self.witness(&trial), |inputs: &[Input]| {
            replay(self, inputs, false).map(|trial| self.witness(&trial))
        });
        let (inputs, matters) = shrinker.shrink(space);
        // Shrinking may have shown more of the variables, and so have changed what an input does.
        let (mut trial, matters, site) = match replay(self, &inputs, true) {
            Some(small) => (small, matters, self.revised.site()),
            None => (trial, Vec::new(), first_site),
        };

        let Outcome::Differs(finding) = std::mem::replace(&mut trial.outcome, Outcome::Agreement)
        else {
            unreachable!("only a trial with a difference is reported")
        };
        let needs_overlap = self.overlap(&trial) == Overlap::Allowed;
        let Trial { mut inputs, original, revised, .. } = trial;
        let (func, record) = (self.original.func, &original.record);
        let world = World::new(&mut inputs, &mut self.knowledge, Some(record), revised.step_limit);
        let explanation = undefined::explain(world, &self.revised, &self.interface);
        let courses = [
            Course::until(func, &original.history, revised.matched),
            Course::until(self.revised.func, &revised.history, revised.matched),
        ];
        let input = inputs.values.iter().enumerate();
        let input =
            input.filter(|(_, input)| input.place != InputPlace::Forces).map(|(index, input)| {
                InputValue::new(input, matters.get(index).is_none_or(|&it| it), func.machine())
            });
        Box::new(Difference {
            description: finding.description + &explanation,
            mismatch: finding.mismatch,
            original: Site::new(func, record.trace.get(revised.matched).and_then(|it| it.insn)),
            revised: site,
            input: input.collect(),
            needs_overlap,
            causes: causes::find(&self.changes, courses, finding.slot),
            original_path: courses[0].path(),
            revised_path: courses[1].path(),
            false_notes,
        })
    }

    fn witness(&self, trial: &Trial) -> Witness {
        let overlap = usize::from(self.overlap(trial) != Overlap::None);
        Witness {
            inputs: trial.inputs.values.clone(),
            steps: trial.original.steps,
            oddness: trial.original.log.stray_accesses(self.original.space) + overlap,
        }
    }

    /// Keeps the first thing that is unsupported. Until there is one, a fault of the revised function
    /// is more helpful than one of the original.
    fn note_obstacle(&mut self, side: Side, fault: Fault) {
        let is_unsupported = |fault: &Fault| matches!(fault, Fault::Unsupported(_));
        let is_more_helpful = match &self.obstacle {
            None => true,
            Some(old) if is_unsupported(&old.fault) => false,
            Some(_) => side == Side::Revised || is_unsupported(&fault),
        };
        if is_more_helpful {
            let site = match side {
                Side::Original => self.original.site(),
                Side::Revised => self.revised.site(),
            };
            self.obstacle = Some(RunError { site, fault });
        }
    }
}

impl Trial {
    /// What the search may learn.
    fn into_run(self, plan: &Plan, is_compared: bool) -> Run {
        let Self { inputs, original, revised, .. } = self;
        let matched = if is_compared { revised.matched } else { 0 };
        let stop = revised.stop.as_ref().or(original.stop.as_ref()).map(RunError::fault);
        Run {
            inputs: inputs.values.into(),
            compared: [&original.history, &revised.history].map(|it| it.insns_before(matched)),
            logs: [original.log, revised.log],
            is_complete: is_compared && stop.is_none(),
            has_run_out_of_steps: matches!(stop, Some(Fault::StepLimit(_))),
            is_long: plan.is_long,
            steps: original.steps,
        }
    }
}
