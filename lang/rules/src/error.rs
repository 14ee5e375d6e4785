//! Places in rule files, and what can be wrong there.

use std::fmt;
use std::sync::Arc;

/// A line and a column of a file, both counted from 1. It displays as `FILE:LINE:COLUMN`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub(crate) file: Arc<str>,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

impl Place {
    /// The file's path, or the name that a text was given.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The column, in characters.
    pub fn column(&self) -> u32 {
        self.column
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError { place: self.clone(), cause: cause.into() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Why a rule file cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct ReadError {
    place: Place,
    cause: String,
}

impl ReadError {
    /// Where it is wrong.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What is wrong, in words.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}
