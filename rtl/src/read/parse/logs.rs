//! Cutting from a function's text what the parser would pass over.

use memchr::{memchr_iter, memmem};

use super::dump::{back_up_to_block_header, find_final_listing};
use crate::dump_syntax::SUMMARY;

/// How the lines start that hold only GCC's own analyses.
const ANALYSES: [&str; 9] = [
    ";; lr ",
    ";; live ",
    ";; bb ",
    ";; rd ",
    ";; md ",
    ";; mir ",
    ";;  regs ever live",
    ";;  ref usage",
    ";;    total ref usage",
];

/// The header, the last summary and the last listing. It is `None` if there is no listing.
pub(crate) fn without_logs(text: &str) -> Option<String> {
    let listing = back_up_to_block_header(text, find_final_listing(text).ok()??);
    let (header, log) = text[..listing].split_once('\n')?;
    let summary = memmem::rfind(log.as_bytes(), SUMMARY.as_bytes());
    let rest = &text[summary.map_or(listing, |summary| header.len() + 1 + summary)..];

    let mut kept = String::with_capacity(header.len() + 2 + rest.len());
    kept.extend([header, "\n\n"]);
    // The text of an asm may look like any line.
    if memmem::find(rest.as_bytes(), b"(asm_").is_some() {
        return Some(kept + rest);
    }
    let mut start = 0;
    for newline in memchr_iter(b'\n', rest.as_bytes()) {
        let line = &rest[start..=newline];
        if !line.starts_with(';') || !ANALYSES.iter().any(|title| line.starts_with(title)) {
            kept.push_str(line);
        }
        start = newline + 1;
    }
    Some(kept + &rest[start..])
}
