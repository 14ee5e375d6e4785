//! Functions as text for people: the answers that show insns, and the snapshot.

use std::fmt::Display;

use rtlssa::rtl::{Code, Function, Insn, InsnKind, RegNoteKind, RtxFlags};

/// The text of a snapshot.
#[derive(Default)]
pub(super) struct Transcript(String);

impl Transcript {
    pub(super) fn start(&mut self, title: impl Display) {
        self.0 += &format!("\n{title}\n");
    }

    pub(super) fn add_line(&mut self, line: impl Display) {
        self.0 += &format!("  {line}\n");
    }

    pub(super) fn add_function(&mut self, func: &Function) {
        for block in func.real_blocks() {
            self.add_line(format_args!("  bb{}:", func.cfg()[block].number()));
            for insn in func.insns(block).filter(|insn| insn.kind().is_real()) {
                self.add_line(format_args!("  {:>4}: {}", insn.uid().0, with_notes(insn)));
            }
        }
    }

    pub(super) fn into_text(self) -> String {
        self.0.trim().to_owned()
    }
}

/// The insn on one line. Death notes are left out, as they follow from the rest.
pub(super) fn with_notes(insn: Insn<'_>) -> String {
    let mut line = insn.slim().to_string();
    for part in insn.pattern().walk() {
        if part.code() == Code::Subreg && part.flags().contains(RtxFlags::IN_STRUCT) {
            line += &format!(" {{promoted {}}}", part.slim());
        }
    }
    for note in insn.notes() {
        if !matches!(note.kind, RegNoteKind::Dead | RegNoteKind::Unused) {
            let kind = note.kind.name(insn.function().exprs());
            line += &format!(" {{{kind} {}}}", note.value.slim());
        }
    }
    line
}

/// The labels and the patterns of the nondebug insns, one to a line.
pub(super) fn patterns(func: &Function) -> String {
    let mut lines = Vec::new();
    for insn in func.chain() {
        if insn.kind() == InsnKind::Label {
            lines.push(insn.slim().to_string());
        } else if insn.kind().is_nondebug() {
            lines.push(insn.pattern().slim().to_string());
        }
    }
    lines.join("\n")
}

/// The numbers of the insns, with a bar between blocks: `1 3 | 2`.
pub(super) fn order(func: &Function) -> String {
    let mut blocks = Vec::new();
    for block in func.real_blocks() {
        let insns = func.insns(block).filter(|insn| insn.kind().is_real());
        blocks.push(insns.map(|insn| insn.uid().to_string()).collect::<Vec<_>>().join(" "));
    }
    blocks.join(" | ").trim().to_owned()
}
