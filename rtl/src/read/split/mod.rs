//! Stage 2: cutting a stream into the texts of its functions, without parsing them.
//!
//! A dump is cut at its headers. Anything else is `pasted` text.

mod pasted;

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use memchr::{memchr, memmem};

use super::detect::{Survey, Verdict, Wanted};
use super::function_text::Context;
use super::input::{self, Input};
use super::parse::Form;
use super::scan::{Landmark, header, raw};
use super::{Cause, FunctionText, ReadError, diagnose, limits};
use crate::dump_syntax::HEADER;
use crate::{Arch, Exceptions, FunctionName, Machine, Unmodelled};

/// Yields the text of each function in a dump, holding little more than one in memory. Only
/// at the start does it read ahead, by up to 16 MiB, until the text shows which machine it is for.
///
/// Finding a function costs far less than [parsing](FunctionText::parse) it, so unwanted ones can
/// be skipped and the rest parsed on other threads. The input may also be a snippet or hold
/// functions in the compact form, with any line ends, in UTF-8 or in UTF-16 with a byte-order mark.
/// An error ends it.
///
/// ```no_run
/// use rtlssa_rtl::Reader;
///
/// for text in Reader::new(std::fs::File::open("lvm.c.261r.fwprop1")?) {
///     let text = text?;
///     if text.name().source == "luaV_execute" {
///         println!("{} blocks", text.parse()?.real_blocks().count());
///     }
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reader<R> {
    input: Input<R>,
    has_more: bool,
    /// Starts with a newline of our own, so that the first line is like any other.
    buffer: Vec<u8>,
    /// Where the text that has not been yielded starts, and its line.
    start: usize,
    line: u64,
    /// How many bytes came before `start`.
    yielded: u64,
    /// After a string that never ends, none is followed up to here, so that no text is searched
    /// once for every function.
    damaged_until: u64,
    /// Whether the search for the next header has passed something that may be a raw string.
    has_raw_string: bool,
    ready: VecDeque<Found>,
    /// What ended the input, to be yielded after the functions before it.
    error: Option<ReadError>,
    state: State,
    survey: Survey,
    verdict: Option<Arc<Verdict>>,
    exceptions: Exceptions,
}

/// A function's text, which may have to wait until the machine is known.
struct Found {
    name: FunctionName,
    form: Form,
    bytes: Vec<u8>,
    line: u64,
    context: Context,
}

impl Found {
    fn new(name: FunctionName, form: Form, bytes: Vec<u8>, line: u64) -> Self {
        Self { name, form, bytes, line, context: Context::default() }
    }
}

impl<R> std::fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("line", &self.line).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BeforeHeaders,
    /// Headers written by hand may be short. After one of GCC's, a short one is only asm text.
    InFunction {
        has_full_header: bool,
    },
    Done,
}

impl<R: Read> Reader<R> {
    /// A reader that detects the machine. It buffers `input` itself.
    pub fn new(input: R) -> Self {
        Self {
            input: Input::new(input),
            has_more: true,
            buffer: vec![b'\n'],
            start: 1,
            line: 1,
            yielded: 0,
            damaged_until: 0,
            has_raw_string: false,
            ready: VecDeque::new(),
            state: State::BeforeHeaders,
            error: None,
            survey: Survey::default(),
            verdict: None,
            exceptions: Exceptions::empty(),
        }
    }

    /// Names the machine, which settles any [open question](crate::OpenQuestion). The release is
    /// still detected. So is another machine with the same registers, or a variant that we do
    /// [not model](Unmodelled), if the text plainly shows one.
    #[must_use]
    pub fn with_arch(mut self, arch: Arch) -> Self {
        self.survey.hints.wanted = Wanted::Arch(arch);
        self
    }

    /// Like [`with_arch`](Self::with_arch), for a caller that has asked the compiler. Nothing in
    /// the text is then taken to show another byte order or word size.
    #[must_use]
    pub fn with_confirmed_arch(mut self, arch: Arch) -> Self {
        self.survey.hints.wanted = Wanted::Confirmed(arch);
        self
    }

    /// Says that the target is not one that we model, where the text may not show it. It has no
    /// effect on a machine given to [`with_machine`](Self::with_machine).
    #[must_use]
    pub fn with_unmodelled(mut self, why: Unmodelled) -> Self {
        self.survey.hints.unmodelled = Some(why);
        self
    }

    /// Gives the options that the compiler had. Those such as `-mbig-endian` or `-mthumb` then
    /// decide between the machines that have the text's registers.
    #[must_use]
    pub fn with_options(mut self, options: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.survey.hints.options = options.into_iter().map(Into::into).collect();
        self
    }

