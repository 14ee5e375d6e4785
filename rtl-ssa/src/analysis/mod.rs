//! What the form tells about values and memory.

mod memory;

pub use self::memory::{Base, MemRef, Memory};
