//! A pass of one's own, as a GCC plugin.
//!
//! ```sh
//! gcc-plugin/build gcc out gcc-plugin/example
//! gcc -O2 -S x.c -fplugin=out/rtlssa.so -fplugin-arg-rtlssa-stats
//! ```

use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Code, Function};
use rtlssa::ssa::InsnChange;

rtlssa_gcc_plugin::plugin!("double-by-adding" => double_by_adding);

/// Turns `x << 1` into `x + x`, where the machine can do that at no higher cost.
fn double_by_adding(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("double-by-adding", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            let mut attempt = editor.attempt();
            let old = attempt.pattern_of(insn);
            let new = attempt.rewrite(&old, |pool, pattern| {
                pool.rewrite(pattern, &mut |pool, id| {
                    let shift = Some(pool.get(id)).filter(|it| it.code() == Code::Ashift)?;
                    let (mode, value) = (shift.mode(), shift.operand(0));
                    let doubles = shift.operand(1).as_int() == Some(1) && value.code() == Code::Reg;
                    let value = value.id();
                    doubles.then(|| pool.binary(Code::Plus, mode, value, value))
                })
            });
            if attempt.expr(&new) != attempt.expr(&old) {
                attempt.change(InsnChange::new(insn, new).keeps_values());
                let checked = attempt.restrict_movement().and_then(|it| it.recog());
                _ = log.conclude(checked.and_then(|it| it.require_worthwhile()));
            }
        }
    })
}
