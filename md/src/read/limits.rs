//! The largest things that a description may hold. Each is far above GCC's own ports.

/// How deep forms may nest.
pub const NESTING: usize = 200;
/// How deep includes may nest.
pub const INCLUDES: usize = 64;
/// The size of a description in bytes, with its includes read and its iterators expanded.
pub const EXPANDED_BYTES: usize = 1 << 28;
/// How often an attribute's value may hold a further attribute.
pub const ATTRIBUTE_NESTING: usize = 16;
/// The highest operand number.
pub const OPERAND: usize = 255;
/// How many alternatives a `define_subst` may make.
pub const ALTERNATIVES: usize = 1024;
