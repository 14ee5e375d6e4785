//! The change API on small functions. `support` checks every attempt that it makes: after a commit
//! the form must agree with one built from nothing, and after a refusal nothing may differ.

mod altered;
mod barriers;
mod debug;
mod edges;
mod effects;
mod files;
mod flags;
mod memory;
mod misuse;
mod motion;
mod operands;
mod protocol;
mod regions;
mod support;
mod text;
mod values;
