//! The pass of docs/guide/write-a-pass.md, in a tool of its own.

use rtlssa::prelude::*;

/// Makes one insn of `insn` and the only insn that uses its result.
fn fuse_one(editor: &mut Editor<'_>, log: &mut Log<'_>, insn: SsaInsnId) -> Option<()> {
    let use_ = editor.result(insn)?.single_nondebug_use()?;
    let user = use_.insn().id();
    let range = MoveRange::bb(use_.insn().bb());
    let use_ = use_.id();

    let mut attempt = editor.attempt();
    let pattern = attempt.substitute(use_, insn).ok()?;
    let pattern = attempt.simplify(pattern);
    attempt.change(InsnChange::new(user, pattern).move_range(range));
    attempt.delete(insn);
    log.commit_if_worthwhile(attempt).ok()
}

/// Tries that on every insn.
pub(crate) fn fuse(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run_on_insns("fuse", func, fuse_one)
}

fn main() -> std::process::ExitCode {
    rtlssa::cli::main(&Registry::new().with(Pass::new("fuse", fuse)))
}