    /// Prefers the bundled machines of one of GCC's ports, such as `riscv`, if the text fits any of
    /// them.
    #[must_use]
    pub fn with_likely_port(mut self, port: impl Into<String>) -> Self {
        self.survey.hints.port = Some(port.into());
        self
    }

    /// Says what the compiler's options mean for exceptions. What the text shows is added to it.
    #[must_use]
    pub fn with_exceptions(mut self, exceptions: Exceptions) -> Self {
        self.exceptions = exceptions;
        self
    }

    /// Reads for exactly this machine, which may be your own.
    #[must_use]
    pub fn with_machine(mut self, machine: Arc<Machine>) -> Self {
        self.survey.hints.wanted = Wanted::Machine(machine);
        self
    }

    /// The text not yet yielded, after the newline before it.
    fn rest(&self) -> &[u8] {
        &self.buffer[self.start - 1..]
    }

    /// Reads until [`rest`](Self::rest) has `len` bytes or the input ends.
    fn fill(&mut self, len: usize) -> Result<(), Cause> {
        while self.has_more && self.rest().len() < len {
            if self.start > self.buffer.len() / 4 * 3 {
                self.buffer.drain(..self.start - 1);
                self.start = 1;
            }
            self.has_more = self.input.read_block(&mut self.buffer).map_err(Cause::Io)?;
            if self.rest().len() > limits::FUNCTION_BYTES as usize {
                let what = "the length of a function's text";
                let limit = limits::FUNCTION_BYTES.into();
                return Err(Cause::Limit { what, limit });
            }
        }
        Ok(())
    }

    /// The length of the text before the next header, and the state that the header leads to.
    fn find_next_header(&mut self) -> Result<(usize, State), Cause> {
        static FINDER: LazyLock<Landmark> =
            LazyLock::new(|| Landmark::new(&format!("\n{HEADER}"), "; F"));
        self.has_raw_string = false;
        // In a function, the text starts with that function's own header.
        let mut searched = if self.state == State::BeforeHeaders { 0 } else { 1 };
        let mut outside_strings = 0;
        loop {
            let Some(found) = FINDER.find(&self.rest()[searched..]) else {
                let len = self.rest().len();
                if !self.has_more {
                    self.has_raw_string |=
                        raw::first_string(self.rest(), outside_strings..len).is_some();
                    return Ok((len - 1, State::Done));
                }
                searched = searched.max(len.saturating_sub(FINDER.len()));
                self.fill(len + 1)?;
                continue;
            };
            let newline = searched + found;
            // The start of the input shows whether it was pasted. Later, what is read ahead only
            // pushes the function out of the processor's cache.
            if self.state == State::BeforeHeaders
                || memchr(b'\n', &self.rest()[newline + 1..]).is_none()
            {
                self.fill(newline + raw::LOOKAHEAD)?;
            }
            outside_strings = self.end_of_strings(outside_strings..newline)?;
            searched = outside_strings.max(newline + 1);
            if outside_strings > newline {
                continue;
            }
            let line = first_line(&self.rest()[newline + 1..]);
            let has_full_header = memmem::find(line, header::AFTER_NAMES.as_bytes()).is_some();
            if has_full_header || self.state != (State::InFunction { has_full_header: true }) {
                return Ok((newline, State::InFunction { has_full_header }));
            }
        }
    }

    /// The end of `range`, or of a raw string that opens in it and ends later.
    fn end_of_strings(&mut self, range: Range<usize>) -> Result<usize, Cause> {
        if raw::first_string(self.rest(), range.clone()).is_none() {
            return Ok(range.end);
        }
        self.has_raw_string = true;
        if self.yielded + (range.end as u64) < self.damaged_until {
            return Ok(range.end);
        }
        self.fill(range.end + raw::LOOKAHEAD)?;
        match raw::raw_strings(self.rest(), range.clone()).last() {
            Some(Some(string)) => return Ok(string.end.max(range.end)),
            Some(None) => self.damaged_until = self.yielded + (range.end + raw::LOOKAHEAD) as u64,
            None => {}
        }
        Ok(range.end)
    }

    fn enqueue(&mut self, found: Found) {
        if self.verdict.is_none() {
            self.survey.add_function(&found.bytes, found.form);
        }
        self.ready.push_back(found);
    }

    /// Whether a function is ready, and the machine is known as well as it will be.
    fn can_yield(&self) -> bool {
        !self.ready.is_empty() && (self.verdict.is_some() || self.survey.is_over())
    }

