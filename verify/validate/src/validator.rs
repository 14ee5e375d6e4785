//! Judging one step.

use rtlssa_diff::Both;
use rtlssa_interp::{self as interp, Equivalence, Unit};
use rtlssa_rtl::Function;

use crate::changed::is_changed;
use crate::step::{Step, Transition};
use crate::verdict::{Outcome, Reason, Verdict, VerdictKind};

/// Decides whether a revised function means what the original does.
#[derive(Clone, Debug, Default)]
pub struct Validator<'a> {
    test: Equivalence<'a>,
}

impl<'a> From<Equivalence<'a>> for Validator<'a> {
    /// A validator that makes this test.
    fn from(test: Equivalence<'a>) -> Self {
        Self { test }
    }
}

impl<'a> Validator<'a> {
    /// A validator that tests with the usual effort, and proves nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Relies on what is known of the translation unit, as GCC's passes do.
    #[must_use]
    pub fn with_unit(self, unit: &'a Unit) -> Self {
        Self { test: self.test.with_unit(unit) }
    }

    /// The verdict on the step from `original` to `revised`.
    pub fn validate(&self, original: &Function, revised: &Function) -> Outcome {
        let verdict = self.test.test(original, revised);
        let is_tested = verdict.is_tested();
        Outcome::new(match verdict {
            interp::Verdict::Differs(difference) => Verdict::Differs(difference),
            interp::Verdict::NoDifference(coverage) if is_tested => Verdict::Tested(coverage),
            interp::Verdict::NoDifference(coverage) => {
                Verdict::Unknown(Reason::NotReached(coverage))
            }
            interp::Verdict::CouldNotRun(error) => Verdict::Unknown(Reason::NotRun(error)),
        })
    }

    /// Judges a transition, unless its pass has [changed](is_changed) nothing.
    pub fn step(&self, transition: Transition) -> Option<Step> {
        let Both { old, new } = &transition.versions;
        if !is_changed(old, new) {
            return None;
        }
        let test = self.test.clone().with_effort(transition.effort);
        let mut outcome = Self { test }.validate(old, new);
        // What holds for several passes together need not hold for the last of them.
        let is_good = matches!(outcome.verdict.kind(), VerdictKind::Proved | VerdictKind::Tested);
        if is_good && !transition.suspects.is_empty() {
            outcome.verdict = Verdict::Unknown(Reason::FollowsGap);
        }
        Some(Step::new(transition, outcome))
    }
}
