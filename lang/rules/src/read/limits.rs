//! What keeps a faulty file from taking all the time or memory. GCC's own is far below each.

pub(super) const MAX_BYTES: usize = 8 << 20;
/// With macros expanded.
pub(super) const MAX_TOKENS: usize = 2_000_000;
pub(super) const MAX_INCLUDES: usize = 64;
pub(super) const MAX_MACRO_DEPTH: usize = 64;
/// Of brackets, outside C.
pub(super) const MAX_DEPTH: usize = 100;
/// Of the parts of one pattern.
pub(super) const MAX_PATTERN_SIZE: usize = 256;
/// Of the operators in one list.
pub(super) const MAX_LIST_LEN: usize = 1024;
/// Of the patterns that one form stands for, and that all do.
pub(super) const MAX_INSTANCES: usize = 20_000;
pub(super) const MAX_TOTAL_INSTANCES: usize = 200_000;
