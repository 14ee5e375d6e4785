//! A pass: a value that a dominating insn has computed is copied, not computed again.
//!
//!     cargo run --example reuse DUMP

use std::collections::HashMap;

use rtlssa::md::MdTarget;
use rtlssa::prelude::*;
use rtlssa::rtl::read_str;

/// The values that `insn` reads, in registers and in memory. `None` if one is undefined.
fn values_read(insn: InsnInfo<'_>) -> Option<Vec<DefId>> {
    let reads = insn.uses().filter(|read| !read.only_occurs_in_notes());
    reads.map(|read| Some(read.value()?.id())).collect()
}

/// The destination of each insn whose source was computed before, with the definition that holds it.
fn repeats(editor: &Editor<'_>) -> Vec<(Operand, DefId)> {
    let mut first = HashMap::new();
    let repeat = |insn: InsnInfo<'_>| {
        let (dest, reg, src) = rtx_match!(editor, insn.id(), (set dest @ (reg reg) src))?;
        let src = editor.expr(src);
        if src.operands().len() == 0 || src.has_side_effects() {
            return None;
        }
        // Equal text is an equal value only if it reads the same values.
        let def = insn.find_def(reg)?.id();
        let earlier = *first.entry((src, values_read(insn)?)).or_insert(def);
        if earlier == def || !editor.def(earlier).insn().dominates(insn) {
            return None;
        }
        Some((dest, earlier))
    };
    editor.nondebug_insns().filter_map(repeat).collect()
}

pub(crate) fn reuse(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("reuse", func, |editor, log| {
        for (dest, def) in repeats(editor) {
            let value = Rtx::value(dest.mode(), def);
            _ = log.rewrite(editor, dest.insn(), rtx!((set dest value)));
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
