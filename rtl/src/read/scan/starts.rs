//! Telling where an insn or an expression starts, in text that may be prose.

use super::cursor::Cursor;
use crate::{Code, InsnKind};

impl InsnKind {
    /// The kind with this name in either syntax, and whether that is the compact one.
    pub(crate) fn from_dump_name(name: &str) -> Option<(Self, bool)> {
        if let Some(kind) = Self::from_name(name) {
            return Some((kind, false));
        }
        let kind =
            if name == "clabel" { Self::Label } else { Self::from_name(name.strip_prefix('c')?)? };
        Some((kind, true))
    }
}

/// Where the first insn in `text` starts. It need not start a line.
pub(crate) fn find_insn(text: &str) -> Option<usize> {
    text.match_indices('(').map(|(at, _)| at).find(|&at| starts_with_insn(&text[at..]))
}

pub(crate) fn starts_with_insn(text: &str) -> bool {
    let mut cursor = Cursor::new(text, 0);
    let is_insn = cursor.eat(b'(') && InsnKind::from_dump_name(cursor.word()).is_some();
    cursor.take_while(|byte| byte == b'/' || byte == b':' || byte.is_ascii_alphabetic());
    is_insn && matches!(cursor.peek(), Some(b'0'..=b'9' | b'#' | b'('))
}

/// Whether `line` starts with an expression, rather than with prose in brackets.
pub(crate) fn starts_with_expr(line: &str) -> bool {
    let mut cursor = Cursor::new(line, 0);
    cursor.eat(b'(')
        && Code::from_name(cursor.word()).is_some_and(|code| code != Code::Nil)
        && cursor.peek().is_none_or(|byte| b"/:()[-".contains(&byte) || byte.is_ascii_digit())
}
