//! Parsing insns or bare expressions among the prose of a mail.

use super::Parser;
use super::annotations::Section;
use crate::dump_syntax::SUMMARY;
use crate::insn::Extra;
use crate::read::error::{Parsed, inconsistent};
use crate::read::listing::{ListedInsn, UNNUMBERED};
use crate::read::scan::{Cursor, starts};
use crate::{Code, Expr, InsnKind};

impl<'t> Parser<'t> {
    /// Parses insns or bare expressions with no header, and passes over prose.
    pub(super) fn snippet(&mut self, text: &'t str) -> Parsed<()> {
        self.listing.is_snippet = true;
        if let Some(summary) = text.rfind(SUMMARY) {
            self.summary(text, summary)?;
        }
        let has_insns = starts::find_insn(text).is_some();
        let mut section = Section::Other;
        // Where the line ends. Many insns may share one, so it is not searched for again.
        let mut line_end = 0;
        while let Some(byte) = self.cursor.peek() {
            let start = self.cursor.offset;
            if start >= line_end {
                line_end = start + self.cursor.rest().find('\n').unwrap_or(text.len() - start);
            }
            let line = &text[start..line_end];
            if byte == b';' {
                section = self.comment(text, section)?;
                continue;
            }
            section = Section::Other;
            if starts::starts_with_expr(line) {
                if has_insns {
                    return Err(inconsistent!(
                        start,
                        "this expression is in no insn, though the text has insns"
                    ));
                }
                self.bare_expr()?;
            } else if let Some(offset) = starts::find_insn(line) {
                self.cursor.offset += offset;
                self.insn()?;
            } else if looks_like_insn(line) {
                // Parsing it gives the error that says what is misspelt.
                self.insn()?;
            } else {
                self.cursor.offset = line_end;
            }
        }
        Ok(())
    }

    /// Makes an insn of an expression.
    fn bare_expr(&mut self) -> Parsed<()> {
        let offset = self.cursor.offset;
        let pattern = self.pattern(InsnKind::Plain)?;
        let kind = kind_of_pattern(self.func.expr(pattern));
        let id = self.func.create_with_uid(UNNUMBERED, kind, pattern, Extra::None);
        self.listing.insns.push(ListedInsn { id, offset, block: None, falls_to: None });
        Ok(())
    }
}

fn kind_of_pattern(pattern: Expr<'_>) -> InsnKind {
    for part in pattern.walk() {
        match part.code() {
            Code::Call => return InsnKind::Call,
            Code::VarLocation => return InsnKind::Debug,
            code if code == Code::Pc || code.is_return() => return InsnKind::Jump,
            _ => {}
        }
    }
    InsnKind::Plain
}

/// Whether `line` starts with a word and three numbers, as an insn with a misspelt code would.
fn looks_like_insn(line: &str) -> bool {
    let mut head = Cursor::new(line, 0);
    head.eat(b'(') && !head.take_while(|byte| byte > b' ').is_empty() && head.chain().is_ok()
}
