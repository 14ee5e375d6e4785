//! A pass: a value that a dominating insn has computed is copied, not computed again.
//!
//!     cargo run --example reuse DUMP

use std::collections::HashMap;

use rtlssa::md::MdTarget;
use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Function, read_str};
use rtlssa::ssa::{DefId, InsnChange, InsnInfo, Ssa, SsaInsnId};

/// Each insn whose source was computed before, with the definition that holds it.
fn repeats(func: &Function, ssa: &Ssa) -> Vec<(SsaInsnId, DefId)> {
    let mut first = HashMap::new();
    let repeat = |insn: InsnInfo<'_>| {
        let (dest, src) = func.insn(insn.rtl()?).single_set()?;
        let def = insn.find_def(dest.as_reg()?)?.id();
        if src.operands().len() == 0 || src.has_side_effects() {
            return None;
        }
        // Equal text is an equal value only if it reads the same registers' values and memory.
        let reads = insn.uses().filter(|it| !it.only_occurs_in_notes());
        let values = reads.map(|it| Some(it.def()?.look_through_degenerate_phi().id()));
        let earlier = first.entry((src, values.collect::<Option<Vec<_>>>()?)).or_insert(def);
        let is_known = *earlier != def && ssa.def(*earlier).insn().dominates(insn);
        is_known.then_some((insn.id(), *earlier))
    };
    ssa.nondebug_insns().filter_map(repeat).collect()
}

pub(crate) fn reuse(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("reuse", func, |editor, log| {
        for (insn, def) in repeats(editor.func(), editor.ssa()) {
            let mut attempt = editor.attempt();
            let Some((dest, _)) = attempt.set_of(insn) else { continue };
            let value = attempt.value(attempt.expr(&dest).mode(), def);
            let Ok(copy) = value.and_then(|value| attempt.set(&dest, &value)) else { continue };
            attempt.change(InsnChange::new(insn, copy).keeps_values());
            let checked = attempt.restrict_movement().and_then(|it| it.recog());
            _ = log.conclude(checked.and_then(|it| it.require_worthwhile()));
        }
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a dump")?;
    for mut func in read_str(&std::fs::read_to_string(path)?)? {
        let target = func.machine().arch.and_then(MdTarget::bundled).ok_or("no description")?;
        let totals = reuse(&mut func, &Context::new(&target));
        println!("{}: {totals}", func.name().source);
    }
    Ok(())
}
