//! What the form tells about values and memory.

mod demanded;
mod known;
mod memory;

pub use self::demanded::DemandedBits;
pub use self::known::KnownBits;
pub use self::memory::{Base, MemRef, Memory};
