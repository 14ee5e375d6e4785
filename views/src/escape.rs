//! Keeping text from the input as text, for what you print beside the views.
//!
//! ```
//! use rtlssa_views::escape::Escaped;
//!
//! assert_eq!(Escaped("f\x1b[2J").to_string(), r"f\u{1b}[2J");
//! ```

use std::fmt::{self, Write as _};
use std::io;

use serde::Serialize;

/// Displays a value with its control characters spelt out, so that it cannot drive a terminal.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<T>(pub T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for char in self.0.to_string().chars() {
            if char.is_control() {
                write!(f, "{}", char.escape_debug())?;
            } else {
                f.write_char(char)?;
            }
        }
        Ok(())
    }
}

/// Like [`Escaped`], but newlines and tabs stay.
pub fn keeping_layout(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for char in text.chars() {
        if char.is_control() && !matches!(char, '\n' | '\t') {
            out.extend(char.escape_debug());
        } else {
            out.push(char);
        }
    }
    out
}

/// `record` as one line of JSON with no control character in it, and a newline.
pub fn json_line(record: &serde_json::Value) -> String {
    to_json(record, Host::Terminal) + "\n"
}

/// What JSON must be harmless to. JSON itself lets DEL, the C1 controls and `<` through.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Host {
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
        while let Some((at, char)) = text.char_indices().find(|&(_, char)| is_harmful(char)) {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(char))?;
            text = &text[at + char.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

pub(crate) fn to_json(value: &impl Serialize, host: Host) -> String {
    let mut out = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut out, host);
    value.serialize(&mut serializer).expect("our keys are strings or numbers");
    String::from_utf8(out).expect("JSON is UTF-8")
}
