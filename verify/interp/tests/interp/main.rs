//! The interpreter and the test of equivalence. Worked cases are in the file tests, under `run/` and
//! `equivalence/`.

mod equivalence;
mod notes;
mod run;
mod search;
mod simplification;
mod unit;
mod vectors;

use rtlssa_rtl::{Arch, Function, Reader};

/// An x86-64 snippet of `insns`, which then returns `ax`.
fn snippet(insns: &str) -> Function {
    let text = format!("{insns}\n(insn 99 (use (reg/i:DI ax)))");
    let mut reader = Reader::new(text.as_bytes()).with_machine(Arch::X86_64.machine());
    reader.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}\n{text}"))
}
