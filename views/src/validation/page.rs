//! Verdicts as one page. It has no script, so it can be attached to a bug report.

use std::collections::HashSet;
use std::fmt::{self, Display, Write as _};

use rtlssa_diff::{Also, Both, Matching, Side, compare_with};
use rtlssa_rtl::{Insn, InsnUid};
use rtlssa_validate::{Counts, Tally, VerdictKind};

use super::StepView;
use super::fault::{Cause, Fault};
use super::rows::side_by_side;
use crate::escape::Escaped;
use crate::words::{Words, counted, joined};

const TEMPLATE: &str = include_str!("../../page/validation.html");
const COLORS: &str = include_str!("../../page/colors.css");
const STYLE: &str = include_str!("../../page/validation.css");

/// Displays a value as text in HTML.
struct Text<T>(T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for char in Escaped(&self.0).to_string().chars() {
            match char {
                '&' => f.write_str("&amp;")?,
                '<' => f.write_str("&lt;")?,
                '>' => f.write_str("&gt;")?,
                '"' => f.write_str("&quot;")?,
                _ => f.write_char(char)?,
            }
        }
        Ok(())
    }
}

/// A page that shows each fault with both versions side by side, and then the other verdicts.
#[derive(Debug, Default)]
pub struct ValidationPage {
    faults: String,
    fault_count: usize,
    /// The rows for the steps that are unknown or have a false note.
    doubts: String,
    tally: Tally,
}

impl ValidationPage {
    /// A page with no step yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next step.
    pub fn add(&mut self, view: &StepView<'_>) {
        let step = view.step;
        self.tally.count(step);
        let outcome = &step.outcome;
        if let Some(fault) = view.fault() {
            self.fault_count += 1;
            _ = Section { view, fault: &fault, number: self.fault_count }.write(&mut self.faults);
        } else if outcome.verdict.kind() == VerdictKind::Unknown || outcome.shows_fault() {
            let notes = outcome.false_notes.iter().map(|note| format!("<br>{}", Text(note)));
            _ = writeln!(
                self.doubts,
                "<tr><td>{}<td>{}<td>{}<td>{}{}",
                Text(&view.provenance.unit),
                Text(&step.function.assembler),
                Text(&step.pass.name),
                Text(&outcome.verdict),
                joined(notes, "")
            );
        }
    }

    /// The whole page.
    pub fn render(&self) -> String {
        let mut html =
            TEMPLATE.replace("<!-- style -->", &format!("<style>\n{COLORS}{STYLE}</style>"));
        _ = self.write_body(&mut html);
        html + "</body>\n</html>\n"
    }

