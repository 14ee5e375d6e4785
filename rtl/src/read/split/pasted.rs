//! Finding RTL in text that is not a dump: a mail, a bug report or a C file with `__RTL` functions.

use std::borrow::Cow;

use crate::FunctionName;
use crate::dump_syntax::HEADER;
use crate::read::input::NO_BREAK_SPACE;
use crate::read::parse::Form;
use crate::read::scan::starts::{find_insn, starts_with_expr};
use crate::read::scan::{header, raw};
use crate::read::{Cause, diagnose};

/// What a list of insns with no header is called.
const SNIPPET_NAME: &str = "snippet";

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
        (starts_line(&at) || opens_c_body(&text[..at]))
            && header::compact_name(&text[at..]).is_some()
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
    for (index, &start) in starts.iter().enumerate() {
        let end = starts.get(index + 1).copied().unwrap_or(text.len());
        let piece = &text[start..end];
        let indent = start - line_start(start);
        pieces.push(match header::compact_name(piece) {
            Some((name, _)) => Piece {
                name: name.as_str().into(),
                form: Form::Compact,
                text: " ".repeat(indent) + piece,
                line,
            },
            None => {
                let (name, _) = header::parse(piece.lines().next().unwrap_or_default());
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
    let line = match memchr::memrchr(b'\n', tail) {
        Some(newline) => &tail[newline..],
        None if tail.len() == text.len() => tail,
        None => return false,
    };
    match line.trim_ascii() {
        b"{" => true,
        [first, .., b'{'] => {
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

fn unindent(text: &str, indent: usize) -> String {
    let blanks =
        |line: &str| line.bytes().take(indent).take_while(|byte| b" \t".contains(byte)).count();
    text.split_inclusive('\n').map(|line| &line[blanks(line)..]).collect()
}
