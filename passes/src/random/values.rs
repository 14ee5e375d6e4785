//! The statements that compute in registers.

use rtlssa_rtl::{Code, ExprId, Mode, RtxFlags};

use super::memory::Base;
use super::writer::Writer;

impl Writer<'_> {
    pub(super) fn small_constant(&mut self) -> ExprId {
        let value = self.pick(&[0, 0, 1, 1, -1, 2, 3, 7, 8, -16, 100, 127]);
        self.b.int(value)
    }

    /// A variable of `mode`, or the counter of a loop.
    pub(super) fn source(&mut self, mode: Mode) -> ExprId {
        let variable = self.variable(mode);
        let prefers_counter = self.one_in(3);
        match self.counters.last() {
            Some(&counter) if prefers_counter && self.mode_of(counter) == mode => counter,
            _ => variable,
        }
    }

    /// An integer mode that is narrower than `mode`, and most often the next narrower.
    pub(super) fn narrower_mode(&mut self, mode: Mode) -> Mode {
        let mut modes = vec![Mode::QI, Mode::HI, Mode::SI, Mode::SI, Mode::SI];
        modes.retain(|narrow| narrow.size() < mode.size());
        self.pick(&modes)
    }

    pub(super) fn constant(&mut self) {
        let dest = self.destination();
        let value = self.small_constant();
        self.assign(dest, value);
    }

    pub(super) fn copy(&mut self) {
        let dest = self.destination();
        let value = self.source(self.mode_of(dest));
        if value != dest {
            self.assign(dest, value);
        }
    }

    pub(super) fn arithmetic(&mut self) {
        let dest = self.destination();
        let mode = self.mode_of(dest);
        let mut left = self.source(mode);
        if self.one_in(3) {
            let first = self.operation_on(left);
            left = self.force_reg(mode, first);
        }
        let value = self.operation_on(left);
        self.assign(dest, value);
    }

    fn operation_on(&mut self, left: ExprId) -> ExprId {
        use Code::{And, Ashift, Ashiftrt, Ior, Lshiftrt, Minus, Mult, Neg, Not, Plus, Xor};
        let mode = self.mode_of(left);
        let bits = i64::from(mode.int_bits().expect("variables are integers"));
        let codes = [Plus, Plus, Plus, Minus, Mult, And, And, Ior, Xor, Ashift, Ashiftrt, Lshiftrt];
        let code = if self.one_in(12) { self.pick(&[Neg, Not]) } else { self.pick(&codes) };
        let right = match code {
            Neg | Not => return self.b.unary(code, mode, left),
            Ashift | Ashiftrt | Lshiftrt => {
                let count = self.pick(&[1, 2, 3, bits / 2, bits - 8, bits - 1]);
                self.b.int(count)
            }
            Plus | Mult | And | Ior | Xor if self.rng.bool() => {
                let value = self.pick(&[1, 3, 7, 12, 127, 255, -8]);
                self.b.int(value)
            }
            _ => self.source(mode),
        };
        self.b.binary(code, mode, left, right)
    }

    /// Extends the low part of a variable, of a new narrow result, or of another extension.
    pub(super) fn extension(&mut self) {
        let dest = self.destination();
        let mode = self.mode_of(dest);
        let narrow = self.narrower_mode(mode);
        let mut whole = self.source(mode);
        match self.rng.u32(..5) {
            0 => {
                whole = self.temporary(mode);
                self.load_narrow(whole);
            }
            1 if narrow == self.int => {
                let part = self.low_part(narrow, whole);
                let result = self.operation_on(part);
                whole = self.temporary(mode);
                self.assign_extended(whole, result);
            }
            2 => {
                let result = self.operation_on(whole);
                whole = self.force_reg(mode, result);
            }
            _ => {}
        }
        let part = self.low_part(narrow, whole);
        self.assign_extended(dest, part);
    }

    pub(super) fn call(&mut self) {
        if !self.survives_calls() {
            return;
        }
        let mut arguments = Vec::new();
        if let Some(reg) = self.argument_reg(0) {
            let value = match self.any_base() {
                Base::Frame => self.address(Base::Frame, 0),
                _ => self.source(self.wide),
            };
            let argument = self.b.reg(self.wide, reg);
            self.assign(argument, value);
            arguments.push(argument);
        }
        let (callee, flags) = self.pick(&[
            ("ordinary", RtxFlags::empty()),
            ("ordinary", RtxFlags::empty()),
            ("pure", RtxFlags::RETURN_VAL),
            ("const", RtxFlags::UNCHANGING),
        ]);
        let (result, _) = self.result_reg();
        let call = self.b.call(callee, &arguments, Some(result));
        self.b.function().insn_mut(call).set_flags(flags);
        let dest = self.variable(self.wide);
        self.assign(dest, result);
    }

    pub(super) fn debug(&mut self) {
        let value = self.destination();
        self.b.debug_bind("x", value);
    }
}
