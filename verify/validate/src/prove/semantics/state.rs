//! The registers and memory of one version.

use rtlssa_rtl::{Mode, RegNo};
use rustc_hash::FxHashMap;

use super::stack::Cells;
use super::{Executor, Result};
use crate::prove::term::{Term, Terms};

#[derive(Clone)]
pub(in crate::prove) struct State {
    /// Above the width of its term, the bits of a register are undefined.
    pub(in crate::prove) regs: FxHashMap<RegNo, Term>,
    /// The parts of the stack that no pointer and no callee can reach.
    pub(in crate::prove) cells: Cells,
    /// All other memory.
    pub(in crate::prove) memory: Term,
    /// Stands for the volatile operations so far, in order and with their operands.
    pub(in crate::prove) trace: Term,
    /// Stands for the state of the machine that RTL does not show, such as the rounding mode.
    pub(in crate::prove) controls: Term,
}

impl State {
    pub(in crate::prove) fn new(terms: &mut Terms) -> Self {
        Self {
            regs: FxHashMap::default(),
            cells: Cells::default(),
            memory: terms.apply("memory at the entry", 0, &[]),
            trace: terms.apply("no operation yet", 0, &[]),
            controls: terms.apply("controls at the entry", 0, &[]),
        }
    }
}

/// One register of a value that may take several.
struct Part {
    reg: RegNo,
    start: u32,
    width: u32,
}

impl Executor<'_, '_> {
    /// The registers of `(reg:mode first)`, from the least significant.
    fn parts(&self, first: RegNo, mode: Mode) -> Result<impl Iterator<Item = Part> + use<>> {
        let machine = self.version.machine;
        let whole = self.version.width(mode)?;
        let count = machine.reg_count(first, mode).max(1);
        let width = whole.div_ceil(count);
        let is_high_first = machine.order.reg_words_big_endian;
        Ok((0..count).take_while(move |index| index * width < whole).map(move |index| Part {
            reg: RegNo(first.0 + if is_high_first { count - 1 - index } else { index }),
            start: index * width,
            width: width.min(whole - index * width),
        }))
    }

    /// The low `width` bits of one register.
    pub(in crate::prove) fn contents(&mut self, reg: RegNo, width: u32) -> Term {
        let moving = self.version.moving_pointers.iter().find(|(own, _)| *own == reg);
        if let (Some(&(_, offset)), Some(base)) = (moving, self.version.machine.stack_pointer) {
            let base = self.contents(base, width);
            return self.terms().offset(base, offset);
        }
        match self.state.regs.get(&reg) {
            Some(&value) => self.world.logic.terms.pad(value, width),
            // Liveness is only a hint, so a register that it has dropped is not taken for undefined.
            None => self.terms().variable(width),
        }
    }

    pub(super) fn set_contents(&mut self, reg: RegNo, value: Term) {
        let value = self.terms().without_junk(value);
        let value = self.terms().abbreviate(value);
        self.state.regs.insert(reg, value);
    }

    pub(in crate::prove) fn read(&mut self, first: RegNo, mode: Mode) -> Result<Term> {
        let parts = self.parts(first, mode)?;
        let parts: Vec<_> = parts.map(|part| self.contents(part.reg, part.width)).collect();
        Ok(if let [only] = parts[..] { only } else { self.terms().concat(&parts) })
    }

    pub(super) fn write(&mut self, first: RegNo, mode: Mode, value: Term) -> Result<()> {
        for Part { reg, start, width } in self.parts(first, mode)? {
            let part = self.terms().extract(value, start, width);
            self.set_contents(reg, part);
        }
        Ok(())
    }

    pub(super) fn clobber(&mut self, reg: RegNo) {
        let undefined = self.terms().undefined(1);
        self.state.regs.insert(reg, undefined);
    }

    /// Adds a volatile operation to the trace, and returns the new trace.
    pub(super) fn trace(&mut self, name: &str, operands: &[Term]) -> Term {
        let operands = [&[self.state.trace], operands].concat();
        let trace = self.terms().apply(name, 0, &operands);
        self.state.trace = self.terms().abbreviate(trace);
        self.state.trace
    }

    /// The same for a volatile asm or unspec, or an atomic access. It may be a barrier that lets other
    /// threads' stores be seen, and it may change the controls.
    pub(super) fn change_machine(&mut self, name: &str, operands: &[Term]) -> Term {
        let trace = self.trace(name, &[operands, &[self.state.memory]].concat());
        self.state.controls = trace;
        self.state.memory = self.terms().apply("memory after a barrier", 0, &[trace]);
        trace
    }
}
