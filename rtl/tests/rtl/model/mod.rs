//! The data model, without the reader.

mod builder;
mod modes;
mod numbers;
mod regs;
