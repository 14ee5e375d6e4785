//! Worked examples of simplification and aliasing. The interpreter's tests check them at random.

mod aliasing;
mod canonical;
mod folding;
mod identities;
mod short;
mod substitution;

use self::short::{assert_rewrites, read};
