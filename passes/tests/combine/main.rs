//! The combiner: on small cases, on random functions, and beside GCC's on real code.

mod cases;
mod gcc;
mod random;

use rtlssa_interp::{Equivalence, Verdict};
use rtlssa_md::{Description, MdTarget, Port};
use rtlssa_passes::{Context, combine};
use rtlssa_rtl::{Arch, Code, Function, Insn, Reader};
use rtlssa_ssa::Ssa;

fn bundled(arch: Arch) -> MdTarget {
    MdTarget::new(Description::bundled(arch).unwrap(), Port::of(arch).unwrap())
}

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

/// A function with an insn for each line. `r90:SI` is a register and `#4` a constant. The line
/// `label` is where jumps go, and `=` gives a `REG_EQUAL` note.
fn snippet(arch: Arch, lines: &str) -> Function {
    let operand = |word: &str| {
        let (word, rest) = word.split_at(word.find([')', ']']).unwrap_or(word.len()));
        match (word.strip_prefix('#'), word.strip_prefix('r').and_then(|it| it.split_once(':'))) {
            (Some(value), _) => format!("(const_int {value}){rest}"),
            (_, Some((reg, mode))) => format!("(reg:{mode} {reg}){rest}"),
            _ => format!("{word}{rest}"),
        }
    };
    let mut text = String::new();
    for (uid, line) in (1..).zip(lines.lines()) {
        let line = line.split_whitespace().map(operand).collect::<Vec<_>>().join(" ");
        text += &match line.split_once('=') {
            _ if line == "label" => "(code_label 99 0 0 2 (nil) [1 uses])\n".into(),
            _ if line.contains("(pc)") => format!("(jump_insn {uid} 0 0 {line} -1 (nil) -> 99)\n"),
            Some((set, note)) => {
                format!("(insn {uid} 0 0 {set} -1 (expr_list:REG_EQUAL {note} (nil)))\n")
            }
            None => format!("(insn {uid} 0 0 {line} -1 (nil))\n"),
        };
    }
    let mut texts = Reader::new(text.as_bytes()).with_arch(arch);
    texts.next().unwrap().unwrap().parse().unwrap_or_else(|error| panic!("{error}\n{text}"))
}
