//! Judging the cases of one form: by a search first, and then with the solver.

use std::time::{Duration, Instant};

use rtlssa_smt::{Answer, Arena, Assignment, Formula, SolverError, Term, Theory};

use super::cases::{Cases, Fault};
use super::verdict::{Counterexample, Verdict};
use super::{Deadline, Prover};

/// With a solver, only a formula with this few bits of input is searched exhaustively.
const FEW_BITS: u32 = 12;
/// Without a solver, how many random values one case may get.
const MAX_SAMPLES: u64 = 100_000;
const OUT_OF_TIME: &str = "the time for the rule ran out";

/// What is known of a formula.
enum Finding {
    Satisfied(Assignment),
    Unsatisfiable,
    /// Neither is known, for this reason.
    Open(String),
}

impl Finding {
    fn of_exhaustive_search(formula: &Formula) -> Self {
        match formula.exhaust() {
            Some(values) => Self::Satisfied(values),
            None => Self::Unsatisfiable,
        }
    }
}

/// The work on one form.
pub(super) struct Session<'s> {
    pub(super) prover: &'s Prover,
    pub(super) arena: &'s Arena,
    pub(super) deadline: Deadline,
}

#[expect(clippy::result_large_err, reason = "there is one verdict for a whole form")]
impl Session<'_> {
    /// The widths at which the rule applies, if it is right. `gap` says why some of its instances are
    /// not among the cases.
    pub(super) fn judge(
        &self,
        cases: &Cases<'_, '_>,
        gap: Option<String>,
    ) -> Result<Vec<u32>, Verdict> {
        for fault in &cases.faults {
            if self.deadline.has_passed() {
                break;
            }
            if let Some(values) = self.sample(fault.condition)
                && let Some(example) = fault.instance.replay(&values)
            {
                return Err(Verdict::Refuted(example));
            }
        }
        let gap = gap.or_else(|| self.reachable_gap(cases));
        // A rule that is unsupported in part may still be refuted.
        let doubt = self.rule_out_faults(cases)?;
        if let Some(gap) = gap {
            return Err(Verdict::Unsupported(gap));
        }
        if cases.is_partial {
            let why = "it has too many combinations of types and conditions";
            return Err(Verdict::Unknown(why.into()));
        }
        if let Some(doubt) = doubt
            && !cases.uses.is_empty()
        {
            return Err(Verdict::Unknown(doubt));
        }
        self.widths(cases)
    }

    /// Something without a model that the rule may get to.
    fn reachable_gap(&self, cases: &Cases<'_, '_>) -> Option<String> {
        let may_hold = |condition| {
            self.sample(condition).is_some()
                || !matches!(self.decide(condition), Finding::Unsatisfiable)
        };
        let lack = &cases.gaps.iter().find(|gap| may_hold(gap.condition))?.lack;
        if lack.as_str().contains(' ') {
            Some(format!("the model ends at {lack}"))
        } else {
            Some(format!("there is no model of `{lack}`"))
        }
    }

    /// Why some fault is not ruled out, if one is not.
    fn rule_out_faults(&self, cases: &Cases<'_, '_>) -> Result<Option<String>, Verdict> {
        if self.prover.solver().is_none() {
            return self.search(cases).map(Some);
        }
        // The widest come first, so that a rule which is too hard is given up soon.
        for (index, fault) in cases.faults.iter().enumerate().rev() {
            let (example, why) = match self.decide(fault.condition) {
                Finding::Unsatisfiable => continue,
                Finding::Satisfied(values) => (
                    fault.instance.replay(&values),
                    "the solver's counterexample does not replay".into(),
                ),
                Finding::Open(why) => (None, why),
            };
            // A narrower counterexample is easier to read.
            return match self.easy_counterexample(&cases.faults[..index]).or(example) {
                Some(example) => Err(Verdict::Refuted(example)),
                None => Ok(Some(format!("at {} bits, {why}", fault.instance.width()))),
            };
        }
        Ok(None)
    }

    /// The narrowest that short queries find, in the time for one.
    fn easy_counterexample(&self, faults: &[Fault<'_, '_>]) -> Option<Counterexample> {
        let start = Instant::now();
        let limit = self.prover.time_limit;
        let session = Session { deadline: Deadline(None), ..*self };
        for fault in faults {
            if start.elapsed() >= limit {
                break;
            }
            let finding =
                session.ask(&Formula::new(fault.condition), Theory::BitVectors, limit / 5);
            if let Some(Finding::Satisfied(values)) = finding
                && let Some(example) = fault.instance.replay(&values)
            {
                return Some(example);
            }
        }
        None
    }

    /// Does without a solver, and says how much was tried.
    fn search(&self, cases: &Cases<'_, '_>) -> Result<String, Verdict> {
        let mut budget = self.prover.search_budget;
        let mut exhausted = 0;
        // The cases that are too large to exhaust share a further sixteenth of the budget.
        let share = budget / 16 / cases.faults.len().max(1) as u64;
        for fault in &cases.faults {
            if self.deadline.has_passed() {
                return Ok(OUT_OF_TIME.into());
            }
            let formula = Formula::new(fault.condition);
            let size = formula.size() as u64;
            let cost = 2_u64.saturating_pow(formula.input_bits()).saturating_mul(size);
            let found = if cost <= budget {
                budget -= cost;
                exhausted += 1;
                formula.exhaust()
            } else {
                formula.sample((share / size).min(MAX_SAMPLES))
            };
            if let Some(values) = found
                && let Some(example) = fault.instance.replay(&values)
            {
                return Err(Verdict::Refuted(example));
            }
        }
        let rest = cases.faults.len() - exhausted;
        Ok(format!(
            "without a solver, no counterexample was found in {exhausted} cases searched exhaustively and {rest} at random"
        ))
    }

    /// The widths at which the rule is known to apply.
    fn widths(&self, cases: &Cases<'_, '_>) -> Result<Vec<u32>, Verdict> {
        let mut widths = Vec::new();
        let mut doubt = None;
        for (&width, conditions) in &cases.uses {
            match self.satisfy_one_of(conditions) {
                Finding::Satisfied(_) => widths.push(width),
                Finding::Unsatisfiable => {}
                Finding::Open(why) => doubt = Some(why),
            }
        }
        // A boolean counts only where there is nothing else.
        if widths.len() > 1 {
            widths.retain(|&width| width > 1);
        }
        match doubt {
            Some(why) if widths.is_empty() => {
                Err(Verdict::Unknown(format!("it is not known ever to apply: {why}")))
            }
            _ => Ok(widths),
        }
    }

    fn satisfy_one_of(&self, conditions: &[Term<'_>]) -> Finding {
        for &condition in conditions {
            if let Some(values) = self.sample(condition) {
                return Finding::Satisfied(values);
            }
            // The first is sampled however late it is.
            if self.deadline.has_passed() {
                break;
            }
        }
        let mut result = Finding::Unsatisfiable;
        for &condition in conditions {
            match self.decide(condition) {
                Finding::Unsatisfiable => {}
                open @ Finding::Open(_) => result = open,
                satisfied => return satisfied,
            }
        }
        result
    }

    fn sample(&self, condition: Term<'_>) -> Option<Assignment> {
        Formula::new(condition).sample(self.prover.samples)
    }

    fn decide(&self, condition: Term<'_>) -> Finding {
        let formula = Formula::new(condition);
        self.decide_quickly(&formula)
            .or_else(|| self.decide_in_cases(&formula))
            .unwrap_or_else(|| self.decide_slowly(&formula))
    }

    /// Most answers come at once in one way or another, so each way gets a short time first.
    fn decide_quickly(&self, formula: &Formula) -> Option<Finding> {
        if self.deadline.has_passed() {
            return Some(Finding::Open(OUT_OF_TIME.into()));
        }
        if formula.input_bits() <= FEW_BITS {
            return Some(Finding::of_exhaustive_search(formula));
        }
        self.ask(formula, Theory::BitVectors, self.prover.time_limit / 10)
    }

    /// With one query for each count of a shift. `None` if no count is a variable.
    fn decide_in_cases(&self, formula: &Formula) -> Option<Finding> {
        for mut case in formula.split(self.arena)? {
            // A second count is split within each query, or there would be thousands.
            if let Some(parts) = Formula::new(case).split(self.arena) {
                case = parts.into_iter().fold(Term::FALSE, |any, part| any | part);
            }
            let case = Formula::new(case);
            match self.decide_quickly(&case).unwrap_or_else(|| self.decide_slowly(&case)) {
                Finding::Unsatisfiable => {}
                other => return Some(other),
            }
        }
        Some(Finding::Unsatisfiable)
    }

    fn decide_slowly(&self, formula: &Formula) -> Finding {
        let limit = self.prover.time_limit;
        if Theory::Integers.suits(formula) {
            match self.ask(formula, Theory::Integers, limit / 2) {
                // Z3 overlooks its time limit in some of these, so a failure is not the end.
                None | Some(Finding::Open(_)) => {}
                Some(finding) => return finding,
            }
        }
        self.ask(formula, Theory::BitVectors, limit).unwrap_or_else(|| {
            Finding::Open(format!("the solver gives no answer in {} s", limit.as_secs_f64()))
        })
    }

    /// `None` if another query may do better.
    fn ask(&self, formula: &Formula, theory: Theory, limit: Duration) -> Option<Finding> {
        let Some(solver) = self.prover.solver() else {
            return Some(Finding::Open(match self.prover.breakdown() {
                Some(error) => error.to_string(),
                None => "there is no solver".into(),
            }));
        };
        if self.deadline.has_passed() {
            return Some(Finding::Open(OUT_OF_TIME.into()));
        }
        let answer = solver.check(formula, theory, limit);
        self.prover.count_failures(&answer);
        match answer {
            Ok(Answer::Unsatisfiable) => Some(Finding::Unsatisfiable),
            Ok(Answer::Satisfiable(values)) => Some(Finding::Satisfied(values)),
            Ok(Answer::Unknown) => None,
            // On a busy machine Z3 overruns a short try. Longer ones follow, if there is time left.
            Err(SolverError::Hung)
                if limit < self.prover.time_limit && !self.deadline.has_passed() =>
            {
                None
            }
            Err(error) => Some(Finding::Open(error.to_string())),
        }
    }
}
