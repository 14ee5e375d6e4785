//! Cutting a rule file into the tokens of C's preprocessor.

use std::sync::Arc;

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
pub(super) struct Token<'t> {
    pub(super) kind: Kind,
    pub(super) text: &'t str,
    pub(super) place: Place,
    pub(super) follows_space: bool,
    pub(super) starts_line: bool,
}

impl Token<'_> {
    pub(super) fn is(&self, text: &str) -> bool {
        self.text == text
    }
}

/// The tokens as text again.
pub(super) fn joined(tokens: &[Token<'_>]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.follows_space {
            text.push(' ');
        }
        text.push_str(token.text);
    }
    text
}

fn word_len(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count()
}

/// The tokens, and the place where the text ends.
pub(super) fn tokens(file: Arc<str>, mut text: &str) -> Result<(Vec<Token<'_>>, Place), ReadError> {
    let mut tokens = Vec::new();
    let mut place = Place { file, line: 1, column: 1 };
    let mut follows_space = true;
    let mut starts_line = true;
    while let Some(first) = text.chars().next() {
        // Comments and white space have no kind.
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
                let marks = if rest.starts_with(b"@") { 2 } else { 1 };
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
        if let Some(kind) = kind {
            tokens.push(Token {
                kind,
                text: taken,
                place: place.clone(),
                follows_space,
                starts_line,
            });
            follows_space = false;
            starts_line = false;
        } else {
            follows_space = true;
            starts_line |= first == '\n';
        }
        for char in taken.chars() {
            if char == '\n' {
                place.line += 1;
                place.column = 1;
            } else {
                place.column += 1;
            }
        }
        text = rest;
    }
    Ok((tokens, place))
}

/// The length of the string or the character that starts `text`, if it ends on its line.
fn quoted_len(text: &str) -> Option<usize> {
    let quote = text.as_bytes()[0];
    let mut is_escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'\n' {
            break;
        }
        if byte == quote && !is_escaped {
            return Some(index + 1);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}
