//! The passes, on small cases and on random functions.

mod dce;
mod fwprop;
mod licm;
mod manager;
mod properties;
mod simplify;

use rtlssa_interp::{Equivalence, Summary};
use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_passes::{Context, Totals};
use rtlssa_rtl::{Arch, Function, Stage, read_str};
use rtlssa_ssa::Ssa;

type Pass = fn(&mut Function, &Context<'_>) -> Totals;

fn riscv() -> MdTarget {
    MdTarget::new(Description::bundled(Arch::Riscv64).unwrap(), Port::of(Arch::Riscv64).unwrap())
}

/// A RISC-V function that returns `a0`. A line is a pattern, or an insn in the compact form. `%1` is
/// short for `(reg:DI <1>)`, `%a0` for `(reg:DI a0)` and `#1` for `(const_int 1)`. With no
/// pseudo, its registers count as allocated.
fn function(lines: &str) -> Function {
    let word = |word: &str| {
        let (name, rest) = word.split_at(word.find(')').unwrap_or(word.len()));
        match name.split_at(name.len().min(1)) {
            ("%", number) if number.parse::<u32>().is_ok() => format!("(reg:DI <{number}>){rest}"),
            ("%", name) => format!("(reg:DI {name}){rest}"),
            ("#", value) => format!("(const_int {value}){rest}"),
            _ => word.into(),
        }
    };
    let insn = |line: &str| {
        let line = line.split_whitespace().map(word).collect::<Vec<_>>().join(" ");
        let is_insn =
            ["(cinsn", "(cjump", "(ccall", "(clabel"].iter().any(|it| line.starts_with(it));
        if is_insn { line } else { format!("(cinsn {line})") }
    };
    let insns = lines.trim().lines().map(insn).collect::<Vec<_>>().join("\n");
    let text = format!("(function \"f\" (insn-chain\n{insns})\n(crtl (return_rtx (reg/i:DI a0))))");
    let mut func = read_str(&text).unwrap().remove(0);
    if !text.contains('<') {
        func.set_stage(Stage::Allocated);
    }
    func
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
    passes.iter().for_each(|pass| totals += pass(func, &context.with_inspector(&verify)));
    let verdict = Equivalence::new().with_max_runs(runs).test(&original, func);
    assert!(!verdict.differs(), "{verdict}\n{original}\n{func}");
    (totals, Summary::new(&original, func, &verdict))
}

fn patterns(func: &Function) -> Vec<String> {
    let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
    insns.map(|insn| insn.pattern().slim().to_string()).collect()
}

#[track_caller]
fn assert_becomes(passes: &[Pass], before: &str, after: &str) -> Totals {
    let mut func = function(before);
    let totals = apply(&mut func, Context::new(&riscv()), passes);
    assert_eq!(patterns(&func), patterns(&function(after)));
    totals
}

#[track_caller]
fn assert_stays(passes: &[Pass], lines: &str) {
    assert_becomes(passes, lines, lines);
}
