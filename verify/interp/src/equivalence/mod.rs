//! Testing two versions of a function against each other.
//!
//! The original runs first, making up its input as it goes and leaving a trace. The revised
//! function then runs on the same input, and each of its events is compared with that trace.
//!
//! `tester` makes the runs, and `search` chooses their inputs. A run takes place in a `world`, and
//! `driver` stands in for its callees. `changes` lists what the revised function has changed, and
//! `tracker` notes which of those changes each run has checked.

mod alias_sets;
mod budget;
mod causes;
mod chains;
mod changes;
mod cross_jumping;
mod driver;
mod excuse;
mod footprint;
mod history;
mod inputs;
mod interface;
mod memset;
mod notes;
mod pure;
mod random;
mod registers;
mod relation;
mod search;
mod setjmp;
mod shrink;
mod slice;
mod stack;
mod summary;
mod tables;
mod tester;
mod trace;
mod tracker;
mod undefined;
mod unmodelled;
mod verdict;
mod world;

use rtlssa_rtl::{Function, Mode, RegNo};

pub use self::changes::Change;
pub use self::inputs::{InputPlace, Suggestion};
pub use self::summary::Summary;
use self::tester::Tester;
pub use self::verdict::{Coverage, Difference, Gap, InputValue, Mismatch, Unchecked, Verdict};
use crate::{Data, RunError, Site, Unit};

/// A test of whether a revised function does what the original does.
///
/// Both run on the same registers and memory, and must agree in their results, calls, volatile
/// accesses and stores. Callees are not run: what they return is part of the input. The test is
/// one-sided, in that the revised function may do anything where the original's behaviour is
/// undefined. The two must lay out their frames alike if they hand out addresses in them.
///
/// To find no difference says nothing about a change that no run reached, so a test of a pass should
/// ask for [`Verdict::is_checked`].
///
/// ```
/// use rtlssa_interp::Equivalence;
///
/// let returning = |value: &str| {
///     let text = format!(
///         "(insn 1 0 2 2 (set (reg:SI 0 ax) {value}) -1 (nil))
///          (insn 2 1 0 2 (use (reg/i:SI 0 ax)) -1 (nil))"
///     );
///     rtlssa_rtl::read_str(&text).unwrap().remove(0)
/// };
/// let half = returning("(div:SI (reg:SI 5 di) (const_int 2))");
/// let shifted = returning("(ashiftrt:SI (reg:SI 5 di) (const_int 1))");
/// assert!(Equivalence::new().test(&half, &half).is_checked());
/// assert!(Equivalence::new().test(&half, &shifted).differs());
/// ```
#[derive(Clone, Debug)]
pub struct Equivalence<'d> {
    seed: u64,
    max_runs: Option<u32>,
    step_limit: u64,
    data: Option<&'d Data>,
    unit: Option<&'d Unit>,
    outputs: Vec<(RegNo, Mode)>,
    has_int_arguments: bool,
    suggestions: Vec<Suggestion>,
    effort: u32,
    lists_false_notes: bool,
    forces_branches: bool,
}

impl Default for Equivalence<'_> {
    fn default() -> Self {
        Self {
            seed: 0,
            max_runs: None,
            step_limit: 1000,
            data: None,
            unit: None,
            outputs: Vec::new(),
            has_int_arguments: false,
            suggestions: Vec::new(),
            effort: 1,
            lists_false_notes: false,
            forces_branches: false,
        }
    }
}

impl<'d> Equivalence<'d> {
    /// A test with the usual effort.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries other inputs. The same seed always gives the same verdict.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Makes at most so many runs, instead of a number that grows with the function. It also lifts
    /// the budget of steps, which is 3,000,000 or else 100 for each insn, times the effort.
    #[must_use]
    pub fn with_max_runs(self, runs: u32) -> Self {
        Self { max_runs: Some(runs), ..self }
    }

    /// Searches `factor` times as long as usual, which suits a small program.
    #[must_use]
    pub fn with_effort(self, factor: u32) -> Self {
        Self { effort: factor.max(1), ..self }
    }

    /// Lists the `REG_EQUAL`, `REG_DEAD` and `REG_UNUSED` notes that have become false, in
    /// [`Coverage::false_notes`] or [`Difference::false_notes`]. Otherwise a false `REG_EQUAL` note
    /// is a difference, and the others are not looked at.
    #[must_use]
    pub fn with_false_notes_listed(self) -> Self {
        Self { lists_false_notes: true, ..self }
    }

    /// Forces branches, in both versions alike, to reach the changes that no input has reached. That
    /// can make a change [tested](Verdict::is_tested). It never checks one, or shows a difference.
    #[must_use]
    pub fn with_forced_branches(self) -> Self {
        Self { forces_branches: true, ..self }
    }

    /// Tries these inputs first, such as the models that a solver has found.
    #[must_use]
    pub fn with_suggestions(self, suggestions: Vec<Suggestion>) -> Self {
        Self { suggestions, ..self }
    }

    /// Cuts an ordinary run of the original short after so many steps, instead of 1,000.
    #[must_use]
    pub fn with_step_limit(self, step_limit: u64) -> Self {
        Self { step_limit, ..self }
    }

    /// Takes read-only memory from `data`. That matters if a pass has folded a pooled constant.
    #[must_use]
    pub fn with_data(self, data: &'d Data) -> Self {
        Self { data: Some(data), ..self }
    }

    /// Relies on what `unit` knows: its data, what its functions destroy, and the types of their
    /// parameters.
    #[must_use]
    pub fn with_unit(self, unit: &'d Unit) -> Self {
        Self { unit: Some(unit), data: unit.data().or(self.data), ..self }
    }

    /// Compares one more register at the return, such as a pseudo that a snippet computes.
    #[must_use]
    pub fn with_output(mut self, reg: RegNo, mode: Mode) -> Self {
        self.outputs.push((reg, mode));
        self
    }

    /// The registers that [`with_output`](Self::with_output) has named.
    pub fn outputs(&self) -> &[(RegNo, Mode)] {
        &self.outputs
    }

    /// Passes only integers that are sign-extended from 32 bits. GCC's own `combine` needs this on
    /// RISC-V, as it relies on the types of arguments, which a dump does not show.
    #[must_use]
    pub fn with_int_arguments(self) -> Self {
        Self { has_int_arguments: true, ..self }
    }

    /// Looks for an input on which `revised` differs from `original`.
    pub fn test(&self, original: &Function, revised: &Function) -> Verdict {
        match Tester::new(self, original, revised) {
            Ok(tester) => tester.run(self),
            Err(fault) => Verdict::CouldNotRun(RunError { site: Site::new(original, None), fault }),
        }
    }
}
