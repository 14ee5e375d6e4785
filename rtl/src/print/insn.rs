//! Printing insns.

use std::fmt;
use std::iter::successors;

use rtlssa_cfg::BlockNumber;

use super::{Printer, Syntax};
use crate::insn::Link;
use crate::{Code, ExprId, Insn, InsnKind, InsnUid, JumpTarget, Label, Mode, Note, NoteKind};

/// How much further the members of a `sequence` are indented.
const SEQUENCE_MARGIN: usize = 12;

fn block_number(insn: Insn<'_>) -> Option<BlockNumber> {
    insn.block().map(|block| insn.func.cfg()[block].number())
}

/// The insns before and after `insn` in the function's chain, which runs on from block to block.
pub(super) fn neighbors(insn: Insn<'_>) -> [Option<InsnUid>; 2] {
    let func = insn.func;
    let home = insn.func.insns[insn.id()].block;
    let both_parts = |block| func.insns(block).chain(func.trailer(block));
    let is_other = |other: &Insn<'_>| other.id() != insn.id();
    let earlier = successors(home, |&block| func.prev_block(block));
    let later = successors(home, |&block| func.next_block(block));
    let prev = || earlier.flat_map(|block| both_parts(block).rev()).skip_while(is_other).nth(1);
    let next = || later.flat_map(both_parts).skip_while(is_other).nth(1);
    [insn.prev().or_else(prev), insn.next().or_else(next)].map(|neighbor| neighbor.map(Insn::uid))
}

impl Printer<'_, '_> {
    /// `neighbors` are the insns before and after in the chain.
    pub(super) fn insn(&mut self, insn: Insn<'_>, neighbors: [Option<InsnUid>; 2]) -> fmt::Result {
        match (self.syntax, insn.kind()) {
            (Syntax::Full, kind) => write!(self.out, "({}", kind.name())?,
            (Syntax::Compact, InsnKind::Label) => self.out.write_str("(clabel")?,
            (Syntax::Compact, kind) => write!(self.out, "(c{}", kind.name())?,
        }
        write!(self.out, "{}", insn.flags())?;
        match insn.func.exprs.mode(insn.detail().mode) {
            Mode::VOID => {}
            mode => write!(self.out, ":{mode}")?,
        }
        self.word(insn.uid())?;
        if self.syntax == Syntax::Full {
            for uid in neighbors {
                self.word(uid.unwrap_or(InsnUid(0)))?;
            }
            if let Some(block) = block_number(insn)
                && insn.kind() != InsnKind::Barrier
            {
                self.word(block)?;
            }
        }
        if let Some(label) = insn.as_label() {
            self.label(insn, label)?;
        } else if let Some(note) = insn.as_note() {
            self.note(insn, note)?;
        } else if insn.kind() == InsnKind::JumpTable {
            self.operand(insn.pattern(), 1)?;
        } else if insn.kind().is_real() {
            self.real_insn(insn)?;
        }
        self.close(")")
    }

    /// Like [`insn`](Self::insn), but in a `sequence` with its delay slots if those are filled.
    pub(super) fn insn_with_slots(
        &mut self,
        insn: Insn<'_>,
        [prev, next]: [Option<InsnUid>; 2],
    ) -> fmt::Result {
        let Some(uid) = insn.sequence_uid() else { return self.insn(insn, [prev, next]) };
        let [before, after] = [prev, next].map(|uid| uid.unwrap_or(InsnUid(0)));
        match self.syntax {
            Syntax::Full => write!(self.out, "(insn {uid} {before} {after} (sequence [")?,
            Syntax::Compact => write!(self.out, "(cinsn {uid} (sequence [")?,
        }
        self.margin += SEQUENCE_MARGIN;
        let mut members = std::iter::once(insn).chain(insn.delay_slots()).peekable();
        let mut prev = prev;
        while let Some(member) = members.next() {
            self.new_line(0)?;
            self.insn(member, [prev, members.peek().map(|after| after.uid()).or(next)])?;
            prev = Some(member.uid());
        }
        self.margin -= SEQUENCE_MARGIN;
        self.new_line(2)?;
        self.close(if self.syntax == Syntax::Full { "]) -1\n     (nil))" } else { "]))" })
    }

