//! The change API on small functions. `support` checks every attempt that it makes: after a commit
//! the form must agree with one built from nothing, and after a refusal nothing may differ.

mod debug;
mod edges;
mod effects;
mod flags;
mod memory;
mod misuse;
mod motion;
mod protocol;
mod regions;
mod support;
mod text;
mod values;
