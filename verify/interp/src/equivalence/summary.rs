//! Adding up the verdicts on many functions.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::AddAssign;

use rtlssa_rtl::Function;

use super::changes;
use super::verdict::{Gap, Unchecked, Verdict};

/// How many changes were checked, in any number of functions, and why the others were not.
///
/// It prints as one line with the totals, and then one for each reason, with the first change that has it.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    checked: usize,
    /// The changes in functions that differ.
    refuted: usize,
    /// Each with the name of its function.
    unchecked: Vec<(String, Unchecked)>,
}

impl Summary {
    /// The summary of `verdict`, which is that of testing `revised` against `original`.
    pub fn new(original: &Function, revised: &Function, verdict: &Verdict) -> Self {
        let mut summary = Self::default();
        let unchecked = match verdict {
            Verdict::NoDifference(coverage) => {
                summary.checked = coverage.changes - coverage.unchecked.len();
                coverage.unchecked.clone()
            }
            Verdict::CouldNotRun(error) => {
                let not_run = |change| Unchecked {
                    change,
                    gap: Gap::NotRun,
                    stop: Some(error.clone()),
                    is_tested: false,
                };
                let changes = changes::find(original, revised);
                changes.iter().map(|located| not_run(located.change)).collect()
            }
            Verdict::Differs(_) => {
                summary.refuted = changes::find(original, revised).len();
                Vec::new()
            }
        };
        let name = &original.name().assembler;
        summary.unchecked.extend(unchecked.into_iter().map(|change| (name.clone(), change)));
        summary
    }

    /// How many changes a run reached, and had their effects compared.
    pub fn checked(&self) -> usize {
        self.checked
    }

    /// The other changes of the functions in which no difference was found.
    pub fn unchecked(&self) -> impl ExactSizeIterator<Item = &Unchecked> {
        self.unchecked.iter().map(|(_, change)| change)
    }
}

impl AddAssign for Summary {
    fn add_assign(&mut self, other: Self) {
        self.checked += other.checked;
        self.refuted += other.refuted;
        self.unchecked.extend(other.unchecked);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "changes checked: {}; not checked: {}", self.checked, self.unchecked.len())?;
        if self.refuted > 0 {
            write!(f, "; in functions that differ: {}", self.refuted)?;
        }
        let mut by_gap = BTreeMap::<_, Vec<_>>::new();
        for (function, unchecked) in &self.unchecked {
            by_gap.entry(unchecked.gap).or_default().push((function, unchecked));
        }
        for (gap, changes) in by_gap {
            let count = changes.len();
            let (function, first) = changes[0];
            let change = first.change;
            write!(
                f,
                "\n{count} not checked, as {gap}; the first is the {change} of `{function}`"
            )?;
            if let Some(stop) = &first.stop {
                write!(f, " (a run stopped {stop})")?;
            }
        }
        Ok(())
    }
}
