//! Finding what a person has written into a dump.

use crate::read::scan::lanes::{self, Lanes};
use crate::read::scan::{Cursor, raw};

const PERSONAL_WORDS: [&str; 7] = ["my", "you", "your", "why", "please", "thanks", "regards"];

/// Whether `text` has a line that GCC never writes in a dump. Any other line after a listing may be
/// a pass's log, and then the dump is truncated.
pub(crate) fn has_marks_of_pasting(text: &str) -> bool {
    let is_mark_at = |start| is_mark(Cursor::new(text, start).take_line());
    // Insns and their comments are nearly all of the text, and start with none of these.
    let may_be_mark = |bytes: Lanes| bytes.between(b'A', u8::MAX) | bytes.equal(b'.');
    let next = |from| lanes::find_line(text.as_bytes(), from, may_be_mark);
    let newlines = std::iter::successors(next(0), |newline| next(newline + 1));
    let mut marks = newlines.filter(|newline| is_mark_at(newline + 1)).peekable();
    let strings = raw::raw_strings(text.as_bytes(), 0..text.len()).flatten();
    is_mark_at(0) || marks.peek().is_some() && raw::between(marks, strings).next().is_some()
}

fn is_mark(line: &str) -> bool {
    matches!(line, "..." | "[...]") || line.starts_with("```") || is_remark(line)
}

fn is_remark(line: &str) -> bool {
    // The statements of a dump of expand have the program's names, and are indented.
    let is_sentence = line.starts_with(char::is_alphabetic)
        && memchr::memchr3(b'=', b';', b'(', line.as_bytes()).is_none();
    let mut words = line.as_bytes().split(|&byte| byte == b' ');
    is_sentence && (line.trim_end().ends_with('?') || words.any(is_personal))
}

fn is_personal(mut word: &[u8]) -> bool {
    while let [rest @ .., b',' | b'.' | b'!'] = word {
        word = rest;
    }
    word == b"I" || PERSONAL_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}
