//! The steps of one compilation, and a second look at those that are unknown.

use std::collections::BTreeMap;

use rtlssa_diff::Both;
use rtlssa_interp::Gap;

use crate::step::{Step, Transition};
use crate::verdict::{Reason, Verdict, VerdictKind};

/// Gathers the steps of one compilation, which must come in the order of the passes.
///
/// If one version of a function cannot be run, the steps to it and from it are both `unknown`, and a
/// fault in either would go unnoticed. So it also makes [bridges](Self::take_bridges) over such versions.
#[derive(Debug, Default)]
pub struct Findings {
    functions: BTreeMap<usize, OfFunction>,
    bridges: Vec<Transition>,
}

#[derive(Debug, Default)]
struct OfFunction {
    steps: Vec<Step>,
    /// From before the latest steps in which runs were stopped, to after them.
    span: Option<Transition>,
}

impl Findings {
    /// No steps yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next step of some function.
    pub fn add(&mut self, mut step: Step) {
        let function = self.functions.entry(step.function_index).or_default();
        // A step whose result was not seen has no versions, and neither starts nor ends a span.
        if step.versions.is_some() && !has_stopped_runs(&step.outcome.verdict) {
            self.bridges.extend(function.take_bridge());
        } else if let (Some(versions), Some(since)) = (&step.versions, &step.since) {
            function.span = Some(match function.span.take() {
                Some(span) => Transition {
                    pass: step.pass.clone(),
                    suspects: [span.suspects, vec![span.pass], step.suspects.clone()].concat(),
                    versions: Both { old: span.versions.old, new: versions.new.clone() },
                    ..span
                },
                None => Transition {
                    function_index: step.function_index,
                    pass: step.pass.clone(),
                    since: since.clone(),
                    suspects: step.suspects.clone(),
                    versions: versions.clone(),
                    effort: 1,
                },
            });
        }
        if step.outcome.verdict.kind() != VerdictKind::Differs {
            step.versions = None;
        }
        function.steps.push(step);
    }

    /// After the last step: a transition across each series of steps in which runs were stopped.
    pub fn take_bridges(&mut self) -> Vec<Transition> {
        let mut bridges = std::mem::take(&mut self.bridges);
        bridges.extend(self.functions.values_mut().filter_map(OfFunction::take_bridge));
        bridges
    }

    /// Takes the verdict on a bridge. If it is `differs`, it replaces that of the bridge's last pass.
    pub fn add_bridge(&mut self, bridge: Step) {
        if bridge.outcome.verdict.kind() == VerdictKind::Differs
            && let Some(function) = self.functions.get_mut(&bridge.function_index)
            && let Some(step) = function.steps.iter_mut().find(|step| step.pass == bridge.pass)
        {
            *step = bridge;
        }
    }

    /// The steps by function, and then in the order of the passes.
    pub fn into_steps(self) -> Vec<Step> {
        self.functions.into_values().flat_map(|function| function.steps).collect()
    }
}

impl OfFunction {
    /// Ends the span. One of a single step has been judged already.
    fn take_bridge(&mut self) -> Option<Transition> {
        let span = self.span.take()?;
        if span.suspects.is_empty() { None } else { Some(span) }
    }
}

/// Whether the verdict is unknown for a reason that the versions around it may not share. Code that
/// no input reached would be just as hard to reach in them.
fn has_stopped_runs(verdict: &Verdict) -> bool {
    match verdict {
        Verdict::Unknown(Reason::NotReached(coverage)) => {
            coverage.unfinished_runs > 0
                || coverage.unchecked.iter().any(|change| change.gap == Gap::CutShort)
        }
        Verdict::Unknown(Reason::NotRun(_) | Reason::FollowsGap | Reason::Panic) => true,
        _ => false,
    }
}
