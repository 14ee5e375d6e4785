//! The forms of the output.

mod json;
mod loop_facts;
mod loop_text;
mod recog;
mod text;

use std::fmt::{self, Write as _};
use std::io::Write as _;

use anyhow::Result;
use clap::ColorChoice;
use rtlssa::md::MdTarget;

pub(crate) use self::text::counted;
use crate::analyses::Analyses;
use crate::args::{Args, Format, Show};

pub(crate) struct Formatter {
    format: Format,
    show: Vec<Show>,
    has_color: bool,
}

impl Formatter {
    pub(crate) fn new(args: &Args, is_terminal: bool) -> Self {
        let has_color = has_color(args.color, is_terminal);
        Self { format: args.format, show: args.show.clone(), has_color }
    }

    /// `file` is given when there are several, to tell their functions apart.
    pub(crate) fn format(
        &self,
        analyses: &Analyses<'_>,
        target: Option<&MdTarget>,
        file: Option<&str>,
    ) -> Result<Vec<u8>> {
        let target = target.filter(|_| self.show.contains(&Show::Recog));
        let mut out = Vec::new();
        match self.format {
            Format::Text => {
                let view = text::View::new(analyses, target, file, &self.show, self.has_color);
                write!(out, "{view}")?;
            }
            Format::Json => json::write(&mut out, analyses, target, file, &self.show)?,
            Format::Rtl => write!(out, "{}", analyses.func)?,
            Format::Compact => write!(out, "{}", analyses.func.compact())?,
            Format::None => {}
        }
        Ok(out)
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

/// Text from the input, with control characters spelt out so that it cannot drive a terminal.
pub(crate) struct Escaped<T>(pub(crate) T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|char| match char.is_control() {
            true => write!(f, "{}", char.escape_debug()),
            false => f.write_char(char),
        })
    }
}
