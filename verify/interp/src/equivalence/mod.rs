//! Testing two versions of a function against each other.
//!
//! The original runs first, making up its input as it goes and leaving a trace. The revised
//! function then runs on the same input, and is held to that trace. A ledger notes which of its
//! changes each run has put to the test.

mod blind_spots;
mod changes;
mod driver;
mod footprint;
mod inputs;
mod ledger;
mod registers;
mod search;
mod slice;
mod stack;
mod summary;
mod trace;
mod verdict;
mod world;

use std::rc::Rc;

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, Mode, RegNo};

pub use self::changes::Change;
use self::driver::Interface;
pub use self::inputs::InputPlace;
use self::inputs::{Cell, Inputs, Plan};
use self::ledger::{Comparison, Course, Ledger};
use self::search::{Log, Search};
pub use self::summary::Summary;
use self::trace::Record;
pub use self::verdict::{Coverage, Difference, Gap, InputValue, Unchecked, Verdict};
use self::world::{Constants, Stop, World};
use crate::cpu::{Frame, Host};
use crate::value::mix;
use crate::{Data, Fault, RunError, Site};

/// The runs that even the smallest function gets.
const MIN_RUNS: u32 = 24;
const RUNS_PER_BLOCK: u32 = 8;
/// How many runs that hit the step limit are repeated with a higher one, and how much higher.
const LONG_RUNS: u32 = 3;
const LONG_RUN_FACTOR: u64 = 32;
/// How many times the original's steps the revised function may take, beyond the step limit.
const SLOWDOWN: u64 = 16;

/// A test of whether a revised function does what the original does.
///
/// Both run on the same registers and memory, and must agree in their results, calls, volatile
/// accesses and stores. Callees are not run: what they return is part of the input. The test is
/// one-sided, in that the revised function may do anything where the original's behaviour is
/// undefined. The two must lay out their frames alike if they hand out addresses in them.
///
/// To find no difference says nothing about a change that no run reached, so a test of a pass should
/// ask for [`Verdict::is_checked`].
///
/// ```
/// use rtlssa_interp::Equivalence;
///
/// let returning = |value: &str| {
///     let text = format!(
///         "(insn 1 0 2 2 (set (reg:SI 0 ax) {value}) -1 (nil))
///          (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))"
///     );
///     rtlssa_rtl::read_str(&text).unwrap().remove(0)
/// };
/// let half = returning("(div:SI (reg:SI 5 di) (const_int 2))");
/// let shifted = returning("(ashiftrt:SI (reg:SI 5 di) (const_int 1))");
/// assert!(Equivalence::new().test(&half, &half).is_checked());
/// assert!(Equivalence::new().test(&half, &shifted).differs());
/// ```
#[derive(Clone, Debug)]
pub struct Equivalence<'d> {
    seed: u64,
    max_runs: Option<u32>,
    step_limit: u64,
    data: Option<&'d Data>,
    outputs: Vec<(RegNo, Mode)>,
    has_int_arguments: bool,
}

impl Default for Equivalence<'_> {
    fn default() -> Self {
        Self {
            seed: 0,
            max_runs: None,
            step_limit: 1000,
            data: None,
            outputs: Vec::new(),
            has_int_arguments: false,
        }
    }
}

impl<'d> Equivalence<'d> {
    /// A test with the usual effort.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries other inputs. The same seed always gives the same verdict.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Makes at most so many runs, instead of a number that grows with the function.
    #[must_use]
    pub fn with_max_runs(self, runs: u32) -> Self {
        Self { max_runs: Some(runs), ..self }
    }

    /// Cuts an ordinary run of the original short after so many steps, instead of 1,000.
    #[must_use]
    pub fn with_step_limit(self, step_limit: u64) -> Self {
        Self { step_limit, ..self }
    }

    /// Takes read-only memory from `data`. That matters if a pass has folded a pooled constant.
    #[must_use]
    pub fn with_data(self, data: &'d Data) -> Self {
        Self { data: Some(data), ..self }
    }

