//! Counting verdicts.

use std::collections::BTreeMap;
use std::ops::{AddAssign, Index};

use rtlssa_diff::GccPass;

use crate::step::Step;
use crate::verdict::VerdictKind;

/// How many steps have each verdict. A [`VerdictKind`] indexes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts([usize; VerdictKind::ALL.len()]);

impl Counts {
    /// Counts one more step.
    pub fn count(&mut self, kind: VerdictKind) {
        self.0[kind as usize] += 1;
    }

    /// How many steps there are in all.
    pub fn steps(&self) -> usize {
        self.0.iter().sum()
    }
}

impl Index<VerdictKind> for Counts {
    type Output = usize;

    fn index(&self, kind: VerdictKind) -> &usize {
        &self.0[kind as usize]
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        for (sum, count) in self.0.iter_mut().zip(other.0) {
            *sum += count;
        }
    }
}

/// The verdicts on many steps, by pass.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    passes: BTreeMap<GccPass, Counts>,
}

impl Tally {
    /// Counts one more step.
    pub fn count(&mut self, step: &Step) {
        self.passes.entry(step.pass.clone()).or_default().count(step.outcome.verdict.kind());
    }

    /// Each pass that has a step, in order.
    pub fn passes(&self) -> impl Iterator<Item = (&GccPass, Counts)> {
        self.passes.iter().map(|(pass, counts)| (pass, *counts))
    }

    /// The counts of all the passes together.
    pub fn sum(&self) -> Counts {
        let mut sum = Counts::default();
        for (_, counts) in self.passes() {
            sum += counts;
        }
        sum
    }
}
