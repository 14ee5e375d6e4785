//! The text of one function, and the steps from it to a [`Function`].

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::assemble::assemble;
use super::detect::{Choice, Verdict};
use super::error::{Fault, Parsed};
use super::parse::{Fit, Form, RawStrings, parse, without_logs};
use super::{Cause, ReadError, diagnose, input};
use crate::{Assumption, Exceptions, Function, FunctionName};

/// One function of an input, not yet parsed. It owns its text, so another thread can parse it.
#[derive(Clone)]
pub struct FunctionText {
    pub(super) name: FunctionName,
    pub(super) form: Form,
    pub(super) bytes: Vec<u8>,
    pub(super) line: u64,
    pub(super) context: Context,
    pub(super) verdict: Arc<Verdict>,
    pub(super) exceptions: Exceptions,
}

/// What was learnt of a function in finding it, mostly from the pasted text around it.
#[derive(Clone, Default)]
pub(super) struct Context {
    /// For bare expressions, the text with its prose.
    pub(super) with_prose: Option<String>,
    pub(super) omissions: Vec<Assumption>,
    /// Whether GCC printed it in a message that comes only after register allocation.
    pub(super) is_after_allocation: bool,
    /// Whether its bytes were searched for raw strings, and have none.
    pub(super) lacks_raw_strings: bool,
    /// Likewise for colour codes and no-break spaces.
    pub(super) lacks_odd_bytes: bool,
}

impl FunctionText {
    /// The function's names. A snippet is called `snippet`, and the next ones `snippet.2` and so on.
    pub fn name(&self) -> &FunctionName {
        &self.name
    }

    /// The line of the input at which it starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The text in UTF-8, pass chatter included.
    pub fn as_bytes(&self) -> &[u8] {
        self.context.with_prose.as_ref().map_or(&self.bytes, |text| text.as_bytes())
    }

    /// What looks like RTL in the pasted text around it, and is left out. Each is an
    /// [`Assumption::Omitted`], and is among the parsed function's assumptions too.
    pub fn omissions(&self) -> &[Assumption] {
        &self.context.omissions
    }

    /// The text less the pass's log, its earlier listings and GCC's liveness. That reads as the same
    /// function, and is often the same from pass to pass. It costs far less than parsing.
    pub fn without_logs(&self) -> Cow<'_, [u8]> {
        if let Form::Dump { indent: 0 } = self.form
            && let Some(text) = without_logs(&input::lossy(&self.bytes))
        {
            return text.into_bytes().into();
        }
        self.as_bytes().into()
    }

    /// Makes the function, with its blocks and edges.
    pub fn parse(&self) -> Result<Function, ReadError> {
        let _span = tracing::debug_span!("read", function = self.name.assembler).entered();
        let text = input::lossy(&self.bytes);
        let is_plain = self.context.lacks_odd_bytes;
        let text = if is_plain { Cow::Borrowed(&*text) } else { input::with_plain_spaces(&text) };
        self.parse_for_its_machine(&text).map_err(|fault| self.locate(&text, *fault))
    }

    fn parse_for_its_machine(&self, text: &str) -> Parsed<Function> {
        if !self.context.lacks_odd_bytes {
            diagnose::refuse_colour_codes(text)?;
        }
        if let Some(choice) = &self.verdict.likely {
            match self.parse_for(text, choice, Fit::Likely) {
                Err(fault) if matches!(fault.cause, Cause::WrongRegister { .. }) => {}
                result => return result,
            }
        }
        self.parse_for(text, &self.verdict.reconsider(text, self.form), Fit::Settled)
    }

    fn parse_for(&self, text: &str, choice: &Choice, fit: Fit) -> Parsed<Function> {
        let machine = choice.machine.clone();
        // Mending a text's characters may have made a string of what was none.
        let is_unchanged = std::ptr::eq(text.as_bytes(), self.bytes.as_slice());
        let strings = if self.context.lacks_raw_strings && is_unchanged {
            RawStrings::None
        } else {
            RawStrings::Possible
        };
        let (mut func, mut listing) = parse(text, self.form, strings, &self.name, machine, fit)?;
        listing.is_after_allocation = self.context.is_after_allocation;
        func.set_exceptions(self.exceptions);
        assemble(&mut func, listing, choice, text.trim_end().len())?;
        func.assumptions.extend_from_slice(&self.context.omissions);
        Ok(func)
    }

    fn locate(&self, text: &str, fault: Fault) -> ReadError {
        let before = &text.as_bytes()[..fault.offset.min(text.len())];
        let lines = memchr::memchr_iter(b'\n', before).count() as u64;
        let line = &before[memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1)..];
        let indent = if let Form::Dump { indent } = self.form { indent } else { 0 };
        let is_named = !matches!(self.form, Form::Snippet) && !fault.cause.concerns_whole_input();
        ReadError {
            line: self.line + lines,
            column: (indent + String::from_utf8_lossy(line).chars().count() + 1) as u64,
            function: if is_named { Some(self.name.assembler.clone()) } else { None },
            cause: fault.cause,
        }
    }
}

impl fmt::Debug for FunctionText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("FunctionText");
        fields.field("name", &self.name).field("line", &self.line).finish_non_exhaustive()
    }
}