    /// Compares one more register at the return, such as a pseudo that a snippet computes.
    #[must_use]
    pub fn with_output(mut self, reg: RegNo, mode: Mode) -> Self {
        self.outputs.push((reg, mode));
        self
    }

    /// Passes only integers that are sign-extended from 32 bits. GCC's own `combine` needs this on
    /// RISC-V, as it relies on the types of arguments, which a dump does not show.
    #[must_use]
    pub fn with_int_arguments(self) -> Self {
        Self { has_int_arguments: true, ..self }
    }

    /// Looks for an input on which `revised` departs from `original`.
    pub fn test(&self, original: &Function, revised: &Function) -> Verdict {
        let mut test = match Test::new(self, original, revised) {
            Ok(test) => test,
            Err(fault) => {
                return Verdict::CouldNotRun(RunError { site: Site::new(original, None), fault });
            }
        };
        let blocks = original.real_blocks().count();
        let usual_runs = MIN_RUNS.saturating_add(RUNS_PER_BLOCK.saturating_mul(blocks as u32));
        let mut run = 0;
        while run < self.max_runs.unwrap_or(usual_runs).max(1) {
            let is_done = test.coverage.covered.len() == blocks
                && !test.search.has_plans()
                && test.ledger.is_settled();
            if is_done && test.coverage.runs >= MIN_RUNS {
                break;
            }
            match test.try_input(mix(self.seed, run.into())) {
                Trial::Differs(difference) => return Verdict::Differs(difference),
                Trial::Counted => run += 1,
                Trial::Repeat => continue,
            }
            // The function may have a loop that is always long.
            if run == MIN_RUNS && test.coverage.complete_runs == 0 {
                test.step_limit = test.step_limit.saturating_mul(4);
            }
        }
        match (test.coverage.runs, test.obstacle) {
            (0, Some(error)) => Verdict::CouldNotRun(error),
            (_, obstacle) => {
                let changes = test.ledger.change_count();
                let unchecked = test.ledger.close(obstacle.as_ref());
                Verdict::NoDifference(Coverage { blocks, changes, unchecked, ..test.coverage })
            }
        }
    }
}

enum Trial {
    Counted,
    /// The run only taught us a constant or a variable's place, which cannot go on for ever.
    Repeat,
    Differs(Box<Difference>),
}

/// One run of the original.
struct Reference {
    /// What cut it short.
    stop: Option<RunError>,
    record: Record,
    course: Course,
    /// Whether it showed more of where the variables are.
    has_found_variables: bool,
    /// Whether an index into a local array was out of bounds.
    has_overrun: bool,
    log: Log,
    steps: u64,
}

struct Test<'d, 'a> {
    original: Frame<'a>,
    revised: Frame<'a>,
    interface: Interface,
    constants: Constants<'d>,
    search: Search<'a>,
    step_limit: u64,
    /// How many long runs are left, and whether the next is one.
    long_runs: u32,
    is_long: bool,
    is_covered: IdMap<BlockId, bool>,
    coverage: Coverage,
    ledger: Ledger<'a>,
    /// The most telling reason why a run was cut short.
    obstacle: Option<RunError>,
}

impl<'d, 'a> Test<'d, 'a> {
    fn new(
        options: &Equivalence<'d>,
        original: &'a Function,
        revised: &'a Function,
    ) -> Result<Self, Fault> {
        if original.machine().name != revised.machine().name {
            return Err(Fault::Unsupported("functions for different machines".to_owned()));
        }
        let frames = (Frame::new(original, 0, World::JUNK)?, Frame::new(revised, 0, World::JUNK)?);
        let interface = Interface::new([original, revised], options)?;
        Ok(Self {
            original: frames.0,
            revised: frames.1,
            ledger: Ledger::new(original, revised, interface.output_regs(original)),
            interface,
            constants: Constants::new(options.data),
            search: Search::new(original, mix(options.seed, !0)),
            step_limit: options.step_limit,
            long_runs: LONG_RUNS,
            is_long: false,
            is_covered: original.cfg().block_map(false),
            coverage: Coverage::default(),
            obstacle: None,
        })
    }

