//! What `-fdump-rtl-combine-details` says that the combiner tried.

use std::fmt::Write;
use std::path::Path;

use crate::read;

/// The combiner's work on one function.
#[derive(Clone, Debug, Default)]
pub struct CombineLog {
    /// The function's assembler name.
    pub function: String,
    /// Each group of insns that it tried to join, in order.
    pub combinations: Vec<Combination>,
}

/// One group of insns, and what came of it.
#[derive(Clone, Debug, Default)]
pub struct Combination {
    /// The uids, ending with that of the insn that the others are folded into.
    pub insns: Vec<u32>,
    /// The patterns put to `recog`.
    pub attempts: Vec<Attempt>,
    /// The verdict on cost, if it came to that.
    pub decision: Option<CostDecision>,
    /// An insn outside the group that was rewritten with it: the user of a comparison.
    pub other: Option<u32>,
}

/// A pattern, and `recog`'s bare verdict on it.
#[derive(Clone, Debug)]
pub struct Attempt {
    /// The pattern as RTL text.
    pub pattern: String,
    /// Whether it matched, perhaps with clobbers still to be added.
    pub is_match: bool,
}

/// Whether new insns were judged to cost no more than the old ones.
#[derive(Clone, Debug, Default)]
pub struct CostDecision {
    /// Whether the combination was made.
    pub is_allowed: bool,
    /// GCC's cost of each insn of the group; 0 is unknown.
    pub old_costs: Vec<u32>,
    /// GCC's cost of the one or two insns that replace them.
    pub new_costs: Vec<u32>,
}

impl CombineLog {
    pub(crate) fn read(dump: &Path) -> Vec<Self> {
        let bytes = read(dump);
        let text = String::from_utf8_lossy(&bytes);
        let mut logs: Vec<Self> = Vec::new();
        let mut lines = text.lines().peekable();
        while let Some(line) = lines.next() {
            if let Some(header) = line.strip_prefix(";; Function ") {
                let names = header.split(", funcdef_no").next().unwrap_or(header);
                let function = names.rsplit('(').next().unwrap_or(names).into();
                logs.push(Self { function, combinations: Vec::new() });
            }
            let Some(log) = logs.last_mut() else { continue };
            if let Some(insns) = line.strip_prefix("Trying ") {
                log.combinations.push(Combination { insns: numbers(insns), ..Default::default() });
            }
            let Some(combination) = log.combinations.last_mut() else { continue };
            if line.ends_with(" this instruction:") {
                let mut pattern = lines.next().unwrap_or_default().to_owned();
                while let Some(more) = lines.next_if(|line| line.starts_with([' ', '\t'])) {
                    pattern.extend(["\n", more]);
                }
                combination.attempts.push(Attempt { pattern, is_match: line.starts_with('S') });
            } else {
                combination.note(line);
            }
        }
        logs
    }

    /// Every attempt in order, with its combination.
    pub fn attempts(&self) -> impl Iterator<Item = (&Combination, &Attempt)> {
        self.combinations.iter().flat_map(|combination| {
            combination.attempts.iter().map(move |attempt| (combination, attempt))
        })
    }

    /// The patterns of all the attempts, as insns that a reader of RTL takes for a snippet.
    pub fn snippet(&self) -> String {
        let mut text = String::new();
        for (uid, (_, attempt)) in (1_000_000..).zip(self.attempts()) {
            _ = writeln!(text, "(insn {uid} 0 0 2 {} -1 (nil))", attempt.pattern);
        }
        text
    }
}

impl Combination {
    fn note(&mut self, line: &str) {
        let terms = || numbers(line.split('=').next().unwrap_or(line));
        if line.starts_with("allowing combination") || line.starts_with("rejecting combination") {
            let is_allowed = line.starts_with('a');
            self.decision = Some(CostDecision { is_allowed, ..Default::default() });
        } else if let Some(decision) = &mut self.decision {
            if line.starts_with("original costs") {
                decision.old_costs = terms();
            } else if line.starts_with("replacement cost") {
                decision.new_costs = terms();
            } else if let Some(insn) = line.strip_prefix("modifying other_insn") {
                self.other = numbers(insn).first().copied();
            }
        }
    }
}

fn numbers(text: &str) -> Vec<u32> {
    text.split(|char: char| !char.is_ascii_digit()).filter_map(|word| word.parse().ok()).collect()
}
