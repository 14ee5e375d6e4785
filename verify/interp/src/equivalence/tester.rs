//! Making the runs of one test, and judging each.

use std::rc::Rc;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::{BlockId, IdMap};

use super::excuse::{self, Excuse, Run};
use super::history::{History, Side, Step};
use super::inputs::{Input, Inputs, Plan};
use super::interface::Interface;
use super::notes::FalseNotes;
use super::relation::Relation;
use super::search::{Log, Search};
use super::trace::Record;
use super::tracker::{Comparison, Tracker};
use super::verdict::{Coverage, Difference, Gap, InputValue, Verdict};
use super::world::{Knowledge, Stop, World};
use super::{Equivalence, undefined, unmodelled};
use crate::cpu::{Frame, Host};
use crate::value::mix;
use crate::{Fault, RunError, Site};

/// The runs that even the smallest function gets.
const MIN_RUNS: u32 = 24;
const RUNS_PER_BLOCK: u32 = 8;
/// How many runs that hit the step limit are repeated with a higher one, and how much higher.
const LONG_RUNS: u32 = 3;
const LONG_RUN_FACTOR: u64 = 32;
/// How many times the original's steps the revised function may take, beyond the step limit.
const SLOWDOWN: u64 = 16;

/// What came of one input.
enum Trial {
    /// It uses up one of the runs.
    Counted,
    /// It only showed a constant or a variable's place, which cannot go on for ever.
    Repeat,
    Differs(Box<Difference>),
}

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
}

