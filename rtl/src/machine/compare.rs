//! What the modes of the condition codes are good for.

use crate::Code::{self, Eq, Ge, Geu, Gt, Gtu, Le, Leu, Lt, Ltu, Ne};
use crate::Mode;

/// A mode of the condition codes, and the tests that are right after a `compare` of integers in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CompareMode {
    mode: Mode,
    tests: &'static [Code],
    tests_against_zero: &'static [Code],
}

impl CompareMode {
    pub(super) const EQUALITY: &[Code] = &[Eq, Ne];
    pub(super) const SIGN: &[Code] = &[Eq, Ne, Lt, Ge];
    pub(super) const SIGNED: &[Code] = &[Eq, Ne, Lt, Ge, Gt, Le];
    pub(super) const ALL: &[Code] = &[Eq, Ne, Lt, Ge, Gt, Le, Ltu, Geu, Gtu, Leu];

    /// `tests_against_zero` are for a second operand of zero, and `tests` for any other.
    pub fn new(mode: Mode, tests: &'static [Code], tests_against_zero: &'static [Code]) -> Self {
        Self { mode, tests, tests_against_zero }
    }

    pub(super) fn named(name: &str, tests: &'static [Code], against_zero: &'static [Code]) -> Self {
        Self::new(Mode::from_name(name).expect("the name is short"), tests, against_zero)
    }

    /// The mode.
    pub fn mode(self) -> Mode {
        self.mode
    }

    /// Whether it serves the comparison `test`.
    pub fn supports(self, test: Code, is_against_zero: bool) -> bool {
        let tests = if is_against_zero { self.tests_against_zero } else { self.tests };
        tests.contains(&test)
    }
}
