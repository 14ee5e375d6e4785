//! Verdicts for people.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};
use rtlssa_diff::Side;
use rtlssa_interp::Change;
use rtlssa_validate::{Counts, Tally, VerdictKind};

use super::StepView;
use super::fault::{Cause, Fault};
use crate::lines::{Lines, MOVED, NEW, OLD, PLAIN, TITLE};

const FAULT: Style = AnsiColor::Red.on_default().bold();
const DOUBT: Style = AnsiColor::Yellow.on_default();

/// A report lists no more values of its input, and no more causes. The JSON has them all.
const MAX_LISTED: usize = 16;

pub(super) fn step(lines: &mut Lines, view: &StepView<'_>) {
    let outcome = &view.step.outcome;
    let fault = view.fault();
    match &fault {
        Some(fault) => report(lines, view, fault),
        None => {
            let style = if outcome.verdict.kind() == VerdictKind::Unknown { DOUBT } else { PLAIN };
            let (function, pass) = (&view.step.function.assembler, &view.step.pass.name);
            lines.line(style, format_args!("{function}, {pass}: {}", outcome.verdict));
            if let Some(why) = &outcome.unproved {
                field(lines, "not proved", why);
            }
        }
    }
    for note in &outcome.false_notes {
        field(lines, "false note", note);
    }
    if fault.is_some() {
        lines.line(PLAIN, "");
    }
}

fn field(lines: &mut Lines, title: &str, value: impl Display) {
    lines.line(PLAIN, format_args!("  {title:<10} {value}"));
}

fn report(lines: &mut Lines, view: &StepView<'_>, fault: &Fault<'_>) {
    let StepView { step, provenance, .. } = view;
    lines.line(FAULT, format_args!("differs: {}", fault.headline));
    field(lines, "function", format_args!("{} in {}", step.function.assembler, provenance.unit));
    if let Some(since) = &step.since {
        field(lines, "dumps", format_args!("{}, then {}", since.name, step.pass.name));
    }
    for (title, value) in [("compiler", &provenance.compiler), ("command", &provenance.command)] {
        if let Some(value) = value {
            field(lines, title, value);
        }
    }
    let input = fault.input_lines();
    for (index, value) in input.iter().take(MAX_LISTED).enumerate() {
        field(lines, if index == 0 { "input" } else { "" }, value);
    }
    if input.len() > MAX_LISTED {
        field(lines, "", format_args!("and {} more", input.len() - MAX_LISTED));
    }
    if let Some(caveat) = fault.caveat() {
        field(lines, "", caveat);
    }
    field(lines, "compared", &fault.difference.mismatch.what);
    field(lines, "before", fault.result(Side::Old));
    field(lines, "after", fault.result(Side::New));
    if let Some(explanation) = fault.explanation() {
        field(lines, "because", explanation);
    }

    let mut quoted = None;
    for (index, cause) in fault.causes.iter().take(MAX_LISTED).enumerate() {
        if index == 0 || cause.source.as_ref() != quoted {
            let title = if index == 0 { "cause" } else { "" };
            match &cause.source {
                Some(source) => field(lines, title, source),
                None => field(lines, title, "no source line"),
            }
            quoted = cause.source.as_ref();
        }
        change(lines, cause);
    }
    if fault.causes.len() > MAX_LISTED {
        field(lines, "", format_args!("and {} more", fault.causes.len() - MAX_LISTED));
    }
}

fn change(lines: &mut Lines, cause: &Cause) {
    let verb = cause.verb();
    match (cause.uid, &cause.texts.old, &cause.texts.new) {
        (Some(uid), _, Some(new)) if matches!(cause.change, Change::Moved(_)) => {
            lines.change(MOVED, verb, uid, new);
        }
        (Some(uid), Some(old), Some(new)) => {
            lines.change(OLD, verb, uid, old);
            lines.change(NEW, "to", "", new);
        }
        (Some(uid), Some(old), None) => lines.change(OLD, verb, uid, old),
        (Some(uid), None, Some(new)) => lines.change(NEW, verb, uid, new),
        _ => lines.change(MOVED, verb, "edge", cause.change),
    }
}

pub(super) fn tally(lines: &mut Lines, tally: &Tally) {
    let width = tally.passes().map(|(pass, _)| pass.name.chars().count()).fold(4, usize::max);
    let row = |title: &str, cells: [String; 4]| {
        format!("{title:<width$}{}", cells.map(|cell| format!("{cell:>9}")).concat())
    };
    let numbers = |counts: Counts| VerdictKind::ALL.map(|kind| counts[kind].to_string());
    lines.line(TITLE, row("pass", VerdictKind::ALL.map(|kind| kind.to_string())));
    for (pass, counts) in tally.passes() {
        let style = if counts[VerdictKind::Differs] > 0 { FAULT } else { PLAIN };
        lines.line(style, row(&pass.name, numbers(counts)));
    }
    lines.line(TITLE, row("all", numbers(tally.sum())));
}
