//! A place in a text, and the small things that can be read there.

use std::borrow::Cow;

use super::error::{Fault, Parsed};
use super::lanes::{self, Chosen, Lanes};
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

    /// Where the next byte that `choose` picks is, or else the end.
    #[inline(always)]
    pub(super) fn find(&self, choose: impl Fn(Lanes) -> Chosen) -> usize {
        lanes::find(self.text.as_bytes(), self.offset, choose)
    }

    /// The rest of the line. The cursor moves past its end.
    #[inline]
    pub(super) fn take_line(&mut self) -> &'t str {
        let line = self.take(memchr::memchr(b'\n', self.bytes()).unwrap_or(self.bytes().len()));
        self.offset = self.text.len().min(self.offset + 1);
        line
    }

    #[inline(always)]
    pub(super) fn skip_space(&mut self) {
        self.peek();
    }

    /// Skips white space, and shows the byte after it.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> Option<u8> {
        // Within a line, tokens are at most one space apart.
        if self.next_byte()? <= b' ' {
            self.offset += 1;
            if self.next_byte()? <= b' ' {
                self.skip_indentation();
            }
        }
        self.next_byte()
    }

    #[inline(never)]
    fn skip_indentation(&mut self) {
        self.offset = self.find(|bytes| !bytes.between(0, b' '));
    }

    /// Takes `byte` if it comes right now.
    #[inline]
    pub(super) fn eat_adjacent(&mut self, byte: u8) -> bool {
        let is_there = self.next_byte() == Some(byte);
        self.offset += usize::from(is_there);
        is_there
    }

    /// Skips white space, and takes `byte` if it comes next.
    #[inline(always)]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let is_there = self.peek() == Some(byte);
        self.offset += usize::from(is_there);
        is_there
    }

    /// Skips white space, and takes `text` if it comes next.
    #[inline(always)]
    pub(super) fn eat_str(&mut self, text: &str) -> bool {
        self.skip_space();
        self.eat_adjacent_str(text)
    }

    /// Takes `text` if it comes right now.
    #[inline(always)]
    pub(super) fn eat_adjacent_str(&mut self, text: &str) -> bool {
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
        self.take(self.find(|bytes| !bytes.word_bytes()) - self.offset)
    }

    /// Skips white space, and tells whether a digit comes next.
    #[inline]
    pub(super) fn at_digit(&mut self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit())
    }

    /// Skips white space, and takes a decimal number of at most `limit`.
    #[inline(always)]
    pub(super) fn wide_number(&mut self, what: &'static str, limit: u64) -> Parsed<u64> {
        self.skip_space();
        match Lanes::at(self.text.as_bytes(), self.offset).and_then(Lanes::number) {
            Some((len, value)) if value <= limit => {
                self.offset += len;
                Ok(value)
            }
            _ => self.long_number(what, limit),
        }
    }

    #[inline(never)]
    fn long_number(&mut self, what: &'static str, limit: u64) -> Parsed<u64> {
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

    #[inline(always)]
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
    #[inline(always)]
    pub(super) fn bracketed(&mut self, open: u8, close: u8) -> Parsed<Cow<'t, str>> {
        let stop = self.find(|bytes| stops(bytes, open, close) | bytes.between(0, b' ' - 1));
        let text = match self.text.as_bytes().get(stop) == Some(&close) {
            true => self.take(stop - self.offset).into(),
            false => self.phrase({ *self }.balanced(open, close)?.len(), "a bracket")?,
        };
        self.offset += 1;
        Ok(text)
    }

    /// Takes the text up to the `close` that matches an `open` already taken, and that `close`.
    /// Brackets in string and character constants do not count.
    #[inline]
    pub(super) fn balanced(&mut self, open: u8, close: u8) -> Parsed<&'t str> {
        let bytes = self.bytes();
        let (mut at, mut depth) = (0, 0);
        while at < bytes.len() {
            at = lanes::find(bytes, at, |bytes| stops(bytes, open, close));
            let Some(&byte) = bytes.get(at) else { break };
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
            while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'"') {
                at += if byte == b'\\' { 2 } else { 1 };
            }
            at + 1
        }
    }
}
