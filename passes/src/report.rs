//! What a list of passes did, to one function or to many.

use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::time::Duration;

use rtlssa_interp::Summary;
use rtlssa_rtl::Function;
use rtlssa_validate::{Counts, Outcome, Reason, Verdict, VerdictKind};

use crate::{Needs, Pass, Totals};

/// How many of the functions with unchecked changes are named.
const NAMED_FUNCTIONS: usize = 5;

/// What a [`PassManager`](crate::PassManager) did. Reports of one manager can be added up.
#[derive(Clone, Debug)]
pub struct Report {
    passes: Vec<(Pass, Totals)>,
    time: Duration,
    /// How many functions the interpreter ran, how many it could not, and how many stayed the same.
    compared: usize,
    not_run: usize,
    unchanged: usize,
    changes: Summary,
    /// The first unchecked change of each of the first functions that have one.
    unchecked: Vec<String>,
    verdicts: Counts,
    /// Why the first functions whose proofs failed have none.
    unproved: Vec<String>,
    /// How many proofs each failure of the solver has stopped.
    solver_errors: BTreeMap<String, usize>,
}

impl Report {
    pub(crate) fn new(passes: &[Pass]) -> Self {
        Self {
            passes: passes.iter().map(|&pass| (pass, Totals::default())).collect(),
            time: Duration::ZERO,
            compared: 0,
            not_run: 0,
            unchanged: 0,
            changes: Summary::default(),
            unchecked: Vec::new(),
            verdicts: Counts::default(),
            unproved: Vec::new(),
            solver_errors: BTreeMap::new(),
        }
    }

    pub(crate) fn add_run(&mut self, index: usize, totals: Totals, time: Duration) {
        self.passes[index].1 += totals;
        self.time += time;
    }

    pub(crate) fn add_unchanged(&mut self) {
        self.unchanged += 1;
    }

    pub(crate) fn add_verdict(
        &mut self,
        original: &Function,
        revised: &Function,
        outcome: &Outcome,
    ) {
        match outcome.verdict {
            Verdict::Unknown(Reason::NotRun(_)) => self.not_run += 1,
            _ => self.compared += 1,
        }
        self.verdicts.count(outcome.verdict.kind());
        if let Some(why) = &outcome.unproved {
            self.unproved.push(format!("`{}`: {why}", original.name().assembler));
        }
        if let Some(error) = &outcome.solver_error {
            *self.solver_errors.entry(error.to_string()).or_default() += 1;
        }
        let changes = outcome.verdict.changes(original, revised);
        if let Some(first) = changes.unchecked().next() {
            self.unchecked.push(format!("`{}`: {first}", original.name().assembler));
        }
        self.changes += changes;
    }

    /// The name and the totals of each pass that changes insns, in order.
    pub fn totals(&self) -> impl Iterator<Item = (&'static str, Totals)> {
        let editing = self.passes.iter().filter(|(pass, _)| pass.needs().contains(Needs::INSNS));
        editing.map(|(pass, totals)| (pass.name(), *totals))
    }

    /// The totals of all the passes together.
    pub fn sum(&self) -> Totals {
        let mut sum = Totals::default();
        for (_, totals) in self.totals() {
            sum += totals;
        }
        sum
    }

    /// How long the passes took, without the test of equivalence.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// Which changes the check has compared, and why it could not compare the others.
    pub fn changes(&self) -> &Summary {
        &self.changes
    }

    /// How many of the changed functions got each verdict.
    pub fn verdicts(&self) -> Counts {
        self.verdicts
    }

    /// What the check has covered, as lines for people.
    pub fn check_notes(&self) -> Vec<String> {
        let Self { compared, unchanged, not_run, .. } = self;
        let mut notes = vec![format!(
            "functions interpreted before and after: {compared}; unchanged: {unchanged}; \
             could not be run: {not_run}"
        )];
        notes.extend(self.unchecked.iter().map(|function| format!("not checked: {function}")));
        notes.extend(self.changes.to_string().lines().map(String::from));
        let proved = self.verdicts[VerdictKind::Proved];
        if proved > 0 || !self.unproved.is_empty() {
            notes.push(format!("changed functions proved: {proved} of {}", self.verdicts.steps()));
            notes.extend(self.unproved.iter().map(|function| format!("not proved: {function}")));
        }
        for (error, count) in &self.solver_errors {
            notes.push(format!("{error}; functions that this left without a proof: {count}"));
        }
        notes
    }
}

impl AddAssign for Report {
    fn add_assign(&mut self, other: Self) {
        for ((_, sum), (_, totals)) in self.passes.iter_mut().zip(other.passes) {
            *sum += totals;
        }
        self.time += other.time;
        self.compared += other.compared;
        self.not_run += other.not_run;
        self.unchanged += other.unchanged;
        self.changes += other.changes;
        self.unchecked.extend(other.unchecked);
        self.unchecked.truncate(NAMED_FUNCTIONS);
        self.verdicts += other.verdicts;
        self.unproved.extend(other.unproved);
        self.unproved.truncate(NAMED_FUNCTIONS);
        for (error, count) in other.solver_errors {
            *self.solver_errors.entry(error).or_default() += count;
        }
    }
}
