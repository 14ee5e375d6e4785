//! The combinations that GCC accepted or rejected on cost. We price both sides ourselves.

use std::collections::HashMap;
use std::fmt::Write;

use rtlssa_rtl::{Expr, Target};

use super::attempts::Replay;
use super::setting::{Program, Setting};
use super::tally::{Tally, shape};

#[derive(Default)]
struct Tallies {
    allowed: Tally,
    rejected: Tally,
    /// The price of each replacement.
    prices: Tally,
}

impl Tallies {
    fn add(&mut self, setting: &Setting, replay: &Replay<'_>) {
        let mut current: HashMap<u32, Expr<'_>> =
            replay.insns.iter().map(|(&uid, insn)| (uid, insn.pattern())).collect();
        let mut patterns = replay.patterns.iter().copied();
        for combination in &replay.log.combinations {
            let tried: Vec<_> = combination.attempts.iter().zip(&mut patterns).collect();
            let Some(decision) = &combination.decision else { continue };
            let &[.., second, last] = &combination.insns[..] else { continue };
            let mut matched: Vec<_> = tried
                .iter()
                .filter(|attempt| attempt.0.is_match)
                .map(|attempt| attempt.1)
                .collect();
            if let Some(other) = combination.other {
                current.extend(matched.pop().map(|pattern| (other, pattern)));
            }
            // A move of a register to itself is kept though it does not match.
            let unmatched = tried.last().map(|attempt| attempt.1).filter(|_| matched.is_empty());
            matched.extend(unmatched);
            let new = &matched[matched.len().saturating_sub(decision.new_costs.len())..];
            let old: Vec<_> = combination.insns.iter().map(|uid| current[uid]).collect();

            let context = replay.context(last);
            let price = |pattern| setting.real.cost(pattern, &context).map(|cost| cost.0);
            // The logged figure may take in an insn outside the group.
            let logged = decision.new_costs.iter().filter(|_| combination.other.is_none());
            for (&pattern, &gcc) in new.iter().zip(logged).filter(|pair| *pair.1 > 0) {
                match price(pattern) {
                    Some(ours) if ours == gcc => self.prices.right += 1,
                    ours => self.prices.add_wrong(
                        format!("{ours:?} for {gcc}, {:?}, {}", context.goal, shape(pattern, 2)),
                        pattern,
                    ),
                }
            }

            // As for GCC, an unknown cost is no reason to refuse.
            let sum = |patterns: &[_]| patterns.iter().map(|&pattern| price(pattern)).sum();
            let (before, after): (Option<u32>, Option<u32>) = (sum(&old), sum(new));
            let is_allowed = before.zip(after).is_none_or(|(before, after)| after <= before);
            let tally = if decision.is_allowed { &mut self.allowed } else { &mut self.rejected };
            if is_allowed == decision.is_allowed {
                tally.right += 1;
            } else {
                let mut example = format!("{:?} {decision:?}", context.goal);
                for &pattern in old.iter().chain(new) {
                    _ = write!(example, " || {:?} {pattern}", price(pattern));
                }
                tally.add_wrong(
                    new.last().map(|&pattern| shape(pattern, 2)).unwrap_or_default(),
                    example,
                );
            }
            if decision.is_allowed {
                current.extend([last, second].into_iter().zip(new.iter().copied().rev()));
            }
        }
    }
}

fn check(setting: &Setting) -> Vec<String> {
    let mut tallies = Tallies::default();
    for source in &setting.sources {
        Replay::each(setting, source, |replay| tallies.add(setting, replay));
    }
    // Nearly all are allowed, so each direction must reach the mark by itself.
    let complaints = [
        tallies.allowed.report(setting.arch, "allowed on cost", 90.0),
        tallies.rejected.report(setting.arch, "rejected on cost", 80.0),
        tallies.prices.report(setting.arch, "equal costs of replacements", 80.0),
    ];
    complaints.into_iter().flatten().collect()
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn a_part_of_lua() {
    Setting::check_each(Program::PartOfLua, check);
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_lua() {
    Setting::check_each(Program::Lua, check);
}

#[test]
#[ignore = "needs GCC 12 with its source and plugin headers"]
fn long_sqlite() {
    Setting::check_each(Program::Sqlite, check);
}
