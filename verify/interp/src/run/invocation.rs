//! A call with arguments that a user has written, and its answer in the same terms.

use std::fmt;

use rtlssa_rtl::{Function, Machine};

use super::written::{Element, Written, show_float};
use crate::ops::float::Format;
use crate::value::mask;
use crate::{Argument, Interpreter, Outcome, ParameterType, RunError, WrittenArgument};

/// The arguments of one call, ready to be passed.
#[derive(Clone, Debug)]
pub struct Invocation {
    arguments: Vec<Argument>,
    buffers: Vec<Buffer>,
}

#[derive(Clone, Debug)]
struct Buffer {
    /// The place of its argument, from 1.
    position: usize,
    element: Element,
    items: Vec<u128>,
}

/// An argument that cannot be converted to the type of its parameter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("argument {0} is a string or a buffer, but its parameter is no pointer")]
pub struct NotAPointer(usize);

impl Invocation {
    /// Converts each argument to its parameter's type, as C does. Those beyond `types` are passed
    /// as they are written.
    pub fn new(
        written: &[WrittenArgument],
        types: &[ParameterType],
        machine: &Machine,
    ) -> Result<Self, NotAPointer> {
        let mut invocation = Self { arguments: Vec::new(), buffers: Vec::new() };
        for (index, written) in written.iter().map(|written| &written.0).enumerate() {
            let argument = match (written, types.get(index)) {
                (&Written::Integer { bits, is_negative, .. }, Some(ty)) => {
                    ty.of_integer(bits, is_negative)
                }
                (&Written::Integer { argument, .. }, None) => argument,
                (&Written::Float(number, format), Some(ty)) => {
                    ty.of_float(format.decode(format.encode(number)))
                }
                (&Written::Float(number, Format::Single), None) => (number as f32).into(),
                (&Written::Float(number, Format::Double), None) => number.into(),
                (Written::Buffer(..), Some(ty)) if !ty.holds_address(machine) => {
                    return Err(NotAPointer(index + 1));
                }
                (Written::Buffer(element, items), _) => {
                    let buffer =
                        Buffer { position: index + 1, element: *element, items: items.clone() };
                    invocation.buffers.push(buffer);
                    Argument::Buffer(invocation.buffers.len() - 1)
                }
            };
            invocation.arguments.push(argument);
        }
        Ok(invocation)
    }

    /// The same call with an `unsigned int` for each word that could be one, if there is such a word.
    pub fn with_words_narrowed(&self) -> Option<Self> {
        let narrowed = self.arguments.iter().map(|&argument| match argument {
            Argument::Word(word) => u32::try_from(word).map_or(argument, Argument::from),
            _ => argument,
        });
        let arguments: Vec<_> = narrowed.collect();
        if arguments == self.arguments {
            return None;
        }
        Some(Self { arguments, buffers: self.buffers.clone() })
    }

    /// Makes the call.
    pub fn run<'a>(
        &self,
        interpreter: &Interpreter<'a>,
        func: &'a Function,
    ) -> Result<Answer, RunError> {
        let is_big_endian = func.machine().order.bytes_big_endian;
        let mut interpreter = interpreter.clone();
        for Buffer { element, items, .. } in &self.buffers {
            let mut bytes = Vec::new();
            for item in items {
                let own = &mut item.to_le_bytes()[..element.size()];
                if is_big_endian {
                    own.reverse();
                }
                bytes.extend_from_slice(own);
            }
            interpreter = interpreter.with_buffer(bytes);
        }
        let outcome = interpreter.run(func, &self.arguments)?;
        let mut buffers = Vec::new();
        for (buffer, bytes) in self.buffers.iter().zip(outcome.buffers()) {
            let item = |bytes: &[Option<u8>]| {
                let append = |high: u128, byte: &Option<u8>| Some(high << 8 | u128::from((*byte)?));
                if is_big_endian {
                    bytes.iter().try_fold(0, append)
                } else {
                    bytes.iter().rev().try_fold(0, append)
                }
            };
            let items: Vec<_> = bytes.chunks(buffer.element.size()).map(item).collect();
            buffers.push((buffer.position, buffer.element.show(&items)));
        }
        Ok(Answer { outcome, buffers })
    }
}

/// What an [`Invocation`] has given. It prints as its result and its buffers, on one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// All that the run has left.
    pub outcome: Outcome,
    /// Each buffer after the call, with the place of its argument from 1.
    pub buffers: Vec<(usize, String)>,
}

impl Answer {
    /// A float, or else an unsigned decimal number.
    pub fn result(&self) -> Option<String> {
        let bits = self.outcome.result()?;
        Some(self.format().map_or(bits.to_string(), |format| show_float(format, bits)))
    }

    fn format(&self) -> Option<Format> {
        Format::of(self.outcome.result_mode()?)
    }

    /// The undefined bits of the result. The sign and the payload of a NaN do not count, as they are not printed.
    pub fn undefined_bits(&self) -> u128 {
        let undefined = self.outcome.undefined_bits();
        match (self.format(), self.outcome.result()) {
            (Some(format), Some(bits)) if format.is_known_nan(bits, undefined) => 0,
            _ => undefined,
        }
    }

    /// What the run has taken from undefined bits and where they come from, if it has taken anything.
    pub fn doubt(&self) -> Option<String> {
        let is_in_buffer = self.outcome.buffers().iter().flatten().any(Option::is_none);
        let what = match (self.outcome.undefined_use(), self.undefined_bits()) {
            (Some(site), _) => {
                format!("{site}: a branch or an address depends on bits that are undefined")
            }
            (None, 0) if is_in_buffer => "a buffer has bytes that are undefined".to_owned(),
            (None, 0) => return None,
            (None, bits) => format!("bits {bits:#x} of the result are undefined"),
        };
        Some(match self.outcome.undefined_source() {
            Some(source) => format!("{what}, because {source}"),
            None => what,
        })
    }

    /// Whether this has all that `earlier` defines. A pass may give a value to bits that had none.
    pub fn keeps(&self, earlier: &Self) -> bool {
        let (old, new) = (&earlier.outcome, &self.outcome);
        let is_nan = |answer: &Self| {
            answer.result().as_deref() == Some("NaN") && answer.undefined_bits() == 0
        };
        let changed = old.result().unwrap_or(0) ^ new.result().unwrap_or(0) | new.undefined_bits();
        let mut bytes = old.buffers().iter().flatten().zip(new.buffers().iter().flatten());
        // A later pass may name the result's register in a wider mode.
        let width = old.result_mode().and_then(|mode| mode.size()).unwrap_or(0) * 8;
        (changed & !old.undefined_bits() & mask(width) == 0 || is_nan(self) && is_nan(earlier))
            && bytes.all(|(old, new)| old.is_none() || old == new)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.result() {
            Some(_) if self.undefined_bits() != 0 => f.write_str("undefined")?,
            Some(result) => f.write_str(&result)?,
            None => f.write_str("no value")?,
        }
        for (position, contents) in &self.buffers {
            write!(f, "; argument {position} is {contents}")?;
        }
        Ok(())
    }
}
