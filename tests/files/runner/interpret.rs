//! Running a function, and comparing two.

use anyhow::{Context, Result, bail, ensure};
use rtlssa::interp::{Argument, Equivalence, Interpreter, Outcome, Unit, Verdict};
use rtlssa::rtl::{Code, Function, RegNo};
use rtlssa::validate;

use super::options::{Demand, Options};
use super::words::Words;

const STEP_LIMIT: u64 = 10_000;

/// Calls `func`. A word is an argument, or gives a register its value, as `r200=5` does.
pub(super) fn run(func: &Function, words: &mut Words<'_>, options: &Options) -> Result<String> {
    let mut interpreter = Interpreter::new(std::slice::from_ref(func)).with_step_limit(STEP_LIMIT);
    let mut arguments = Vec::new();
    for word in words {
        match word.strip_prefix('r').and_then(|rest| rest.split_once('=')) {
            Some((reg, value)) => {
                interpreter = interpreter.with_register(RegNo(reg.parse()?), read_bits(value)?);
            }
            None => arguments.push(Argument::Word(read_bits(word)? as u64)),
        }
    }
    Ok(match interpreter.run(func, &arguments) {
        Ok(outcome) => describe_outcome(&outcome, options),
        Err(error) => format!("stops: {}", error.fault()),
    })
}

fn read_bits(word: &str) -> Result<u128> {
    let bits = match word.strip_prefix("0x") {
        Some(digits) => u128::from_str_radix(digits, 16),
        None => word.parse().map(i128::cast_unsigned),
    };
    bits.with_context(|| format!("`{word}` is no number"))
}

fn show_bits(bits: u128) -> String {
    if bits > 0xffff { format!("{bits:#x}") } else { bits.to_string() }
}

fn describe_outcome(outcome: &Outcome, options: &Options) -> String {
    let mut parts = Vec::new();
    if let Some(result) = outcome.result() {
        let undefined = outcome.undefined_bits();
        parts.push(show_bits(result & !undefined));
        if undefined != 0 {
            parts.push(format!("undefined bits {undefined:#x}"));
        }
    }
    for &(reg, mode) in &options.outputs {
        let value = outcome.register(reg, mode).map_or("undefined".to_owned(), show_bits);
        parts.push(format!("{reg}={value}"));
    }
    if let Some(site) = outcome.undefined_use() {
        parts.push(format!("undefined value used {site}"));
    }
    if parts.is_empty() { "no result".to_owned() } else { parts.join(", ") }
}

pub(super) fn equivalence(options: &Options) -> Equivalence<'static> {
    let mut test = Equivalence::new();
    for &(reg, mode) in &options.outputs {
        test = test.with_output(reg, mode);
    }
    test
}

/// Tests what passes or edits have made of `original`, and holds the verdict to the case's demand.
pub(super) fn check_change(
    original: &Function,
    revised: &Function,
    options: &Options,
) -> Result<Verdict> {
    // A case names its results in `use` insns, which the interpreter passes over.
    let mut test = equivalence(options);
    for insn in revised.chain().filter(|insn| insn.pattern().code() == Code::Use) {
        let used = insn.pattern().operand(0);
        if let Some(reg) = used.as_reg() {
            test = test.with_output(reg, used.mode());
        }
    }
    let verdict = test.test(original, revised);
    let found = if verdict.differs() {
        Demand::Differs
    } else if verdict.is_checked() {
        Demand::Checked
    } else {
        Demand::Unchecked
    };
    match found {
        _ if found == options.demand => Ok(verdict),
        Demand::Checked => bail!("every change is checked, so `unchecked` or `differs` must go"),
        Demand::Unchecked => bail!("{verdict}\nIf no run can do better, add `;; unchecked: WHY`."),
        Demand::Differs => bail!("{verdict}\nIf an edit is meant to, add `;; differs: WHY`."),
    }
}

/// The answer of `prove`. It fails if the test finds a difference where there is a proof.
pub(super) fn prove(original: &Function, revised: &Function, options: &Options) -> Result<String> {
    let proof = match validate::prove(original, revised, &options.outputs, &Unit::new(), None) {
        Ok(proof) => proof,
        Err(unproved) => return Ok(format!("unproved: {unproved}")),
    };
    // A proof does not speak of notes.
    let verdict = equivalence(options).with_false_notes_listed().test(original, revised);
    ensure!(!verdict.differs(), "it is proved, and yet {verdict}");
    let assumptions = proof.assumptions.iter().map(|assumption| format!(", assuming {assumption}"));
    Ok(format!("proved{}", assumptions.collect::<String>()))
}

/// The answer of `compare`.
pub(super) fn describe(verdict: &Verdict) -> String {
    match verdict {
        Verdict::Differs(difference) => format!("differs: {}", difference.description),
        Verdict::CouldNotRun(error) => format!("could not run: {}", error.fault()),
        Verdict::NoDifference(_) if verdict.is_checked() => "checked".to_owned(),
        Verdict::NoDifference(coverage) => {
            let gaps: Vec<_> =
                coverage.unchecked.iter().map(|unchecked| unchecked.gap.to_string()).collect();
            format!("unchecked: {}", gaps.join("; "))
        }
    }
}

/// The same for a snapshot, which should not depend on the inputs that the test happens to try.
pub(super) fn outline(verdict: &Verdict) -> String {
    if verdict.differs() { "differs".to_owned() } else { describe(verdict) }
}
