//! The four verdicts on a step.

use std::fmt;

use rtlssa_interp::{Coverage, Difference, RunError};

/// Whether a pass kept the meaning of a function.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// There was no difference, in runs that reached every changed insn.
    Tested(Coverage),
    /// The interpreter has run the two versions on an input on which they differ.
    Differs(Box<Difference>),
    /// Nothing is known.
    Unknown(Reason),
}

impl Verdict {
    /// The verdict without its evidence.
    pub fn kind(&self) -> VerdictKind {
        match self {
            Self::Tested(_) => VerdictKind::Tested,
            Self::Differs(_) => VerdictKind::Differs,
            Self::Unknown(_) => VerdictKind::Unknown,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.kind())?;
        match self {
            Self::Tested(Coverage { runs, changes, .. }) => {
                let noun = if *changes == 1 { "change" } else { "changes" };
                write!(f, "no difference in {runs} runs, which reached {changes} {noun}")
            }
            Self::Differs(difference) => difference.fmt(f),
            Self::Unknown(reason) => reason.fmt(f),
        }
    }
}

/// A [`Verdict`] without its evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VerdictKind {
    /// The versions agree on every input on which the original is defined.
    Proved,
    /// There was no difference, in runs that reached every changed insn.
    Tested,
    /// Anything else.
    Unknown,
    /// They differ on some input.
    Differs,
}

impl VerdictKind {
    /// All four, from the best to the worst.
    pub const ALL: [Self; 4] = [Self::Proved, Self::Tested, Self::Unknown, Self::Differs];

    /// `proved`, `tested`, `unknown` or `differs`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Tested => "tested",
            Self::Unknown => "unknown",
            Self::Differs => "differs",
        }
    }
}

impl fmt::Display for VerdictKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Why a verdict is `unknown`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Reason {
    /// No run got far enough to compare anything.
    NotRun(RunError),
    /// The runs showed no difference, but they missed some change.
    NotReached(Coverage),
    /// The function cannot be read from the pass's dump.
    Unreadable,
    /// The pass's dump lacks the function.
    Missing,
    /// The dumps before it lack the function.
    NoOriginal,
    /// No difference was found, but the result of the pass before is not known.
    FollowsGap,
}

impl Reason {
    /// One word for the kind of reason, such as `not_reached`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NotRun(_) => "not_run",
            Self::NotReached(_) => "not_reached",
            Self::Unreadable => "unreadable",
            Self::Missing => "missing",
            Self::NoOriginal => "no_original",
            Self::FollowsGap => "follows_gap",
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotRun(error) => write!(f, "the function could not be run: {error}"),
            Self::NotReached(coverage) => {
                let Coverage { runs, changes, .. } = coverage;
                let count = coverage.untested().count();
                write!(
                    f,
                    "no difference in {runs} runs, but {count} of {changes} changes are not tested"
                )?;
                match coverage.untested().next() {
                    Some(first) => write!(f, ", such as the {first}"),
                    None => Ok(()),
                }
            }
            Self::Unreadable => f.write_str("the function cannot be read from this dump"),
            Self::Missing => f.write_str("this dump lacks the function"),
            Self::NoOriginal => f.write_str("no dump before this one shows the function"),
            Self::FollowsGap => {
                f.write_str("no difference was found, but the result of the pass before is unknown")
            }
        }
    }
}

/// A verdict, and what else came to light.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct Outcome {
    /// The verdict.
    pub verdict: Verdict,
}

impl Outcome {
    pub(crate) fn new(verdict: Verdict) -> Self {
        Self { verdict }
    }
}
