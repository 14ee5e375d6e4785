//! The pass of docs/guide/write-a-pass.md, in a tool of its own.

use rtlssa::passes::{Context, Log, Pass, Registry, Totals};
use rtlssa::rtl::Function;
use rtlssa::ssa::{Editor, InsnChange, MoveRange, Refusal, SsaInsnId};

/// Makes one insn of `insn` and the only insn that uses its result.
fn fuse_one(editor: &mut Editor<'_>, log: &mut Log<'_>, insn: SsaInsnId) -> Result<(), Refusal> {
    let set = editor.insn(insn).defs().find(|def| def.is_set()).ok_or(Refusal::NotSingleSet)?;
    let use_ = set.single_nondebug_use().ok_or(Refusal::StillUsed(set.resource()))?;
    let user = use_.insn().id();
    let range = MoveRange::bb(use_.insn().bb());
    let use_ = use_.id();

    let mut attempt = editor.attempt();
    let pattern = attempt.substitute(use_, insn)?;
    let pattern = attempt.simplify(pattern);
    attempt.change(InsnChange::new(user, pattern).move_range(range)).delete(insn);
    let checked = attempt.restrict_movement().and_then(|placed| placed.recog());
    log.conclude(checked.and_then(|checked| checked.require_worthwhile()))?;
    Ok(())
}

/// Tries that on every insn.
pub(crate) fn fuse(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("fuse", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            _ = fuse_one(editor, log, insn);
        }
    })
}

fn main() -> std::process::ExitCode {
    rtlssa::cli::main(&Registry::new().with(Pass::new("fuse", fuse)))
}
