//! Finding a function's insns among a pass's chatter.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem;
use rtlssa_cfg::BlockNumber;

use super::Parser;
use super::annotations::Section;
use super::insn::Chain;
use crate::dump_syntax::{HEADER, SUMMARY};
use crate::read::error::{Parsed, inconsistent};
use crate::read::scan::{Cursor, Landmark, header, lanes, raw};
use crate::read::{Cause, diagnose, limits};
use crate::{InsnKind, InsnUid};

const FALL_THROUGH_HINT: &str = "; pc falls through to BB";
pub(super) const CHAIN_END: Option<InsnUid> = Some(InsnUid(0));

/// Where the parts of a function's text are.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    first_insn: Option<usize>,
    /// The last summary before that insn.
    summary: Option<usize>,
}

/// Finds the last insn with nothing before it. A pass may list a function several times.
pub(super) fn find_outline(text: &str) -> Parsed<Outline> {
    let first_insn = find_final_listing(text)?;
    let summary = first_insn.and_then(|first_insn| find_last_summary(&text[..first_insn]));
    Ok(Outline { first_insn, summary })
}

pub(super) fn find_final_listing(text: &str) -> Parsed<Option<usize>> {
    last_listing(text, raw::find_outside(text, "\n("))
}

/// Finds the first listing after the last summary, in a text with no raw strings. That is the final
/// listing if it parses up to the end of the text. This looks at no other insn.
pub(super) fn guess_outline(text: &str) -> Option<Outline> {
    let summary = find_last_summary(text)?;
    let newline = summary + memmem::find(&text.as_bytes()[summary..], b"\n(")?;
    let first_insn = last_listing(text, std::iter::once(newline)).ok()??;
    Some(Outline { first_insn: Some(first_insn), summary: Some(summary) })
}

fn find_last_summary(text: &str) -> Option<usize> {
    static TITLE: LazyLock<Landmark> = LazyLock::new(|| Landmark::new(SUMMARY, "w s"));
    windows_from_end(text.len()).find_map(|window| find_starting_in(text, window, &TITLE).last())
}

/// The pieces of `0..len`, the last first. Only a search that goes forward is fast.
fn windows_from_end(len: usize) -> impl Iterator<Item = Range<usize>> {
    const WINDOW: usize = 8192;
    (1..=len).rev().step_by(WINDOW).map(|end| end.saturating_sub(WINDOW)..end)
}

/// Where each match that starts in `window` does so.
fn find_starting_in(
    text: &str,
    window: Range<usize>,
    finder: &Landmark,
) -> impl Iterator<Item = usize> {
    let end = text.len().min(window.end + finder.len() - 1);
    let mut from = window.start;
    std::iter::from_fn(move || {
        let found = from + finder.find(&text.as_bytes()[from..end])?;
        from = found + 1;
        Some(found)
    })
}

/// The last of the lines after `newlines` that starts a listing.
fn last_listing(text: &str, newlines: impl Iterator<Item = usize>) -> Parsed<Option<usize>> {
    let mut found = None;
    for newline in newlines {
        let mut head = Cursor::new(text, newline + 2);
        if !has_insn_before(head) && InsnKind::from_name(head.word()).is_some() {
            head.take_while(|byte| byte > b' ');
            match head.chain() {
                Ok(chain) if chain.prev == CHAIN_END => found = Some(newline + 1),
                Err(fault) if fault.cause.concerns_whole_input() => return Err(fault),
                _ => {}
            }
        }
    }
    Ok(found)
}

/// Whether `head` is at something like `insn 10 9`. It spares parsing nearly every insn's head.
#[inline]
fn has_insn_before(mut head: Cursor<'_>) -> bool {
    head.offset = head.find(|bytes| bytes.between(0, b' '));
    if !head.at_digit() {
        return false;
    }
    head.offset = head.find(|bytes| !bytes.between(b'0', b'9'));
    matches!(head.bytes(), [b' ', b'1'..=b'9', ..])
}

/// Where the header of the block that the insn at `offset` starts is, or else `offset`.
pub(super) fn back_up_to_block_header(text: &str, offset: usize) -> usize {
    let mut start = offset + 1;
    for line in text[..offset].rsplit('\n') {
        if !line.starts_with(";;") && !line.trim().is_empty() {
            break;
        }
        start -= line.len() + 1;
        if line.starts_with(";; basic block") {
            return start;
        }
    }
    offset
}

