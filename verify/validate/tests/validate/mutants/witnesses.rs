//! Showing that a mutant of `subjects.c` is wrong, by calls of it in the interpreter.

use fastrand::Rng;
use rtlssa_interp::{Argument, Data, Event, Fault, Interpreter, Outcome, RunError};
use rtlssa_rtl::{Function, Insn, RegNo};

const SHORT_CALLS: usize = 24;
const LONG_COUNT: u64 = 1200;
const STEP_LIMIT: u64 = 200_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Circumstance {
    Ordinary,
    Overlap,
    LongLoop,
}

/// The arguments of one call.
pub(super) struct Witness {
    pub(super) circumstance: Circumstance,
    buffer: Vec<u8>,
    /// How far the second pointer is from the first.
    gap: u64,
    count: u64,
    number: u64,
}

impl Witness {
    /// Ordinary ones first.
    pub(super) fn all(rng: &mut Rng) -> Vec<Self> {
        let mut all = Vec::new();
        for (circumstance, calls) in [
            (Circumstance::Ordinary, SHORT_CALLS),
            (Circumstance::Overlap, SHORT_CALLS / 2),
            (Circumstance::LongLoop, 1),
        ] {
            all.extend((0..calls).map(|_| Self::new(circumstance, rng)));
        }
        all
    }

    fn new(circumstance: Circumstance, rng: &mut Rng) -> Self {
        let is_long = circumstance == Circumstance::LongLoop;
        let count = if is_long { LONG_COUNT } else { rng.u64(..10) };
        let room = 8 * (count + 12);
        let gap = if circumstance == Circumstance::Overlap { 8 * rng.u64(..3) } else { room };
        let style = if is_long { 0 } else { rng.u8(..4) };
        let byte = |index: u64| match style {
            0 => rng.u8(1..),
            1 => rng.u8(..),
            2 if !index.is_multiple_of(8) => 0,
            2 => rng.u8(..120),
            _ => [0, 0, 1, 0x7f, 0x80, 0xff, 0xff, b'a'][rng.usize(..8)],
        };
        let buffer = (0..2 * room).map(byte).collect();
        let number = if rng.bool() { rng.u64(..) } else { rng.i64(-3..2000) as u64 };
        Self { circumstance, buffer, gap, count, number }
    }
}

/// The functions of `subjects.c`, of which one is called.
pub(super) struct Program<'p> {
    pub(super) functions: &'p [Function],
    pub(super) data: &'p Data,
    pub(super) caller: &'p str,
}

impl Program<'_> {
    pub(super) fn call(
        &self,
        witness: &Witness,
        observer: impl FnMut(Event<'_>),
    ) -> Result<Outcome, RunError> {
        let caller = self.functions.iter().find(|func| func.name().assembler == self.caller);
        let interpreter = Interpreter::new(self.functions)
            .with_data(self.data.clone())
            .with_step_limit(STEP_LIMIT)
            .with_buffer(witness.buffer.clone());
        let [gap, count, number] = [witness.gap, witness.count, witness.number].map(Argument::Long);
        interpreter.observe(caller.unwrap(), &[Argument::Buffer(0), gap, count, number], observer)
    }

    /// A value of `reg` at `insn` that is too large to come up by chance.
    pub(super) fn rare_value(
        &self,
        witness: &Witness,
        insn: Insn<'_>,
        reg: RegNo,
        bits: u32,
    ) -> Option<i64> {
        let mut value = None;
        let mut addresses = Vec::new();
        let is_same = |own: Insn<'_>| {
            own.id() == insn.id() && own.function().name() == insn.function().name()
        };
        let observer = |event: Event<'_>| match event {
            Event::Insn(own, regs) if value.is_none() && is_same(own) => {
                value = regs.low_bits(reg, bits);
            }
            Event::Load { address, .. } | Event::Store { address, .. } => addresses.push(address),
            _ => {}
        };
        self.call(witness, observer).ok()?;
        let value = (value? as i64) << (64 - bits) >> (64 - bits);
        let is_address = addresses.iter().any(|address| address.abs_diff(value as u64) < 1 << 16);
        if value.unsigned_abs() > 1 << 12 && !is_address { Some(value) } else { None }
    }
}

/// Whether a mutant's call has gone wrong. One that takes too many steps may yet end rightly.
pub(super) fn is_wrong(right: &Outcome, found: &Result<Outcome, RunError>) -> bool {
    match found {
        Ok(found) => {
            let result = |outcome: &Outcome| (outcome.result(), outcome.undefined_bits());
            result(found) != result(right) || found.buffers() != right.buffers()
        }
        Err(error) => matches!(error.fault(), Fault::BadAddress(_) | Fault::Division),
    }
}
