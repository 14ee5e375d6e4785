//! Strings that GCC prints with no escapes. They can hold quotes, brackets, newlines and whole fake
//! insns, so only what follows a closing quote shows that it is one.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::{memchr_iter, memmem};

/// How far a search for function headers follows a string. The parser itself has no such bound.
pub(crate) const LOOKAHEAD: usize = 1 << 20;

/// Bounds each look at what follows a quote, so that a search stays linear.
const MAX_TAIL: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RawKind {
    AsmOperands,
    AsmInput,
    ConstString,
    /// An asm in the GIMPLE that the expand pass prints.
    GimpleAsm,
}

impl RawKind {
    /// The kind of string that opens with `("` just after `before`.
    fn opened_after(before: &[u8]) -> Option<Self> {
        let before = before[before.len().saturating_sub(64)..].trim_ascii_end();
        // Nearly every string is a symbol's name.
        if before.ends_with(b"(symbol_ref:DI") || before.ends_with(b"(symbol_ref:SI") {
            return None;
        }
        let code = before.rsplit(|&byte| byte == b'(' || byte.is_ascii_whitespace()).next()?;
        match code.split(|&byte| byte == b'/' || byte == b':').next()? {
            b"asm_operands" => Some(Self::AsmOperands),
            b"asm_input" => Some(Self::AsmInput),
            b"const_string" => Some(Self::ConstString),
            b"__asm__" | b"__volatile__" | b"__inline__" | b"goto" => Some(Self::GimpleAsm),
            _ => None,
        }
    }

    /// The position of the closing quote in `text`, which starts just after the opening one.
    pub(crate) fn find_end(self, text: &[u8]) -> Option<usize> {
        let mut unlocated = None;
        for (index, quote) in memchr_iter(b'"', text).enumerate() {
            let tail = &text[quote + 1..text.len().min(quote + MAX_TAIL)];
            if self.closes(tail) {
                return Some(quote);
            }
            // A basic asm written by hand has no location. If it has quotes in it, that is
            // believed only once another string opens.
            if self == Self::AsmInput && tail.strip_prefix(b"))").is_some_and(goes_on_as_rtl) {
                unlocated = unlocated.or(Some(quote));
            }
            if unlocated.is_some() && (index == 0 || text[..quote].ends_with(b"(")) {
                break;
            }
        }
        unlocated
    }

    fn closes(self, tail: &[u8]) -> bool {
        match (self, tail) {
            (Self::GimpleAsm, _) => tail.starts_with(b" :") || tail.starts_with(b");"),
            (Self::AsmOperands, [b')', rest @ ..]) => starts_output(rest),
            (Self::AsmInput, [b')', b' ' | b'\n', rest @ ..]) => {
                location_len(rest.trim_ascii_start()).is_some()
            }
            (Self::ConstString, [b')', b')', next, ..]) => {
                *next == b')' || next.is_ascii_whitespace()
            }
            (Self::ConstString, [b')', b')']) => true,
            _ => false,
        }
    }
}

/// Whether `text` could follow an expression.
fn goes_on_as_rtl(text: &[u8]) -> bool {
    match text {
        [] | [b')' | b']', ..] => true,
        [space, ..] => space.is_ascii_whitespace() && !text.trim_ascii_start().starts_with(b"(\""),
    }
}

/// Matches ` ("=r") 0 [`.
fn starts_output(text: &[u8]) -> bool {
    let Some(constraint) = text.trim_ascii_start().strip_prefix(b"(\"") else { return false };
    let Some(quote) = memchr::memchr(b'"', constraint) else { return false };
    let Some(rest) = constraint[quote..].strip_prefix(b"\")") else { return false };
    let number = rest.trim_ascii_start();
    let digits = number.iter().take_while(|byte| byte.is_ascii_digit()).count();
    digits != 0 && number[digits..].trim_ascii_start().starts_with(b"[")
}

/// The length of the unquoted `file:line` that starts `text`, on one line and before a `)`.
pub(crate) fn location_len(text: &[u8]) -> Option<usize> {
    let line = text.iter().take(MAX_TAIL).take_while(|&&byte| byte != b'\n');
    let mut closers = line.enumerate().filter(|&(_, &byte)| byte == b')').map(|(at, _)| at);
    let ends_location = |before: &[u8]| {
        let digits = before.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        digits != 0 && before[..before.len() - digits].ends_with(b":")
    };
    // A file's name may hold quotes and brackets, but not the end of a string.
    let close = closers.find(|&at| ends_location(&text[..at]) || text[..at].ends_with(b"\""))?;
    if ends_location(&text[..close]) { Some(close) } else { None }
}

/// Where the text of the first raw string that opens in `range` starts, and its kind.
pub(crate) fn first_string(text: &[u8], range: Range<usize>) -> Option<(usize, RawKind)> {
    static OPENER: LazyLock<memmem::Finder<'_>> = LazyLock::new(|| memmem::Finder::new(b"(\""));
    let mut from = range.start;
    loop {
        let open = from + OPENER.find(text.get(from..range.end)?)?;
        from = open + 2;
        if let Some(kind) = RawKind::opened_after(&text[..open]) {
            return Some((from, kind));
        }
    }
}

/// The raw strings of `text` that open in `range`. One that is never closed is given as `None`, and
/// ends them.
pub(crate) fn raw_strings(
    text: &[u8],
    range: Range<usize>,
) -> impl Iterator<Item = Option<Range<usize>>> {
    let mut from = range.start;
    std::iter::from_fn(move || {
        let (start, kind) = first_string(text, from..range.end)?;
        let window = &text[start..text.len().min(start + LOOKAHEAD)];
        let Some(len) = kind.find_end(window) else {
            from = range.end;
            return Some(None);
        };
        from = start + len;
        Some(Some(start..from))
    })
    .fuse()
}

/// The positions of `needle` in `text`, outside raw strings.
pub(crate) fn find_outside<'a>(text: &'a str, needle: &'a str) -> impl Iterator<Item = usize> {
    find_between(text, needle, raw_strings(text.as_bytes(), 0..text.len()).flatten())
}

/// The same, for a caller that has found the text's raw `strings`.
pub(crate) fn find_between<'a>(
    text: &'a str,
    needle: &'a str,
    strings: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = usize> {
    between(memmem::find_iter(text.as_bytes(), needle), strings)
}

/// Those of the rising `offsets` that are in none of `strings`.
pub(crate) fn between(
    offsets: impl Iterator<Item = usize>,
    strings: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = usize> {
    let mut strings = strings.peekable();
    offsets.filter(move |at| {
        while strings.next_if(|string| string.end <= *at).is_some() {}
        !strings.peek().is_some_and(|string| string.contains(at))
    })
}