    fn try_input(&mut self, seed: u64) -> Trial {
        let factor = if std::mem::take(&mut self.is_long) { LONG_RUN_FACTOR } else { 1 };
        let plan = self.search.next(&self.is_covered);
        let changed = plan.change.map(|(index, _)| index);
        let mut inputs = Inputs::new(plan, seed);
        let knowledge = self.constants.variables.knowledge();
        let mut world = World::new(
            &mut inputs,
            &mut self.constants,
            None,
            self.step_limit.saturating_mul(factor),
        );
        let end = world.run(&mut self.original, &self.interface);
        let World { mut record, course, log, steps, calls, stack, .. } = world;
        let mut stop = None;
        if let Err(Stop::Fault(fault)) = &end {
            let site = Site::new(self.original.func, self.original.uid());
            stop = Some(RunError { site, fault: fault.clone() });
            record.footprint.known_until = Some(calls);
        }
        let has_found_variables = self.constants.variables.knowledge() > knowledge;
        let mut reference = Reference {
            stop,
            record,
            course,
            has_found_variables,
            has_overrun: stack.has_overrun,
            log,
            steps,
        };

        let cells: Rc<[Cell]> = inputs.cells.as_slice().into();
        let again = |change| Plan { parent: cells.clone(), kept: cells.len(), change };
        let is_new = self.search.learn(&reference.log, &cells);
        match &end {
            Err(Stop::Learnt) => {
                self.search.retry(again(None));
                return self.after_learning();
            }
            // The revised function may have relied on the promise at any earlier point.
            Err(Stop::Invalid(repair)) => {
                // One value may be under two promises that no single repair keeps.
                if repair.is_some_and(|(index, _)| changed != Some(index)) {
                    self.search.retry(again(*repair));
                }
                self.note_obstacle(false, Fault::BrokenPromotion);
                return Trial::Counted;
            }
            Err(Stop::Fault(fault)) => {
                if matches!(fault, Fault::StepLimit(_))
                    && is_new
                    && factor == 1
                    && self.long_runs > 0
                {
                    (self.long_runs, self.is_long) = (self.long_runs - 1, true);
                    self.search.retry(again(None));
                }
                self.note_obstacle(false, fault.clone());
            }
            _ => {}
        }
        if reference.record.trace.is_empty() {
            self.ledger.credit(&Comparison {
                original: &reference.course,
                revised: &Course::default(),
                matched: &[],
                stop: reference.stop.as_ref(),
            });
            return Trial::Counted;
        }
        self.hold_to(&mut reference, &mut inputs)
    }

    /// A function that computes the addresses of its constants could teach us new ones for ever.
    fn after_learning(&self) -> Trial {
        if self.constants.count() <= self.original.func.insn_bound() {
            Trial::Repeat
        } else {
            Trial::Counted
        }
    }

