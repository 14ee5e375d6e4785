//! The tests of validation that need GCC.

mod mutants;