    fn write_body(&self, out: &mut String) -> fmt::Result {
        let sum = self.tally.sum();
        writeln!(out, "<header><h1>Validation of {}</h1>", counted(sum.steps(), "step"))?;
        for kind in VerdictKind::ALL.into_iter().filter(|&kind| sum[kind] > 0) {
            writeln!(out, r#"<span class="badge {kind}">{kind}: {}</span>"#, sum[kind])?;
        }
        writeln!(out, "</header>\n{}", self.faults)?;

        write!(out, r#"<section><h2>Verdicts by pass</h2><table class="tally"><tr><th>Pass"#)?;
        for kind in VerdictKind::ALL {
            write!(out, "<th>{kind}")?;
        }
        for (pass, counts) in self.tally.passes() {
            write_counts(out, &pass.name, counts)?;
        }
        write_counts(out, "All", sum)?;
        writeln!(out, "</table></section>")?;

        if !self.doubts.is_empty() {
            writeln!(out, "<section><h2>Unknown steps and false notes</h2>")?;
            writeln!(out, r#"<table class="doubts"><tr><th>Unit<th>Function<th>Pass<th>Verdict"#)?;
            writeln!(out, "{}</table></section>", self.doubts)?;
        }
        Ok(())
    }
}

fn write_counts(out: &mut String, title: &str, counts: Counts) -> fmt::Result {
    write!(out, "\n<tr><td>{}", Text(title))?;
    for kind in VerdictKind::ALL {
        let class = if counts[kind] == 0 { "none" } else { kind.name() };
        write!(out, r#"<td class="{class}">{}"#, counts[kind])?;
    }
    Ok(())
}

/// The part of the page for one fault.
struct Section<'a> {
    view: &'a StepView<'a>,
    fault: &'a Fault<'a>,
    number: usize,
}

impl Section<'_> {
    fn write(&self, out: &mut String) -> fmt::Result {
        let StepView { step, provenance, .. } = self.view;
        let fault = self.fault;
        // The backticks around the function's name are for plain text.
        let headline = Text(fault.headline.replace('`', ""));
        writeln!(out, r#"<section class="fault"><h2>{headline}</h2><dl>"#)?;
        let mut field = |title: &str, values: Vec<String>| {
            if !values.is_empty() {
                _ = writeln!(out, "<dt>{title}<dd>{}", joined(values.iter().map(Text), "<br>"));
            }
        };
        field("Function", vec![format!("{} in {}", step.function.assembler, provenance.unit)]);
        field("Compiler", Vec::from_iter(provenance.compiler.clone()));
        field("Command", Vec::from_iter(provenance.command.clone()));
        field("Input", fault.input_lines());
        field("Caveat", Vec::from_iter(fault.caveat().map(Into::into)));
        field("Compared", vec![fault.difference.mismatch.what.clone()]);
        field("Before", vec![fault.result(Side::Old)]);
        field("After", vec![fault.result(Side::New)]);
        field("Because", Vec::from_iter(fault.explanation().map(Into::into)));
        field("False notes", step.outcome.false_notes.iter().map(ToString::to_string).collect());
        if !fault.causes.is_empty() {
            let causes = fault.causes.iter().map(|cause| self.cause(cause));
            writeln!(out, "<dt>Cause<dd>{}", joined(causes, "<br>"))?;
        }
        writeln!(out, "</dl>")?;
        self.write_versions(out)?;
        writeln!(out, "</section>")
    }

    fn cause(&self, cause: &Cause) -> String {
        let mut html = Text(cause.change).to_string();
        if let Some(uid) = cause.uid {
            html = format!(r##"<a href="#fault{}-insn{uid}">{html}</a>"##, self.number);
        }
        match &cause.source {
            Some(source) => format!(r#"{html} <span class="source">{}</span>"#, Text(source)),
            None => html,
        }
    }

    fn write_versions(&self, out: &mut String) -> fmt::Result {
        let (step, fault) = (self.view.step, self.fault);
        writeln!(
            out,
            "<p class=\"legend\"><span class=\"cause\">causes the difference</span> \
             <span class=\"old changed\">changed</span> <span class=\"new changed\">changed to</span> \
             <span class=\"idle\">not run on this input</span></p>"
        )?;
        let since = step.since.as_ref().map_or("", |pass| &pass.name);
        writeln!(
            out,
            r#"<table class="versions"><col class="place"><col><col class="place"><col>"#
        )?;
        let titles = [since, &step.pass.name].map(Text);
        writeln!(out, "<tr><th colspan=2>After {}<th colspan=2>After {}", titles[0], titles[1])?;

        let Both { old, new } = fault.versions;
        let diff = compare_with(old, new, Matching::Uid, Also::empty());
        let states = diff.insns().flat_map(|change| [&change.insn.old, &change.insn.new]);
        let changed: HashSet<_> = states.flatten().map(|state| state.uid).collect();
        let causes: HashSet<_> = fault.causes.iter().filter_map(|cause| cause.uid).collect();
        let ran: Both<HashSet<&InsnUid>> = Both::from_fn(|side| fault.path(side).iter().collect());
        let mut unlinked = causes.clone();
        for row in side_by_side(fault.versions) {
            match row.new.or(row.old).map(Insn::uid) {
                Some(uid) if unlinked.remove(&uid) => {
                    write!(out, r#"<tr id="fault{}-insn{uid}">"#, self.number)?;
                }
                _ => write!(out, "<tr>")?,
            }
            for side in Side::BOTH {
                let Some(insn) = row[side] else {
                    write!(out, r#"<td class="uid"><td>"#)?;
                    continue;
                };
                let uid = insn.uid();
                let mut classes = vec![side.name()];
                if changed.contains(&uid) {
                    classes.push("changed");
                }
                if causes.contains(&uid) {
                    classes.push("cause");
                } else if !ran[side].contains(&uid) {
                    classes.push("idle");
                }
                write_insn(out, insn, &classes.join(" "))?;
            }
            writeln!(out)?;
        }
        writeln!(out, "</table>")
    }
}

/// Two cells. A block's first insn has its name, and its last has its successors.
fn write_insn(out: &mut String, insn: Insn<'_>, classes: &str) -> fmt::Result {
    let func = insn.function();
    let words = Words::new(func);
    let (mut name, mut successors) = (String::new(), String::new());
    if let Some(block) = insn.block() {
        let is_it = |other: Option<Insn<'_>>| other.is_some_and(|other| other.id() == insn.id());
        if is_it(func.nondebug_insns(block).next()) {
            name = format!("<b>{}</b> ", words.block(block));
        }
        if is_it(func.nondebug_insns(block).next_back()) {
            let ends = func.cfg().succs(block).iter().map(|&edge| func.cfg()[edge].dest());
            let ends = joined(ends.map(|end| words.block(end)), ", ");
            if !ends.is_empty() {
                successors = format!(" <i>→ {ends}</i>");
            }
        }
    }
    let (uid, text) = (insn.uid(), Text(insn.slim()));
    write!(out, r#"<td class="uid">{name}{uid}<td class="{classes}">{text}{successors}"#)
}
