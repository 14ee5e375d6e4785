//! Choosing functions by name.

use std::collections::BTreeSet;

use glob::Pattern;

use crate::rtl::FunctionName;

const SUGGESTIONS: usize = 3;
const LEAST_SIMILARITY: f64 = 0.75;

/// One `-f` option.
struct Request {
    name: String,
    /// `None` for a name such as `operator[]`, which is no valid glob.
    glob: Option<Pattern>,
    is_met: bool,
}

/// The `-f` options, and the names that they passed over.
pub(crate) struct Selection {
    requests: Vec<Request>,
    others: BTreeSet<String>,
}

impl Selection {
    pub(crate) fn new(names: &[String]) -> Self {
        let request = |name: &String| Request {
            name: name.clone(),
            glob: Pattern::new(name).ok(),
            is_met: false,
        };
        Self { requests: names.iter().map(request).collect(), others: BTreeSet::new() }
    }

    pub(crate) fn admits(&mut self, function: &FunctionName) -> bool {
        let mut is_wanted = self.requests.is_empty();
        for request in &mut self.requests {
            let matches = |alias: &str| {
                alias == request.name
                    || request.glob.as_ref().is_some_and(|glob| glob.matches(alias))
            };
            if function.aliases().into_iter().any(matches) {
                request.is_met = true;
                is_wanted = true;
            }
        }
        if self.requests.iter().any(|request| !request.is_met) {
            self.others.extend([function.source.clone(), function.assembler.clone()]);
        }
        is_wanted
    }

    /// A message for each name that no function had.
    pub(crate) fn complaints(&self) -> impl Iterator<Item = String> {
        let unmet = self.requests.iter().filter(|request| !request.is_met);
        unmet.map(|request| self.complaint(&request.name))
    }

    fn complaint(&self, name: &str) -> String {
        let mut near: Vec<_> =
            self.others.iter().map(|other| (similarity(name, other), other)).collect();
        near.retain(|&(similarity, _)| similarity >= LEAST_SIMILARITY);
        near.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let near: Vec<_> =
            near.iter().take(SUGGESTIONS).map(|(_, other)| format!("`{other}`")).collect();
        if near.is_empty() {
            return format!("no function is called `{name}`");
        }
        format!("no function is called `{name}`; did you mean {}?", near.join(" or "))
    }
}

/// From 0 to 1. A name that holds the other, as `Shape::area` holds `area`, is always near.
fn similarity(wanted: &str, other: &str) -> f64 {
    let (wanted, other) = (wanted.to_lowercase(), other.to_lowercase());
    let floor = if other.contains(&wanted) { LEAST_SIMILARITY } else { 0.0 };
    strsim::jaro_winkler(&wanted, &other).max(floor)
}
