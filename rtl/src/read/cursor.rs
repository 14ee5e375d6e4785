//! A place in a text, and the small things that can be read there.

use std::borrow::Cow;

use super::error::{Fault, Parsed};
use super::{Cause, pasted};
use crate::PolyInt;

/// It moves over whole characters only. Methods that say so skip white space first.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    text: &'t str,
    pub(super) offset: usize,
}

impl<'t> Cursor<'t> {
    pub(super) fn new(text: &'t str, offset: usize) -> Self {
        Self { text, offset }
    }

    #[inline]
    pub(super) fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    #[inline]
    pub(super) fn bytes(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.offset..]
    }

    #[inline]
    pub(super) fn next_byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    #[inline]
    pub(super) fn take(&mut self, len: usize) -> &'t str {
        self.offset += len;
        &self.text[self.offset - len..self.offset]
    }

    /// `accept` must treat all bytes outside ASCII alike.
    #[inline]
    pub(super) fn take_while(&mut self, accept: impl Fn(u8) -> bool) -> &'t str {
        self.take(self.bytes().iter().take_while(|&&byte| accept(byte)).count())
    }

    /// The rest of the line. The cursor moves past its end.
    #[inline]
    pub(super) fn take_line(&mut self) -> &'t str {
        let line = self.take(memchr::memchr(b'\n', self.bytes()).unwrap_or(self.bytes().len()));
        self.offset = self.text.len().min(self.offset + 1);
        line
    }

    #[inline]
    pub(super) fn skip_space(&mut self) {
        while self.next_byte().is_some_and(|byte| byte <= b' ') {
            self.offset += 1;
            // Indentation comes in fours.
            while self.bytes().starts_with(b"    ") {
                self.offset += 4;
            }
        }
    }

    /// Skips white space, and shows the byte after it.
    #[inline]
    pub(super) fn peek(&mut self) -> Option<u8> {
        self.skip_space();
        self.next_byte()
    }

    /// Takes `byte` if it comes right now.
    #[inline]
    pub(super) fn eat_adjacent(&mut self, byte: u8) -> bool {
        let is_there = self.next_byte() == Some(byte);
        self.offset += usize::from(is_there);
        is_there
    }

    /// Skips white space, and takes `byte` if it comes next.
    #[inline]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        self.skip_space();
        self.eat_adjacent(byte)
    }

    /// Skips white space, and takes `text` if it comes next.
    #[inline]
    pub(super) fn eat_str(&mut self, text: &str) -> bool {
        self.skip_space();
        let is_there = self.bytes().starts_with(text.as_bytes());
        self.offset += if is_there { text.len() } else { 0 };
        is_there
    }

    #[inline]
    pub(super) fn expect(&mut self, byte: u8, expected: &'static str) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(expected)) }
    }

    /// The fault of not finding `expected` here.
    #[cold]
    pub(super) fn expected(&self, expected: &'static str) -> Box<Fault> {
        let found = self.rest().trim_start();
        if found.is_empty() {
            return Cause::Truncated(format!("where {expected} should follow"))
                .at(self.text.trim_end().len());
        }
        let offset = self.text.len() - found.len();
        let found = found.chars().take_while(|&char| char != '\n').take(24).collect();
        Cause::Expected { expected, found }.at(offset)
    }

    /// The fault of never finding the end of something that starts here.
    #[cold]
    pub(super) fn unclosed(&self, what: &str) -> Box<Fault> {
        Cause::Truncated(format!("or damaged: {what} that starts here never ends")).at(self.offset)
    }

    /// Letters, digits and underscores that come right now.
    #[inline]
    pub(super) fn word(&mut self) -> &'t str {
        self.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    }

    /// Skips white space, and tells whether a digit comes next.
    #[inline]
    pub(super) fn at_digit(&mut self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit())
    }

    /// Skips white space, and takes a decimal number of at most `limit`.
    #[inline]
    pub(super) fn wide_number(&mut self, what: &'static str, limit: u64) -> Parsed<u64> {
        if !self.at_digit() {
            return Err(self.expected(what));
        }
        let (start, mut value) = (self.offset, 0u64);
        while let Some(digit @ b'0'..=b'9') = self.next_byte() {
            value = value.saturating_mul(10).saturating_add((digit - b'0').into());
            self.offset += 1;
        }
        if value <= limit { Ok(value) } else { Err(Cause::Limit { what, limit }.at(start)) }
    }

    #[inline]
    pub(super) fn number(&mut self, what: &'static str, limit: u32) -> Parsed<u32> {
        Ok(self.wide_number(what, limit.into())? as u32)
    }

    #[inline]
    pub(super) fn int(&mut self, what: &'static str) -> Parsed<i64> {
        let is_negative = self.eat(b'-');
        let magnitude = self.wide_number(what, i64::MAX as u64 + u64::from(is_negative))? as i64;
        Ok(if is_negative { magnitude.wrapping_neg() } else { magnitude })
    }

    /// `8` or `[16, 16]`.
    #[inline]
    pub(super) fn poly_int(&mut self, what: &'static str) -> Parsed<PolyInt> {
        if !self.eat(b'[') {
            return Ok(self.int(what)?.into());
        }
        let constant = self.int(what)?;
        self.expect(b',', "`,`")?;
        let scaled = self.int(what)?;
        self.expect(b']', "`]`")?;
        Ok(PolyInt { constant, scaled })
    }

    /// Takes `len` bytes of free text, as one line: a mail program may have wrapped it.
    #[inline]
    pub(super) fn phrase(&mut self, len: usize, what: &str) -> Parsed<Cow<'t, str>> {
        let before = *self;
        let text = self.take(len);
        if text.bytes().fold(true, |is_plain, byte| is_plain & (byte >= b' ')) {
            return Ok(text.into());
        }
        before.unwrapped(text, what).map(Into::into)
    }

    #[cold]
    fn unwrapped(&self, text: &str, what: &str) -> Parsed<String> {
        // Text that lacks its end must not swallow the insns up to some later one.
        if text.lines().skip(1).any(pasted::starts_with_insn) {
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
    #[inline]
    pub(super) fn bracketed(&mut self, open: u8, close: u8) -> Parsed<Cow<'t, str>> {
        let len = { *self }.balanced(open, close)?.len();
        let text = self.phrase(len, "a bracket")?;
        self.offset += 1;
        Ok(text)
    }

    /// Takes the text up to the `close` that matches an `open` already taken, and that `close`.
    /// Brackets in string and character constants do not count.
    #[inline]
    pub(super) fn balanced(&mut self, open: u8, close: u8) -> Parsed<&'t str> {
        let bytes = self.bytes();
        let (mut at, mut depth) = (0, 0);
        while let Some(&byte) = bytes.get(at) {
            if byte == close && depth == 0 {
                let inside = self.take(at);
                self.offset += 1;
                return Ok(inside);
            }
            depth += usize::from(byte == open);
            depth -= usize::from(byte == close);
            at += if byte == b'"' || byte == b'\'' { constant_len(&bytes[at..]) } else { 1 };
        }
        Err(self.unclosed("a bracket"))
    }
}

/// The length of the string or character constant that starts `text`; 1 for a stray quote.
fn constant_len(text: &[u8]) -> usize {
    match text {
        [b'\'', b'\\', _, b'\'', ..] => 4,
        [b'\'', _, b'\'', ..] => 3,
        [b'\'', ..] => 1,
        _ => {
            let mut at = 1;
            while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'"') {
                at += if byte == b'\\' { 2 } else { 1 };
            }
            at + 1
        }
    }
}
