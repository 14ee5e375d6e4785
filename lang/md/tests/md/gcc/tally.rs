//! Counting answers, and keeping an example of each kind of disagreement.

use std::collections::HashMap;
use std::env;
use std::fmt::Display;

use rtlssa_rtl::Arch;

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) right: u32,
    pub(crate) wrong: u32,
    pub(crate) unknown: u32,
    /// For each kind, how often it was seen and its shortest example.
    kinds: HashMap<String, (u32, String)>,
}

impl Tally {
    pub(crate) fn add_wrong(&mut self, kind: impl Display, example: impl Display) {
        self.wrong += 1;
        self.keep(format!("wrong: {kind}"), example);
    }

    pub(crate) fn add_unknown(&mut self, kind: impl Display, example: impl Display) {
        self.unknown += 1;
        self.keep(format!("unknown: {kind}"), example);
    }

    fn keep(&mut self, kind: String, example: impl Display) {
        let (count, shortest) = self.kinds.entry(kind).or_default();
        *count += 1;
        if *count <= 20 {
            let example = example.to_string();
            if shortest.is_empty() || example.len() < shortest.len() {
                *shortest = example;
            }
        }
    }

    pub(crate) fn total(&self) -> u32 {
        self.right + self.wrong + self.unknown
    }

    /// Prints the counts, and complains unless `percent` of the answers are right.
    pub(crate) fn report(&self, arch: Arch, what: &str, percent: f64) -> Option<String> {
        let Self { right, wrong, unknown, .. } = self;
        let share = 100.0 * f64::from(*right) / f64::from(self.total().max(1));
        let line = format!(
            "{}: {what}: {share:.2}% ({right} right, {wrong} wrong, {unknown} unknown)",
            arch.name()
        );
        let mut kinds: Vec<_> = self.kinds.iter().collect();
        kinds.sort_by_key(|(kind, (count, _))| (u32::MAX - count, *kind));
        kinds.truncate(env::var("RTLSSA_SHOW").map_or(0, |count| count.parse().unwrap()));
        let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let kinds = kinds.iter().map(|(kind, (count, example))| {
            format!("\n{count:7} {kind}\n          {}", one_line(example))
        });
        println!("{line}{}", kinds.collect::<String>());
        (share < percent).then(|| format!("{line}: below {percent}%"))
    }
}

/// Complains if more than 0.05% of the definite answers are wrong.
pub(crate) fn check_definite(arch: Arch, tallies: &[&Tally]) -> Option<String> {
    let sum = |count: fn(&Tally) -> u32| tallies.iter().copied().map(count).sum();
    let definite = Tally {
        right: sum(|tally| tally.right),
        wrong: sum(|tally| tally.wrong),
        ..Tally::default()
    };
    definite.report(arch, "definite answers", 99.95)
}

/// The codes of an expression down to `depth`, by which examples are grouped.
pub(crate) fn shape(expr: rtlssa_rtl::Expr<'_>, depth: u32) -> String {
    let parts = expr.operands().filter(|_| depth > 0).map(|operand| shape(operand, depth - 1));
    match parts.collect::<Vec<_>>().join(" ") {
        parts if parts.is_empty() => expr.code().name().into(),
        parts => format!("({} {parts})", expr.code().name()),
    }
}
