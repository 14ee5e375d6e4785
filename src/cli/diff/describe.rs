//! An insn on one line, with those of its aspects that differ.

use std::fmt::Write as _;

use crate::cfg::BlockNumber;
use crate::rtl::{Insn, InsnUid};
use rustc_hash::FxHashMap;

use super::changes::Aspect;
use super::sides::Both;
use super::tokens;
use crate::cli::format::Escaped;

/// The two texts. Where the short form would hide a difference, the patterns are given in full.
pub(super) fn pair(insns: Both<Insn<'_>>, aspects: &[Aspect], renames: &Renames) -> Both<String> {
    let mut texts = insns.map(short);
    let is_hidden = aspects.contains(&Aspect::Pattern) && renames.apply(&texts.old) == texts.new;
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
            ("table ", tokens::table_labels(insn)?.map(name).collect())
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

/// For the blocks and pseudos in an old insn's text, what the new side calls them.
#[derive(Default)]
pub(super) struct Renames(FxHashMap<String, String>);

impl Renames {
    /// `new` is `None` for what the new side does not have.
    pub(super) fn add(&mut self, old: String, new: Option<String>) {
        let new = new.unwrap_or_else(|| format!("old {old}"));
        self.0.insert(old, new);
    }

    pub(super) fn apply(&self, text: &str) -> String {
        let is_break = |char: char| !char.is_alphanumeric() && char != '_';
        let pieces = text.split_inclusive(is_break).flat_map(|piece| {
            let (word, rest) = piece.split_at(piece.trim_end_matches(is_break).len());
            [self.0.get(word).map_or(word, String::as_str), rest]
        });
        pieces.collect()
    }
}
