//! Stage 1: turning whatever editors and shells make of a text into UTF-8 with plain line ends.

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs_io::DecodeReaderBytes;

use super::scan::raw;

const BLOCK: usize = 1 << 18;

pub(super) const NO_BREAK_SPACE: &str = "\u{a0}";

/// Reads a whole text as the [`Reader`](crate::Reader) does: it may be UTF-8, or UTF-16 with a
/// byte-order mark. Each CRLF or lone CR becomes LF, and each invalid sequence becomes U+FFFD.
///
/// Reading stops soon after `max_bytes`, so a result that is longer than that may be incomplete.
///
/// ```
/// let text = rtlssa_rtl::decode_text(&b"\xff\xfea\0\r\0\n\0"[..], 100)?;
/// assert_eq!(text, "a\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn decode_text(input: impl Read, max_bytes: usize) -> io::Result<String> {
    let mut input = Input::new(input);
    let mut bytes = Vec::new();
    let mut has_more = true;
    while has_more && bytes.len() <= max_bytes {
        has_more = input.read_block(&mut bytes)?;
    }
    Ok(lossy(&bytes).into_owned())
}

const BYTE_ORDER_MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];

type Decoded<R> = DecodeReaderBytes<io::Chain<io::Cursor<Vec<u8>>, R>, Vec<u8>>;

/// A stream of text.
pub(super) struct Input<R> {
    /// The stream, unless it has a byte-order mark. A decoder would clear each block before it
    /// fills it, and a file does not.
    plain: Option<R>,
    /// Or else its decoder, which starts with the block that showed the mark.
    decoded: Option<Decoded<R>>,
    is_at_start: bool,
    /// Whether the last block ended in a CR, which may be the first half of a CRLF.
    is_after_return: bool,
    has_odd_bytes: bool,
}

impl<R: Read> Input<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            plain: Some(input),
            decoded: None,
            is_at_start: true,
            is_after_return: false,
            has_odd_bytes: false,
        }
    }

    /// Appends the next block to `out`, and tells whether there may be more.
    pub(super) fn read_block(&mut self, out: &mut Vec<u8>) -> io::Result<bool> {
        let start = out.len();
        out.try_reserve(2 * BLOCK)?;
        let mut len = self.append_block(out)?;
        if self.is_at_start {
            self.is_at_start = false;
            if BYTE_ORDER_MARKS.iter().any(|mark| out[start..].starts_with(mark)) {
                let block = io::Cursor::new(out.split_off(start));
                self.decoded =
                    self.plain.take().map(|rest| DecodeReaderBytes::new(block.chain(rest)));
                len = self.append_block(out)?;
            }
            refuse_unmarked_utf16(&out[start..])?;
        }
        let no_break = NO_BREAK_SPACE.as_bytes()[0];
        self.has_odd_bytes = self.has_odd_bytes
            || memchr::memchr3(b'\r', b'\x1b', no_break, &out[start..]).is_some();
        if self.is_after_return || self.has_odd_bytes && out[start..].contains(&b'\r') {
            self.replace_returns(out, start);
        }
        Ok(len == BLOCK)
    }

    /// Whether the text so far may have had a CR, a colour code or a no-break space. Most have none.
    pub(super) fn has_odd_bytes(&self) -> bool {
        self.has_odd_bytes
    }

    fn append_block(&mut self, out: &mut Vec<u8>) -> io::Result<usize> {
        let source: &mut dyn Read = match (&mut self.plain, &mut self.decoded) {
            (Some(plain), _) => plain,
            (_, Some(decoded)) => decoded,
            (None, None) => return Ok(0),
        };
        source.take(BLOCK as u64).read_to_end(out)
    }

    /// A CR is white space that ends a line, as a comment must end there.
    fn replace_returns(&mut self, out: &mut Vec<u8>, start: usize) {
        let mut kept = start;
        for index in start..out.len() {
            let byte = out[index];
            let is_second_half = self.is_after_return && byte == b'\n';
            self.is_after_return = byte == b'\r';
            if !is_second_half {
                out[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += 1;
            }
        }
        out.truncate(kept);
    }
}

/// Such a text would otherwise be refused for its zero bytes, which its editor does not show.
fn refuse_unmarked_utf16(start: &[u8]) -> io::Result<()> {
    if let [1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..] = start {
        let message = "the text seems to be UTF-16 without a byte-order mark; save it as UTF-8";
        return Err(io::Error::new(io::ErrorKind::InvalidData, message));
    }
    Ok(())
}

/// `bytes` as text. The strict check comes first, as it is several times as fast as the lossy one.
pub(super) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => String::from_utf8_lossy(bytes),
    }
}

/// Undoes the no-break spaces with which web pages keep their columns, except in an asm's text.
pub(super) fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    if memchr::memchr(NO_BREAK_SPACE.as_bytes()[0], text.as_bytes()).is_none() {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    let mut start = 0;
    for offset in raw::find_outside(text, NO_BREAK_SPACE) {
        plain.push_str(&text[start..offset]);
        plain.push(' ');
        start = offset + NO_BREAK_SPACE.len();
    }
    plain.push_str(&text[start..]);
    plain.into()
}
