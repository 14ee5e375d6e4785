//! Keeping text from the input as text, whatever shows it.

use std::fmt::{self, Write as _};
use std::io;

use serde::Serialize;

/// Text from the input, with control characters spelt out so that it cannot drive a terminal.
pub(crate) struct Escaped<T>(pub(crate) T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|char| match char.is_control() {
            true => write!(f, "{}", char.escape_debug()),
            false => f.write_char(char),
        })
    }
}

/// Like [`Escaped`], but newlines and tabs stay.
pub(crate) fn keeping_layout(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for char in text.chars() {
        match char.is_control() && !matches!(char, '\n' | '\t') {
            true => out.extend(char.escape_debug()),
            false => out.push(char),
        }
    }
    out
}

/// What JSON must be harmless to. JSON itself lets DEL, the C1 controls and `<` through.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Host {
    Terminal,
    /// An HTML `script` element, which `</script>` would end and `<!--` would prolong.
    Script,
}

impl serde_json::ser::Formatter for Host {
    fn write_string_fragment<W>(&mut self, out: &mut W, mut text: &str) -> io::Result<()>
    where
        W: io::Write + ?Sized,
    {
        let is_harmful = |char: char| char.is_control() || char == '<' && *self == Self::Script;
        while let Some((at, char)) = text.char_indices().find(|it| is_harmful(it.1)) {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(char))?;
            text = &text[at + char.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

pub(super) fn write_json(
    out: &mut Vec<u8>,
    value: &impl Serialize,
    host: Host,
) -> serde_json::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(out, host))
}

/// `record` as one line that is safe on a terminal.
pub(crate) fn json_line(record: &serde_json::Value) -> String {
    let mut line = Vec::new();
    write_json(&mut line, record, Host::Terminal).expect("a value can be written to memory");
    String::from_utf8_lossy(&line).into_owned() + "\n"
}
