//! The text of one function, and the steps from it to a [`Function`].

use std::fmt;
use std::sync::Arc;

use super::detect::Choice;
use super::error::{Fault, Parsed};
use super::parser::{Fit, Parser};
use super::survey::Verdict;
use super::{Cause, ReadError, blocks, diagnose, edges, ending, facts, header, limits, pasted};
use crate::{Exceptions, Function, FunctionName};

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// A header, chatter and a whole listing, from which `indent` columns were taken.
    Dump {
        indent: usize,
    },
    Snippet,
    Compact,
}

/// One function of an input, not yet parsed. It owns its text, so another thread can parse it.
#[derive(Clone)]
pub struct FunctionText {
    pub(super) name: FunctionName,
    pub(super) form: Form,
    pub(super) bytes: Vec<u8>,
    pub(super) line: u64,
    pub(super) verdict: Arc<Verdict>,
    pub(super) exceptions: Exceptions,
}

impl FunctionText {
    /// The function's names. A snippet is called `snippet`.
    pub fn name(&self) -> &FunctionName {
        &self.name
    }

    /// The line of the input at which it starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The text in UTF-8, pass chatter included.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Makes the function, with its blocks and edges.
    pub fn parse(&self) -> Result<Function, ReadError> {
        let _span = tracing::debug_span!("read", function = self.name.assembler).entered();
        let text = super::decode::lossy(&self.bytes);
        let text = pasted::with_plain_spaces(&text);
        self.parse_for_its_machine(&text).map_err(|fault| self.locate(&text, *fault))
    }

    fn parse_for_its_machine(&self, text: &str) -> Parsed<Function> {
        diagnose::refuse_colour_codes(text)?;
        if let Some(choice) = &self.verdict.likely {
            match self.parse_for(text, choice.clone(), Fit::Likely) {
                Err(fault) if matches!(fault.cause, Cause::WrongRegister { .. }) => {}
                result => return result,
            }
        }
        self.parse_for(text, self.verdict.reconsider(text), Fit::Settled)
    }

    fn parse_for(&self, text: &str, choice: Choice, fit: Fit) -> Parsed<Function> {
        let mut parser = Parser::new(text, self.name.clone(), choice.machine, fit);
        match self.form {
            Form::Dump { .. } => {
                let tail = header::parse(text.lines().next().unwrap_or_default()).1;
                parser.func.header_tail = tail.map(Into::into);
                parser.dump(text)?;
            }
            Form::Snippet => parser.snippet(text)?,
            Form::Compact => parser.compact_function()?,
        }
        let Parser { mut func, mut listing, highest_reg, .. } = parser;
        func.next_pseudo.0 = func.next_pseudo.0.max(highest_reg.0 + 1);
        blocks::check_listed(&mut listing, text.trim_end().len())?;
        blocks::number_insns(&mut func, &listing)?;
        let placed = blocks::place(&mut func, &listing);
        check_printable(&func)?;
        edges::connect(&mut func, &listing, &placed)?;
        if listing.may_lack_successors && !ending::has_last_successors(&func) {
            return Err(ending::truncated().at(text.trim_end().len()));
        }
        func.set_exceptions(self.exceptions);
        facts::settle(&mut func, &listing);
        func.assumptions.extend(choice.assumption);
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
            function: is_named.then(|| self.name.assembler.clone()),
            cause: fault.cause,
        }
    }
}

/// Refuses a function whose name, or the numbers made up for its parts, would not read back.
fn check_printable(func: &Function) -> Parsed<()> {
    let name = &func.name().assembler;
    if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
        return Err(Cause::Expected { expected: "a function's name", found: name.clone() }.at(0));
    }
    let blocks = func.blocks().map(|block| func.cfg()[block].number().0);
    if blocks.chain([func.next_uid - 1]).any(|number| number > limits::NUMBER) {
        let what = "the number needed for an insn or a block that has none";
        return Err(Cause::Limit { what, limit: limits::NUMBER.into() }.at(0));
    }
    Ok(())
}

impl fmt::Debug for FunctionText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("FunctionText");
        fields.field("name", &self.name).field("line", &self.line).finish_non_exhaustive()
    }
}
