//! A pass of one's own, as a GCC plugin. `main.rs` makes a tool of the same function.
//!
//! ```sh
//! gcc-plugin/build gcc out gcc-plugin/example
//! gcc -O2 -S x.c -fplugin=out/rtlssa.so -fplugin-arg-rtlssa-stats
//! ```

use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Code, ExprId, ExprPool, Function};
use rtlssa::ssa::InsnChange;

rtlssa_gcc_plugin::plugin!("double-by-adding" => double_by_adding);

/// Turns `x << 1` into `x + x`, where the machine can do that at no higher cost.
pub fn double_by_adding(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("double-by-adding", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            let mut attempt = editor.attempt();
            let old = attempt.pattern_of(insn);
            let new = attempt.rewrite(&old, |pool, pattern| pool.rewrite(pattern, &mut as_sum));
            if attempt.expr(&new) == attempt.expr(&old) {
                continue;
            }
            attempt.change(InsnChange::new(insn, new).keeps_values());
            let checked = attempt.restrict_movement().and_then(|placed| placed.recog());
            _ = log.conclude(checked.and_then(|checked| checked.require_worthwhile()));
        }
    })
}

/// `x + x`, if `expr` is `x << 1` for a register `x`.
fn as_sum(pool: &mut ExprPool, expr: ExprId) -> Option<ExprId> {
    let shift = pool.get(expr);
    if shift.code() != Code::Ashift || shift.operand(1).as_int() != Some(1) {
        return None;
    }
    let value = shift.operand(0);
    if value.code() != Code::Reg {
        return None;
    }
    Some(pool.binary(Code::Plus, shift.mode(), value.id(), value.id()))
}
