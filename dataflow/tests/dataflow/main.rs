//! The tests of `rtlssa-dataflow`.

mod cases;
mod properties;
