//! The change API on small functions, where a test needs Rust: to look into the form, to step
//! through an attempt, or to misuse one.

mod debug;
mod edges;
mod effects;
mod flags;
mod memory;
mod misuse;
mod patterns;
mod protocol;
mod regions;
mod support;
mod values;
