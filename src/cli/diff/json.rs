//! Differences for programs. Each side keeps its own numbers.

use crate::rtl::FunctionName;
use serde_json::{Value, json};

use super::changes::{BlockChange, Diff, EdgeState, InsnChange, InsnState};
use super::history::{History, Step};
use super::pair::FunctionDiff;
use super::sides::Both;
use super::{DiffArgs, Matching, Report};
use crate::cli::format::json_line;

/// One line.
pub(super) fn report(report: &Report, args: &DiffArgs) -> String {
    json_line(&match report {
        Report::Diff(diff) => function(diff),
        Report::History(it) => history(it, args),
    })
}

fn status<T>(sides: &Both<Option<T>>) -> &'static str {
    match sides {
        Both { old: None, .. } => "added",
        Both { new: None, .. } => "removed",
        _ => "changed",
    }
}

fn named(mut record: Value, name: &FunctionName) -> Value {
    record["function"] = name.assembler.as_str().into();
    record["name"] = name.source.as_str().into();
    record
}

fn function(function: &FunctionDiff) -> Value {
    let mut record = named(diff(&function.diff, function.matching), &function.name());
    record["status"] = status(&function.function).into();
    record["old_function"] = function.function.old.as_ref().map(|it| &*it.0.assembler).into();
    record
}

fn history(history: &History, args: &DiffArgs) -> Value {
    let step = |step: &Step| {
        let mut record = diff(&step.diff, step.matching);
        record["pass"] = step.pass.name.as_str().into();
        record["number"] = step.pass.number.into();
        record["since"] = step.since.as_ref().map(|pass| pass.name.as_str()).into();
        record["insns"] = step.insns.into();
        if let Some(change) = args.followed().and_then(|uid| step.diff.change_of(uid)) {
            record["events"] = change.events().into();
        }
        record
    };
    let mut record = named(json!({ "unit": history.unit }), &history.name);
    record["dumps"] = history.passes.iter().map(|pass| pass.name.as_str()).collect();
    record["passes"] = history.steps.iter().map(step).collect();
    record
}

fn insn(insn: &Option<InsnState>) -> Value {
    insn.as_ref().map_or(Value::Null, |it| {
        let after = it.after.map(|uid| uid.0);
        json!({ "uid": it.uid.0, "bb": it.block.0, "after": after, "text": it.text })
    })
}

fn edge(edge: Option<EdgeState>) -> Value {
    edge.map_or(Value::Null, |it| {
        let flags: Vec<_> = it.flags.iter_names().map(|(name, _)| name).collect();
        let probability = it.probability.map(|it| it.to_f64());
        json!({ "src": it.src.0, "dest": it.dest.0, "flags": flags, "probability": probability })
    })
}

fn diff(diff: &Diff, matching: Matching) -> Value {
    let insns = |is: fn(&InsnChange) -> bool, record: fn(&InsnChange) -> Value| -> Value {
        diff.insns().filter(|change| is(change)).map(record).collect()
    };
    let pair = |change: &InsnChange| {
        let what: Vec<_> = change.aspects.iter().map(|aspect| aspect.name()).collect();
        json!({ "old": insn(&change.insn.old), "new": insn(&change.insn.new), "what": what })
    };
    let edges = diff
        .edges()
        .map(|it| json!({ "status": status(it), "old": edge(it.old), "new": edge(it.new) }));
    let blocks = diff.sections.iter().flat_map(|section| {
        section.blocks.iter().map(|&change| {
            let Both { old, new } = section.number.map(|number| number.map(|it| it.0));
            let old = if let BlockChange::Merged(part) = change { Some(part.0) } else { old };
            json!({ "status": change.name(), "old": old, "new": new })
        })
    });
    let mut record = json!({
        "matched_by": matching.name(),
        "has_guessed_edges": diff.has_guessed_edges,
    });
    record["added"] = insns(InsnChange::is_added, |it| insn(&it.insn.new));
    record["removed"] = insns(InsnChange::is_removed, |it| insn(&it.insn.old));
    record["changed"] = insns(InsnChange::is_changed, pair);
    record["moved"] = insns(|it| it.is_moved, pair);
    record["edges"] = edges.collect();
    record["blocks"] = blocks.collect();
    record["renumbered"] = diff.renumbered.iter().map(|it| json!([it.old.0, it.new.0])).collect();
    record
}
