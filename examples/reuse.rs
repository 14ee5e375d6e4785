//! A pass: a value that a dominating insn has computed is copied, not computed again.
//!
//!     cargo run --example reuse DUMP

use std::collections::HashMap;

use rtlssa::md::MdTarget;
use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{Function, read_str};
use rtlssa::ssa::{DefId, InsnChange, InsnInfo, Ssa, SsaInsnId};

/// The values that `insn` reads, in registers and in memory. `None` if one is undefined.
fn values_read(insn: InsnInfo<'_>) -> Option<Vec<DefId>> {
    let reads = insn.uses().filter(|read| !read.only_occurs_in_notes());
    reads.map(|read| Some(read.def()?.look_through_degenerate_phi().id())).collect()
}

/// Each insn whose source was computed before, with the definition that holds it.
fn repeats(func: &Function, ssa: &Ssa) -> Vec<(SsaInsnId, DefId)> {
    let mut first = HashMap::new();
    let repeat = |insn: InsnInfo<'_>| {
        let (dest, src) = func.insn(insn.rtl()?).single_set()?;
        let def = insn.find_def(dest.as_reg()?)?.id();
        if src.operands().len() == 0 || src.has_side_effects() {
            return None;
        }
        // Equal text is an equal value only if it reads the same values.
        let earlier = *first.entry((src, values_read(insn)?)).or_insert(def);
        if earlier == def || !ssa.def(earlier).insn().dominates(insn) {
            return None;
        }
        Some((insn.id(), earlier))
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
            let checked = attempt.restrict_movement().and_then(|placed| placed.recog());
            _ = log.conclude(checked.and_then(|matched| matched.require_worthwhile()));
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
