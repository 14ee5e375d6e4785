//! Choosing functions by name.

use std::collections::BTreeSet;

use crate::rtl::FunctionName;
use glob::Pattern;

const SUGGESTIONS: usize = 3;
const LEAST_SIMILARITY: f64 = 0.75;

struct Wish {
    name: String,
    /// `None` for a name such as `operator[]`, which is no valid glob.
    glob: Option<Pattern>,
    is_met: bool,
}

/// The `-f` options, and the names that they passed over.
pub(crate) struct Selection {
    wishes: Vec<Wish>,
    others: BTreeSet<String>,
}

impl Selection {
    pub(crate) fn new(names: &[String]) -> Self {
        let wish = |name: &String| Wish {
            name: name.clone(),
            glob: Pattern::new(name).ok(),
            is_met: false,
        };
        Self { wishes: names.iter().map(wish).collect(), others: BTreeSet::new() }
    }

    pub(crate) fn admits(&mut self, function: &FunctionName) -> bool {
        let mut is_wanted = self.wishes.is_empty();
        for wish in &mut self.wishes {
            let matches = |alias: &str| {
                alias == wish.name || wish.glob.as_ref().is_some_and(|it| it.matches(alias))
            };
            if function.aliases().into_iter().any(matches) {
                (wish.is_met, is_wanted) = (true, true);
            }
        }
        if self.wishes.iter().any(|wish| !wish.is_met) {
            self.others.extend([function.source.clone(), function.assembler.clone()]);
        }
        is_wanted
    }

    /// A message for each name that no function had.
    pub(crate) fn complaints(&self) -> impl Iterator<Item = String> {
        self.wishes.iter().filter(|wish| !wish.is_met).map(|Wish { name, .. }| {
            let mut near: Vec<_> =
                self.others.iter().map(|other| (similarity(name, other), other)).collect();
            near.retain(|&(similarity, _)| similarity >= LEAST_SIMILARITY);
            near.sort_by(|a, b| b.0.total_cmp(&a.0));
            let near: Vec<_> =
                near.iter().take(SUGGESTIONS).map(|(_, other)| format!("`{other}`")).collect();
            match near.as_slice() {
                [] => format!("no function is called `{name}`"),
                near => {
                    format!("no function is called `{name}`; did you mean {}?", near.join(" or "))
                }
            }
        })
    }
}

/// From 0 to 1. A name that holds the other, as `Shape::area` holds `area`, is always near.
fn similarity(wanted: &str, other: &str) -> f64 {
    let (wanted, other) = (wanted.to_lowercase(), other.to_lowercase());
    let floor = if other.contains(&wanted) { LEAST_SIMILARITY } else { 0.0 };
    strsim::jaro_winkler(&wanted, &other).max(floor)
}
