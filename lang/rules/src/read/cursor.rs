//! Stepping through tokens, with their brackets.

use super::lex::{Kind, Token};
use super::limits::MAX_DEPTH;
use crate::{Place, ReadError};

pub(super) struct Cursor<'t> {
    rest: &'t [Token],
    end: Place,
    /// The brackets that are open.
    open: Vec<&'t Token>,
}

impl<'t> Cursor<'t> {
    pub(super) fn new(tokens: &'t [Token], end: Place) -> Self {
        Self { rest: tokens, end, open: Vec::new() }
    }

    pub(super) fn peek(&self) -> Option<&'t Token> {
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

    pub(super) fn take_if(&mut self, suits: impl FnOnce(&Token) -> bool) -> Option<&'t Token> {
        self.peek().filter(|token| suits(token)).and_then(|_| self.rest.split_off_first())
    }

    /// Takes `mark` if it follows with no space.
    pub(super) fn take_suffix(&mut self, mark: &str) -> Option<&'t Token> {
        self.take_if(|token| token.is(mark) && !token.follows_space)
    }

    pub(super) fn word(&mut self, wanted: &str) -> Result<&'t Token, ReadError> {
        let is_name = |it: &Token| {
            it.kind == Kind::Word && !it.text.starts_with(|first: char| first.is_ascii_digit())
        };
        self.take_if(is_name).ok_or_else(|| self.expected(wanted))
    }

    pub(super) fn open(&mut self, wanted: &str) -> Result<&'t Token, ReadError> {
        let open = self.take_if(|token| token.is("(")).ok_or_else(|| self.expected(wanted))?;
        self.open.push(open);
        match self.open.len() > MAX_DEPTH {
            true => Err(open.place.error(format!("forms are nested more than {MAX_DEPTH} deep"))),
            false => Ok(open),
        }
    }

    /// Closes the innermost bracket, if it ends here.
    pub(super) fn closes(&mut self) -> bool {
        self.take_if(|token| token.is(")")).and_then(|_| self.open.pop()).is_some()
    }

    pub(super) fn close(&mut self) -> Result<(), ReadError> {
        self.closes().then_some(()).ok_or_else(|| self.expected("`)`"))
    }

    /// Some C with the brackets around it, of which `open` is the first.
    pub(super) fn c(&mut self, open: &str, wanted: &str) -> Result<&'t [Token], ReadError> {
        let (all, mut unclosed) = (self.rest, Vec::new());
        self.is_at(open).then_some(()).ok_or_else(|| self.expected(wanted))?;
        for (index, token) in all.iter().enumerate() {
            let opener = match &*token.text {
                "(" | "{" | "[" => {
                    unclosed.push(token);
                    continue;
                }
                ")" => "(",
                "}" => "{",
                "]" => "[",
                _ => continue,
            };
            if let Some(other) = unclosed.pop().filter(|it| !it.is(opener)) {
                let line = other.place.line;
                return Err(token.place.error(format!(
                    "`{}` does not close the `{}` on line {line}",
                    token.text, other.text
                )));
            } else if unclosed.is_empty() {
                self.rest = &all[index + 1..];
                return Ok(&all[..=index]);
            }
        }
        Err(all[0].place.error("the file ends before this bracket is closed"))
    }
}
