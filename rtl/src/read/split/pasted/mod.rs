//! Finding RTL in text that is not a dump: a mail, a bug report, a build log, or a C file with
//! `__RTL` functions.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `remarks` | Tells a dump that someone has written into from one that GCC left |
//! | `characters` | Takes out colour codes and C's comments, and undoes what web pages do to quotes and spaces |
//! | `margins` | Blanks out a mail's `>` and a log's time stamps |
//! | `diff` | Makes two texts of a diff |
//! | `items` | Tells the insns and expressions from the prose |
//! | `repair` | Mends those that were wrapped within a word, interrupted or cut short |
//! | `snippets` | Groups them into functions |
//!
//! Each step keeps the lines and the visible columns, so that errors have their places.

mod characters;
mod diff;
mod items;
mod margins;
mod remarks;
mod repair;
mod snippets;

pub(super) use self::remarks::has_marks_of_pasting;
use self::snippets::Collector;
use super::Found;
use crate::dump_syntax::HEADER;
use crate::read::parse::Form;
use crate::read::scan::{header, raw, starts};
use crate::read::{Cause, diagnose, input};

/// Many snippets may share a line, so no search goes further back for its start.
const MAX_COLUMN: usize = 4096;

/// The functions in `text`.
pub(super) fn functions(text: &str) -> Result<Vec<Found>, Cause> {
    diagnose::refuse_assembly(text)?;
    let text = input::with_plain_spaces(text);
    // Our own printer starts so, and its names and strings must stay as they are.
    if header::compact_name(&text).is_some() {
        return cut(&text);
    }
    let text = characters::without_colours(&text);
    let text = characters::respelt(&text);
    let text = margins::blank_out_quoting(&text);
    let cut_without_margins = |text: &str| {
        let text = margins::blank_out_prefixes(text);
        cut(&margins::blank_out_quoting(&text))
    };
    match diff::sides(&text) {
        Some([old, new]) => Ok(diff::join(cut_without_margins(&old)?, cut_without_margins(&new)?)),
        None => cut_without_margins(&text),
    }
}

/// Cuts `text` at each header and each function in the compact form.
fn cut(text: &str) -> Result<Vec<Found>, Cause> {
    let line_start = |at: usize| text[..at].trim_end_matches([' ', '\t']).len();
    let starts_line = |&at: &usize| line_start(at) == 0 || text[..line_start(at)].ends_with('\n');

    let headers = raw::find_outside(text, HEADER).filter(starts_line);
    let compacts = raw::find_outside(text, "(function").filter(|&at| {
        (starts_line(&at) || opens_c_body(&text[..at]))
            && header::compact_name(&text[at..]).is_some()
    });
    let mut starts: Vec<_> = headers.chain(compacts).collect();
    starts.sort_unstable();

    let mut collector = Collector::new();
    let before = &text[..starts.first().copied().unwrap_or(text.len())];
    let is_c_file = starts.first().is_some_and(|&start| {
        before.contains("__RTL") && header::compact_name(&text[start..]).is_some()
    });
    let add_surroundings = |collector: &mut Collector, text: &str, line| {
        if is_c_file {
            return collector.add_snippets(&characters::without_c_comments(text), line);
        }
        collector.add_snippets(text, line)
    };
    add_surroundings(&mut collector, before, 1)?;
    let mut line = 1 + count_newlines(before);
    for (index, &start) in starts.iter().enumerate() {
        let end = starts.get(index + 1).copied().unwrap_or(text.len());
        let piece = &text[start..end];
        let indent = start - line_start(start);
        if let Some((name, _)) = header::compact_name(piece) {
            let bytes = (" ".repeat(indent) + piece).into();
            collector.add(Found::new(name.as_str().into(), Form::Compact, bytes, line));
            if let Some(len) = compact_len(&mut collector, piece) {
                let rest = with_its_column(&text[..end], start + len);
                add_surroundings(&mut collector, &rest, line + count_newlines(&piece[..len]))?;
            }
        } else {
            add_dump(&mut collector, piece, indent, line)?;
        }
        line += count_newlines(piece);
    }
    collector.finish()
}

/// The length of the function in the compact form that starts `piece`, if more text may follow it.
fn compact_len(collector: &mut Collector, piece: &str) -> Option<usize> {
    // A printer's output, which may be large, is not parsed twice.
    let last_line = piece.trim_end().rsplit('\n').next()?;
    if last_line.trim_start().starts_with(") ;; function") {
        return None;
    }
    collector.measurer.compact_len(piece)
}

/// The part of `text` from `offset` on, after a blank for each character before it on its line.
fn with_its_column(text: &str, offset: usize) -> String {
    let column = text[..offset].chars().rev().take(MAX_COLUMN).take_while(|&c| c != '\n');
    " ".repeat(column.count()) + &text[offset..]
}

/// Adds the function whose header starts `piece`, and any RTL after its listing.
fn add_dump(collector: &mut Collector, piece: &str, indent: usize, line: u64) -> Result<(), Cause> {
    let (name, _) = header::parse(piece.lines().next().unwrap_or_default());
    let mut dump = unindent(piece, indent);
    let form = Form::Dump { indent };
    let Some(len) = collector.measurer.listing_len(&dump) else {
        if !collector.add_excerpt(&(" ".repeat(indent) + piece), line, &name)? {
            // Parsing it gives the error that says what it is.
            collector.add(Found::new(name, form, dump.into(), line));
        }
        return Ok(());
    };
    let has_more = len < dump.len();
    let lines = count_newlines(&dump[..len]);
    let rest = dump.split_off(len);
    if has_more {
        // What follows shows that the last block was not cut short.
        dump.push_str("\n\n");
    }
    collector.add(Found::new(name, form, dump.into(), line));
    collector.add_snippets(&rest, line + lines)
}

fn count_newlines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// Whether `line` closes more brackets than it opens, as the end of an insn does.
fn closes_brackets(line: &str) -> bool {
    line.matches(')').count() > line.matches('(').count()
}

/// Adds a space to `out` for each character of `text`, but keeps its newlines.
fn push_blanks(out: &mut String, text: &str) {
    out.extend(text.chars().map(|char| if char == '\n' { char } else { ' ' }));
}

/// Whether `text` ends in the brace of an `__RTL` function, not in an attribute that quotes one.
fn opens_c_body(text: &str) -> bool {
    const MAX_LINE: usize = 1024;
    let tail = &text.as_bytes()[text.len().saturating_sub(MAX_LINE)..];
    let line = match memchr::memrchr(b'\n', tail) {
        Some(newline) => &tail[newline..],
        None if tail.len() == text.len() => tail,
        None => return false,
    };
    match line.trim_ascii() {
        b"{" => true,
        [first, .., b'{'] => {
            !b"()[]".contains(first) && memchr::memmem::find(line, b"__RTL").is_some()
        }
        _ => false,
    }
}

fn unindent(text: &str, indent: usize) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let rest = line.trim_start_matches([' ', '\t']);
        // A log's time stamps may grow wider, and these must start their lines.
        let is_outermost = rest.starts_with(";;") || starts::starts_with_insn(rest);
        let blanks = line.len() - rest.len();
        plain.push_str(if indent > 0 && is_outermost { rest } else { &line[blanks.min(indent)..] });
    }
    plain
}
