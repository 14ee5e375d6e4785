//! What `run` prints.

use std::fmt::Write;

use serde_json::{Value, json};

use super::RunArgs;
use crate::interp::{Answer, EachPass, FalseNote, Stretch};
use crate::views::escape::Escaped;

pub(super) fn text(answer: &Answer) -> String {
    let mut text = answer.result().map(|result| result + "\n").unwrap_or_default();
    for (position, contents) in &answer.buffers {
        _ = writeln!(text, "argument {position}: {contents}");
    }
    text
}

pub(super) fn json(function: &str, answer: &Answer) -> String {
    let mut object = answer_object(function, answer);
    object["false_notes"] = answer.outcome.false_notes().iter().map(note_object).collect();
    format!("{object}\n")
}

fn answer_object(function: &str, answer: &Answer) -> Value {
    let buffer =
        |(position, contents): &(_, _)| json!({"argument": position, "contents": contents});
    let buffers: Value = answer.buffers.iter().map(buffer).collect();
    let result = if answer.undefined_bits() == 0 { answer.result() } else { None };
    json!({"function": function, "result": result, "buffers": buffers, "undefined": answer.doubt()})
}

fn note_object(note: &FalseNote) -> Value {
    json!({
        "function": note.site.function,
        "insn": note.site.insn.map(|uid| uid.0),
        "note": note.note,
        "evidence": note.evidence,
    })
}

pub(super) fn passes_as_text(passes: &EachPass, args: &RunArgs) -> String {
    let range = |Stretch { first, last, .. }: &Stretch| {
        if first == last { first.clone() } else { format!("{first} to {last}") }
    };
    let width = passes.stretches().iter().map(|stretch| range(stretch).len()).max().unwrap_or(0);
    let mut text = String::new();
    for stretch in passes.stretches() {
        let what = match &stretch.answer {
            Ok(answer) => answer.to_string(),
            Err(error) if stretch.has_run() => format!("stops {error}"),
            Err(error) => format!("cannot be run: {error}"),
        };
        _ = writeln!(text, "{:width$}  {}", Escaped(range(stretch)).to_string(), Escaped(what));
        if let Some(doubt) = stretch.answer.as_ref().ok().and_then(Answer::doubt) {
            _ = writeln!(text, "    {}", Escaped(doubt));
        }
        for (pass, note) in stretch.false_notes.iter().filter(|(_, note)| args.shows(note)) {
            _ = writeln!(text, "    {}", Escaped(format_args!("from {pass}, {note}")));
        }
    }
    _ = writeln!(text, "{}", Escaped(passes.conclusion()));
    text
}

pub(super) fn passes_as_json(function: &str, passes: &EachPass) -> String {
    let mut text = String::new();
    for stretch in passes.stretches() {
        let mut object = match &stretch.answer {
            Ok(answer) => answer_object(function, answer),
            Err(error) if stretch.has_run() => {
                json!({"function": function, "stop": error.to_string()})
            }
            Err(error) => json!({"function": function, "reason": error.to_string()}),
        };
        object["pass"] = json!(stretch.first);
        object["until"] = json!(stretch.last);
        object["changed"] = json!(stretch.changed_since.is_some());
        object["since"] = json!(stretch.changed_since);
        let note = |(pass, note): &(String, FalseNote)| {
            let mut object = note_object(note);
            object["pass"] = json!(pass);
            object
        };
        object["false_notes"] = stretch.false_notes.iter().map(note).collect();
        _ = writeln!(text, "{object}");
    }
    text
}
