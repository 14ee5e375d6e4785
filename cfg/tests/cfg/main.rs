//! The tests of `rtlssa-cfg`.

mod frequencies;
mod profile;
mod properties;
