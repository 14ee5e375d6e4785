//! The largest things that a description may hold. Each is well above GCC's own ports.

use crate::MdCause;

/// How deep forms, and the brackets in a string of C, may nest.
pub const NESTING: usize = 200;
/// How many lists, strings and words one top-level form may hold.
pub const PARTS: usize = 1 << 20;
/// How deep predicates may call each other by `match_operand`.
pub const PREDICATE_NESTING: usize = 32;
/// The length of a constraint's name.
pub const CONSTRAINT_NAME: usize = 64;
/// How deep includes may nest.
pub const INCLUDES: usize = 64;
/// The size of a short description in bytes, with its includes read and its iterators expanded.
pub const EXPANDED_BYTES: usize = 1 << 28;
/// How much each byte of its files adds to that. So a short text that explodes is stopped early.
pub const EXPANSION_PER_BYTE: usize = 256;
/// The most that a description may take, however long its files are.
pub const MOST_EXPANDED_BYTES: usize = 3 << 28;
/// How often an attribute's value may hold a further attribute.
pub const ATTRIBUTE_NESTING: usize = 16;
/// The highest operand number.
pub const OPERAND: usize = 255;
/// How many alternatives a pattern may have.
pub const ALTERNATIVES: usize = 1024;

pub(crate) fn check(what: &'static str, value: usize, limit: usize) -> Result<(), MdCause> {
    if value > limit { Err(MdCause::Limit { what, limit }) } else { Ok(()) }
}
