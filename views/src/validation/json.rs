//! Verdicts for programs.

use rtlssa_diff::Side;
use rtlssa_interp::{Coverage, FalseNote, InputValue, Site};
use rtlssa_validate::Verdict;
use serde_json::{Value, json};

use super::StepView;
use super::fault::{Cause, Fault};

pub(super) fn step(view: &StepView<'_>) -> Value {
    let StepView { step, provenance, .. } = view;
    let outcome = &step.outcome;
    let mut record = json!({
        "function": step.function.assembler,
        "name": step.function.source,
        "unit": provenance.unit,
        "pass": step.pass.name,
        "since": step.since.as_ref().map(|pass| &pass.name),
        "verdict": outcome.verdict.kind().name(),
    });
    if !step.suspects.is_empty() {
        record["suspects"] = step.suspects.iter().map(|pass| pass.name.as_str()).collect();
    }
    match &outcome.verdict {
        Verdict::Proved(proof, _) => {
            record["assumes"] = proof.assumptions.iter().map(ToString::to_string).collect();
        }
        Verdict::Tested(_) => {}
        Verdict::Unknown(reason) => {
            record["reason"] = reason.to_string().into();
            record["reason_kind"] = reason.name().into();
        }
        Verdict::Differs(_) => {
            record["counterexample"] = view.fault().as_ref().map(counterexample).into();
            record["compiler"] = provenance.compiler.as_deref().into();
            record["command"] = provenance.command.as_deref().into();
        }
    }
    if let Some(tested) = outcome.verdict.coverage() {
        record["coverage"] = coverage(tested);
    }
    if let Some(why) = &outcome.unproved {
        record["not_proved"] = why.as_str().into();
    }
    if !outcome.false_notes.is_empty() {
        record["false_notes"] = outcome.false_notes.iter().map(false_note).collect();
    }
    record
}

fn coverage(coverage: &Coverage) -> Value {
    let untested = coverage.untested().map(
        |untested| json!({ "change": untested.change.to_string(), "reason": untested.gap.name() }),
    );
    json!({
        "runs": coverage.runs,
        "blocks": coverage.blocks,
        "covered_blocks": coverage.covered.len(),
        "changes": coverage.changes,
        "forced": coverage.forced(),
        "untested": untested.collect::<Value>(),
    })
}

fn counterexample(fault: &Fault<'_>) -> Value {
    let difference = fault.difference;
    let result = |value: &str, site: &Site, side| {
        let path: Value = fault.path(side).iter().map(|uid| uid.0).collect();
        json!({ "result": value, "insn": site.insn.map(|uid| uid.0), "path": path })
    };
    json!({
        "description": difference.description,
        "input": fault.input().map(input_value).collect::<Value>(),
        "needs_overlap": difference.needs_overlap,
        "compared": difference.mismatch.what,
        "original": result(&difference.mismatch.original, &difference.original, Side::Old),
        "revised": result(&difference.mismatch.revised, &difference.revised, Side::New),
        "causes": fault.causes.iter().map(cause).collect::<Value>(),
    })
}

/// JSON's numbers cannot hold every value.
fn input_value(value: &InputValue) -> Value {
    let text = value.to_string();
    json!({
        "place": text.split_once(" = ").map_or(text.as_str(), |(place, _)| place),
        "bits": value.width,
        "value": format!("{:#x}", value.bits),
        "insn": value.insn.map(|uid| uid.0),
    })
}

fn cause(cause: &Cause) -> Value {
    let source = cause.source.as_ref();
    json!({
        "change": cause.change.to_string(),
        "insn": cause.uid.map(|uid| uid.0),
        "old": cause.texts.old,
        "new": cause.texts.new,
        "file": source.map(|source| &source.file),
        "line": source.map(|source| source.line),
        "source": source.map(|source| &source.text),
    })
}

fn false_note(note: &FalseNote) -> Value {
    let insn = note.site.insn.map(|uid| uid.0);
    json!({ "insn": insn, "note": note.note, "evidence": note.evidence })
}
