//! Machine files. `docs/reference/machines.md` gives the format.
//!
//! `schema` is the file as serde sees it. `read` checks it and makes a machine of it, `manual` adds
//! what GCC cannot tell, and `write` goes the other way.

mod lists;
mod manual;
mod read;
mod schema;
mod write;

use std::ops::Range;

use toml::Spanned;

use self::schema::{File, VERSION, Versioned};
use crate::Machine;

/// Why a text is no machine file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct MachineError {
    /// The line, counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub message: String,
}

/// An error whose line is not worked out yet.
struct Fault {
    span: Range<usize>,
    /// The key at fault, where `span` is only the header of its table.
    key: Option<&'static str>,
    message: String,
}

type Checked<T> = Result<T, Fault>;

fn fault<T>(at: &Spanned<T>, message: impl Into<String>) -> Fault {
    Fault { span: at.span(), key: None, message: message.into() }
}

impl Fault {
    fn in_text(self, text: &str) -> MachineError {
        let before = text.as_bytes()[..self.span.start.min(text.trim_end().len())].iter();
        let mut line = before.filter(|&&byte| byte == b'\n').count();
        if let Some(key) = self.key {
            let mut rest = text.lines().skip(line);
            line += rest.position(|line| line.trim_start().starts_with(key)).unwrap_or(0);
        }
        MachineError { line: line + 1, message: self.message }
    }
}

fn parse(text: &str) -> Checked<File> {
    let result = toml::from_str::<File>(text);
    let version = match &result {
        Ok(file) => Some(file.version.clone()),
        // A later version's keys would be reported as misspelt.
        Err(_) => toml::from_str::<Versioned>(text).ok().map(|file| file.version),
    };
    if let Some(version) = version
        && *version.get_ref() != VERSION
    {
        let message = format!("this rtlssa reads version {VERSION} of the format, not {version}");
        return Err(fault(&version, message));
    }
    result.map_err(|error| {
        let (mut span, mut message) = (error.span().unwrap_or(0..0), error.message().to_owned());
        // What the file as a whole lacks would have come at its end.
        if span.start == 0 && message.starts_with("missing field") {
            span = text.len()..text.len();
            message += "; the file may be cut short, or be no machine file";
        }
        Fault { span, key: None, message }
    })
}

impl Machine {
    /// Reads a machine file, as `rtlssa-dump machine` or [`to_toml`](Self::to_toml) writes it.
    ///
    /// ```
    /// use rtlssa_rtl::{Arch, Machine};
    ///
    /// let text = Arch::Riscv64.machine().to_toml();
    /// assert_eq!(Machine::from_toml(&text).unwrap().port, "riscv");
    ///
    /// let error = Machine::from_toml(&text.replace("word_mode", "wordmode")).unwrap_err();
    /// assert_eq!(error.line, 4);
    /// ```
    pub fn from_toml(text: &str) -> Result<Self, MachineError> {
        parse(text).and_then(|file| read::machine(&file)).map_err(|fault| fault.in_text(text))
    }

    /// The text of a machine file. It does not keep `arch` or `unmodelled`.
    pub fn to_toml(&self) -> String {
        toml::to_string(&write::file(self)).expect("TOML can hold every value of the schema")
    }
}
