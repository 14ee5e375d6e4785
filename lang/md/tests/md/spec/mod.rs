//! What the examples in the "Machine Descriptions" chapter of GCC's internals manual show, restated
//! for a made-up machine. The comment on each test names its section.

mod asm;
mod compact;
mod constraints;
mod generation;
mod names;
mod output;
mod predicates;
mod subst;
mod templates;
mod wren;
