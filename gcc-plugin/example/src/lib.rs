//! A pass of one's own. Build it with `gcc-plugin/build gcc out gcc-plugin/example`.

use rtlssa::prelude::*;

rtlssa_gcc_plugin::plugin!("double-by-adding" => double_by_adding);

/// Turns `x << 1` into `x + x`, where the machine can do that at no higher cost.
pub fn double_by_adding(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run_on_insns("double-by-adding", func, |editor, log, insn| {
        let (dest, x) = rtx_match!(editor, insn, (set dest (ashift x @ (reg) (const_int 1))))?;
        log.rewrite(editor, insn, rtx!((set dest (plus x x)))).ok()
    })
}
