//! Passes that misbehave.

use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Code, ExprId, ExprPool, Function, Mode};

rtlssa_gcc_plugin::plugin!(
    "panic" => |_, _| panic!("on purpose"),
    "invalid" => |func, context| replace_sums(func, context, Code::SsDiv),
    "wrong" => |func, context| replace_sums(func, context, Code::Xor),
);

/// Goes round the change API.
fn replace_sums(func: &mut Function, _: &Context<'_>, code: Code) -> Totals {
    let mut replace = |pool: &mut ExprPool, id: ExprId| {
        let sum =
            Some(pool.get(id)).filter(|it| it.code() == Code::Plus && it.mode() == Mode::SI)?;
        let (left, right) = (sum.operand(0).id(), sum.operand(1).id());
        Some(pool.binary(code, Mode::SI, left, right))
    };
    let insns = func.real_blocks().flat_map(|block| func.nondebug_insns(block));
    for (insn, old) in insns.map(|it| (it.id(), it.pattern().id())).collect::<Vec<_>>() {
        let new = func.exprs_mut().rewrite(old, &mut replace);
        func.insn_mut(insn).set_pattern(new);
    }
    Totals::default()
}
