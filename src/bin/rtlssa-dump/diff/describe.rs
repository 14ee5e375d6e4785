//! An insn on one line, with those of its aspects that differ.

use std::fmt::Write as _;

use rtlssa::cfg::BlockNumber;
use rtlssa::rtl::{Expr, Insn, InsnUid};

use super::changes::Aspect;
use super::sides::Both;
use super::tokens;
use crate::format::Escaped;

/// The two texts. Where the short form would hide a difference, the patterns are given in full.
pub(super) fn pair(insns: Both<Insn<'_>>, aspects: &[Aspect]) -> Both<String> {
    let mut texts = insns.map(short);
    // A jump may go to another block that has the same number, and that is plain once renumbered.
    let is_hidden =
        aspects.contains(&Aspect::Pattern) && !texts.differ() && targets(insns.old).is_empty();
    if is_hidden || aspects.contains(&Aspect::Attrs) {
        texts = insns.map(full);
    }
    let add = |mut text: String, insn| {
        for remark in aspects.iter().filter_map(|&aspect| remark(insn, aspect)) {
            _ = write!(text, "  {{{remark}}}");
        }
        text
    };
    Both { old: add(texts.old, insns.old), new: add(texts.new, insns.new) }
}

pub(super) fn short(insn: Insn<'_>) -> String {
    insn.slim().to_string()
}

fn full(insn: Insn<'_>) -> String {
    let pattern = insn.pattern().to_string();
    let pattern = Escaped(pattern.lines().map(str::trim_start).collect::<Vec<_>>().join(" "));
    match insn.flags() {
        flags if flags.is_empty() => pattern.to_string(),
        flags => format!("{}{flags} {pattern}", insn.kind().name()),
    }
}

fn remark(insn: Insn<'_>, aspect: Aspect) -> Option<String> {
    let pool = insn.function().exprs();
    let (title, items): (_, Vec<_>) = match aspect {
        Aspect::Pattern | Aspect::Attrs => return None,
        Aspect::Usage => ("", insn.usage().map(|it| it.slim().to_string()).collect()),
        Aspect::Table => {
            let name =
                |label| block_of(insn, label).map_or(format!("L{label}"), |it| format!("bb{it}"));
            ("table ", tokens::table(insn)?.into_iter().map(name).collect())
        }
        Aspect::Notes => {
            let notes = tokens::lasting_notes(insn).into_iter();
            ("", notes.map(|it| format!("{} {}", it.kind.name(pool), it.value.slim())).collect())
        }
        Aspect::Location => {
            let at = insn.location()?;
            ("", vec![format!("{}:{}:{}", pool.text(at.file), at.line, at.column)])
        }
    };
    (!items.is_empty()).then(|| format!("{title}{}", Escaped(items.join(", "))))
}

fn block_of(insn: Insn<'_>, label: InsnUid) -> Option<BlockNumber> {
    let func = insn.function();
    Some(func.cfg()[func.label(label)?.block()?].number())
}

/// The blocks that the pattern or its table names, in order of number.
pub(super) fn targets(insn: Insn<'_>) -> Vec<BlockNumber> {
    let labels = insn.pattern().walk().filter_map(Expr::as_label);
    let labels = labels.chain(tokens::table(insn).unwrap_or_default());
    let mut targets: Vec<_> = labels.filter_map(|label| block_of(insn, label)).collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}
