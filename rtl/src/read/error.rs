//! Why a text could not be read.

use std::fmt;

/// Bad input, with its place and cause.
#[derive(Debug, thiserror::Error)]
pub struct ReadError {
    pub(super) line: u64,
    pub(super) column: u64,
    pub(super) function: Option<String>,
    pub(super) cause: Cause,
}

impl ReadError {
    /// The line, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> u64 {
        self.column
    }

    /// The assembler name of the function that was being read.
    pub fn function(&self) -> Option<&str> {
        self.function.as_deref()
    }

    /// What is wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

/// Prints `LINE:COLUMN: cause`, to go after a file's name and a colon.
impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: ", self.line, self.column)?;
        if let Some(function) = &self.function {
            write!(f, "in `{}`: ", function.escape_debug())?;
        }
        self.cause.fmt(f)
    }
}

const USABLE: &str =
    "-fdump-rtl-PASS-blocks-details (such as -O2 -fdump-rtl-fwprop1-blocks-details)";

/// What is wrong with a text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The input could not be read at all.
    #[error("{0}")]
    Io(#[source] std::io::Error),
    /// There is nothing but white space.
    #[error(
        "the input is empty; GCC leaves a dump empty if its pass ran on no function, so try \
         another pass with {USABLE}"
    )]
    Empty,
    /// There is no sign of RTL.
    #[error("this is not an RTL dump; GCC writes one with {USABLE}")]
    NotRtl,
    /// It is a dump of a tree pass.
    #[error("this is a GIMPLE dump, not RTL; instead of -fdump-tree-*, use {USABLE}")]
    Gimple,
    /// It is assembly with insns in its comments.
    #[error("this is assembly from -dP, which has no labels or notes in its RTL; use {USABLE}")]
    Assembly,
    /// The insns are in the lossy one-line syntax.
    #[error(
        "this is a slim dump, which leaves too much out, or one that is truncated before its \
         final listing; drop -slim and use {USABLE}"
    )]
    Slim,
    /// The insns have no numbers.
    #[error("in an unnumbered dump jumps have no targets; drop -fdump-unnumbered and use {USABLE}")]
    Unnumbered,
    /// The insns have neither numbers nor links.
    #[error("in a -fdump-final-insns file jumps have no targets; use -fdump-rtl-final or {USABLE}")]
    FinalInsns,
    /// It was copied from a terminal, or saved from a program that colours its output.
    #[error("the text has a terminal's colour codes; use the dump as GCC wrote it")]
    ColourCodes,
    /// The text ends too soon.
    #[error("the dump is truncated {0}")]
    Truncated(String),
    /// Something else should stand here.
    #[error("expected {expected}, found {found:?}")]
    Expected {
        /// What should stand here.
        expected: &'static str,
        /// The start of what does.
        found: String,
    },
    /// A word that should be an RTL code is none.
    #[error("{0:?} is not an RTL code")]
    UnknownCode(String),
    /// A register is not one of the machine's.
    #[error("{machine} has no register {register:?}")]
    WrongRegister {
        /// The register's number and name, as given.
        register: String,
        /// The machine's name.
        machine: String,
    },
    /// One of the [`limits`](crate::limits) is passed.
    #[error("{what} is over the limit of {limit}")]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The largest allowed.
        limit: u64,
    },
    /// Two parts of the text contradict each other.
    #[error("{0}")]
    Inconsistent(String),
    /// It is valid RTL that the library has no model for.
    #[error("{0} are not supported")]
    Unsupported(&'static str),
}

impl Cause {
    /// Whether the input is some other kind of file, rather than a faulty RTL dump.
    pub fn is_not_a_dump(&self) -> bool {
        matches!(self, Self::Empty | Self::NotRtl | Self::Gimple | Self::Assembly)
    }

    /// Whether every function of the input is bound to fail in the same way.
    pub fn concerns_whole_input(&self) -> bool {
        self.is_not_a_dump()
            || matches!(self, Self::Io(_) | Self::Slim | Self::Unnumbered | Self::FinalInsns)
    }

    pub(super) fn at(self, offset: usize) -> Box<Fault> {
        Box::new(Fault { offset, cause: self })
    }
}

/// An error whose line has not been counted yet.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) offset: usize,
    pub(super) cause: Cause,
}

/// The fault is boxed, so that results stay small on the path that matters.
pub(super) type Parsed<T> = Result<T, Box<Fault>>;

macro_rules! inconsistent {
    ($offset:expr, $($message:tt)*) => {
        $crate::read::Cause::Inconsistent(format!($($message)*)).at($offset)
    };
}
pub(super) use inconsistent;
