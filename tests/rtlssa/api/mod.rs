//! Promises of the public API that no one crate's tests hold it to.

mod gcc_names;
mod traits;
