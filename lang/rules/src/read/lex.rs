//! Cutting a rule file into the tokens of C's preprocessor.

use std::sync::Arc;

use crate::operator::Name;
use crate::{Place, ReadError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// An identifier or a number.
    Word,
    /// `@name` or `@@name`.
    Capture,
    /// A string or a character, with its quotes.
    Quoted,
    /// One character of punctuation.
    Mark,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) text: Name,
    pub(super) place: Place,
    pub(super) follows_space: bool,
    pub(super) starts_line: bool,
}

impl Token {
    pub(super) fn is(&self, text: &str) -> bool {
        &*self.text == text
    }
}

/// The tokens as text again.
pub(super) fn joined(tokens: &[Token]) -> String {
    let spaced = |token: &Token| if token.follows_space { " " } else { "" };
    tokens.iter().flat_map(|token| [spaced(token), &token.text]).collect()
}

fn word_len(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count()
}

/// The tokens, and the place where the text ends.
pub(super) fn tokens(file: Arc<str>, mut text: &str) -> Result<(Vec<Token>, Place), ReadError> {
    let (mut tokens, mut place) = (Vec::new(), Place { file, line: 1, column: 1 });
    let (mut follows_space, mut starts_line) = (true, true);
    while let Some(first) = text.chars().next() {
        let (kind, len) = match text.as_bytes() {
            [b'/', b'*', ..] => {
                let end =
                    text[2..].find("*/").ok_or_else(|| place.error("the comment never ends"))?;
                (None, end + 4)
            }
            [b'/', b'/', ..] => (None, text.find('\n').unwrap_or(text.len())),
            [b'\\', ..] if text[1..].trim_start_matches([' ', '\t', '\r']).starts_with('\n') => {
                (None, text.find('\n').map_or(1, |end| end + 1))
            }
            _ if first.is_whitespace() || first == '\u{feff}' => (None, first.len_utf8()),
            [b'"' | b'\'', ..] => {
                let len = quoted_len(text)
                    .ok_or_else(|| place.error("the quote is not closed on its line"))?;
                (Some(Kind::Quoted), len)
            }
            [b'@', rest @ ..] => {
                let marks = 1 + usize::from(rest.first() == Some(&b'@'));
                match word_len(&text[marks..]) {
                    0 => return Err(place.error("a number or a name must follow `@`")),
                    len => (Some(Kind::Capture), marks + len),
                }
            }
            _ if word_len(text) > 0 => (Some(Kind::Word), word_len(text)),
            _ if first.is_ascii_punctuation() => (Some(Kind::Mark), 1),
            _ => {
                return Err(place
                    .error(format!("`{}` cannot stand outside a comment", first.escape_debug())));
            }
        };
        let (taken, rest) = text.split_at(len);
        tokens.extend(kind.map(|kind| Token {
            kind,
            text: taken.into(),
            place: place.clone(),
            follows_space,
            starts_line,
        }));
        (follows_space, starts_line) =
            (kind.is_none(), kind.is_none() && (starts_line || first == '\n'));
        for char in taken.chars() {
            (place.line, place.column) =
                if char == '\n' { (place.line + 1, 1) } else { (place.line, place.column + 1) };
        }
        text = rest;
    }
    Ok((tokens, place))
}

fn quoted_len(text: &str) -> Option<usize> {
    let (quote, mut is_escaped) = (text.as_bytes()[0], true);
    let end = text.bytes().take_while(|&byte| byte != b'\n').position(|byte| {
        let ends = byte == quote && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    Some(end? + 1)
}
