//! What one pass did to one function, before and after it is judged.

use std::sync::Arc;

use rtlssa_diff::{Both, GccPass};
use rtlssa_rtl::{Function, FunctionName};

use crate::verdict::{Outcome, Reason, Verdict};

/// Two versions of a function from one compilation.
#[derive(Clone, Debug)]
pub struct Transition {
    /// The function's place among those of the compilation.
    pub function_index: usize,
    /// The pass that left the new version.
    pub pass: GccPass,
    /// The pass that left the old one.
    pub since: GccPass,
    /// The passes between the two that may have made the changes instead. There are seldom any.
    pub suspects: Vec<GccPass>,
    /// The function after each of the two.
    pub versions: Both<Arc<Function>>,
    /// How many times as long as usual the test should search.
    pub effort: u32,
}

/// The verdict on what a pass did to a function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The function's place among those of the compilation.
    pub function_index: usize,
    /// Its names.
    pub function: FunctionName,
    /// The pass.
    pub pass: GccPass,
    /// The pass whose result it is compared with, if any dump before it could be read.
    pub since: Option<GccPass>,
    /// The passes between the two that may have made the changes instead.
    pub suspects: Vec<GccPass>,
    /// The verdict.
    pub outcome: Outcome,
    /// The two versions. [`Findings`](crate::Findings) keeps them only if there is a fault to show.
    pub versions: Option<Both<Arc<Function>>>,
}

impl Step {
    pub(crate) fn new(transition: Transition, outcome: Outcome) -> Self {
        let Transition { function_index, pass, since, suspects, versions, .. } = transition;
        Self {
            function_index,
            function: versions.new.name().clone(),
            pass,
            since: Some(since),
            suspects,
            outcome,
            versions: Some(versions),
        }
    }

    /// The step of a pass whose result is not known.
    pub(crate) fn unseen(
        function_index: usize,
        function: FunctionName,
        pass: GccPass,
        since: Option<GccPass>,
        reason: Reason,
    ) -> Self {
        let outcome = Outcome::new(Verdict::Unknown(reason));
        Self {
            function_index,
            function,
            pass,
            since,
            suspects: Vec::new(),
            outcome,
            versions: None,
        }
    }
}
