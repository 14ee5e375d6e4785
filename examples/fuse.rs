//! The pass of docs/writing-a-pass.md. Run it with `cargo run --example fuse`.

use rtlssa::md::MdTarget;
use rtlssa::rtl::{Arch, Function, Target, read_str};
use rtlssa::rules::Matcher;
use rtlssa::ssa::{Editor, InsnChange, MoveRange, Refusal, Ssa, SsaInsnId};

/// Makes one insn of `insn` and the only insn that uses its result.
fn fuse(editor: &mut Editor<'_>, insn: SsaInsnId) -> Result<(), Refusal> {
    let set = editor.insn(insn).defs().find(|def| def.is_set()).ok_or(Refusal::NotSingleSet)?;
    let use_ = set.single_nondebug_use().ok_or(Refusal::StillUsed(set.resource()))?;
    let (use_, user, range) = (use_.id(), use_.insn().id(), MoveRange::bb(use_.insn().bb()));

    let mut attempt = editor.attempt();
    let pattern = attempt.substitute(use_, insn)?;
    let pattern = attempt.simplify(pattern);
    attempt.change(InsnChange::new(user, pattern).move_range(range)).delete(insn);
    attempt.restrict_movement()?.recog()?.require_worthwhile()?.commit();
    Ok(())
}

/// Tries that on every insn, and says what came of each.
pub(crate) fn run(func: &mut Function, target: &dyn Target) -> Vec<String> {
    let (mut ssa, rules) = (Ssa::build(func), Matcher::bundled());
    let mut editor = Editor::new(func, &mut ssa, target).with_simplifier(&rules);
    let (mut insns, mut report) = (editor.nondebug_insn_cursor(), Vec::new());
    while let Some(insn) = insns.next(&editor) {
        let name = editor.insn(insn).name(editor.func());
        match fuse(&mut editor, insn) {
            Ok(()) => report.push(format!("{name}: fused")),
            Err(Refusal::NotSingleSet | Refusal::StillUsed(_)) => {}
            Err(why) => report.push(format!("{name}: {why}")),
        }
    }
    editor.finish();
    report
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut func = read_str(include_str!("sum.c.fwprop1"))?.remove(0);
    let target = MdTarget::bundled(Arch::X86_64).ok_or("no description")?;
    println!("{}\n", run(&mut func, &target).join("\n"));
    for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
        println!("{}: {}", insn.uid(), insn.slim());
    }
    Ok(())
}
