//! The line that starts a function in a dump.

use crate::FunctionName;
use crate::dump_syntax::HEADER;

/// GCC's own headers always have this after the names.
pub(super) const AFTER_NAMES: &str = ", funcdef_no=";

/// The names in a header line, and what GCC printed after them.
pub(super) fn parse(line: &str) -> (FunctionName, Option<&str>) {
    let line = line.strip_prefix(HEADER).unwrap_or(line).trim();
    // From the right, as a C++ name can hold anything.
    let (names, tail) = match line.rfind(AFTER_NAMES) {
        Some(at) => (Some(&line[..at]), Some(&line[at..])),
        None => (line.strip_suffix(')'), None),
    };
    let names = names.and_then(|names| names.rsplit_once(" ("));
    (names.map_or(line.into(), |(source, symbol)| FunctionName::new(source, symbol)), tail)
}
