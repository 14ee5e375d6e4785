//! The answers of the equivalence test.

use std::fmt;

use rtlssa_rtl::Machine;
use rtlssa_rtl::cfg::BlockId;

use super::changes::Change;
use super::inputs::{Input, InputPlace, UNCHANGING};
use crate::{FalseNote, RunError, Site};

/// How many input values a message lists.
const SHOWN_INPUTS: usize = 12;

/// What testing two functions against each other has found.
#[derive(Clone, Debug)]
#[must_use]
pub enum Verdict {
    /// They behave differently on some input.
    Differs(Box<Difference>),
    /// They behaved alike on every input that was tried. That may have left changes unchecked.
    NoDifference(Coverage),
    /// No run got far enough to compare anything.
    CouldNotRun(RunError),
}

impl Verdict {
    /// Whether a difference was found.
    pub fn differs(&self) -> bool {
        matches!(self, Self::Differs(_))
    }

    /// Whether no difference was found in runs that reached every change. Unlike [`Self::is_checked`],
    /// this does not ask that a compared value depended on each.
    pub fn is_tested(&self) -> bool {
        matches!(self, Self::NoDifference(coverage) if coverage.untested().next().is_none())
    }

    /// Whether no difference was found, although runs reached every change and compared its effect.
    pub fn is_checked(&self) -> bool {
        matches!(self, Self::NoDifference(coverage) if coverage.unchecked.is_empty())
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Differs(difference) => write!(f, "differs: {difference}"),
            Self::NoDifference(coverage) => write!(f, "no difference in {coverage}"),
            Self::CouldNotRun(error) => write!(f, "could not run: {error}"),
        }
    }
}

/// How much of the original a test has tried.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// The runs in which something was compared.
    pub runs: u32,
    /// Those of them that were compared to the very end.
    pub complete_runs: u32,
    /// The runs in which the original came to an end and the revised function did not. Steps decide
    /// nothing, so that is no difference, but it is what a new endless loop looks like.
    pub unfinished_runs: u32,
    /// The original's blocks that ran before something was compared.
    pub covered: Vec<BlockId>,
    /// How many blocks the original has, less the entry and the exit.
    pub blocks: usize,
    /// How many insns and edges the revised function has changed.
    pub changes: usize,
    /// Those of them about which the test shows nothing.
    pub unchecked: Vec<Unchecked>,
    /// The notes that have become false, [if they are listed](super::Equivalence::with_false_notes_listed).
    pub false_notes: Vec<FalseNote>,
}

impl Coverage {
    /// The changes that keep the verdict from being [tested](Verdict::is_tested).
    pub fn untested(&self) -> impl Iterator<Item = &Unchecked> {
        let is_tested = |gap| matches!(gap, Gap::Undefined | Gap::Unobserved);
        self.unchecked.iter().filter(move |unchecked| !is_tested(unchecked.gap))
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} runs, covering {} of {} blocks", self.runs, self.covered.len(), self.blocks)?;
        if self.unfinished_runs > 0 {
            write!(f, "; in {} runs only the original came to an end", self.unfinished_runs)?;
        }
        if let Some(first) = self.unchecked.first() {
            let count = self.unchecked.len();
            write!(
                f,
                "; {count} of {} changes are not checked, such as the {first}",
                self.changes
            )?;
        }
        Ok(())
    }
}

/// A change that the test has not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unchecked {
    /// The change.
    pub change: Change,
    /// Why it is not checked.
    pub gap: Gap,
    /// What stopped a run that might have checked it.
    pub stop: Option<RunError>,
}

impl fmt::Display for Unchecked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.change, self.gap)?;
        if let Some(stop) = &self.stop {
            write!(f, " (a run stopped {stop})")?;
        }
        Ok(())
    }
}

/// Why a change is not checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Gap {
    /// No run of the function got far enough to compare anything.
    NotRun,
    /// No run reached the change.
    NotReached,
    /// A run reached it, and stopped before its effect was compared.
    CutShort,
    /// It gave an undefined value.
    Undefined,
    /// It ran, but nothing that was compared depended on it.
    Unobserved,
    /// It may be wrong because of this, which runs leave out.
    Unmodelled(&'static str),
}

impl Gap {
    /// One word for the kind of reason, such as `not_reached`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotRun => "not_run",
            Self::NotReached => "not_reached",
            Self::CutShort => "cut_short",
            Self::Undefined => "undefined",
            Self::Unobserved => "unobserved",
            Self::Unmodelled(_) => "unmodelled",
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotRun => "the function could not be run",
            Self::NotReached => "no run reached the change",
            Self::CutShort => "runs stopped before the effect was compared",
            Self::Undefined => "the value was undefined",
            Self::Unobserved => "nothing that was compared depended on the change",
            Self::Unmodelled(what) => return write!(f, "runs do not model {what}"),
        })
    }
}

/// One value of an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputValue {
    /// Where it appears.
    pub place: InputPlace,
    /// How many bits it has.
    pub width: u32,
    /// The value.
    pub bits: u128,
    register_name: Option<String>,
}

impl InputValue {
    pub(super) fn new(&Input { place, width, bits, .. }: &Input, machine: &Machine) -> Self {
        let register_name = match place {
            InputPlace::Register(reg) | InputPlace::UpperBits { reg, .. } => {
                machine.reg_name(reg).map(str::to_owned)
            }
            _ => None,
        };
        Self { place, width, bits, register_name }
    }
}

impl fmt::Display for InputValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.place, &self.register_name) {
            (InputPlace::UpperBits { start, .. }, Some(name)) => {
                write!(f, "{name} from bit {start}")
            }
            (InputPlace::UpperBits { reg, start }, None) => write!(f, "{reg} from bit {start}"),
            (_, Some(name)) => f.write_str(name),
            (InputPlace::Register(reg), _) => reg.fmt(f),
            (InputPlace::Memory { address, calls: 0 | UNCHANGING }, _) => {
                write!(f, "[{address:#x}]:{}", self.width)
            }
            (InputPlace::Memory { address, calls }, _) => {
                write!(f, "[{address:#x}]:{} after call {calls}", self.width)
            }
            (InputPlace::Result, _) => f.write_str("result"),
            (InputPlace::Throws, _) => f.write_str("throws"),
            (InputPlace::ComesBack, _) => f.write_str("longjmp"),
        }?;
        write!(f, " = {:#x}", self.bits)
    }
}

/// One thing that the two versions do differently.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// What is compared, such as "at the return, ax:DI".
    pub what: String,
    /// What the original has or does, such as "0x1" or "a call".
    pub original: String,
    /// The same for the revised function.
    pub revised: String,
}

/// An input on which two functions differ. The alternate form, `{:#}`, prints all of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// What the revised function does, against what the original did.
    pub description: String,
    /// Where the original was then.
    pub original: Site,
    /// Where the revised function was.
    pub revised: Site,
    /// The input, in the order in which the functions read it.
    pub input: Vec<InputValue>,
    /// The notes that have become false, [if they are listed](super::Equivalence::with_false_notes_listed).
    pub false_notes: Vec<FalseNote>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.revised, self.description)?;
        if let Some(uid) = self.original.insn {
            write!(f, " (the original is at insn {uid})")?;
        }
        let shown = if f.alternate() { self.input.len() } else { SHOWN_INPUTS };
        for (index, value) in self.input.iter().take(shown).enumerate() {
            write!(f, "{} {value}", if index == 0 { "; the input is" } else { "," })?;
        }
        match self.input.len().saturating_sub(shown) {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}
