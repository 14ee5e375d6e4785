//! Writing what the comparisons find.

use anyhow::Result;

use crate::cli::args::{DiffArgs, DiffFormat};
use crate::cli::diagnostics::Diagnostics;
use crate::cli::output::Output;
use crate::diff::{Diff, History};
use crate::views::DiffView;

pub(super) struct Printer<'a> {
    args: &'a DiffArgs,
    diagnostics: &'a Diagnostics,
    output: &'a mut Output,
    has_color: bool,
    pub(super) has_seen_difference: bool,
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        args: &'a DiffArgs,
        diagnostics: &'a Diagnostics,
        output: &'a mut Output,
    ) -> Self {
        let has_color = output.has_color(args.color);
        Self { args, diagnostics, output, has_color, has_seen_difference: false }
    }

    pub(super) fn diff(&mut self, diff: &Diff) -> Result<()> {
        self.has_seen_difference |= !diff.is_empty();
        self.print(DiffView::new(diff))
    }

    pub(super) fn history(&mut self, history: &History) -> Result<()> {
        self.has_seen_difference |= !history.steps.is_empty();
        self.print(DiffView::of_history(history))
    }

    fn print(&mut self, view: DiffView<'_>) -> Result<()> {
        let text = match self.args.format {
            DiffFormat::Text => {
                view.with_color(self.has_color).with_details(self.args.details).text()
            }
            DiffFormat::Json => view.json(),
        };
        self.diagnostics.suspend(|| self.output.write(text.as_bytes()))
    }
}
