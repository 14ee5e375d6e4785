//! The lines of a function's "Dataflow summary".

use super::cursor::Cursor;
use crate::RegNo;
use crate::dump_syntax::SUMMARY_SETS;
use crate::read::error::Parsed;
use crate::read::limits;

/// The lines of the dataflow summary at `offset`, each from after its `;;`.
pub(crate) fn summary_lines(text: &str, offset: usize) -> impl Iterator<Item = Cursor<'_>> {
    let mut cursor = Cursor::new(text, offset);
    cursor.take_line();
    // A pass may print a line or two of its own first.
    const MAX_LINES: usize = 12;
    (0..MAX_LINES).filter_map(move |_| {
        let is_annotation = cursor.eat_str(";;");
        let start = cursor.offset;
        let end = start + cursor.take_line().len();
        if is_annotation { Some(Cursor::new(&text[..end], start)) } else { None }
    })
}

impl<'t> Cursor<'t> {
    /// Takes the title of a line of the summary, and gives its place in [`SUMMARY_SETS`].
    pub(crate) fn summary_title(&mut self) -> Option<usize> {
        // Up to GCC 9, the first line has this title.
        if self.eat_str("invalidated by call") {
            return Some(0);
        }
        SUMMARY_SETS.iter().position(|(title, _)| self.eat_str(title))
    }

    /// The next `5 [di]` of a list of registers.
    pub(crate) fn listed_reg(&mut self) -> Parsed<Option<(RegNo, &'t str)>> {
        if self.peek().is_none() {
            return Ok(None);
        }
        let reg = RegNo(self.number("a register number", limits::REGISTER)?);
        if !self.eat(b'[') {
            return Ok(Some((reg, "")));
        }
        let name = self.reg_name();
        self.expect(b']', "`]`")?;
        Ok(Some((reg, name)))
    }
}
