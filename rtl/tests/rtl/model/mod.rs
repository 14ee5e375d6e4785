//! The data model, without the reader.

mod builder;
mod machine_files;
mod modes;
mod numbers;
mod regs;
