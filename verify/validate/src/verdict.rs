//! The four verdicts on a step.

use std::fmt;

use rtlssa_interp::{self as interp, Coverage, Difference, FalseNote, RunError, Summary};
use rtlssa_rtl::{Function, RegNoteKind};
use rtlssa_smt::SolverError;

use crate::prove::Proof;

/// Whether a pass kept the meaning of a function.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// The versions agree on every input on which the original is defined. The test agrees too.
    Proved(Proof, Coverage),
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
            Self::Proved(..) => VerdictKind::Proved,
            Self::Tested(_) => VerdictKind::Tested,
            Self::Differs(_) => VerdictKind::Differs,
            Self::Unknown(_) => VerdictKind::Unknown,
        }
    }

    /// What the runs have covered, if they found no difference.
    pub fn coverage(&self) -> Option<&Coverage> {
        match self {
            Self::Proved(_, coverage)
            | Self::Tested(coverage)
            | Self::Unknown(Reason::NotReached(coverage)) => Some(coverage),
            _ => None,
        }
    }

    /// Which changes from `original` to `revised` are checked. A proof checks them all.
    pub fn changes(&self, original: &Function, revised: &Function) -> Summary {
        let of_test = match self {
            Self::Differs(difference) => interp::Verdict::Differs(difference.clone()),
            Self::Unknown(Reason::NotRun(error)) => interp::Verdict::CouldNotRun(error.clone()),
            _ => {
                let mut coverage = self.coverage().cloned().unwrap_or_default();
                if self.kind() == VerdictKind::Proved {
                    coverage.unchecked.clear();
                }
                interp::Verdict::NoDifference(coverage)
            }
        };
        Summary::new(original, revised, &of_test)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.kind())?;
        match self {
            Self::Proved(..) => f.write_str("for every input on which the original is defined"),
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
    /// This crate or the interpreter has a bug.
    Panic,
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
            Self::Panic => "panic",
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
            Self::Panic => f.write_str("rtlssa has a bug, and panicked on this step"),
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
    /// The notes that the step has made false. They do not change the verdict, but a later pass may
    /// rely on them.
    pub false_notes: Vec<FalseNote>,
    /// Why there is no proof, if one was tried.
    pub unproved: Option<String>,
    /// Whether that attempt had a question for a solver, and no solver.
    pub needs_solver: bool,
    /// How the solver failed in that attempt.
    pub solver_error: Option<SolverError>,
}

impl Outcome {
    pub(crate) fn new(verdict: Verdict) -> Self {
        Self {
            verdict,
            false_notes: Vec::new(),
            unproved: None,
            needs_solver: false,
            solver_error: None,
        }
    }

    /// Makes the verdict `proved`, given a proof of each step on a way from the original to the revised
    /// function.
    pub fn prove_by_steps(&mut self, proofs: Vec<Proof>) {
        let mut proofs = proofs.into_iter();
        let Some(mut whole) = proofs.next() else { return };
        for assumption in proofs.flat_map(|proof| proof.assumptions) {
            if !whole.assumptions.contains(&assumption) {
                whole.assumptions.push(assumption);
            }
        }
        self.verdict = Verdict::Proved(whole, self.verdict.coverage().cloned().unwrap_or_default());
        self.unproved = None;
        self.needs_solver = false;
        self.solver_error = None;
    }

    /// The first `REG_EQUAL` note that is false. A false `REG_DEAD` or `REG_UNUSED` note is no fault by
    /// itself: many passes leave them stale, as one that needs them has GCC work them out afresh.
    pub fn false_equality(&self) -> Option<&FalseNote> {
        self.false_notes.iter().find(|note| note.kind == RegNoteKind::Equal)
    }

    /// Whether the versions differ, or a `REG_EQUAL` note is false.
    pub fn shows_fault(&self) -> bool {
        self.verdict.kind() == VerdictKind::Differs || self.false_equality().is_some()
    }
}
