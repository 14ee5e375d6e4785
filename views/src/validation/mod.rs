//! The verdicts of validation, as text, JSON or a page.

mod fault;
mod json;
mod page;
mod rows;
mod text;

use std::path::Path;

use rtlssa_validate::{Step, Tally};

use self::fault::Fault;
pub use self::page::ValidationPage;
use crate::escape::json_line;
use crate::lines::Lines;
use crate::sources::Sources;

/// Where the versions of a function come from, as far as a bug report should say.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    /// The name of the translation unit.
    pub unit: String,
    /// The compiler's version and target.
    pub compiler: Option<String>,
    /// The compiler's command, or just its options.
    pub command: Option<String>,
}

/// A [`Step`], and how to show it.
///
/// ```
/// use std::sync::Arc;
///
/// use rtlssa_diff::{Both, GccPass};
/// use rtlssa_validate::{Transition, Validator};
/// use rtlssa_views::{Provenance, StepView};
///
/// let returning = |value| {
///     let text = format!("(set (reg/i:SI 0 ax) (const_int {value}))\n(use (reg/i:SI 0 ax))");
///     Arc::new(rtlssa_rtl::read_str(&text).unwrap().remove(0))
/// };
/// let transition = Transition {
///     function_index: 0,
///     since: GccPass { number: 254, name: "vregs".into() },
///     pass: GccPass { number: 259, name: "cse1".into() },
///     suspects: Vec::new(),
///     versions: Both { old: returning(1), new: returning(2) },
///     effort: 1,
/// };
/// let step = Validator::new().step(transition).unwrap();
/// let text = StepView::new(&step, &Provenance::default()).text();
/// assert!(text.contains("cse1 changes what `snippet` does"));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct StepView<'a> {
    step: &'a Step,
    provenance: &'a Provenance,
    sources: Option<&'a Sources>,
    source_folder: Option<&'a Path>,
    has_color: bool,
}

impl<'a> StepView<'a> {
    /// A view without colour, which quotes no source.
    pub fn new(step: &'a Step, provenance: &'a Provenance) -> Self {
        Self { step, provenance, sources: None, source_folder: None, has_color: false }
    }

    /// Quotes the source lines of the insns that cause a fault. They are looked for from `folder`,
    /// and then from the current one.
    pub fn with_sources(self, sources: &'a Sources, folder: Option<&'a Path>) -> Self {
        Self { sources: Some(sources), source_folder: folder, ..self }
    }

    /// Whether the text has ANSI colours.
    pub fn with_color(self, has_color: bool) -> Self {
        Self { has_color, ..self }
    }

    /// For people: a report if the verdict is `differs`, and otherwise one line. False notes follow.
    pub fn text(&self) -> String {
        let mut lines = Lines::new(self.has_color);
        text::step(&mut lines, self);
        lines.into_text()
    }

    /// One line of JSON.
    pub fn json(&self) -> String {
        json_line(&json::step(self))
    }

    fn fault(&self) -> Option<Fault<'a>> {
        Fault::new(self)
    }
}

/// A table of the verdicts by pass, for people.
pub fn tally_text(tally: &Tally, has_color: bool) -> String {
    let mut lines = Lines::new(has_color);
    text::tally(&mut lines, tally);
    lines.into_text()
}
