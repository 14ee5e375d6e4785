//! The forms of the output.

mod dot;
mod escape;
mod html;
mod json;
mod loop_facts;
mod loop_text;
mod recog;
mod text;
mod words;

use std::io::Write as _;
use std::sync::Arc;

use crate::md::MdTarget;
use anyhow::Result;
use clap::ColorChoice;

pub(crate) use self::escape::{Escaped, json_line, keeping_layout};
pub(crate) use self::html::Trials;
pub(crate) use self::words::counted;
use crate::cli::analyses::Analyses;
use crate::cli::args::{Args, Format, Show};
use crate::cli::input::Input;
use crate::passes::Report;

/// Where a function was read.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub(crate) input: &'a Arc<Input>,
    /// Whether there may be other inputs.
    pub(crate) has_many: bool,
    /// The input's place among the inputs, and the function's in the input.
    pub(crate) position: (usize, usize),
}

impl<'a> Origin<'a> {
    /// The input's name, if it is needed to tell functions apart.
    fn file(self) -> Option<&'a str> {
        self.has_many.then_some(&self.input.name)
    }
}

pub(crate) struct Formatter<'a> {
    args: &'a Args,
    is_terminal: bool,
    has_color: bool,
    sources: html::Sources,
}

impl<'a> Formatter<'a> {
    pub(crate) fn new(args: &'a Args, is_terminal: bool) -> Self {
        let has_color = has_color(args.color, is_terminal);
        Self { args, is_terminal, has_color, sources: html::Sources::default() }
    }

    /// What comes before the first function.
    pub(crate) fn opening(&self) -> String {
        match self.args.format {
            Format::Dot => dot::OPENING.into(),
            Format::Html => html::opening(),
            _ => String::new(),
        }
    }

    /// What comes after the last function.
    pub(crate) fn closing(&self) -> String {
        match self.args.format {
            Format::Dot => dot::CLOSING.into(),
            Format::Html => html::closing(),
            _ => String::new(),
        }
    }

    pub(crate) fn format(
        &self,
        analyses: &Analyses<'_>,
        target: Option<&MdTarget>,
        passes: &Report,
        trials: &Trials,
        origin: Origin<'_>,
    ) -> Result<Vec<u8>> {
        let (show, file) = (&self.args.show, origin.file());
        let target = target.filter(|_| show.contains(&Show::Recog));
        let mut out = Vec::new();
        match self.args.format {
            Format::Text => {
                write!(out, "{}", text::View::new(analyses, target, file, show, self.has_color))?;
            }
            Format::Json => {
                let is_checked = self.args.check && !self.args.passes.is_empty();
                let check = is_checked.then_some(passes.changes());
                json::write(&mut out, analyses, target, check, file, show)?;
            }
            Format::Rtl => out = self.readable_back(analyses.func.to_string()),
            Format::Compact => out = self.readable_back(analyses.func.compact().to_string()),
            Format::Dot => write!(out, "{}", dot::Cluster::new(analyses, origin, show))?,
            Format::Html => {
                let totals = passes.totals();
                let summaries =
                    totals.map(|(pass, totals)| (pass.into(), totals.to_string())).collect();
                let extras = html::Extras { target, summaries, trials, sources: &self.sources };
                html::write(&mut out, analyses, origin, extras)?;
            }
            Format::None => {}
        }
        Ok(out)
    }

    /// GCC's syntax cannot spell every control character, so only a terminal is spared them.
    fn readable_back(&self, text: String) -> Vec<u8> {
        if self.is_terminal { keeping_layout(&text) } else { text }.into_bytes()
    }
}

pub(crate) fn has_color(choice: ColorChoice, is_terminal: bool) -> bool {
    let is_set = |variable| std::env::var_os(variable).is_some_and(|value| !value.is_empty());
    let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    match choice {
        ColorChoice::Auto => is_terminal && !is_set("NO_COLOR") && !is_dumb,
        choice => choice == ColorChoice::Always,
    }
}
