//! Mutated rules, judged by an evaluator that shares no code with the prover.

use std::collections::BTreeSet;
use std::time::Duration;

use rtlssa_oracle::parallel_map;
use rtlssa_rules::{Semantics, Verdict};

use super::{judge, with_z3};

/// Each holds for signed and unsigned numbers that wrap. They are in prefix form.
const SEEDS: [&str; 12] = [
    "minus plus x y y = x",
    "plus bit_and x y bit_ior x y = plus x y",
    "minus bit_ior x y bit_xor x y = bit_and x y",
    "bit_xor bit_ior x y bit_and x y = bit_xor x y",
    "plus bit_not x 1 = negate x",
    "bit_not minus x y = plus bit_not x y",
    "plus min x y max x y = plus x y",
    "min bit_not x bit_not y = bit_not max x y",
    "mult x -1 = negate x",
    "rshift bit_and x -1 y = rshift x y",
    "trunc_div max x x 1 = abs plus x 0",
    "cond lt x y x y = min x y",
];
const BINARY: [&str; 18] = [
    "plus",
    "minus",
    "mult",
    "trunc_div",
    "floor_div",
    "ceil_div",
    "round_div",
    "exact_div",
    "trunc_mod",
    "floor_mod",
    "min",
    "max",
    "bit_and",
    "bit_ior",
    "bit_xor",
    "lshift",
    "rshift",
    "lrotate",
];
const KINDS: [&[&str]; 4] = [
    &BINARY,
    &["negate", "bit_not", "abs"],
    &["lt", "le", "gt", "eq", "ne"],
    &["x", "y", "0", "1", "-1"],
];

fn arity(word: &str) -> usize {
    KINDS.iter().position(|kind| kind.contains(&word)).map_or(3, |kind| [2, 1, 2, 0][kind])
}

struct Bytes {
    is_signed: bool,
    semantics: Semantics,
    /// Trees are under `-fwrapv`, and RTL is for a machine that truncates counts.
    defines_more: bool,
    variables: [i32; 2],
}

impl Bytes {
    fn wrapped(&self, value: i32) -> i32 {
        if self.is_signed { (value as i8).into() } else { (value as u8).into() }
    }

    /// `None` if it is undefined.
    fn value<'w>(&self, words: &mut impl Iterator<Item = &'w str>) -> Option<i32> {
        let word = words.next().unwrap();
        let [a, b, c] =
            [0, 1, 2].map(|index| if index < arity(word) { self.value(words) } else { Some(0) });
        let is_tree = self.semantics == Semantics::Tree;
        if word == "cond" {
            if is_tree && (b.is_none() || c.is_none()) {
                return None;
            }
            return if a? != 0 { b } else { c };
        }
        let (a, b) = (a?, b?);
        let is_division = word.ends_with("_div") || word.ends_with("_mod");
        let wraps = !is_tree || self.defines_more && !is_division;
        let truncates = !is_tree && self.defines_more;
        let count =
            || u32::try_from(if truncates { b & 7 } else { b }).ok().filter(|&count| count < 8);
        let quotient =
            |round: fn(f64) -> f64| (b != 0).then(|| round(f64::from(a) / f64::from(b)) as i32);
        let rest = |round| {
            quotient(round)
                .filter(|&whole| wraps || whole == self.wrapped(whole))
                .map(|whole| a - whole * b)
        };
        let exact = match word {
            "x" | "y" => self.variables[usize::from(word == "y")],
            "plus" => a + b,
            "minus" => a - b,
            "mult" => a * b,
            "negate" => -a,
            "abs" => a.abs(),
            "trunc_div" => quotient(f64::trunc)?,
            "floor_div" => quotient(f64::floor)?,
            "ceil_div" => quotient(f64::ceil)?,
            "round_div" => quotient(f64::round)?,
            "exact_div" => quotient(f64::trunc).filter(|whole| whole * b == a)?,
            "trunc_mod" => rest(f64::trunc)?,
            "floor_mod" => rest(f64::floor)?,
            "min" => a.min(b),
            "max" => a.max(b),
            "bit_and" => a & b,
            "bit_ior" => a | b,
            "bit_xor" => a ^ b,
            "bit_not" => !a,
            "lshift" => self.wrapped(a << count()?),
            "rshift" => a >> count()?,
            "lrotate" => self
                .wrapped((a as u8).rotate_left(if is_tree { b as u32 } else { count()? }).into()),
            "lt" => (a < b).into(),
            "le" => (a <= b).into(),
            "gt" => (a > b).into(),
            "eq" => (a == b).into(),
            "ne" => (a != b).into(),
            number => number.parse().unwrap(),
        };
        Some(self.wrapped(exact)).filter(|&cut| cut == exact || !self.is_signed || wraps)
    }
}

