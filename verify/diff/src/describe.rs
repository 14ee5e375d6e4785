//! An insn on one line, with those of its aspects that differ.

use rtlssa_rtl::{Insn, InsnUid};
use rustc_hash::FxHashMap;

use crate::changes::Aspect;
use crate::sides::{Both, Side};
use crate::tokens;

/// The two texts. Where the short form would hide a difference, the patterns are given in full.
pub(crate) fn pair(insns: Both<Insn<'_>>, aspects: &[Aspect], renames: &Renames) -> Both<String> {
    let mut texts = insns.map(short);
    let is_hidden = aspects.contains(&Aspect::Pattern) && renames.apply(&texts.old) == texts.new;
    if is_hidden || aspects.contains(&Aspect::Attrs) {
        texts = insns.map(full);
    }
    for side in Side::BOTH {
        for &aspect in aspects {
            let items = items_of(insns[side], aspect);
            if !items.is_empty() {
                let title = if aspect == Aspect::Table { "table " } else { "" };
                texts[side] += &format!("  {{{title}{}}}", items.join(", "));
            }
        }
    }
    texts
}

pub(crate) fn short(insn: Insn<'_>) -> String {
    insn.slim().to_string()
}

fn full(insn: Insn<'_>) -> String {
    let pattern = insn.pattern().to_string();
    let pattern = pattern.lines().map(str::trim_start).collect::<Vec<_>>().join(" ");
    if insn.flags().is_empty() {
        pattern
    } else {
        format!("{}{} {pattern}", insn.kind().name(), insn.flags())
    }
}

/// What the insn has of an aspect that its pattern does not show.
fn items_of(insn: Insn<'_>, aspect: Aspect) -> Vec<String> {
    let pool = insn.function().exprs();
    match aspect {
        Aspect::Pattern | Aspect::Attrs => Vec::new(),
        Aspect::Usage => insn.usage().map(|entry| entry.slim().to_string()).collect(),
        Aspect::Table => match tokens::table_labels(insn) {
            Some(labels) => labels.map(|label| label_name(insn, label)).collect(),
            None => Vec::new(),
        },
        Aspect::Notes => {
            let notes = tokens::lasting_notes(insn).into_iter();
            notes.map(|note| format!("{} {}", note.kind.name(pool), note.value.slim())).collect()
        }
        Aspect::Location => match insn.location() {
            Some(at) => vec![format!("{}:{}:{}", pool.text(at.file), at.line, at.column)],
            None => Vec::new(),
        },
    }
}

fn label_name(insn: Insn<'_>, label: InsnUid) -> String {
    let func = insn.function();
    match func.label(label).and_then(Insn::block) {
        Some(block) => format!("bb{}", func.cfg()[block].number()),
        None => format!("L{label}"),
    }
}

/// For the blocks and pseudos in an old insn's text, what the new side calls them.
#[derive(Default)]
pub(crate) struct Renames {
    new_names: FxHashMap<String, String>,
}

impl Renames {
    /// `new` is `None` for what the new side does not have.
    pub(crate) fn add(&mut self, old: String, new: Option<String>) {
        let new = new.unwrap_or_else(|| format!("old {old}"));
        self.new_names.insert(old, new);
    }

    pub(crate) fn apply(&self, text: &str) -> String {
        let is_break = |char: char| !char.is_alphanumeric() && char != '_';
        let mut renamed = String::new();
        for piece in text.split_inclusive(is_break) {
            let (word, rest) = piece.split_at(piece.trim_end_matches(is_break).len());
            renamed += self.new_names.get(word).map_or(word, String::as_str);
            renamed += rest;
        }
        renamed
    }
}