impl<'t> Parser<'t> {
    /// Parses the text of one function of a dump.
    pub(super) fn dump(&mut self, text: &'t str, outline: Outline) -> Parsed<()> {
        let Outline { first_insn, summary } = outline;
        let (_, tail) = header::parse(text.lines().next().unwrap_or_default());
        self.func.header_tail = tail.map(Into::into);
        let end = text.trim_end().len();
        let first_insn = first_insn.ok_or_else(|| diagnose::without_listing(text).at(end))?;
        let start = back_up_to_block_header(text, first_insn);
        if let Some(summary) = summary
            && summary + SUMMARY.len() <= start
        {
            self.summary(&text[..start], summary)?;
        }

        self.reserve_for(end - start);
        self.cursor.offset = start;
        let mut last: Option<Chain> = None;
        let mut section = Section::Other;
        while let Some(byte) = self.cursor.peek() {
            let offset = self.cursor.offset;
            let is_complete = last.is_some_and(|last| last.next == CHAIN_END);
            match byte {
                b';' => section = self.comment(section)?,
                _ if is_complete => return Err(diagnose::after_listing(text).at(end)),
                _ => {
                    let chain = self.insn()?;
                    check_link(last, chain, offset)?;
                    last = Some(chain);
                    section = Section::Other;
                }
            }
        }
        self.listing.may_lack_successors = section == Section::Succs && !has_blank_line(text);
        match last {
            Some(Chain { uid, next, .. }) if next != CHAIN_END => {
                Err(Cause::Truncated(format!("after insn {uid}, which is not the last")).at(end))
            }
            _ if self.listing.awaits_live_out || has_cut_line(text) => {
                Err(diagnose::truncated_after_insns().at(end))
            }
            _ => Ok(()),
        }
    }

    /// Parses a line that starts with `;`.
    #[inline(always)]
    pub(super) fn comment(&mut self, section: Section) -> Parsed<Section> {
        if is_dataflow_line(self.cursor.bytes()) {
            self.skip_dataflow_lines();
            return Ok(Section::Other);
        }
        self.other_comment(section)
    }

    fn other_comment(&mut self, section: Section) -> Parsed<Section> {
        let mut line = self.cursor.split_line();
        if line.bytes().starts_with(HEADER.as_bytes()) && !self.listing.is_snippet {
            return Err(
                Cause::Truncated("or damaged in the next function's header".into()).at(line.offset)
            );
        }
        if line.eat_adjacent_str(";;") {
            return self.annotation(line, section);
        }
        if line.eat_str(FALL_THROUGH_HINT) {
            let block = BlockNumber(line.number("a block number", limits::NUMBER)?);
            if let Some(insn) = self.listing.insns.last_mut() {
                insn.falls_to = Some(block);
            }
        }
        Ok(Section::Other)
    }

    /// Passes over what GCC says of a block's liveness, which can be half of a dump.
    #[inline(never)]
    fn skip_dataflow_lines(&mut self) {
        let all = self.cursor.bytes();
        let mut rest = all;
        let mut last_set = None;
        while is_dataflow_line(rest) {
            let (line, after) =
                rest.split_at_checked(lanes::line_len(rest) + 1).unwrap_or((rest, &[]));
            if rest.starts_with(b";; lr") {
                last_set = Some(line);
            }
            rest = after;
        }
        // Only their presence counts: what is live out comes after the successors.
        if let Some(line) = last_set {
            let title = line[";; lr".len()..].trim_ascii_start();
            self.listing.awaits_live_out = !title.starts_with(b"out");
        }
        self.cursor.offset += all.len() - rest.len();
    }
}

#[inline(always)]
fn is_dataflow_line(line: &[u8]) -> bool {
    line.starts_with(b";; l") || line.starts_with(b";; bb ")
}

#[inline(always)]
pub(super) fn check_link(last: Option<Chain>, chain: Chain, offset: usize) -> Parsed<()> {
    match last {
        Some(Chain { uid, next: Some(next), .. }) if next != chain.uid => Err(inconsistent!(
            offset,
            "insn {next} should follow insn {uid}, but this is insn {}",
            chain.uid
        )),
        Some(Chain { uid, .. }) if chain.prev.is_some_and(|prev| prev != uid) => {
            Err(inconsistent!(
                offset,
                "insn {} does not name insn {uid} as the one before it",
                chain.uid
            ))
        }
        _ => Ok(()),
    }
}

/// Whether `text` ends in the start of a line that would have mattered.
fn has_cut_line(text: &str) -> bool {
    let line = text.rsplit('\n').next().unwrap_or_default().trim();
    !line.is_empty() && (HEADER.starts_with(line) || FALL_THROUGH_HINT.starts_with(line))
}

/// Whether `text` has the blank line that GCC puts after a block. Editors may trim it.
fn has_blank_line(text: &str) -> bool {
    text[text.trim_end().len()..].matches('\n').count() > 1
}
