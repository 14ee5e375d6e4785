//! Finding RTL in text that is not a dump: a mail, a bug report or a C file with `__RTL` functions.

use std::borrow::Cow;

use super::cursor::Cursor;
use super::text::Form;
use super::{Cause, compact, diagnose, header, raw};
use crate::dump_syntax::HEADER;
use crate::{Code, FunctionName, InsnKind};

/// What a list of insns with no header is called.
const SNIPPET_NAME: &str = "snippet";

const NO_BREAK_SPACE: &str = "\u{a0}";

pub(super) struct Piece {
    pub(super) name: FunctionName,
    pub(super) form: Form,
    pub(super) text: String,
    pub(super) line: u64,
}

/// The functions in `text`. Unless it `is_whole_input`, a bare expression is taken for chatter.
pub(super) fn pieces(text: &str, is_whole_input: bool) -> Result<Vec<Piece>, Cause> {
    diagnose::refuse_assembly(text)?;
    let text = blank_out_quoting(text);
    let line_start = |at: usize| text[..at].trim_end_matches([' ', '\t']).len();
    let starts_line = |&at: &usize| line_start(at) == 0 || text[..line_start(at)].ends_with('\n');

    let headers = raw::find_outside(&text, HEADER).filter(starts_line);
    let compacts = raw::find_outside(&text, "(function").filter(|&at| {
        (starts_line(&at) || opens_c_body(&text[..at])) && compact::name(&text[at..]).is_some()
    });
    let mut starts: Vec<_> = headers.chain(compacts).collect();
    starts.sort_unstable();

    let mut pieces = Vec::new();
    let before = &text[..starts.first().copied().unwrap_or(text.len())];
    let may_be_bare = is_whole_input && starts.is_empty();
    if find_insn(before).is_some() || may_be_bare && before.lines().any(starts_with_expr) {
        pieces.push(Piece {
            name: SNIPPET_NAME.into(),
            form: Form::Snippet,
            text: before.into(),
            line: 1,
        });
    }
    let mut line = 1 + before.matches('\n').count() as u64;
    for (&start, &end) in starts.iter().zip(starts.iter().skip(1).chain([&text.len()])) {
        let (piece, indent) = (&text[start..end], start - line_start(start));
        pieces.push(match compact::name(piece) {
            Some((name, _)) => Piece {
                name: name.as_str().into(),
                form: Form::Compact,
                text: " ".repeat(indent) + piece,
                line,
            },
            None => {
                let name = header::parse(piece.lines().next().unwrap_or_default()).0;
                Piece { name, form: Form::Dump { indent }, text: unindent(piece, indent), line }
            }
        });
        line += piece.matches('\n').count() as u64;
    }
    Ok(pieces)
}

/// Whether `text` ends in the brace of an `__RTL` function, not in an attribute that quotes one.
fn opens_c_body(text: &str) -> bool {
    const MAX_LINE: usize = 1024;
    let tail = &text.as_bytes()[text.len().saturating_sub(MAX_LINE)..];
    let start = memchr::memrchr(b'\n', tail).or((tail.len() == text.len()).then_some(0));
    match start.map(|start| tail[start..].trim_ascii()) {
        Some(b"{") => true,
        Some(line @ [first, .., b'{']) => {
            !b"()[]".contains(first) && memchr::memmem::find(line, b"__RTL").is_some()
        }
        _ => false,
    }
}

/// Turns a mail's `> ` marks and no-break spaces into spaces, which keeps the columns.
fn blank_out_quoting(text: &str) -> Cow<'_, str> {
    // Such a mark in an asm's text is meant, unless the lines around the asm have one too.
    let is_margin = |at: usize| {
        let before = text[..at].trim_end_matches(' ');
        before.is_empty() || before.ends_with('\n')
    };
    if ![">", NO_BREAK_SPACE].into_iter().any(|mark| raw::find_outside(text, mark).any(is_margin)) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let rest = line.trim_start_matches(['>', ' ', '\u{a0}']);
        plain.extend(line[..line.len() - rest.len()].chars().map(|_| ' '));
        plain.push_str(rest);
    }
    plain.into()
}

/// Undoes the no-break spaces with which web pages keep their columns, except in an asm's text.
pub(super) fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let (mut plain, mut start) = (String::with_capacity(text.len()), 0);
    for at in raw::find_outside(text, NO_BREAK_SPACE) {
        plain.extend([&text[start..at], " "]);
        start = at + NO_BREAK_SPACE.len();
    }
    (plain + &text[start..]).into()
}

fn unindent(text: &str, indent: usize) -> String {
    let blanks =
        |line: &str| line.bytes().take(indent).take_while(|byte| b" \t".contains(byte)).count();
    text.split_inclusive('\n').map(|line| &line[blanks(line)..]).collect()
}

/// Where the first insn in `text` starts. It need not start a line.
pub(super) fn find_insn(text: &str) -> Option<usize> {
    text.match_indices('(').map(|(at, _)| at).find(|&at| starts_with_insn(&text[at..]))
}

pub(super) fn starts_with_insn(text: &str) -> bool {
    let mut cursor = Cursor::new(text, 0);
    let is_insn = cursor.eat(b'(') && InsnKind::from_dump_name(cursor.word()).is_some();
    cursor.take_while(|byte| byte == b'/' || byte == b':' || byte.is_ascii_alphabetic());
    is_insn && matches!(cursor.peek(), Some(b'0'..=b'9' | b'#' | b'('))
}

/// Whether `line` starts with an expression, rather than with prose in brackets.
pub(super) fn starts_with_expr(line: &str) -> bool {
    let mut cursor = Cursor::new(line, 0);
    cursor.eat(b'(')
        && Code::from_name(cursor.word()).is_some_and(|code| code != Code::Nil)
        && cursor.peek().is_none_or(|byte| b"/:()[-".contains(&byte) || byte.is_ascii_digit())
}
