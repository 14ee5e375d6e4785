//! Free text within an insn, such as a source expression. It may hold brackets and quotes.

use std::borrow::Cow;

use super::cursor::Cursor;
use super::lanes::{self, Chosen, Lanes};
use super::starts::starts_with_insn;
use crate::read::error::Parsed;

impl<'t> Cursor<'t> {
    /// Takes `len` bytes of free text, as one line: a mail program may have wrapped it.
    #[inline]
    pub(crate) fn phrase(&mut self, len: usize, what: &str) -> Parsed<Cow<'t, str>> {
        let before = *self;
        let text = self.take(len);
        // Unlike `all`, a fold has no early exit, so it is vectorised.
        if text.bytes().fold(true, |is_plain, byte| is_plain & (byte >= b' ')) {
            return Ok(text.into());
        }
        before.unwrapped(text, what).map(Into::into)
    }

    #[cold]
    fn unwrapped(&self, text: &str, what: &str) -> Parsed<String> {
        // Text that lacks its end must not swallow the insns up to some later one.
        if text.lines().skip(1).any(starts_with_insn) {
            return Err(self.unclosed(what));
        }
        let mut line = String::with_capacity(text.len());
        for char in text.chars() {
            if char > ' ' || !line.ends_with(' ') {
                line.push(char.max(' '));
            }
        }
        Ok(line)
    }

    /// [`balanced`](Self::balanced), as a [`phrase`](Self::phrase).
    #[inline(always)]
    pub(crate) fn bracketed(&mut self, open: u8, close: u8) -> Parsed<Cow<'t, str>> {
        let stop = self.find(|bytes| stops(bytes, open, close) | bytes.between(0, b' ' - 1));
        let len = stop - self.offset;
        let text = if self.bytes().get(len) == Some(&close) {
            self.take(len).into()
        } else {
            let mut ahead = *self;
            let len = ahead.balanced(open, close)?.len();
            self.phrase(len, "a bracket")?
        };
        self.offset += 1;
        Ok(text)
    }

    /// Takes the text up to the `close` that matches an `open` already taken, and that `close`.
    /// Brackets in string and character constants do not count.
    #[inline]
    pub(crate) fn balanced(&mut self, open: u8, close: u8) -> Parsed<&'t str> {
        let bytes = self.bytes();
        let mut at = 0;
        let mut depth = 0_usize;
        while at < bytes.len() {
            at = lanes::find(bytes, at, |bytes| stops(bytes, open, close));
            let Some(&byte) = bytes.get(at) else { break };
            if byte == close && depth == 0 {
                let inside = self.take(at);
                self.offset += 1;
                return Ok(inside);
            }
            if byte == open {
                depth += 1;
            } else if byte == close {
                depth -= 1;
            }
            at += if byte == b'"' || byte == b'\'' { constant_len(&bytes[at..]) } else { 1 };
        }
        Err(self.unclosed("a bracket"))
    }
}

/// The bytes that matter in finding where a bracket closes.
#[inline(always)]
fn stops(bytes: Lanes, open: u8, close: u8) -> Chosen {
    bytes.equal(open) | bytes.equal(close) | bytes.equal(b'"') | bytes.equal(b'\'')
}

/// The length of the string or character constant that starts `text`; 1 for a stray quote.
fn constant_len(text: &[u8]) -> usize {
    match text {
        [b'\'', b'\\', _, b'\'', ..] => 4,
        [b'\'', _, b'\'', ..] => 3,
        [b'\'', ..] => 1,
        _ => {
            let mut at = 1;
            while let Some(&byte) = text.get(at)
                && byte != b'"'
            {
                at += if byte == b'\\' { 2 } else { 1 };
            }
            at + 1
        }
    }
}
