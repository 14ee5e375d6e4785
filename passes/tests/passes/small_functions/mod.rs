//! The passes, on random functions and on small ones that a file test cannot describe.

mod ext;
mod fwprop;
mod licm;
mod manager;
mod properties;
mod simplify;
mod unroll;

use rtlssa_interp::{Equivalence, Summary};
use rtlssa_md::MdTarget;
use rtlssa_passes::{Context, Totals};
use rtlssa_rtl::{Arch, Function, read_str};
use rtlssa_ssa::Ssa;

type Pass = fn(&mut Function, &Context<'_>) -> Totals;

fn riscv() -> MdTarget {
    MdTarget::bundled(Arch::Riscv64).unwrap()
}

/// A RISC-V function that returns `a0`, whose `insns` are in the compact form.
fn function(insns: &str) -> Function {
    let text = format!("(function \"f\" (insn-chain\n{insns})\n(crtl (return_rtx (reg/i:DI a0))))");
    read_str(&text).unwrap().remove(0)
}

/// Runs `passes`, and checks the edited form and the meaning of every change.
#[track_caller]
fn apply(func: &mut Function, context: Context<'_>, passes: &[Pass]) -> Totals {
    let (totals, summary) = apply_and_count(func, context, passes, 48);
    assert_eq!(summary.unchecked().len(), 0, "{summary}\n{func}");
    totals
}

/// The same, for a function in which so many runs need not reach every change.
#[track_caller]
fn apply_and_count(
    func: &mut Function,
    context: Context<'_>,
    passes: &[Pass],
    runs: u32,
) -> (Totals, Summary) {
    let (original, mut totals) = (func.clone(), Totals::default());
    let verify = |func: &Function, ssa: &Ssa| ssa.verify(func).unwrap();
    for pass in passes {
        totals += pass(func, &context.with_inspector(&verify));
    }
    let verdict = Equivalence::new().with_max_runs(runs).test(&original, func);
    assert!(!verdict.differs(), "{verdict}\n{original}\n{func}");
    (totals, Summary::new(&original, func, &verdict))
}

fn patterns(func: &Function) -> Vec<String> {
    let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
    insns.map(|insn| insn.pattern().slim().to_string()).collect()
}
