//! The tests against GCC. They are ignored unless asked for: see `tests/oracle/README.md`.

mod agreement;
mod derived_edges;
mod descriptions;
mod dump_forms;
mod equivalence;
mod passes;
mod profile;
mod run;
