//! The tests of `rtlssa-rtl`, but for those of the simplifier.

mod edit;
mod integer;
mod model;
mod read;
