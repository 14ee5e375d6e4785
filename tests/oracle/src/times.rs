//! The times that the probe and `rtlssa-dump --time` report.

use std::collections::BTreeMap;
use std::iter::Sum;

/// Named counts and nanoseconds. Times of several runs add up key by key.
#[derive(Clone, Debug, Default)]
pub struct Times(BTreeMap<String, u64>);

impl Times {
    /// The whole numbers in the last line of `output` that is a flat JSON object.
    pub fn from_json(output: &str) -> Self {
        let object =
            output.lines().rev().find_map(|line| line.strip_prefix('{')?.strip_suffix('}'));
        let members = object.unwrap_or_else(|| panic!("no line of JSON in {output:?}")).split(',');
        let number = |member: &str| {
            let (key, value) = member.split_once(':')?;
            Some((key.trim().trim_matches('"').to_owned(), value.trim().parse().ok()?))
        };
        Self(members.filter_map(number).collect())
    }

    /// For each key, the smaller number of the two runs.
    pub fn best_of(mut self, other: Self) -> Self {
        for (key, value) in &mut self.0 {
            *value = other.get(key).min(*value);
        }
        self
    }

    /// The number called `key`, which must be there.
    pub fn get(&self, key: &str) -> u64 {
        *self.0.get(key).unwrap_or_else(|| panic!("no {key} in {self:?}"))
    }
}

impl Sum for Times {
    fn sum<I: Iterator<Item = Self>>(runs: I) -> Self {
        let mut total = Self::default();
        for (key, value) in runs.flat_map(|run| run.0) {
            *total.0.entry(key).or_default() += value;
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_add_up() {
        let runs =
            ["a warning\n{\"gcc\":\"12.2.0\",\"insns\":3}\n", r#"{ "insns": 4, "dom_ns": 9 }"#];
        let total: Times = runs.into_iter().map(Times::from_json).sum();
        assert_eq!((total.get("insns"), total.get("dom_ns")), (7, 9));
    }
}