    fn real_insn(&mut self, insn: Insn<'_>) -> fmt::Result {
        let pool = insn.func.exprs();
        self.operand(insn.pattern(), 1)?;
        if let Some(at) = insn.location() {
            write!(self.out, " \"{}\":{}:{}", pool.text(at.file), at.line, at.column)?;
            if at.discriminator != 0 {
                write!(self.out, " discrim {}", at.discriminator)?;
            }
        }
        let is_full = self.syntax == Syntax::Full;
        match insn.printed_code() {
            _ if !is_full => {}
            None => self.word(-1)?,
            Some(code) => {
                self.word(code.number)?;
                if let Some(name) = code.name {
                    write!(self.out, " {{{}}}", pool.text(name))?;
                }
            }
        }

        let has_usage = insn.usage().len() != 0 || is_full && insn.kind() == InsnKind::Call;
        if is_full || has_usage || insn.notes().len() != 0 {
            self.new_line(1)?;
            self.list(insn, insn.note_links(), |link| Some(link.kind.name(pool)))?;
        }
        if has_usage {
            let mode = |link: &Link| match pool.mode(link.mode) {
                Mode::VOID => None,
                mode => Some(mode),
            };
            self.list(insn, insn.usage_links(), mode)?;
        }
        if !is_full {
            return Ok(());
        }
        match insn.jump_target() {
            None => Ok(()),
            Some(JumpTarget::Label(label)) => write!(self.out, "\n -> {label}"),
            Some(JumpTarget::Return) => self.out.write_str("\n -> return"),
            Some(JumpTarget::SimpleReturn) => self.out.write_str("\n -> simple_return"),
        }
    }

    /// Prints `links` as a chain of list expressions, each with its `tag` where a mode would be.
    fn list<T: fmt::Display>(
        &mut self,
        insn: Insn<'_>,
        links: &[Link],
        tag: impl Fn(&Link) -> Option<T>,
    ) -> fmt::Result {
        for (depth, link) in (1..).zip(links) {
            self.separate(depth)?;
            write!(self.out, "({}", link.list)?;
            if let Some(tag) = tag(link) {
                write!(self.out, ":{tag}")?;
            }
            self.list_head(link.list, insn.func.expr(link.value), depth + 1)?;
        }
        if self.syntax == Syntax::Full || links.is_empty() {
            self.operand(insn.func.expr(ExprId::NIL), links.len() + 1)?;
        }
        for _ in links {
            self.close(")")?;
        }
        Ok(())
    }

    fn label(&mut self, insn: Insn<'_>, label: Label) -> fmt::Result {
        let pool = insn.func.exprs();
        self.word(label.number)?;
        match label.name {
            Some(name) => write!(self.out, " (\"{}\")", pool.text(name))?,
            None if self.syntax == Syntax::Full => self.word("(nil)")?,
            None => {}
        }
        if self.syntax == Syntax::Full {
            let uses = self.label_uses.get_or_insert_with(|| insn.func.count_label_refs());
            let uses = uses.get(&insn.uid()).unwrap_or(&0) + i64::from(label.unseen_uses);
            write!(self.out, " [{uses} uses]")?;
        }
        if let Some(entry) = label.entry {
            write!(self.out, " [{}]", pool.text(entry))?;
        }
        Ok(())
    }

    fn note(&mut self, insn: Insn<'_>, note: Note) -> fmt::Result {
        let pool = insn.func.exprs();
        match (note.kind, note.text.map(|text| pool.text(text)), block_number(insn)) {
            (NoteKind::BasicBlock, _, Some(block)) => write!(self.out, " [bb {block}]")?,
            (NoteKind::Cfi, Some(directive), _) if self.syntax == Syntax::Full => {
                write!(self.out, "\n\t{directive}\n\t")?
            }
            (_, Some(text), _) => self.word(text)?,
            _ if insn.pattern().code() != Code::Nil => self.operand(insn.pattern(), 0)?,
            _ => {}
        }
        self.word(note.kind.name(pool))?;
        if let Some(number) = note.label_number {
            self.word(number)?;
        }
        Ok(())
    }
}
