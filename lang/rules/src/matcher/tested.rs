//! Testing a user's rules before they are applied.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Matcher;
use crate::{Counterexample, Place, Prover, Rules, Verdict};

/// The rules that are wrong on RTL, each with values that show it. It displays as a line for each.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct WrongRules(pub Vec<(Place, Counterexample)>);

impl fmt::Display for WrongRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (place, example)) in self.0.iter().enumerate() {
            let separator = if index == 0 { "" } else { "\n" };
            write!(f, "{separator}{place}: the rule is wrong on RTL: {example}")?;
        }
        Ok(())
    }
}

impl Matcher {
    /// A matcher of the rules in `files` and then the bundled ones, unless a short search finds one
    /// of the former wrong. That needs no solver, and is no proof.
    pub fn tested<'r>(files: impl IntoIterator<Item = &'r Rules>) -> Result<Self, WrongRules> {
        let files: Vec<_> = files.into_iter().collect();
        let bundled = Rules::bundled();
        let mut this = Self::new(files.iter().copied().chain([&bundled]));
        let cut: FxHashSet<_> = this.incomplete.iter().map(Arc::as_ptr).collect();
        let used: FxHashSet<_> =
            this.cases.iter().map(|case| Arc::as_ptr(&this.rules[case.rule].form)).collect();

        let prover = Prover::quick();
        let mut wrong = Vec::new();
        for rules in files {
            for form in rules.shared_forms().iter().filter(|form| form.predicate.is_none()) {
                let place = form.place().clone();
                let address = Arc::as_ptr(form);
                if cut.contains(&address) {
                    let doubt = "the rule expands too far, and is used only in part";
                    this.doubts.push((place.clone(), doubt.into()));
                    if !used.contains(&address) {
                        continue;
                    }
                }
                match prover.prove(rules, form) {
                    Verdict::Refuted(example) => wrong.push((place, example)),
                    Verdict::Unsupported(why) if !cut.contains(&address) => {
                        this.doubts.push((place, format!("the rule may never fire: {why}")));
                    }
                    _ => {}
                }
            }
        }
        if wrong.is_empty() { Ok(this) } else { Err(WrongRules(wrong)) }
    }

    /// The rules that [`tested`](Self::tested) expects not to fire as they are written, with why.
    pub fn doubts(&self) -> &[(Place, String)] {
        &self.doubts
    }
}
