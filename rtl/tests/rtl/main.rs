//! The tests of `rtlssa-rtl`.

mod edit;
mod integer;
mod model;
mod read;
mod simplify;
