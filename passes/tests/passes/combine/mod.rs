//! The combiner: on random functions, and beside GCC's on real code.

mod gcc;
mod leftovers;
mod random;
mod targets;

use std::sync::Arc;

use rtlssa_interp::{Equivalence, Verdict};
use rtlssa_passes::{Context, combine};
use rtlssa_rtl::{Code, Function, Insn, Machine, Reader};
use rtlssa_ssa::Ssa;

fn instructions(func: &Function) -> impl Iterator<Item = Insn<'_>> {
    func.blocks().flat_map(|block| func.nondebug_insns(block))
}

/// What the combiner makes of `old`, which must pass the verifiers, and whether it behaves alike.
fn combined(old: &Function, context: &Context<'_>) -> (Function, Verdict) {
    let mut new = old.clone();
    let verify = |func: &Function, ssa: &Ssa| ssa.verify(func).unwrap();
    combine(&mut new, &context.with_inspector(&verify));
    new.verify_flow().unwrap();

    // A snippet names its results in `use` insns.
    let mut test = Equivalence::new();
    if old.name().assembler == "snippet" {
        for insn in instructions(old).filter(|insn| insn.pattern().code() == Code::Use) {
            let used = insn.pattern().operand(0);
            test = test.with_output(used.as_reg().unwrap(), used.mode());
        }
    }
    let verdict = test.test(old, &new);
    (new, verdict)
}

/// A snippet with an insn for each of `patterns`, which stand one to a line.
fn snippet(machine: Arc<Machine>, patterns: &str) -> Function {
    let mut texts = Reader::new(patterns.as_bytes()).with_machine(machine);
    texts.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}\n{patterns}"))
}
