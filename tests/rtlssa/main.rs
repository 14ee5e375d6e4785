//! The tests that need several crates together. Those of the command line are in `tests/cli`.

mod api;
mod cfg_edits;
mod docs;
mod gcc;
mod real_dumps;
