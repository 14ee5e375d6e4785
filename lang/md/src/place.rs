//! Places in the files of a description.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A line of a file, and the way by which that file was included.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub(crate) file: Arc<File>,
    pub(crate) line: u32,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct File {
    pub(crate) path: PathBuf,
    pub(crate) included_at: Option<Place>,
}

impl Place {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.file.path
    }

    /// The line, from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The `include` that brought the file in, then the one that brought that in, and so on.
    pub fn include_chain(&self) -> impl Iterator<Item = &Place> {
        std::iter::successors(self.file.included_at.as_ref(), |place| {
            place.file.included_at.as_ref()
        })
    }
}

/// Prints `FILE:LINE`.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.path().display(), self.line)
    }
}
