//! What the modes of the condition codes are good for.

use crate::Code::{self, Eq, Ge, Geu, Gt, Gtu, Le, Leu, Lt, Ltu, Ne};
use crate::{Machine, Mode};

/// A mode of the condition codes, and the tests that are right after a `compare` of integers in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CompareMode {
    mode: Mode,
    /// One for each of `TESTS`.
    tests: [bool; 10],
    tests_against_zero: [bool; 10],
}

impl CompareMode {
    /// The comparisons of integers.
    pub(super) const TESTS: [Code; 10] = [Eq, Ne, Lt, Ge, Gt, Le, Ltu, Geu, Gtu, Leu];

    /// `tests_against_zero` are for a second operand of zero, and `tests` for any other.
    pub fn new(mode: Mode, tests: &[Code], tests_against_zero: &[Code]) -> Self {
        let among = |tests: &[Code]| Self::TESTS.map(|test| tests.contains(&test));
        Self { mode, tests: among(tests), tests_against_zero: among(tests_against_zero) }
    }

    /// The mode.
    pub fn mode(self) -> Mode {
        self.mode
    }

    /// Whether it serves the comparison `test`.
    pub fn supports(self, test: Code, is_against_zero: bool) -> bool {
        let tests = if is_against_zero { self.tests_against_zero } else { self.tests };
        Self::TESTS.iter().position(|&known| known == test).is_some_and(|index| tests[index])
    }
}

impl Machine {
    /// Whether `test` of the condition codes of `(compare:mode a b)` is that test of the integers
    /// `a` and `b`. On a machine that lists no modes, `CC` serves every test.
    pub fn compares_integers(&self, mode: Mode, test: Code, is_against_zero: bool) -> bool {
        if self.compare_modes.is_empty() {
            return mode == Mode::CC && CompareMode::TESTS.contains(&test);
        }
        let mut modes = self.compare_modes.iter();
        modes.any(|known| known.mode == mode && known.supports(test, is_against_zero))
    }
}

/// What the tests of a condition-code mode look at, compared with those of `CC`. GCC may set the
/// codes in one mode and test them in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlagsMeaning {
    /// Each test looks at the same flags.
    Plain,
    /// `ltu` and `geu` have changed places, as when a carry is the opposite of a borrow.
    InvertedCarry,
    /// Only the carry counts. `eq` is `ltu`, and `ne` is `geu`.
    Carry,
}

impl Machine {
    /// What the tests of `mode` look at, if that is known. `CC` and the
    /// [`compare_modes`](Self::compare_modes) are plain.
    pub fn flags_meaning(&self, mode: Mode) -> Option<FlagsMeaning> {
        if let Some(&(_, meaning)) = self.flags_meanings.iter().find(|(own, _)| *own == mode) {
            return Some(meaning);
        }
        let is_plain = mode == Mode::CC || self.compare_modes.iter().any(|it| it.mode() == mode);
        if is_plain { Some(FlagsMeaning::Plain) } else { None }
    }
}