    /// Moves the text up to the next header into `ready`.
    fn advance(&mut self) -> Result<(), Cause> {
        if self.state == State::BeforeHeaders {
            self.fill(2)?;
            if first_line(&self.rest()[1..]).contains(&0) {
                return Err(Cause::NotRtl);
            }
        }
        let (mut len, mut next_state) = self.find_next_header()?;
        if self.state == State::BeforeHeaders && self.is_all_pasted(len)? {
            self.fill(usize::MAX)?;
            len = self.rest().len() - 1;
            next_state = State::Done;
        }
        let (bytes, lines) = self.take(len)?;
        if self.state == State::BeforeHeaders {
            let preamble = input::lossy(&bytes);
            let functions = pasted::functions(&preamble)?;
            if functions.is_empty() && next_state == State::Done {
                return Err(diagnose::without_functions(&preamble));
            }
            for found in functions {
                self.enqueue(found);
            }
        } else {
            let (name, _) = header::parse(&String::from_utf8_lossy(first_line(&bytes)));
            let mut found = Found::new(name, Form::Dump { indent: 0 }, bytes, self.line);
            found.context.lacks_raw_strings = !self.has_raw_string;
            found.context.lacks_odd_bytes = !self.input.has_odd_bytes();
            self.enqueue(found);
        }
        self.line += lines as u64;
        self.state = next_state;
        Ok(())
    }

    /// Whether the headers too are in pasted text. The first comes after `len` bytes. GCC writes
    /// nothing before it, no colour codes, and no remarks.
    fn is_all_pasted(&mut self, len: usize) -> Result<bool, Cause> {
        let is_prose = |line: &[u8]| line.trim_ascii().first().is_some_and(|&byte| byte != b';');
        let has_prose = self.rest()[..=len].split(|&byte| byte == b'\n').any(is_prose);
        let start = &self.rest()[..self.rest().len().min(raw::LOOKAHEAD)];
        if self.input.has_odd_bytes()
            && diagnose::refuse_colour_codes(&input::lossy(start)).is_err()
        {
            return Ok(true);
        }
        if !has_prose {
            if self.has_more {
                return Ok(false);
            }
            let text = input::lossy(self.rest());
            return Ok(pasted::has_marks_of_pasting(&text));
        }
        // Nobody pastes more, and a long dump is better read a function at a time.
        self.fill(raw::LOOKAHEAD)?;
        Ok(!self.has_more)
    }

    /// Takes the next `len` bytes out of the buffer, and counts their lines.
    fn take(&mut self, len: usize) -> Result<(Vec<u8>, usize), Cause> {
        let start = self.start;
        let end = self.start + len;
        self.yielded += len as u64;
        if len <= 2 * raw::LOOKAHEAD {
            self.start = end;
            return copy_lines(&self.buffer[start..end]);
        }
        // A large text keeps the buffer, so that it is never in memory twice.
        let (rest, _) = copy_lines(&self.buffer[end - 1..])?;
        let mut bytes = std::mem::replace(&mut self.buffer, rest);
        self.start = 1;
        bytes.truncate(end);
        bytes.drain(..start);
        let lines = bytecount::count(&bytes, b'\n');
        Ok((bytes, lines))
    }
}

/// A copy of `bytes`, and the number of its newlines.
fn copy_lines(bytes: &[u8]) -> Result<(Vec<u8>, usize), Cause> {
    /// Each piece is counted while it is still in the nearest cache.
    const PIECE: usize = 2048;
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len()).map_err(|error| Cause::Io(error.into()))?;
    let mut lines = 0;
    for piece in bytes.chunks(PIECE) {
        copy.extend_from_slice(piece);
        lines += bytecount::count(piece, b'\n');
    }
    Ok((copy, lines))
}

fn first_line(text: &[u8]) -> &[u8] {
    &text[..memchr(b'\n', text).unwrap_or(text.len())]
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<FunctionText, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.state != State::Done && !self.can_yield() {
            if let Err(cause) = self.advance() {
                self.state = State::Done;
                self.error = Some(ReadError { line: self.line, column: 1, function: None, cause });
            }
        }
        let Some(found) = self.ready.pop_front() else {
            return self.error.take().map(Err);
        };
        let verdict = self.verdict.get_or_insert_with(|| self.survey.conclude()).clone();
        let Found { name, form, bytes, line, context } = found;
        let exceptions = self.exceptions;
        Some(Ok(FunctionText { name, form, bytes, line, context, verdict, exceptions }))
    }
}
