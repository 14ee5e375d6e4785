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

    /// The user and system time of `timer` in a report of `-ftime-report-details`: `own_ns`, and
    /// `whole_ns` with the timers that ran directly inside it. GCC omits a timer that got no tick.
    pub fn from_report(report: &str, timer: &str) -> Self {
        assert!(report.contains("Time variable"), "no report in {report:?}");
        let rows = report.lines().filter_map(|line| line.split_once(':'));
        let mut rows = rows.skip_while(|(name, _)| name.trim() != timer);
        let nanoseconds = |(_, columns): (&str, &str)| {
            let seconds = columns.split_whitespace().filter_map(|word| word.parse::<f64>().ok());
            (seconds.take(2).sum::<f64>() * 1e9).round() as u64
        };
        let own = rows.next().map_or(0, nanoseconds);
        let inner: u64 = rows.take_while(|(name, _)| name.contains("`-")).map(nanoseconds).sum();
        Self([("own_ns".into(), own), ("whole_ns".into(), own + inner)].into())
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

    #[test]
    fn a_timer_has_only_its_own_inner_ones() {
        let report = "Time variable   usr   sys   wall   GGC
            tree pass :   9.00 ( 90%)   0.00 (  0%)   9.00 ( 90%)    15k (  0%)
            pass      :   0.25 (  2%)   0.01 (100%)   0.70 (  7%)     0  (  0%)
            `- inner  :   0.10 (  1%)   0.00 (  0%)   0.10 (  1%)  1912  (  0%)
            next      :   0.30 (  3%)   0.00 (  0%)   0.30 (  3%)     0  (  0%)
            `- inner  :   0.20 (  2%)   0.00 (  0%)   0.20 (  2%)     0  (  0%)";
        let times = Times::from_report(report, "pass");
        assert_eq!((times.get("own_ns"), times.get("whole_ns")), (260_000_000, 360_000_000));
    }
}
