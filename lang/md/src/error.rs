//! Why a description could not be read.

use std::fmt;
use std::path::PathBuf;

use crate::Place;

/// A fault in a description, with its file, line and include chain.
#[derive(Debug, thiserror::Error)]
pub struct MdError {
    place: Place,
    cause: MdCause,
}

impl MdError {
    /// Where the fault is, or where the form that has it starts.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What is wrong.
    pub fn cause(&self) -> &MdCause {
        &self.cause
    }
}

impl fmt::Display for MdError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.cause)?;
        for place in self.place.include_chain() {
            write!(f, "; included from {place}")?;
        }
        Ok(())
    }
}

/// What is wrong with a description.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MdCause {
    /// A file cannot be read.
    #[error("cannot read {}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// A file includes itself, perhaps through others.
    #[error("{} includes itself", .0.display())]
    IncludeCycle(PathBuf),
    /// The file ends inside something.
    #[error("the file ends inside the {0} that starts here")]
    Truncated(&'static str),
    /// Something else should stand here.
    #[error("expected {expected}, found {found:?}")]
    Expected {
        /// What should stand here.
        expected: &'static str,
        /// The start of what does.
        found: String,
    },
    /// One of the [`limits`](crate::limits) is passed.
    #[error("{what} is over the limit of {limit}")]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The largest allowed.
        limit: usize,
    },
    /// The form can be read, but makes no sense.
    #[error("{0}")]
    Invalid(String),
}

impl MdCause {
    pub(crate) fn at(self, place: &Place) -> MdError {
        MdError { place: place.clone(), cause: self }
    }
}

macro_rules! invalid {
    ($($message:tt)*) => {
        $crate::MdCause::Invalid(format!($($message)*))
    };
}
pub(crate) use invalid;