pub(super) struct Tester<'d, 'a> {
    original: Frame<'a>,
    revised: Frame<'a>,
    interface: Interface,
    knowledge: Knowledge<'d>,
    search: Search<'a>,
    step_limit: u64,
    long_runs_left: u32,
    next_run_is_long: bool,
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
        Ok(Self {
            original: original_frame,
            revised: revised_frame,
            tracker: Tracker::new(original, revised, interface.output_regs(original)),
            interface,
            knowledge: Knowledge::new(options.data, original.machine(), relation),
            search: Search::new(original, mix(options.seed, !0)),
            step_limit: options.step_limit,
            long_runs_left: LONG_RUNS,
            next_run_is_long: false,
            is_covered: original.cfg().block_map(false),
            coverage: Coverage::default(),
            false_notes: FalseNotes::default(),
            obstacle: None,
        })
    }

    /// Tries inputs until the versions differ, or nothing is left to check, or the runs are used up.
    pub(super) fn run(mut self, options: &Equivalence<'_>) -> Verdict {
        let blocks = self.original.func.real_blocks().count();
        let usual_runs = MIN_RUNS.saturating_add(RUNS_PER_BLOCK.saturating_mul(blocks as u32));
        let max_runs = options.max_runs.unwrap_or(usual_runs.saturating_mul(options.effort)).max(1);
        let mut run = 0;
        while run < max_runs {
            let is_done = self.coverage.covered.len() == blocks
                && !self.search.has_plans()
                && self.tracker.is_settled();
            if is_done && self.coverage.runs >= MIN_RUNS {
                break;
            }
            match self.try_input(mix(options.seed, run.into())) {
                Trial::Differs(difference) => return Verdict::Differs(difference),
                Trial::Counted => run += 1,
                Trial::Repeat => continue,
            }
            // The function may have a loop that is always long.
            if run == MIN_RUNS && self.coverage.complete_runs == 0 {
                self.step_limit = self.step_limit.saturating_mul(4);
            }
        }
        match self.obstacle {
            Some(error) if self.coverage.runs == 0 => Verdict::CouldNotRun(error),
            obstacle => {
                let changes = self.tracker.change_count();
                let unchecked = self.tracker.into_unchecked(obstacle.as_ref());
                let false_notes = self.false_notes.listed;
                Verdict::NoDifference(Coverage {
                    blocks,
                    changes,
                    unchecked,
                    false_notes,
                    ..self.coverage
                })
            }
        }
    }

    fn try_input(&mut self, seed: u64) -> Trial {
        let is_long = std::mem::take(&mut self.next_run_is_long);
        let factor = if is_long { LONG_RUN_FACTOR } else { 1 };
        let plan = self.search.next(&self.is_covered);
        let changed_index = plan.change.map(|change| change.index);
        let mut inputs = Inputs::new(plan, seed, self.knowledge.is_big_endian);
        let (mut run, end) = self.run_original(&mut inputs, self.step_limit.saturating_mul(factor));

        let values: Rc<[Input]> = inputs.values.as_slice().into();
        let has_reached_new_block = self.search.learn(&run.log, &values);
        match end {
            Err(Stop::FoundConstant) => {
                self.search.retry(Plan::repeating(values, None));
                return self.after_finding_constant();
            }
            // Nothing is compared, as the revised function may have relied on the promise earlier.
            Err(Stop::BrokenPromise(repair)) => {
                // One value may be under two promises that no single repair keeps.
                if repair.is_some_and(|repair| changed_index != Some(repair.index)) {
                    self.search.retry(Plan::repeating(values, repair));
                }
                self.note_obstacle(Side::Original, Fault::BrokenPromotion);
                return Trial::Counted;
            }
            Err(Stop::Fault(fault)) => {
                let needs_more_steps =
                    matches!(fault, Fault::StepLimit(_)) && has_reached_new_block;
                if needs_more_steps && !is_long && self.long_runs_left > 0 {
                    self.long_runs_left -= 1;
                    self.next_run_is_long = true;
                    self.search.retry(Plan::repeating(values, None));
                }
                self.note_obstacle(Side::Original, fault);
            }
            _ => {}
        }
        if run.record.trace.is_empty() {
            self.tracker.note_run(&Comparison {
                original: &run.history,
                revised: &History::default(),
                matched: &[],
                stop: run.stop.as_ref(),
            });
            return Trial::Counted;
        }
        self.run_revised(&mut run, &mut inputs)
    }

    fn run_original(
        &mut self,
        inputs: &mut Inputs,
        step_limit: u64,
    ) -> (OriginalRun, Result<(), Stop>) {
        let known_accesses = self.knowledge.variables.access_count();
        let mut world = World::new(inputs, &mut self.knowledge, None, step_limit);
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
        };
        (run, end)
    }

    /// A function that computes the addresses of its constants could show new ones for ever.
    fn after_finding_constant(&self) -> Trial {
        if self.knowledge.constant_count() <= self.original.func.insn_bound() {
            Trial::Repeat
        } else {
            Trial::Counted
        }
    }

    /// Runs the revised function on the input of `original`, and compares the two.
    fn run_revised(&mut self, original: &mut OriginalRun, inputs: &mut Inputs) -> Trial {
        let limit = original.steps.saturating_mul(SLOWDOWN).saturating_add(self.step_limit);
        let mut world = World::new(inputs, &mut self.knowledge, Some(&original.record), limit);
        let end = world.run(&mut self.revised, &self.interface);
        let World { event_count: matched, history, .. } = world;
        let original_ended = original.stop.is_none();
        let mut stop = original.stop.clone();

        let description = match end {
            Err(Stop::FoundConstant) => return self.after_finding_constant(),
            Err(Stop::Differs(finding)) => Some(finding.description),
            Ok(()) => Some("a call does not return, but the original's does".to_owned()),
            Err(Stop::Fault(
                fault @ (Fault::Division | Fault::Unreachable | Fault::BadJump(_)),
            )) if original_ended => Some(format!("{fault}, but not in the original")),
            Err(Stop::Fault(fault)) => {
                if original_ended {
                    self.coverage.unfinished_runs += 1;
                    self.tracker.leave_all_unchecked(&original.history, &history, Gap::CutShort);
                }
                stop = Some(RunError { site: self.revised.site(), fault: fault.clone() });
                self.note_obstacle(Side::Revised, fault);
                None
            }
            Err(Stop::EndOfTrace | Stop::BrokenPromise(_)) => None,
        };
        if let Some(mut description) = description {
            if let Some(trial) = self.rule_out_false_alarm(original, &history, inputs) {
                return trial;
            }
            let func = self.original.func;
            self.false_notes.collect(&mut self.revised, func, original.record.has_false_note);
            let world = World::new(inputs, &mut self.knowledge, Some(&original.record), limit);
            description += &undefined::explain(world, &self.revised, &self.interface);
            let expected = original.record.trace.get(matched);
            let input = inputs.values.iter().map(|input| InputValue::new(input, func.machine()));
            return Trial::Differs(Box::new(Difference {
                description,
                original: Site::new(func, expected.and_then(|event| event.insn)),
                revised: self.revised.site(),
                input: input.collect(),
                false_notes: std::mem::take(&mut self.false_notes.listed),
            }));
        }
        self.tracker.note_run(&Comparison {
            original: &original.history,
            revised: &history,
            matched: &original.record.trace[..matched],
            stop: stop.as_ref(),
        });
        self.false_notes.collect(
            &mut self.revised,
            self.original.func,
            original.record.has_false_note,
        );
        self.note_coverage(original, matched);
        Trial::Counted
    }

    /// Counts a run in which so many events have `matched`, and the blocks that came before them.
    fn note_coverage(&mut self, original: &OriginalRun, matched: usize) {
        let trace = &original.record.trace;
        let Some(last) = trace[..matched].last() else { return };
        self.coverage.runs += 1;
        if original.stop.is_none() && matched == trace.len() {
            self.coverage.complete_runs += 1;
        }
        for visit in &original.log.path[..last.blocks_entered] {
            if !self.is_covered[visit.block] && !visit.block.is_fixed() {
                self.coverage.covered.push(visit.block);
            }
            self.is_covered[visit.block] = true;
        }
    }

    /// How to go on, if the difference in a run may not be the fault of the revised function.
    fn rule_out_false_alarm(
        &mut self,
        original: &mut OriginalRun,
        revised: &History,
        inputs: &Inputs,
    ) -> Option<Trial> {
        if original.log.mixes_types(&inputs.values, self.original.space.width) {
            return Some(self.drop_input("objects of different types that overlap"));
        }
        // GCC may swap stores to `s.n` and `s.a[i]`, although a callee can make `i` anything here.
        if original.has_overrun {
            return Some(self.drop_input("an index out of bounds"));
        }
        let old = Run { func: self.original.func, history: &original.history };
        let new = Run { func: self.revised.func, history: revised };
        match excuse::find(old, new, &inputs.values, &self.knowledge) {
            Some(Excuse::BadInput(what)) => return Some(self.drop_input(what)),
            Some(Excuse::Unmodelled(what)) => {
                self.tracker.leave_all_unchecked(&original.history, revised, Gap::Unmodelled(what));
                return Some(self.drop_input(what));
            }
            None => {}
        }
        let has_guessed = original.history.has_guessed || revised.has_guessed;
        // No fold makes a value undefined.
        let has_undefined =
            |history: &History| history.steps.iter().any(|it| matches!(it, Step::Undefined));
        let loses_value = has_undefined(revised) && !has_undefined(&original.history);
        if has_guessed && self.tracker.alters_unmodelled_arithmetic && !loses_value {
            let gap = Gap::Unmodelled(unmodelled::ARITHMETIC);
            self.tracker.leave_all_unchecked(&original.history, revised, gap);
            return Some(self.drop_input(unmodelled::ARITHMETIC));
        }
        // A callee may have written a variable that it cannot reach. If the run has shown where more
        // variables are, the next one knows better. If not, callees are allowed to write less.
        if !original.has_found_variables {
            if !original.record.has_written_below {
                return None;
            }
            let gap = Gap::Unmodelled(unmodelled::LOCAL_EXTENT);
            self.tracker.leave_all_unchecked(&original.history, revised, gap);
            self.knowledge.callees_spare_below = true;
        }
        self.search.retry(Plan::repeating(inputs.values.as_slice().into(), None));
        Some(Trial::Repeat)
    }

    fn drop_input(&mut self, unsupported: &str) -> Trial {
        self.note_obstacle(Side::Original, Fault::Unsupported(unsupported.to_owned()));
        Trial::Counted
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
