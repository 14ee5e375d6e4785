//! What starts a function: the header line in a dump, or `(function "name"` in the compact form.

use crate::FunctionName;
use crate::dump_syntax::HEADER;

/// GCC's own headers always have this after the names.
pub(crate) const AFTER_NAMES: &str = ", funcdef_no=";

/// The names in a header line, and what GCC printed after them.
pub(crate) fn parse(line: &str) -> (FunctionName, Option<&str>) {
    let line = line.strip_prefix(HEADER).unwrap_or(line).trim();
    // From the right, as a C++ name can hold anything.
    let (names, tail) = match line.rfind(AFTER_NAMES) {
        Some(at) => (Some(&line[..at]), Some(&line[at..])),
        None => (line.strip_suffix(')'), None),
    };
    match names.and_then(|names| names.rsplit_once(" (")) {
        Some((source, symbol)) => (FunctionName::new(source, symbol), tail),
        None => (line.into(), tail),
    }
}

/// The name in the `(function "name"` that starts `text`, and the length of all that. Unlike in
/// other strings, a backslash escapes.
pub(crate) fn compact_name(text: &str) -> Option<(String, usize)> {
    let mut chars = text.strip_prefix("(function")?.trim_start().strip_prefix('"')?.chars();
    let mut name = String::new();
    loop {
        match chars.next()? {
            '"' => return Some((name, text.len() - chars.as_str().len())),
            '\n' => return None,
            '\\' => name.push(chars.next()?),
            char => name.push(char),
        }
    }
}
