//! Differences, as text or JSON.

mod json;
mod text;

use rtlssa_diff::{Diff, History, InsnChange};

use crate::escape::json_line;
use crate::lines::Lines;

/// A [`Diff`] or a [`History`], and how to show it.
///
/// ```
/// use rtlssa_diff::{Also, GccPass, History, HistoryKind, Matching, compare_with};
/// use rtlssa_rtl::read_str;
/// use rtlssa_views::DiffView;
///
/// let old = read_str("(set (reg:SI 90) (const_int 1))")?.remove(0);
/// let new = read_str("(set (reg:SI 90) (const_int 2))")?.remove(0);
/// let diff = compare_with(&old, &new, Matching::Uid, Also::NOTES);
/// assert!(DiffView::new(&diff).json().contains(r#""what":["pattern"]"#));
///
/// let mut history = History::new(HistoryKind::Passes, "x.c", &old);
/// history.push(GccPass { number: 253, name: "expand".into() }, None, false);
/// history.push(GccPass { number: 260, name: "cse1".into() }, Some(diff), false);
/// assert!(DiffView::of_history(&history).text().contains("changed by 1 of the 1 later passes"));
/// # Ok::<(), rtlssa_rtl::ReadError>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct DiffView<'a> {
    subject: Subject<'a>,
    has_color: bool,
    has_details: bool,
}

#[derive(Clone, Copy, Debug)]
enum Subject<'a> {
    Diff(&'a Diff),
    History(&'a History),
}

impl<'a> DiffView<'a> {
    /// That of two versions of a function.
    pub fn new(diff: &'a Diff) -> Self {
        Self { subject: Subject::Diff(diff), has_color: false, has_details: false }
    }

    /// That of a function through many passes.
    pub fn of_history(history: &'a History) -> Self {
        Self { subject: Subject::History(history), has_color: false, has_details: false }
    }

    /// Whether the text has ANSI colours.
    pub fn with_color(self, has_color: bool) -> Self {
        Self { has_color, ..self }
    }

    /// Whether the text of a history lists the changes of each pass, and not only their numbers.
    pub fn with_details(self, has_details: bool) -> Self {
        Self { has_details, ..self }
    }

    /// For people. Blocks and pseudos go by their new numbers throughout.
    pub fn text(&self) -> String {
        let mut lines = Lines::new(self.has_color);
        match self.subject {
            Subject::Diff(diff) => lines.function(diff),
            Subject::History(history) => lines.history(history, self.has_details),
        }
        lines.into_text() + "\n"
    }

    /// One line of JSON, in which each side keeps its own numbers.
    pub fn json(&self) -> String {
        json_line(&match self.subject {
            Subject::Diff(diff) => json::function(diff),
            Subject::History(history) => json::history(history),
        })
    }
}

/// What was done to an insn, as verbs.
fn events(change: &InsnChange) -> Vec<&'static str> {
    let mut events = Vec::new();
    if change.is_added() {
        events.push("created");
    }
    if change.is_removed() {
        events.push("deleted");
    }
    if change.is_changed() {
        events.push("changed");
    }
    if change.is_moved {
        events.push("moved");
    }
    events
}
