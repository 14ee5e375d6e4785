//! The passes on real code: they must keep its meaning, ignore debug insns, and do as well as GCC.
//!
//!     cargo test --release --test rtlssa gcc::passes -- --ignored --nocapture

mod against_gcc;
mod checks;
mod debug_insns;

use std::fs::File;

use rtlssa::md::{Description, MdTarget, Port};
use rtlssa::rtl::{Arch, Function, Insn, Reader};
use rtlssa_oracle::{Compiler, Record};

/// GCC's passes whose results ours start from: one before register allocation, and one after.
const EARLY: &str = "cse1";
const LATE: &str = "peephole2";

/// The compiler's machine, with GCC's own description of it.
fn real_target(compiler: Compiler) -> MdTarget {
    let port = Arch::from_name(compiler.architecture()).and_then(Port::of).unwrap();
    MdTarget::new(Description::read(compiler.description()).unwrap(), port)
}

fn functions(record: &Record) -> impl Iterator<Item = Function> + use<> {
    let texts = Reader::new(File::open(record.dump()).unwrap()).take(record.function_count());
    texts.map(|text| text.unwrap().parse().unwrap())
}

fn insns(func: &Function) -> impl Iterator<Item = Insn<'_>> {
    func.chain().filter(|insn| insn.kind().is_nondebug())
}