    /// Runs the revised function on the input of `reference`.
    fn hold_to(&mut self, reference: &mut Reference, inputs: &mut Inputs) -> Trial {
        let limit = reference.steps.saturating_mul(SLOWDOWN).saturating_add(self.step_limit);
        let mut world = World::new(inputs, &mut self.constants, Some(&reference.record), limit);
        let end = world.run(&mut self.revised, &self.interface);
        let World { event_count: matched, course, .. } = world;
        let is_whole = reference.stop.is_none();
        let mut stop = reference.stop.clone();

        let description = match end {
            Err(Stop::Learnt) => return self.after_learning(),
            Err(Stop::Differs(description)) => Some(description),
            Ok(()) => Some("a call does not return, but the original's does".to_owned()),
            Err(Stop::Fault(
                fault @ (Fault::Division | Fault::Unreachable | Fault::BadJump(_)),
            )) if is_whole => Some(format!("{fault}, but not in the original")),
            Err(Stop::Fault(fault)) => {
                if is_whole {
                    self.coverage.unfinished_runs += 1;
                    self.ledger.doubt_all([&reference.course, &course], Gap::CutShort);
                }
                let site = Site::new(self.revised.func, self.revised.uid());
                stop = Some(RunError { site, fault: fault.clone() });
                self.note_obstacle(true, fault);
                None
            }
            Err(Stop::CaughtUp | Stop::Invalid(_)) => None,
        };
        if let Some(description) = description {
            if let Some(trial) = self.excuse(reference, &course, inputs) {
                return trial;
            }
            let (original, revised) = (self.original.func, self.revised.func);
            return Trial::Differs(Box::new(Difference {
                description,
                original: Site::new(
                    original,
                    reference.record.trace.get(matched).and_then(|it| it.insn),
                ),
                revised: Site::new(revised, self.revised.uid()),
                input: inputs
                    .cells
                    .iter()
                    .map(|cell| InputValue::new(cell, original.machine()))
                    .collect(),
            }));
        }
        let events = &reference.record.trace[..matched];
        self.ledger.credit(&Comparison {
            original: &reference.course,
            revised: &course,
            matched: events,
            stop: stop.as_ref(),
        });
        if let Some(last) = events.last() {
            self.coverage.runs += 1;
            self.coverage.complete_runs +=
                u32::from(is_whole && matched == reference.record.trace.len());
            for visit in &reference.log.path[..last.progress] {
                if !std::mem::replace(&mut self.is_covered[visit.block], true)
                    && !visit.block.is_fixed()
                {
                    self.coverage.covered.push(visit.block);
                }
            }
        }
        Trial::Counted
    }

    /// How to go on, if the difference in a run may not be the fault of the revised function.
    fn excuse(
        &mut self,
        reference: &mut Reference,
        revised: &Course,
        inputs: &Inputs,
    ) -> Option<Trial> {
        if reference.log.mixes_types(&inputs.cells) {
            let fault = Fault::Unsupported("objects of different types that overlap".to_owned());
            self.note_obstacle(false, fault);
            return Some(Trial::Counted);
        }
        // GCC may swap stores to `s.n` and `s.a[i]`, although a callee can make `i` anything here.
        if reference.has_overrun {
            self.note_obstacle(false, Fault::Unsupported("an index out of bounds".to_owned()));
            return Some(Trial::Counted);
        }
        let courses = [&reference.course, revised];
        let has_guessed = courses.iter().any(|course| course.has_guessed);
        if has_guessed && self.ledger.alters_unmodelled_arithmetic {
            self.ledger.doubt_all(courses, Gap::Unmodelled(blind_spots::ARITHMETIC));
            self.note_obstacle(false, Fault::Unsupported(blind_spots::ARITHMETIC.to_owned()));
            return Some(Trial::Counted);
        }
        // A callee may have written a variable that it cannot reach, so try with less.
        if !reference.has_found_variables {
            if !reference.record.has_written_below {
                return None;
            }
            self.ledger.doubt_all(courses, Gap::Unmodelled(blind_spots::LOCAL_EXTENT));
            self.constants.spares_below = true;
        }
        let parent = inputs.cells.as_slice().into();
        self.search.retry(Plan { parent, kept: inputs.cells.len(), change: None });
        Some(Trial::Repeat)
    }

    fn note_obstacle(&mut self, is_revised: bool, fault: Fault) {
        let frame = if is_revised { &self.revised } else { &self.original };
        let is_telling = |fault: &Fault| matches!(fault, Fault::Unsupported(_));
        if self
            .obstacle
            .as_ref()
            .is_none_or(|old| !is_telling(&old.fault) && (is_revised || is_telling(&fault)))
        {
            self.obstacle = Some(RunError { site: Site::new(frame.func, frame.uid()), fault });
        }
    }
}
