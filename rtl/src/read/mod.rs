//! Reading RTL from text.
//!
//! [`Reader`] cuts a stream into one [`FunctionText`] per function. Parsing one makes its insns
//! and a `Listing` of what else the text says; from that come its blocks, then its edges (listed
//! or derived), then the facts about its registers.

mod annotations;
mod attrs;
mod blocks;
mod calls;
mod compact;
mod cursor;
mod decode;
mod derive;
mod detect;
mod diagnose;
mod edges;
mod ending;
mod error;
mod evidence;
mod expr;
mod facts;
mod header;
mod insn;
mod lanes;
mod leaf;
pub mod limits;
mod listing;
mod note;
mod parser;
mod pasted;
mod raw;
mod signs;
mod split;
mod survey;
mod text;

pub use self::decode::decode_text;
pub use self::error::{Cause, ReadError};
pub use self::split::Reader;
pub use self::text::FunctionText;
use crate::Function;

/// Reads every function in `text`: a dump, a snippet, or functions in the compact form.
///
/// It stops at the first error. [`Reader`] can go on past a bad function, and takes options.
pub fn read_str(text: &str) -> Result<Vec<Function>, ReadError> {
    Reader::new(text.as_bytes()).map(|text| text?.parse()).collect()
}
