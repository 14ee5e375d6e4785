//! Stepping through tokens, with their brackets.

use super::lex::{Kind, Token};
use super::limits::MAX_DEPTH;
use crate::{Place, ReadError};

pub(super) struct Cursor<'t> {
    rest: &'t [Token<'t>],
    end: Place,
    /// The brackets that are open.
    open: Vec<&'t Token<'t>>,
}

impl<'t> Cursor<'t> {
    pub(super) fn new(tokens: &'t [Token<'t>], end: Place) -> Self {
        Self { rest: tokens, end, open: Vec::new() }
    }

    pub(super) fn peek(&self) -> Option<&'t Token<'t>> {
        self.rest.first()
    }

    pub(super) fn is_at(&self, text: &str) -> bool {
        self.peek().is_some_and(|token| token.is(text))
    }

    /// Whether a bracket comes next, and starts with `keyword`.
    pub(super) fn is_at_form(&self, keyword: &str) -> bool {
        matches!(self.rest, [open, word, ..] if open.is("(") && word.is(keyword))
    }

    /// An error at the next token, which is not `wanted`.
    pub(super) fn expected(&self, wanted: &str) -> ReadError {
        match (self.peek(), self.open.last()) {
            (Some(found), _) => found
                .place
                .error(format!("expected {wanted}, found `{}`", found.text.escape_debug())),
            (None, Some(open)) => open.place.error("the file ends before this bracket is closed"),
            (None, None) => self.end.error(format!("expected {wanted}, but the file ends")),
        }
    }

    pub(super) fn take_if(&mut self, suits: impl FnOnce(&Token) -> bool) -> Option<&'t Token<'t>> {
        if suits(self.peek()?) { self.rest.split_off_first() } else { None }
    }

    /// Takes `mark` if it follows with no space.
    pub(super) fn take_suffix(&mut self, mark: &str) -> Option<&'t Token<'t>> {
        self.take_if(|token| token.is(mark) && !token.follows_space)
    }

    pub(super) fn word(&mut self, wanted: &str) -> Result<&'t Token<'t>, ReadError> {
        let is_name = |token: &Token| {
            token.kind == Kind::Word
                && !token.text.starts_with(|first: char| first.is_ascii_digit())
        };
        self.take_if(is_name).ok_or_else(|| self.expected(wanted))
    }

    pub(super) fn open(&mut self, wanted: &str) -> Result<&'t Token<'t>, ReadError> {
        let open = self.take_if(|token| token.is("(")).ok_or_else(|| self.expected(wanted))?;
        self.open.push(open);
        if self.open.len() > MAX_DEPTH {
            return Err(open.place.error(format!("forms are nested more than {MAX_DEPTH} deep")));
        }
        Ok(open)
    }

    /// Opens a bracket, if one comes next.
    pub(super) fn opens(&mut self) -> Result<bool, ReadError> {
        if !self.is_at("(") {
            return Ok(false);
        }
        self.open("`(`")?;
        Ok(true)
    }

    /// Closes the innermost bracket, if it ends here.
    pub(super) fn closes(&mut self) -> bool {
        self.take_if(|token| token.is(")")).is_some() && self.open.pop().is_some()
    }

    pub(super) fn close(&mut self) -> Result<(), ReadError> {
        if self.closes() { Ok(()) } else { Err(self.expected("`)`")) }
    }

    /// Some C with the brackets around it, of which `open` is the first.
    pub(super) fn c(&mut self, open: &str, wanted: &str) -> Result<&'t [Token<'t>], ReadError> {
        if !self.is_at(open) {
            return Err(self.expected(wanted));
        }
        let all = self.rest;
        let mut unclosed = Vec::new();
        for (index, token) in all.iter().enumerate() {
            let opener = match token.text {
                "(" | "{" | "[" => {
                    unclosed.push(token);
                    continue;
                }
                ")" => "(",
                "}" => "{",
                "]" => "[",
                _ => continue,
            };
            if let Some(other) = unclosed.pop()
                && !other.is(opener)
            {
                let line = other.place.line;
                return Err(token.place.error(format!(
                    "`{}` does not close the `{}` on line {line}",
                    token.text, other.text
                )));
            }
            if unclosed.is_empty() {
                self.rest = &all[index + 1..];
                return Ok(&all[..=index]);
            }
        }
        Err(all[0].place.error("the file ends before this bracket is closed"))
    }
}
