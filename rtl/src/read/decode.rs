//! Turning whatever editors and shells make of a dump back into UTF-8 with plain line ends.

use std::borrow::Cow;
use std::io::{self, Read};

const BLOCK: u64 = 1 << 18;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

/// What the first block says about the whole input.
#[derive(Clone, Copy)]
struct Form {
    encoding: Encoding,
    /// Whether the first line ends in a carriage return. If not, any in asm text are meant.
    has_returns: bool,
}

/// Reads a text in UTF-8 or UTF-16, with any line ends, as the [`Reader`](crate::Reader) does.
/// It stops soon after `max_bytes`.
///
/// For the crates of rtlssa only: it may change in any release.
#[doc(hidden)]
pub fn decode_text(input: impl Read, max_bytes: usize) -> io::Result<String> {
    let (mut decoder, mut bytes) = (Decoder::new(input), Vec::new());
    while decoder.read_block(&mut bytes)? && bytes.len() <= max_bytes {}
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into()))
}

/// `bytes` as text. The strict check comes first, as it is several times as fast as the lossy one.
pub(super) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into)
}

pub(super) struct Decoder<R> {
    input: R,
    form: Option<Form>,
    /// Bytes of a UTF-16 character that the last block cut in two.
    undecoded: Vec<u8>,
    after_return: bool,
}

impl<R: Read> Decoder<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, form: None, undecoded: Vec::new(), after_return: false }
    }

    /// Appends the next block to `out`, and tells whether there may be more.
    pub(super) fn read_block(&mut self, out: &mut Vec<u8>) -> io::Result<bool> {
        let start = out.len();
        // UTF-16 may grow by half.
        out.try_reserve(2 * BLOCK as usize)?;
        let has_more = (&mut self.input).take(BLOCK).read_to_end(out)? as u64 == BLOCK;

        let encoding = self.form.map_or_else(|| take_mark(out, start), |form| form.encoding);
        if let Encoding::Utf16(unit) = encoding {
            self.undecoded.extend(out.drain(start..));
            self.decode_utf16(unit, has_more, out);
        }
        let first_end = || memchr::memchr2(b'\r', b'\n', &out[start..]).map(|at| out[start + at]);
        let form = self
            .form
            .get_or_insert_with(|| Form { encoding, has_returns: first_end() == Some(b'\r') });
        if form.has_returns {
            self.plain_line_ends(out, start);
        }
        Ok(has_more)
    }

    fn decode_utf16(&mut self, unit: fn([u8; 2]) -> u16, has_more: bool, out: &mut Vec<u8>) {
        let mut units: Vec<_> = self.undecoded.as_chunks().0.iter().copied().map(unit).collect();
        units.pop_if(|last| has_more && (0xd800..0xdc00).contains(last));
        self.undecoded.drain(..2 * units.len());
        out.extend(String::from_utf16_lossy(&units).bytes());
    }

    fn plain_line_ends(&mut self, out: &mut Vec<u8>, start: usize) {
        let mut kept = start;
        for at in start..out.len() {
            let byte = out[at];
            let is_second_half = byte == b'\n' && self.after_return;
            self.after_return = byte == b'\r';
            out[kept] = if self.after_return { b'\n' } else { byte };
            kept += usize::from(!is_second_half);
        }
        out.truncate(kept);
    }
}

/// Finds the encoding, and removes its byte-order mark if there is one.
fn take_mark(out: &mut Vec<u8>, start: usize) -> Encoding {
    let (encoding, mark) = match out[start..] {
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
        [0xff, 0xfe, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
        [0xfe, 0xff, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
        [1..=127, 0, 1..=127, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
        [0, 1..=127, 0, 1..=127, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
        _ => (Encoding::Utf8, 0),
    };
    out.drain(start..start + mark);
    encoding
}
