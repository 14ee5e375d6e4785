//! What a run that returned has left.

use rtlssa_rtl::{Expr, Mode, RegNo};

use crate::cpu::{Frame, width_of};
use crate::memory::Memory;
use crate::value::{MAX_WIDTH, Value};
use crate::{FalseNote, Fault, Site, UndefinedSource};

/// What a run that returned has left.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) result: Option<Returned>,
    pub(super) regs: Vec<Value>,
    pub(super) buffers: Vec<Vec<Option<u8>>>,
    /// What notes have said of pooled constants that the data lacks.
    pub(super) constants: Memory,
    pub(super) steps: u64,
    pub(super) undefined_use: Option<Site>,
    pub(super) undefined_source: Option<UndefinedSource>,
    pub(super) false_notes: Vec<FalseNote>,
}

/// A function's result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Returned {
    pub(super) value: Value,
    pub(super) mode: Mode,
}

impl Outcome {
    /// The bits of the result, or `None` if the function has none.
    pub fn result(&self) -> Option<u128> {
        self.result.map(|result| result.value.bits)
    }

    /// The mode of the result's register, or `TI` if the result is in several or in memory.
    pub fn result_mode(&self) -> Option<Mode> {
        self.result.map(|result| result.mode)
    }

    /// The bits of the result that the RTL leaves open, such as padding.
    pub fn undefined_bits(&self) -> u128 {
        self.result.map_or(0, |result| result.value.undefined)
    }

    /// The first branch or address that depended on undefined bits. If there is one, the compiled
    /// code may behave otherwise.
    pub fn undefined_use(&self) -> Option<&Site> {
        self.undefined_use.as_ref()
    }

    /// Where the bits of that use come from, or else the undefined bits of the result or a buffer.
    pub fn undefined_source(&self) -> Option<&UndefinedSource> {
        self.undefined_source.as_ref()
    }

    /// The bytes of each [buffer](crate::Interpreter::with_buffer), with `None` for an undefined one.
    pub fn buffers(&self) -> &[Vec<Option<u8>>] {
        &self.buffers
    }

    /// The notes that the run has shown to be false, [if it checked them](crate::Interpreter::with_notes_checked).
    pub fn false_notes(&self) -> &[FalseNote] {
        &self.false_notes
    }

    /// The low bits of one register at the end, as many as `mode` has, if they are all defined.
    pub fn register(&self, reg: RegNo, mode: Mode) -> Option<u128> {
        self.regs.get(reg.0 as usize)?.truncate(width_of(mode).ok()?).defined_bits()
    }

    /// How many steps the run took: one for each insn, fall-through edge and word of a block move.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub(super) fn has_undefined_bits(&self) -> bool {
        let is_in_buffer = self.buffers.iter().flatten().any(Option::is_none);
        self.undefined_use.is_some() || self.undefined_bits() != 0 || is_in_buffer
    }
}

/// The result that `regs` hold together. They are in the order of its parts in memory.
pub(super) fn read_result(frame: &Frame<'_>, regs: &[Expr<'_>]) -> Result<Option<Returned>, Fault> {
    let mut result: Option<Returned> = None;
    let mut width = 0;
    let mut regs = regs.to_vec();
    if frame.machine.order.words_big_endian {
        regs.reverse();
    }
    for reg in regs {
        let part = frame.read_expr(reg)?;
        let part_width = width_of(reg.mode())?;
        result = Some(match result {
            None => Returned { value: part, mode: reg.mode() },
            Some(low) => {
                Returned { value: low.value.with_field(width, part_width, part), mode: Mode::TI }
            }
        });
        width += part_width;
    }
    if width > MAX_WIDTH {
        return Err(Fault::Unsupported(format!("a result of {width} bits")));
    }
    Ok(result)
}
