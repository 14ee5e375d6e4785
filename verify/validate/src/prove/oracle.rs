//! Answering the questions that the normal form leaves open.

use std::time::Duration;

use rtlssa_smt::{Answer, Formula, Solver, SolverError, Theory};
use rustc_hash::FxHashMap;

/// How many random values are tried before the solver is.
const SAMPLES: u64 = 8;
const CLIMBS: u64 = 600;
/// A formula with no more input bits than this is tried on all values.
const EXHAUSTIBLE_BITS: u32 = 9;
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// One proof gives up on the solver after so many questions, or so many that it could not answer.
const MAX_QUESTIONS: usize = 500;
const MAX_UNANSWERED: usize = 3;
const SPARE_WORK: usize = 3000;
const WORK_PER_INSN: usize = 10;
/// A search through a formula counts as one piece of work for so many of its operations.
const OPERATIONS_PER_WORK: usize = 64;

/// The solver, and what it has said during one proof.
#[derive(Default)]
pub(super) struct Oracle<'s> {
    solver: Option<&'s Solver>,
    answers: FxHashMap<Formula, Answer>,
    unanswered: usize,
    /// How many more pairs of terms the proof may look into.
    pub(super) work_left: usize,
    /// Whether a question was left open for want of a solver.
    pub(super) has_missed_solver: bool,
    /// After an error, the solver is not asked again.
    pub(super) error: Option<SolverError>,
}

impl<'s> Oracle<'s> {
    /// For a proof about functions that have so many `insns` together.
    pub(super) fn new(solver: Option<&'s Solver>, insns: usize) -> Self {
        Self { solver, work_left: SPARE_WORK + WORK_PER_INSN * insns, ..Self::default() }
    }

    fn has_given_up(&self) -> bool {
        self.unanswered >= MAX_UNANSWERED || self.answers.len() >= MAX_QUESTIONS
    }

    /// What trying some values shows.
    pub(super) fn try_values(&mut self, formula: &Formula) -> Answer {
        if formula.input_bits() <= EXHAUSTIBLE_BITS {
            return formula.exhaust().map_or(Answer::Unsatisfiable, Answer::Satisfiable);
        }
        if let Some(found) = formula.sample(SAMPLES) {
            return Answer::Satisfiable(found);
        }
        self.work_left = self.work_left.saturating_sub(formula.size() / OPERATIONS_PER_WORK);
        formula.climb(CLIMBS).map_or(Answer::Unknown, Answer::Satisfiable)
    }

    pub(super) fn solve(&mut self, formula: &Formula) -> Answer {
        if let Some(answer) = self.answers.get(formula) {
            return answer.clone();
        }
        let Some(solver) = self.solver else {
            self.has_missed_solver = true;
            return Answer::Unknown;
        };
        if self.error.is_some() || self.has_given_up() {
            return Answer::Unknown;
        }
        let answer =
            solver.check(formula, Theory::BitVectors, TIME_LIMIT).unwrap_or_else(|error| {
                self.error = Some(error);
                Answer::Unknown
            });
        self.unanswered += usize::from(answer == Answer::Unknown);
        self.answers.insert(formula.clone(), answer.clone());
        answer
    }
}
