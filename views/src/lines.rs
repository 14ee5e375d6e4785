//! Text for a terminal, line by line.

use std::fmt::{Display, Write as _};

use anstyle::{AnsiColor, Style};

use crate::escape::Escaped;

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const TITLE: Style = Style::new().bold();
pub(crate) const OLD: Style = AnsiColor::Red.on_default();
pub(crate) const NEW: Style = AnsiColor::Green.on_default();
pub(crate) const MOVED: Style = AnsiColor::Cyan.on_default();

/// The text so far. Each line is escaped as it is added.
pub(crate) struct Lines {
    has_color: bool,
    out: String,
}

impl Lines {
    pub(crate) fn new(has_color: bool) -> Self {
        Self { has_color, out: String::new() }
    }

    pub(crate) fn into_text(self) -> String {
        self.out
    }

    pub(crate) fn line(&mut self, style: Style, text: impl Display) {
        let style = if self.has_color { style } else { PLAIN };
        _ = writeln!(self.out, "{style}{}{style:#}", Escaped(text));
    }

    /// A line such as `removed    12  r90:SI = 0`.
    pub(crate) fn change(
        &mut self,
        style: Style,
        verb: &str,
        subject: impl Display,
        text: impl Display,
    ) {
        let line = format!("    {verb:>7} {subject:>5}  {text}");
        self.line(style, line.trim_end_matches(' '));
    }
}