fn is_wrong_for_bytes((pattern, result): (&[&str], &[&str]), semantics: Semantics) -> bool {
    // A count that is a constant is never truncated.
    let has_constant = pattern.iter().chain(result).any(|word| word.parse::<i32>().is_ok());
    let dialects = if semantics == Semantics::Rtl && has_constant { 1 } else { 2 };
    (0..dialects << 17).any(|number: i32| {
        let (is_signed, defines_more) = (number & 1 == 1, number >> 17 == 1);
        let mut bytes = Bytes { is_signed, semantics, defines_more, variables: [0; 2] };
        bytes.variables = [number >> 1, number >> 9].map(|value| bytes.wrapped(value));
        let [before, after] =
            [pattern, result].map(|words| bytes.value(&mut words.iter().copied()));
        before.is_some() && before != after
    })
}

fn text<'w>(words: &mut impl Iterator<Item = &'w str>, is_pattern: bool) -> String {
    match (words.next().unwrap(), is_pattern) {
        (name @ ("x" | "y"), _) => format!("@{name}"),
        ("0", true) => "integer_zerop".into(),
        ("1", true) => "integer_onep".into(),
        ("-1", true) => "integer_all_onesp".into(),
        (number, _) if arity(number) == 0 => format!("{{ build_int_cst (type, {number}); }}"),
        (name, _) => format!(
            "({name} {})",
            (0..arity(name)).map(|_| text(words, is_pattern)).collect::<Vec<_>>().join(" ")
        ),
    }
}

fn mutants() -> Vec<Vec<&'static str>> {
    let mut all = BTreeSet::new();
    for words in SEEDS.map(|seed| seed.split(' ').collect::<Vec<_>>()) {
        for (at, word) in words.iter().enumerate() {
            let others =
                KINDS.iter().filter(|kind| kind.contains(word)).flat_map(|kind| kind.iter());
            all.extend(others.map(|other| [&words[..at], &[*other], &words[at + 1..]].concat()));
        }
    }
    let binds_all = |words: &Vec<_>| {
        let (pattern, result) = sides(words);
        ["x", "y"].iter().all(|name| pattern.contains(name) || !result.contains(name))
    };
    all.into_iter().filter(binds_all).collect()
}

fn sides<'w>(words: &'w [&'w str]) -> (&'w [&'w str], &'w [&'w str]) {
    let at = words.iter().position(|&word| word == "=").unwrap();
    (&words[..at], &words[at + 1..])
}

/// Returns how many mutants are wrong, and how many of those are refuted.
fn check(semantics: Semantics, samples: u64, mutants: &[Vec<&str>]) -> (usize, usize) {
    let prover =
        with_z3(semantics).with_samples(samples).with_time_limit(Duration::from_millis(500));
    let outcomes =
        parallel_map(mutants, |words| {
            let (pattern, result) = sides(words);
            let [before, after] = [(pattern, true), (result, false)]
                .map(|(words, is_pattern)| text(&mut words.iter().copied(), is_pattern));
            let rule = format!("(simplify {before} {after})");
            let (is_wrong, verdict) =
                (is_wrong_for_bytes((pattern, result), semantics), judge(&prover, &rule));
            match verdict {
                Verdict::Proved(_) => assert!(!is_wrong, "{rule} is proved"),
                // The evaluator gives all operands one type, and lets -128 / -1 wrap.
                Verdict::Refuted(ref example)
                    if example.captures.iter().all(|(_, value)| {
                        value.ty == example.original.ty && value.ty.bits == 8
                    }) && example.result.is_some()
                        && !rule.contains("integer_")
                        && (example.setting.is_none() || !rule.contains("build_int_cst")) =>
                {
                    assert!(is_wrong, "{rule} is {verdict}");
                }
                _ => {}
            }
            is_wrong.then_some(matches!(verdict, Verdict::Refuted(_)))
        });
    let wrong: Vec<_> = outcomes.into_iter().flatten().collect();
    let counts = (wrong.len(), wrong.into_iter().filter(|&is_refuted| is_refuted).count());
    println!(
        "{semantics:?}, {samples} samples: of {} mutants, wrong and refuted: {counts:?}",
        mutants.len()
    );
    counts
}

#[test]
#[ignore = "needs z3"]
fn no_wrong_mutant_is_proved() {
    let (wrong, refuted) = check(Semantics::Tree, 200, &mutants());
    assert!(wrong >= 500 && refuted * 100 >= wrong * 99);
    let some: Vec<_> = mutants().into_iter().step_by(8).collect();
    assert!(check(Semantics::Rtl, 0, &some).0 >= 50);
}

#[test]
#[ignore = "needs z3"]
fn long_the_solver_alone_proves_no_wrong_mutant() {
    for semantics in [Semantics::Tree, Semantics::Rtl] {
        assert!(check(semantics, 0, &mutants()).0 >= 500);
    }
}
